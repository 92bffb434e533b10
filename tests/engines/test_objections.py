"""The regressions behind exposure and change, against statsmodels; and errors that overturn."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import profile_estimates
from geosource.engines.likelihood.model import Model
from geosource.engines.objections.change import Periods
from geosource.engines.objections.comparison import Comparison
from geosource.engines.objections.overturn import Doubter, e_values
from geosource.engines.quasi import quasi_poisson
from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import observations, shapes

SIZE = 240


class World:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.xy = rng.uniform(-700, 700, (SIZE, 2))
        self.distance = np.hypot(*self.xy.T)
        self.expected = rng.gamma(4, 2, SIZE)
        self.exposure = np.exp(-self.distance / 300) * rng.lognormal(0, 0.3, SIZE)
        self.poverty = rng.normal(size=SIZE) + 2 * self.exposure
        self.site = (self.xy[:, 0] > 0).astype(int)
        self.columns = np.column_stack([self.exposure, self.poverty, np.eye(2)[self.site]])
        self.risk = np.exp(self.columns @ [0.6, 0.1, 0, 0.3])

    def comparison(self, data, base):
        return Comparison(data, base, {"trend": self.exposure}, 1000.0)


def assert_agrees(comparison, world, fit):
    [slope] = comparison.slopes(world.exposure[None])
    assert (slope.value, slope.standard_error) == pytest.approx((fit.params[0], fit.bse[0]), 1e-4)
    plain, noisy = slope.ratio(plain=True), slope.ratio()
    assert (plain.lower, plain.upper) == pytest.approx(np.exp(fit.conf_int()[0]), 1e-4)
    assert noisy.lower <= plain.lower < plain.upper <= noisy.upper


@pytest.mark.parametrize("seed", range(3))
def test_counts_agree_with_poisson_regression(seed):
    w = World(seed)
    observed = w.rng.poisson(w.expected * w.risk)
    data = observations.counts(observed, w.expected, w.xy, w.poverty[None], w.site)
    fit = sm.GLM(observed, w.columns, sm.families.Poisson(), exposure=w.expected).fit()
    assert_agrees(w.comparison(data, w.expected), w, fit)


@pytest.mark.parametrize("seed", range(3))
def test_a_change_agrees_with_binomial_regression(seed):
    w = World(seed)
    expected = np.array([w.expected * w.rng.uniform(0.5, 1.5, SIZE), w.expected])
    observed = w.rng.poisson(expected * w.rng.lognormal(0, 1, SIZE) * [np.ones(SIZE), w.risk])
    periods = Periods(observed, expected, w.xy, {"poverty": w.poverty}, w.site)
    some, offset = observed.sum(axis=0) > 0, np.log(expected[1] / expected[0])
    family = sm.families.Binomial()
    fit = sm.GLM(observed[::-1].T[some], w.columns[some], family, offset=offset[some]).fit()
    assert_agrees(periods.comparison({"trend": w.exposure}, 1000.0), w, fit)


def test_people_agree_with_logistic_regression():
    w = World(4)
    is_case = w.rng.random(SIZE) < w.risk / (2 + w.risk)
    data = observations.people(is_case, w.xy, w.poverty[None])
    fit = sm.Logit(is_case, sm.add_constant(w.columns[:, :2], prepend=False)).fit(disp=0)
    assert_agrees(w.comparison(data, np.ones(SIZE)), w, fit)


def test_matched_sets_agree_with_conditional_logistic_regression():
    w = World(5)
    keys = (np.log(w.risk) + w.rng.gumbel(size=SIZE)).reshape(-1, 4)
    is_case, sets = (keys == keys.max(axis=1, keepdims=True)).ravel(), np.arange(SIZE) // 4
    data = observations.people(is_case, w.xy, w.poverty[None], sets)
    fit = ConditionalLogit(is_case, w.columns[:, :2], groups=sets).fit(method="newton", disp=0)
    assert_agrees(w.comparison(data, np.ones(SIZE)), w, fit)


def test_the_curve_of_a_change_is_the_top_of_the_binomial_likelihood():
    w = World(6)
    expected = np.array([3 * w.expected, 2 * w.expected])
    new = 1 + 1.5 * np.exp(-((w.distance / 250) ** 2))
    observed = w.rng.poisson(expected * w.rng.lognormal(0, 0.5, SIZE) * [np.ones(SIZE), new])

    def misfit(theta):
        odds = 2 / 3 * theta[2] * (1 + theta[0] * np.exp(-((w.distance / theta[1]) ** 2)))
        return -stats.binom.logpmf(observed[1], observed.sum(axis=0), odds / (1 + odds)).sum()

    best = optimize.minimize(misfit, [1.5, 250, 1], method="Nelder-Mead", tol=1e-8).x
    periods = Periods(observed, expected, w.xy, {}, np.zeros(SIZE, int))
    found = profile_estimates(Model(Curve("gaussian", 1000.0), *periods.design(w.distance)))
    assert [found[name].estimate for name in ("alpha", "beta", "rho")] == pytest.approx(best, 1e-3)


def test_quasi_likelihood_agrees_with_statsmodels():
    w = World(7)
    observed = w.rng.poisson(w.expected * w.risk * w.rng.gamma(8, 1 / 8, SIZE))
    found = quasi_poisson(observed, w.expected, {"poverty": w.poverty})
    model = sm.GLM(observed, sm.add_constant(w.poverty), sm.families.Poisson(), exposure=w.expected)
    fit = model.fit(scale="X2")
    assert found.dispersion == pytest.approx(fit.scale)
    wanted = np.column_stack([fit.params, fit.conf_int()])
    assert list(vars(found.parameters["rho"]).values()) == pytest.approx(np.exp(wanted[0]))
    assert list(vars(found.parameters["phi_poverty"]).values()) == pytest.approx(wanted[1])


def test_e_values_of_a_protective_ratio_and_of_an_interval_that_holds_one():
    assert e_values(Estimate(0.8, 0.71, 0.91)) == pytest.approx((1.81, 1.43), abs=0.005)
    assert e_values(Estimate(1.06, 0.93, 1.22)) == pytest.approx((1.31, 1.0), abs=0.005)


def test_error_in_a_confounder_is_found_to_explain_what_it_leaves():
    """Poverty alone sets the risk, and 40% of the variance of its measure is error."""
    w = World(8)
    poverty = 3 * np.exp(-((w.distance / 400) ** 2)) + w.rng.normal(0, 0.6, SIZE)
    measured = poverty + w.rng.normal(0, poverty.std() * (0.4 / 0.6) ** 0.5, SIZE)
    expected = 20 * w.expected
    observed = w.rng.poisson(expected * np.exp(0.15 * poverty))
    data = observations.counts(observed, expected, w.xy, measured[None])
    comparison = Comparison(data, expected, shapes.of_distance(w.distance, 1000.0), 1000.0)
    p = comparison.test(Replicator(1), 999).p
    assert p < 0.05
    found = Doubter(comparison, p, w.distance < 400, Replicator(1)).mismeasured(0)
    assert 0.1 < found.size <= 0.45
