from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, sparse, special, stats
from scipy.spatial.distance import cdist

from benchmarks import study_bayes
from geosource.engines.bayes import fields, priors, summaries
from geosource.engines.bayes.evidence import bayes_factor
from geosource.engines.bayes.model import EFFECTS, BayesModel, Data, sample
from geosource.engines.replicates import Replicator
from geosource.studies.bayes.priors import usual_priors

# A chain of eight areas, a triangle and an island.
GRAPH = linalg.block_diag(np.eye(8, k=1) + np.eye(8, k=-1), 1 - np.eye(3), 0)


def test_the_recipes_give_the_papers_numbers():
    assert priors.beta_recipe(7.5).b == pytest.approx(3.15)
    assert [round(each, 1) for each in (priors.psi_recipe(7.5).a, priors.psi_recipe(7.5).b)] == [
        1.2,
        12.3,
    ]
    assert [round(each, 2) for each in (priors.psi_recipe(58.9).a, priors.psi_recipe(58.9).b)] == [
        0.16,
        1.56,
    ]
    assert np.diff(priors.rho_recipe().cdf(np.array([0.5, 3]))) == pytest.approx(0.903, abs=5e-4)
    assert priors.phi_recipe(7.9 + 3.39).b == pytest.approx(0.032, abs=5e-4)
    matched = priors.matched("precision", *stats.gamma(1, scale=10).ppf([0.95, 0.05]) ** -0.5)
    assert (matched.a, matched.b) == pytest.approx((1, 0.1))


@pytest.mark.parametrize("kind", ["counts", "people", "sites"])
@pytest.mark.parametrize("effects", EFFECTS)
def test_gradients_equal_finite_differences(effects, kind):
    rng = np.random.default_rng(0)
    data = replace(
        study_bayes.districts(12, rng),
        outcome=np.arange(12) % 2,
        graph=fields.Autoregression(sparse.csr_array(GRAPH)) if effects == "bym2" else None,
    )
    data.xy[1] = data.xy[0]
    if kind == "sites":
        data = replace(
            data,
            site=np.arange(12) % 3,
            sites=("a", "b", "c"),
            traits={"height": np.array([-1, 0.2, 0.8])},
        )
    data = replace(data, expected=None) if kind == "people" else data
    model = BayesModel(
        data, effects, usual_priors(data, effects, 7500, True, ("z",) * (kind == "sites"))
    )
    at, density = rng.normal(0, 0.7, model.size), model.density()
    numeric = [
        (density(at + step)[0] - density(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(model.size)
    ]
    assert density(at)[1] == pytest.approx(numeric, rel=1e-5, abs=1e-6)


def test_interpolated_roots_give_nearly_the_exact_correlation():
    xy, prior = study_bayes.districts(80, np.random.default_rng(0)).xy, priors.psi_recipe(7500)
    knots, roots = fields.correlation_roots(xy, prior.a, prior.b)
    for middle, root in zip((knots[1:] + knots[:-1]) / 2, (roots[1:] + roots[:-1]) / 2):
        assert np.abs(root @ root.T - np.exp(-np.exp(middle) * cdist(xy, xy))).max() < 1e-3


def test_bym2_is_scaled_by_component_and_has_a_penalised_complexity_prior():
    field, rng = fields.Autoregression(sparse.csr_array(GRAPH)), np.random.default_rng(0)
    covariance = np.linalg.pinv(np.diag(GRAPH.sum(axis=1)) - GRAPH)
    assert field.scales == pytest.approx(
        [stats.gmean(np.diag(covariance)[:8]), covariance[8, 8], 1]
    )
    draws = np.array([field.draw(rng)[:8] for _ in range(16_000)])  # so errors are under 0.025
    assert np.cov((draws - draws.mean(axis=1, keepdims=True)).T) == pytest.approx(
        covariance[:8, :8], abs=0.15
    )
    spectrum = np.linalg.eigvalsh(covariance / field.scales[field.component])[3:] - 1
    shares = np.array([0.1, 0.25, 0.5, 0.8, 1.0])
    reach = np.array(
        [np.sum(each * spectrum - np.log1p(each * spectrum)) ** 0.5 for each in shares]
    )

    def exponential(rate):  # in the distance from no spatial effect, cut off at a share of 1
        return np.expm1(-rate * reach) / np.expm1(-rate * reach[-1])

    rate = optimize.brentq(lambda rate: exponential(rate)[2] - 2 / 3, -9, 10)
    assert field.mixing_prior().cdf(shares) == pytest.approx(exponential(rate), abs=1e-3)


def test_the_bayes_factor_equals_numerical_integration():
    data = study_bayes.drawn(30, np.random.default_rng(3), alpha=0.7, beta=900.0)[0].data
    data = replace(data, covariates={})
    chosen = usual_priors(data, "none", 7500, True, ())
    steps = (np.arange(120) + 0.5) / 120
    alpha = chosen["alpha"].quantile(steps)
    beta = chosen["beta"].quantile(steps)
    # The data may put rho far out in its prior's tail, where steps of equal chance are too wide.
    edges = np.geomspace(0.01, 100, 300)
    rho = np.sqrt(edges[1:] * edges[:-1])
    chances = np.diff(chosen["rho"].cdf(edges))

    def evidence(risk):
        cases, total = np.log(risk) @ data.outcome, risk @ data.expected
        heights = cases[..., None] + data.outcome.sum() * np.log(rho) - total[..., None] * rho
        return special.logsumexp(heights, b=chances) - np.log(total.size)

    truth = np.exp(
        evidence(summaries.curve(alpha[:, None, None], beta[:, None], data.distance))
        - evidence(np.ones((1, 30)))
    )
    posterior = sample(BayesModel(data, "none", chosen), Replicator(1), 100, 1)
    assert bayes_factor(summaries.Risks(posterior)) == pytest.approx(truth, rel=0.03)


def test_predictive_summaries_equal_poissons():
    assert (
        summaries.count_quantiles(np.array([7.3]))
        == stats.poisson(7.3).ppf([0.5, 0.05, 0.95]).tolist()
    )
    assert summaries.survivor(np.array([2.0]), 5) == pytest.approx(
        stats.poisson(2).sf(np.arange(6) - 1)
    )


def test_ranks_are_uniform():
    assert min(study_bayes.calibration(100).values()) > 0.001


def test_the_many_site_bayes_factor_equals_averaging_over_the_prior():
    rng = np.random.default_rng(4)
    site, distance = np.arange(45) % 3, 7500 * np.sqrt(rng.random(45)) / 2
    cases = rng.poisson(5 * summaries.curve(0.8, 1000.0, distance))
    data = Data(cases, np.full(45, 5.0), distance, np.zeros((45, 2)), site, ("a", "b", "c"))
    chosen = usual_priors(data, "none", 7500, True, ())
    drawn = {name: prior.quantile(rng.random(100_000))[:, None] for name, prior in chosen.items()}
    first, second = rng.normal(size=(2, 100_000, 3))
    mixed = drawn["correlation"] * first + np.sqrt(1 - drawn["correlation"] ** 2) * second
    alpha = (1 + drawn["alpha"]) * np.exp(drawn["sd_alpha"] * first) - 1
    beta = drawn["beta"] * np.exp(drawn["sd_beta"] * mixed)
    rho = chosen["rho[a]"].quantile((np.arange(60) + 0.5) / 60)

    def evidence(risk):
        heights = np.log(risk) @ cases
        for each in range(3):
            total = 5 * risk[:, site == each].sum(axis=1, keepdims=True)
            heights += special.logsumexp(
                cases[site == each].sum() * np.log(rho) - total * rho, axis=1
            )
        return special.logsumexp(heights) - np.log(len(heights))

    truth = np.exp(
        evidence(summaries.curve(alpha[:, site], beta[:, site], distance))
        - evidence(np.ones((1, 45)))
    )
    posterior = sample(BayesModel(data, "none", chosen), Replicator(1), 2000, 1)
    assert bayes_factor(summaries.Risks(posterior)) == pytest.approx(truth, rel=0.15)


def test_a_spatial_model_gives_the_same_draws_every_time_on_one_core_or_two():
    model = study_bayes.drawn(167, np.random.default_rng(0), alpha=3.0, sigma_u=0.3)[0]
    first, second = (sample(model, Replicator(1), 20, cores).head for cores in (1, 2))
    assert (first == second).all()
