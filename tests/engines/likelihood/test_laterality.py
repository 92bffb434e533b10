import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.spatial.distance import cdist

from benchmarks import study_brain
from benchmarks.speed_brain import MODELS, slsqp
from benchmarks.study_brain import model_for
from geosource.engines import density
from geosource.engines.bandwidth import smoothed_cross_validation
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator
from geosource.examples.brain import EARS, EDGES, RISKS, simulate_tumours
from tests.data import KS, KS_PLACES, TUMOURS


def fitted(model):
    best = model.maximise()
    return dict(zip(model.names, model.natural(best.theta))), best


def test_unrestricted_bands_with_strata_equal_a_logistic_regression():
    tumours = simulate_tumours(np.random.default_rng(0))
    distance, left = cdist(EARS, tumours[list("xyz")]), (tumours["side"] == "left").to_numpy()
    male = (tumours["sex"] == "male").to_numpy(float)
    ours, best = fitted(
        Model(Curve("bands", 200, EDGES), *designs.laterality(1 - left, distance, {"male": male}))
    )
    bands = np.eye(5)[np.searchsorted(EDGES, distance)][..., :4]
    columns = np.column_stack([-np.ones(len(left)), -male, bands[0] - bands[1]])
    theirs = sm.Logit(left, columns).fit(disp=0, tol=1e-12)
    expected = np.where(np.arange(6) == 1, theirs.params, np.exp(theirs.params))
    assert list(ours.values()) == pytest.approx(expected, rel=1e-5)
    assert best.log_likelihood == pytest.approx(theirs.llf, abs=1e-8)


@pytest.mark.parametrize(("curve", "form"), MODELS)
def test_the_papers_models_reach_what_slsqp_reaches(curve, form):
    model = model_for(simulate_tumours(np.random.default_rng(1), (60, 90, 0)), curve, form)
    theirs = slsqp(model, model.design.outcome > 0)
    assert model.maximise().log_likelihood == pytest.approx(theirs, abs=2e-3)


@pytest.mark.parametrize("form", ["linear", "exponential", "inverse-distance"])
@pytest.mark.parametrize(("share", "both"), [(1.0, 0), (0.8, 0), (1.0, 80), (0.9, 80)])
def test_mixed_ears_and_each_covariate_form_equal_the_plain_likelihood(form, share, both):
    rng = np.random.default_rng(2)
    tumours = simulate_tumours(rng, (200, 300, both))
    side = tumours["side"].map({"left": 0, "right": 1, "both": 2}).to_numpy()
    distance = cdist(EARS, tumours[list("xyz")])
    near = (distance[side % 2, np.arange(len(side))] < 100) & (side < 2)
    hours = rng.gamma(2, 500 + 150 * near)
    curve = Curve("bands", 200, (100.0,), dose_form=form)
    model = Model(curve, *designs.laterality(side, distance, {}, hours, share))
    ours, best = fitted(model)

    def height(rho, alpha, phi, rho_both=0.0):
        dose = phi * hours / (distance if form == "inverse-distance" else 1)
        g = np.where(
            distance <= 100, alpha * (np.exp(dose) if form == "exponential" else 1 + dose), 1
        )
        mix = np.array([[share, 1 - share], [1 - share, share], [0.5, 0.5]])
        intensity = np.array([[1], [rho], [rho_both]]) * (mix @ g)
        return np.log(intensity[side, np.arange(len(side))] / intensity.sum(axis=0)).sum()

    def misfit(theta):
        values = dict(zip(model.names, model.natural(theta)))
        return -height(
            values["rho"], values["alpha_1"], values["phi_dose"], values.get("rho_both", 0.0)
        )

    assert ours["phi_dose"] > 0
    assert -misfit(best.theta) == pytest.approx(best.log_likelihood, abs=1e-8)
    # Some data climb for ever towards alpha = 0 and an endless phi, so keep to the search's box.
    box = list(zip(model.search.lower, model.search.upper))
    nearby = optimize.minimize(misfit, best.theta, method="Nelder-Mead", bounds=box)
    assert -nearby.fun < best.log_likelihood + 1e-6


def test_the_planted_curve_is_recovered():
    found = study_brain.medians("bands", 400)
    assert [found[f"alpha_{band}"] for band in (1, 2, 3, 4)] == pytest.approx(RISKS[:4], abs=0.1)
    assert found["rho"] == pytest.approx(307 / 171, abs=0.05)


def test_false_alarms_are_near_five_percent_when_everyone_leans_one_way():
    low, high = stats.binom.interval(0.999, 400, 0.05)
    assert low <= 400 * study_brain.false_alarms("decreasing-bands", 1.5, 400) <= high


@pytest.mark.parametrize("side", ["left", "right"])
def test_densities_and_bandwidths_match_ks(side):
    frame = pd.read_csv(TUMOURS)
    theirs = KS[side]
    points = frame[frame["group"] == side].iloc[:, 1:].to_numpy()
    at = np.array(KS_PLACES)
    for name in ("Hscv", "Hpi"):
        ours = density.density(at, points, np.array(theirs[name]))
        assert ours == pytest.approx(theirs[f"density_{name}"], rel=1e-6, abs=0)
    scales = np.sqrt(np.diag(smoothed_cross_validation(points)) / np.diag(theirs["Hscv"]))
    assert scales == pytest.approx(1, abs=0.25)


def test_the_bandwidth_follows_a_change_of_axes_and_needs_volume():
    points = np.random.default_rng(3).normal(size=(150, 3)) ** 3
    change = np.array([[2, 1, 0], [0, 30, 0], [1, 0, 0.5]])
    moved = smoothed_cross_validation(points @ change.T)
    assert moved == pytest.approx(
        change @ smoothed_cross_validation(points) @ change.T, rel=0.01, abs=1e-3
    )
    assert smoothed_cross_validation(points * [1, 1, 0]) is None


def test_the_squared_difference_is_the_integral_and_the_contours_hold_their_share():
    rng = np.random.default_rng(4)
    points, first, bandwidth = (
        rng.normal(size=(60, 2)),
        np.arange(60) < 25,
        np.array([[0.3, 0.1], [0.1, 0.2]]),
    )
    grid = np.reshape(np.meshgrid(*[np.arange(-6, 6, 0.05)] * 2), (2, -1)).T
    gap = density.density(grid, points[first], bandwidth) - density.density(
        grid, points[~first], bandwidth
    )
    test = density.difference_test(points, first, bandwidth, Replicator(0), 9)
    assert test.statistic == pytest.approx(np.sum(gap**2) * 0.05**2)
    # The levels are quantiles of four places for each point, so a share errs by under 0.01.
    points = rng.normal(size=(600, 2))
    values = density.density(grid, points, bandwidth)
    held = [
        values[values > level].sum() * 0.05**2
        for level in density.highest_density_levels(points, bandwidth, (0.25, 0.75))
    ]
    assert held == pytest.approx([0.25, 0.75], abs=0.04)
