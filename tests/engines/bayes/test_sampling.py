import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import signal, special, stats

from benchmarks import study_bayes
from geosource.engines import elementary
from geosource.engines.bayes import convergence, model, nuts, summaries
from geosource.engines.bayes.evidence import bridged_factor
from geosource.engines.bayes.model import BayesModel, Chains, sample
from geosource.engines.bayes.priors import Prior
from geosource.engines.replicates import Replicator
from geosource.errors import InputError


@pytest.fixture(scope="module")
def small():
    return study_bayes.drawn(20, np.random.default_rng(0))[0]


@pytest.mark.parametrize("memory", [-0.6, 0.0, 0.5, 0.97])
@pytest.mark.parametrize("length", [20, 251, 1000])
def test_diagnostics_equal_arvizs(memory, length):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    noise = np.random.default_rng(length).standard_t(3, (4, length))
    draws = signal.lfilter([1], [1, -memory], noise).round(1) + np.array([[0], [0], [0], [0.1]])
    assert convergence.r_hat(draws) == pytest.approx(float(arviz.rhat(draws)), rel=1e-4)
    assert convergence.effective_draws(draws) == pytest.approx(float(arviz.ess(draws)), rel=0.01)


def test_draws_do_not_depend_on_pauses(small, monkeypatch):
    # At a pause, chains that look rough start again. Keep these to one pace, however they look.
    monkeypatch.setattr(model, "_ROUGH_RHAT", np.inf)
    monkeypatch.setattr(model, "_MOST_DIVERGENT_IF_BRISK", 1.0)
    with ThreadPoolExecutor(2) as threads, Chains(small, Replicator(1), 900, threads) as chains:
        chains.up_to(400)
        paused = chains.up_to(700)
    straight = sample(small, Replicator(1), 700, 1)
    assert (paused.head == straight.head).all() and (paused.effects == straight.effects).all()
    assert (paused.diverging == straight.diverging).all()


def test_chains_go_on_until_they_have_converged_or_have_no_room(small):
    """A level and a slope have a nearly normal posterior, in which most draws count."""
    easy = BayesModel(small.data, "none", {name: small.priors[name] for name in ("rho", "phi_z")})

    def until_converged(most):
        with ThreadPoolExecutor(2) as threads, Chains(easy, Replicator(1), most, threads) as chains:
            return chains.until_converged(20)

    cramped = until_converged(40)  # 160 draws are never worth the 400 that are asked for
    assert cramped.faults and len(cramped.head) == 4 * 40
    roomy = until_converged(20_000)
    assert not roomy.faults and len(roomy.head) < 4 * 20_000


def test_chains_that_diverge_start_again_with_care(small, monkeypatch):
    monkeypatch.setattr(nuts, "BRISK", nuts.Pace(50, 0.05))
    assert sample(small, Replicator(1), 200, 2).diverging.mean() <= model.MOST_DIVERGENT
    monkeypatch.setattr(nuts, "CAREFUL", nuts.BRISK)
    assert sample(small, Replicator(1), 200, 2).diverging.mean() > 0.05


def test_a_posterior_with_nowhere_to_start_is_refused(small):
    impossible = BayesModel(small.data, "none", small.priors | {"rho": Prior("fixed", 0.0)})
    with pytest.raises(InputError, match="extreme --prior"):
        sample(impossible, Replicator(1), 20, 2)


@pytest.mark.parametrize("excess", [0.0, 1.0, 2.5])
def test_the_bridged_factor_equals_numerical_integration(excess):
    rng = np.random.default_rng(1)
    data = replace(study_bayes.districts(30, rng), covariates={})
    cases = rng.poisson(data.expected * summaries.curve(excess, 2000.0, data.distance))
    data = replace(data, outcome=cases)
    flat = {"rho": Prior("fixed", 1.0), "sigma_v": Prior("uniform", 0.1, 0.5)}
    priors = flat | {"alpha": Prior("uniform", -1, 10), "beta": Prior("uniform", 1000, 3000)}
    normals, weights = special.roots_hermitenorm(60)

    def evidence(risks):
        heights = []
        for sigma in flat["sigma_v"].quantile((np.arange(12) + 0.5) / 12):
            means = (risks * data.expected)[..., None] * np.exp(sigma * normals)
            each = special.logsumexp(cases[:, None] * np.log(means) - means, axis=-1, b=weights)
            heights.append(each.sum(axis=-1))
        return special.logsumexp(heights) - np.log(np.size(heights))

    alpha = priors["alpha"].quantile((np.arange(70) + 0.5) / 70)[:, None, None]
    beta = priors["beta"].quantile((np.arange(8) + 0.5) / 8)[:, None]
    truth = evidence(summaries.curve(alpha, beta, data.distance)) - evidence(np.ones(30))

    def draws_under(chosen):
        return sample(BayesModel(data, "unstructured", chosen), Replicator(len(chosen)), 500, 2)

    both = [summaries.Risks(draws_under(each)) for each in (priors, flat)]
    assert np.log(bridged_factor(*both, draws_under)) == pytest.approx(truth, abs=0.3)


def test_sampling_does_not_wait_for_arviz_and_nutpie_can_still_be_imported():
    code = (
        "import sys; from geosource.engines.bayes import nuts; library = nuts.library(); "
        "print('arviz' in sys.modules); import nutpie; print(nutpie._lib is library)"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert said.stdout.split() == ["False", "True"]


def test_exp_and_log_equal_numpys():
    both = numba.njit(lambda xs: [(elementary.exp(x), elementary.log(x)) for x in xs])
    rng = np.random.default_rng(0)
    values = np.r_[rng.uniform(-699, 699, 999), np.exp(rng.normal(0, 2, 999)).clip(max=699)]
    values = np.r_[values, 0, 1, 1e-300, 1e300, np.inf, -np.inf, np.nan]
    with np.errstate(all="ignore"):
        truth = np.column_stack([np.exp(values), np.log(values)])
    np.testing.assert_allclose(both(values), truth, rtol=2e-13)


@pytest.mark.parametrize(
    ("prior", "peer"),
    [
        (Prior("uniform", -1, 10), stats.uniform(-1, 11)),
        (Prior("normal", 2, 0.5), stats.norm(2, 0.5)),
        (Prior("lognormal", 0.3, 0.7, -1), stats.lognorm(0.7, -1, np.exp(0.3))),
        (Prior("exponential", 0.4), stats.expon(0, 0.4)),
        (Prior("halfnormal", 0.4), stats.halfnorm(0, 0.4)),
    ],
)
def test_priors_equal_scipys(prior, peer):
    levels, values = np.array([0, 1e-6, 0.3, 0.999, 1]), np.array([-5, -1, 0, 0.2, 3, 50])
    assert prior.quantile(levels) == pytest.approx(peer.ppf(levels))
    assert prior.cdf(values) == pytest.approx(peer.cdf(values))
