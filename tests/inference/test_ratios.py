"""Every sample's ratios, against statsmodels; and errors that overturn."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.discrete.conditional_models import ConditionalLogit

from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import profile_estimates
from geosource.engines.likelihood.model import Model
from geosource.engines.quasi import quasi_poisson
from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.inference.bias import BiasAnalysis
from geosource.inference.contrasts import Distance, Exposure, Rings
from geosource.inference.decision import decide
from geosource.inference.samples import Addresses, AreaCounts, BeforeAfter, CaseControl
from geosource.inference.sensitivity import e_values
from geosource.inference.trend import Trend
from geosource.studies.areas.change import two_periods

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

    def sample(self, kind, **fields):
        usual = {"site": self.site, "covariates": {"poverty": self.poverty}}
        return kind(rows=np.arange(SIZE), xy=self.xy, **usual | fields)

    def people(self, is_case, **fields):
        homes = Addresses(self.xy, np.arange(SIZE), np.ones(SIZE))
        one_site = np.zeros(SIZE, int)
        return self.sample(CaseControl, site=one_site, is_case=is_case, addresses=homes, **fields)

    def periods(self, observed, expected, **fields):
        before = {"observed_before": observed[0], "expected_before": expected[0]}
        return self.sample(
            BeforeAfter, observed=observed[1], expected=expected[1], **before, **fields
        )


def assert_agrees(sample, world, fit):
    dose = world.exposure
    contrast = Exposure.of(sample, dose, dose=dose, step=1.0, edges=np.array([0.3]), radius=1000.0)
    trend = Trend(decide(sample, contrast, Replicator(0), simulations=19))
    slope = trend.slope
    assert (slope.value, slope.standard_error) == pytest.approx((fit.params[0], fit.bse[0]), 1e-4)
    plain, noisy = trend.plain_ratio, trend.ratio(1.0)
    assert (plain.lower, plain.upper) == pytest.approx(np.exp(fit.conf_int()[0]), 1e-4)
    assert noisy.lower <= plain.lower < plain.upper <= noisy.upper


@pytest.mark.parametrize("seed", range(3))
def test_counts_agree_with_poisson_regression(seed):
    w = World(seed)
    observed = w.rng.poisson(w.expected * w.risk)
    data = w.sample(AreaCounts, observed=observed, expected=w.expected)
    fit = sm.GLM(observed, w.columns, sm.families.Poisson(), exposure=w.expected).fit()
    assert_agrees(data, w, fit)


@pytest.mark.parametrize("seed", range(3))
def test_a_change_agrees_with_binomial_regression(seed):
    w = World(seed)
    expected = np.array([w.expected * w.rng.uniform(0.5, 1.5, SIZE), w.expected])
    observed = w.rng.poisson(expected * w.rng.lognormal(0, 1, SIZE) * [np.ones(SIZE), w.risk])
    periods = w.periods(observed, expected)
    some, offset = observed.sum(axis=0) > 0, np.log(expected[1] / expected[0])
    family = sm.families.Binomial()
    fit = sm.GLM(observed[::-1].T[some], w.columns[some], family, offset=offset[some]).fit()
    assert_agrees(periods, w, fit)


def test_people_agree_with_logistic_regression():
    w = World(4)
    is_case = w.rng.random(SIZE) < w.risk / (2 + w.risk)
    data = w.people(is_case)
    fit = sm.Logit(is_case, sm.add_constant(w.columns[:, :2], prepend=False)).fit(disp=0)
    assert_agrees(data, w, fit)


def test_matched_sets_agree_with_conditional_logistic_regression():
    w = World(5)
    keys = (np.log(w.risk) + w.rng.gumbel(size=SIZE)).reshape(-1, 4)
    is_case, sets = (keys == keys.max(axis=1, keepdims=True)).ravel(), np.arange(SIZE) // 4
    data = w.people(is_case, sets=sets)
    fit = ConditionalLogit(is_case, w.columns[:, :2], groups=sets).fit(method="newton", disp=0)
    assert_agrees(data, w, fit)


@pytest.mark.parametrize("seed", range(3))
def test_near_against_far_is_fitted_together_with_the_covariates_and_sites(seed):
    w = World(seed)
    is_near = w.distance < 400
    observed = w.rng.poisson(w.expected * w.risk)
    columns = np.column_stack([is_near, w.columns[:, 1:]])
    fit = sm.GLM(observed, columns, sm.families.Poisson(), exposure=w.expected).fit()
    ratio = w.sample(AreaCounts, observed=observed, expected=w.expected).ratio(is_near)
    assert ratio.estimate == pytest.approx(np.exp(fit.params[0]))
    assert (ratio.lower, ratio.upper) == pytest.approx(np.exp(fit.conf_int()[0]), 0.002)


def test_an_odds_ratio_has_its_profile_limits_however_large_they_are():
    w = World(0)
    people = w.people(np.arange(SIZE) < 5, covariates={})
    is_near = (np.arange(SIZE) > 0) & (
        np.arange(SIZE) < 9
    )  # 4 cases and 4 controls, against 1 and 231

    def height(odds_ratio):
        def misfit(log_odds):
            odds = np.exp(log_odds) * np.array([odds_ratio, 1])
            return -stats.binom.logpmf([4, 1], [8, 232], odds / (1 + odds)).sum()

        return -optimize.minimize_scalar(misfit).fun

    ratio = people.ratio(is_near)
    assert ratio.estimate == pytest.approx(231)
    falls = [2 * (height(231) - height(limit)) for limit in (ratio.lower, ratio.upper)]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, 1e-4)
    none_near = people.ratio(np.arange(SIZE) > 200)
    assert (none_near.estimate, none_near.lower) == (0, 0) and 1 < none_near.upper < 10


def test_the_curve_of_a_change_is_the_top_of_the_binomial_likelihood():
    w = World(6)
    expected = np.array([3 * w.expected, 2 * w.expected])
    new = 1 + 1.5 * np.exp(-((w.distance / 250) ** 2))
    observed = w.rng.poisson(expected * w.rng.lognormal(0, 0.5, SIZE) * [np.ones(SIZE), new])

    def misfit(theta):
        odds = 2 / 3 * theta[2] * (1 + theta[0] * np.exp(-((w.distance / theta[1]) ** 2)))
        return -stats.binom.logpmf(observed[1], observed.sum(axis=0), odds / (1 + odds)).sum()

    best = optimize.minimize(misfit, [1.5, 250, 1], method="Nelder-Mead", tol=1e-8).x
    periods = w.periods(observed, expected, covariates={}, site=np.zeros(SIZE, int))
    found = profile_estimates(Model(Curve("gaussian", 1000.0), *two_periods(periods, w.distance)))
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
    areas = w.sample(
        AreaCounts,
        observed=observed,
        expected=expected,
        covariates={"poverty": measured},
        site=np.zeros(SIZE, int),
    )
    contrast = Distance.of(areas, w.distance, Rings(np.array([1000.0]), near=400.0))
    decision = decide(areas, contrast, Replicator(1), simulations=999)
    assert decision.p < 0.05
    found = BiasAnalysis(decision, decision.p, w.distance < 400, Replicator(1)).mismeasured(0)
    assert 0.1 < found.size <= 0.45
