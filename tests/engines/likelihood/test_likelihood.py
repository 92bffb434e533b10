import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, sparse, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from benchmarks import study_likelihood
from geosource.engines import density
from geosource.engines.labels import Shuffler, score_tests
from geosource.engines.likelihood import ahead, designs
from geosource.engines.likelihood.curves import CURVES, Curve
from geosource.engines.likelihood.inference import ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator

EDGES = (0.2, 0.45)
FORMULAS = {
    "gaussian": lambda d, alpha, beta: 1 + alpha * np.exp(-((d / beta) ** 2)),
    "exponential": lambda d, alpha, beta: 1 + alpha * np.exp(-d / beta),
    "reciprocal": lambda d, alpha, beta: 1 + alpha / (1 + d / beta),
    "step": lambda d, alpha, delta: 1 + alpha * (d <= delta + 1e-12),
    "plateau": lambda d, alpha, beta, delta: (
        1 + alpha * np.exp(-((np.maximum(d - delta, 0) / beta) ** 2))
    ),
    "bands": lambda d, *alphas: np.array([*alphas, 1])[np.searchsorted(EDGES, d)],
    "ramp": lambda d, psi, d0, d1: 1 + psi * np.interp(d, [d0, d1], [1, 0]),
}
FORMULAS["decreasing-bands"] = FORMULAS["bands"]


def plain_log_likelihood(design, mean):
    if len(design.set_ends):
        return design.outcome @ np.log(mean / np.bincount(design.set_of, mean)[design.set_of])
    if design.has_people:
        return stats.bernoulli.logpmf(design.outcome, mean / (1 + mean)).sum()
    return stats.poisson.logpmf(design.outcome, mean * design.offset).sum()


def with_covariate(name):
    base = study_likelihood.simulated(name, 4, np.random.default_rng(0))
    base.design.covariates["z"] = np.random.default_rng(1).normal(50, 5, len(base.design.outcome))
    return base.design, base.exposure


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("name", study_likelihood.DESIGNS)
def test_every_curve_in_every_design_is_at_a_maximum_of_its_plain_likelihood(name, curve):
    design, exposure = with_covariate(name)
    model = Model(Curve(curve, 1.0, EDGES), design, exposure)

    def height(theta):
        values = dict(zip(model.names, model.natural(theta)))
        level = values.pop("rho", 1) * np.exp(values.pop("phi_z") * design.covariates["z"])
        return plain_log_likelihood(
            design, level * FORMULAS[curve](exposure.distance[0], *values.values())
        )

    best, box = model.maximise(), model.search
    assert height(best.theta) == pytest.approx(best.log_likelihood, abs=1e-8)
    held = box.role == 3  # change points move on a grid
    bounds = list(zip(np.where(held, best.theta, box.lower), np.where(held, best.theta, box.upper)))
    with np.errstate(all="ignore"):
        polished = optimize.minimize(
            lambda theta: -height(theta), best.theta, method="Nelder-Mead", bounds=bounds
        )
    assert -polished.fun < best.log_likelihood + 1e-6


def test_bands_equal_logistic_and_conditional_logistic_regression():
    for name in ("case-control", "matched"):
        design, exposure = with_covariate(name)
        band = np.searchsorted(EDGES, exposure.distance[0])
        columns = np.column_stack([design.covariates["z"], band == 0, band == 1])
        if name == "matched":
            theirs = ConditionalLogit(design.outcome, columns, groups=design.set_of).fit(
                method="newton", disp=0
            )
        else:
            theirs = sm.Logit(design.outcome, sm.add_constant(columns)).fit(disp=0)
        model = Model(Curve("bands", 1.0, EDGES), design, exposure)
        phi, *alphas = model.natural(model.maximise().theta)[-3:]
        assert [phi, *np.log(alphas)] == pytest.approx(theirs.params[-3:], abs=1e-5)


def test_separate_sources_and_a_direction_are_recovered():
    rng = np.random.default_rng(0)
    offsets = rng.uniform(-1, 1, (3000, 2)) - np.array([[[-0.3, 0]], [[0.4, 0.2]]])
    distance, bearing = (
        np.linalg.norm(offsets, axis=2),
        np.arctan2(offsets[..., 0], offsets[..., 1]),
    )
    truth = np.array([[4, 0.3, 2, 90], [2, 0.15, 1, 300]])
    alpha, beta, kappa, mu = truth.T[:, :, None]
    risk = 1 + alpha * np.exp(
        -((distance / beta) ** 2) + kappa * (np.cos(bearing - np.radians(mu)) - 1)
    )
    design = designs.counts(rng.poisson(400 * risk.prod(axis=0)), np.full(3000, 400.0), {})
    model = Model(
        Curve("gaussian", 1.0, direction=True, separate=("a", "b")),
        design,
        designs.Exposure(distance, bearing),
    )
    assert model.natural(model.maximise().theta)[1:] % 360 == pytest.approx(truth.ravel(), rel=0.08)


@pytest.mark.parametrize("name", study_likelihood.DESIGNS)
def test_many_starts_do_not_beat_the_search_and_false_alarms_are_near_five_percent(name):
    assert study_likelihood.beaten(name, 100) <= 0.01
    assert study_likelihood.false_alarms(name, 600, 19) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize("name", ["case-control", "matched"])
def test_score_tests_hold_their_size_with_a_confounder(name):
    rng, alarms = np.random.default_rng(0), []
    for study in range(1000):
        base = study_likelihood.simulated(name, 4, rng)
        distance = base.exposure.distance[0]
        base.design.covariates["true risk"] = np.log(FORMULAS["gaussian"](distance, 4, 0.2))
        means = Model(Curve("flat", 1.0), base.design, base.exposure).maximise().means
        alarms.append(
            score_tests(base.design, means, {"near": -distance}, Replicator(study), 19)[0].p <= 0.05
        )
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_densities_and_their_ratio_in_any_dimension(dimensions):
    rng = np.random.default_rng(0)
    points, at = rng.normal(size=(8000, dimensions)), rng.uniform(-0.7, 0.7, (20, dimensions))
    is_case = rng.random(8000) < 0.2 + 0.3 * (points[:, 0] > 0)
    theirs = stats.gaussian_kde(points.T)
    assert density.density(at, points, theirs.covariance) == pytest.approx(theirs(at.T))
    surface = density.risk_surface(
        points,
        sparse.eye_array(8000).tocsr(),
        Shuffler(is_case, np.empty(0)),
        0.6,
        Replicator(1),
        39,
    )
    cases, controls = (
        density.density(at, points[group], 0.36 * np.eye(dimensions))
        for group in (is_case, ~is_case)
    )
    ratio, p = surface.at(at)
    assert ratio == pytest.approx(cases / controls, rel=0.03)
    assert p[at[:, 0] > 0.4].max() < 0.05 < p[at[:, 0] < -0.4].min()


def test_the_test_of_a_direction_holds_its_size():
    rng, alarms = np.random.default_rng(0), []
    for study in range(200):
        plain = study_likelihood.simulated("counts", 3, rng)
        exposure = designs.Exposure(plain.exposure.distance, rng.uniform(0, 2 * np.pi, (1, 100)))
        turned = Model(Curve("gaussian", 1.0, direction=True), plain.design, exposure)
        alarms.append(ratio_test(turned, plain, Replicator(study), 9).p <= 0.1)
    assert np.mean(alarms) == pytest.approx(0.1, abs=0.06)


def test_the_process_that_compiles_ahead_succeeds(monkeypatch):
    monkeypatch.setattr(ahead, "_is_worth_it", lambda: True)
    with ahead.compiling_ahead():
        (process,) = ahead._running
        ahead.wait()
        assert process.returncode == 0
    assert not ahead._running


@pytest.mark.parametrize("kind", ["counts", "sites", "people", "resampled people"])
@pytest.mark.parametrize("excess", [0.0, 1.5])
def test_refits_that_start_from_rings_equal_the_whole_search(kind, excess):
    rng = np.random.default_rng(0)
    distance, expected = 5000 * np.sqrt(rng.random(1500)), rng.uniform(0.2, 2, 1500)
    risk = 1 + excess * np.exp(-((distance / 800) ** 2))
    site = np.arange(1500) // 100
    cases = rng.poisson(expected * risk * rng.gamma(4, 0.25, 15)[site])
    design = {
        "counts": designs.counts(rng.poisson(expected * risk), expected, {}),
        "sites": designs.counts_within_sites(cases, expected, {}, site),
    }.get(kind, designs.case_control(rng.random(1500) < risk / (2 + risk), {}))
    screened, whole = (
        Model(Curve("gaussian", 5000), design, designs.Exposure(distance[None])) for _ in range(2)
    )
    whole._rings = None
    assert screened._rings.pooling.shape[0] < 200
    means = whole.maximise().means if excess else whole.null_means()
    data = (design.simulate(means, 1.0, rng, 100),)
    if kind == "resampled people":
        data = design.outcome[None], design.resample(rng, 100)
    found, truth = (model.refit(*data).log_likelihood for model in (screened, whole))
    assert found == pytest.approx(truth, abs=1e-3)
