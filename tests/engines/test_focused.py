from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse, special, stats

from benchmarks.study_false_alarms import rejections
from geosource.engines import focused, multiplicity, ratios, regression
from geosource.engines.autocorrelation import morans_i
from geosource.engines.focused import Region, draw_statistics, focused_tests
from geosource.engines.replicates import Replicator, monte_carlo_p
from tests.support import reference

EDGES = np.array([3.0, 6.0, 10.0])


def region_of(seed, size=30, mean=3.0, **more):
    rng = np.random.default_rng(seed)
    expected = rng.uniform(0.2, 2, size) * mean
    observed = rng.poisson(expected * rng.uniform(0.5, 2)) + (np.arange(size) == 0)
    return Region.of(observed, expected, rng.integers(1, 21, size) / 2, EDGES, 3.0, **more)


def slow_stone(observed, expected, distance, conditional):
    _, group = np.unique(distance, return_inverse=True)
    cases, means = np.bincount(group, observed), np.bincount(group, expected)
    fit = optimize.isotonic_regression(cases / means, weights=means, increasing=False).x
    risk = fit if conditional else np.maximum(fit, 1)
    return np.sum(special.xlogy(cases, risk) - (0 if conditional else means * (risk - 1))), fit[0]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 60), st.sampled_from([0.1, 3.0, 200.0]), st.booleans())
def test_stone_equals_a_plain_isotonic_fit_with_ties_pooled(seed, size, mean, conditional):
    region = region_of(seed, size, mean)
    expected = region.expected * (
        region.observed.sum() / region.expected.sum() if conditional else 1
    )
    ours = region.observed_statistics("conditional" if conditional else "unconditional")
    assert ours[:2] == pytest.approx(
        slow_stone(region.observed, expected, region.distance, conditional), abs=1e-8
    )


def test_band_and_unconditional_statistics_equal_their_formulas():
    region = region_of(3)
    band, cases = np.searchsorted(EDGES, region.distance), region.observed
    ours = dict(zip(region.statistics, region.observed_statistics("conditional")))
    chi = stats.chisquare(np.bincount(band, cases), np.bincount(band, region.null_means))
    assert ours["band_homogeneity"] == pytest.approx(chi.statistic)
    score = 1 / stats.rankdata(region.distance)
    ours = dict(zip(region.statistics, region.observed_statistics("unconditional")))
    assert ours["lrs_rank"] == pytest.approx(
        score @ (cases - region.expected) / np.sqrt(score**2 @ region.expected)
    )


def test_scores_with_covariates_equal_the_score_test_of_a_poisson_regression():
    region = region_of(5, covariates=np.random.default_rng(1).normal(size=(2, 30)))
    columns = sm.add_constant(region.covariates.T)
    null = sm.GLM(region.observed, columns, sm.families.Poisson(), exposure=region.expected).fit(
        tol=1e-13
    )
    assert region.null_means == pytest.approx(null.fittedvalues, rel=1e-6)
    ours = dict(zip(region.statistics, region.observed_statistics("conditional")))
    for name, score in region.scores.items():
        assert ours[name] ** 2 == pytest.approx(
            null.score_test(exog_extra=score[:, None])[0].item(), rel=1e-5
        )


def test_the_kernel_refits_covariates_for_stones_test():
    region = region_of(5, covariates=np.random.default_rng(1).normal(size=(2, 30)))
    start = regression.rescale(region.expected, region.totals, region.stratum)
    layout, out = region.layout(start, True), np.empty((1, 7))
    sampler = region.sampler(start, None, 0)
    focused.simulate(
        np.random.default_rng(0),
        layout,
        sampler,
        focused.workspace(layout),
        region.observed,
        np.empty(0),
        out,
    )
    assert out[0, :2] == pytest.approx(
        slow_stone(region.observed, region.null_means, region.distance, True)
    )


@pytest.mark.parametrize("mean", [0.5, 4.0, 300.0])
@pytest.mark.parametrize("form", ["conditional", "unconditional", "overdispersed"])
def test_draws_have_the_distribution_of_numpys(form, mean):
    region, rng = region_of(2, 12, mean, stratum=np.arange(12) % 2), np.random.default_rng(4)
    layout, sampler = region.null(form, 0.3)
    ours = draw_statistics(layout, sampler, rng, 20_000)[:, 3:]
    means = layout.expected * (
        rng.gamma(1 / 0.3, 0.3, (20_000, 12)) if form == "overdispersed" else np.ones((20_000, 1))
    )
    counts = rng.poisson(means)
    for site, total in enumerate(region.totals if form != "unconditional" else []):
        part = means[:, region.stratum == site]
        counts[:, region.stratum == site] = rng.multinomial(
            int(total), part / part.sum(axis=1, keepdims=True)
        )
    theirs = (counts - layout.expected) @ layout.scores.T
    assert (
        min(stats.ks_2samp(a.round(8), b.round(8)).pvalue for a, b in zip(ours.T, theirs.T)) > 1e-4
    )


def test_one_seed_gives_the_same_p_values_on_any_number_of_threads():
    alone = focused_tests(region_of(1), Replicator(7), gamma_variance=0.1, simulations=4_321)
    with ThreadPoolExecutor(3) as threads:
        assert alone == focused_tests(
            region_of(1), Replicator(7, threads), gamma_variance=0.1, simulations=4_321
        )
    assert alone != focused_tests(
        region_of(1), Replicator(8), gamma_variance=0.1, simulations=4_321
    )


def test_rounding_cannot_break_a_tie():
    assert monte_carlo_p(0.1 + 0.2, np.array([0.3, 0.0, 0.2])) == 0.5


@pytest.mark.parametrize(
    ("form", "noise", "confounded"),
    [
        ("unconditional", "none", False),
        ("conditional", "none", False),
        ("conditional", "none", True),
        ("overdispersed", "gamma", True),
        ("overdispersed", "lognormal", False),
    ],
)
def test_false_alarms_are_near_five_percent(form, noise, confounded):
    rates = rejections(form, 100, noise, confounded, studies=2_000)
    if noise == "none" and not confounded:  # Pmax is then discrete: see the next test
        assert rates.pop("stone_pmax") <= 0.07
    assert all(0.03 <= rate <= 0.07 for rate in rates.values()), rates


@pytest.mark.parametrize("form", ["conditional", "unconditional"])
def test_only_its_ties_make_pmax_conservative(form):
    rng, distance, expected = np.random.default_rng(0), np.arange(1.0, 101) / 10, np.full(100, 4.0)
    split = []
    for _ in range(2_000):
        region = Region.of(rng.poisson(expected), expected, distance, EDGES, 3.0)
        gap = (
            draw_statistics(*region.null(form, 0), rng, 199)[:, 1]
            - region.observed_statistics(form)[1]
        )
        split.append(np.sum(gap > 1e-9) + rng.integers(np.sum(np.abs(gap) <= 1e-9) + 1) + 1)
    assert np.mean(np.array(split) <= 10) == pytest.approx(0.05, abs=0.015)


def test_gamma_variance_equals_statsmodels():
    rng = np.random.default_rng(0)
    means = rng.uniform(2, 6, 400)
    counts = rng.poisson(means * rng.gamma(4, 0.25, 400))
    theirs = sm.NegativeBinomial(counts, np.ones(400), exposure=means).fit(disp=0)
    assert regression.gamma_variance(counts, theirs.predict()) == pytest.approx(
        theirs.params[-1], rel=1e-3
    )


def test_sirs_equal_r():
    for row in reference("scotland_sir_and_glm")["districts"]:
        ours = ratios.sir(row["observed"], row["expected"])
        assert [ours.lower, ours.upper] == pytest.approx([row["lower"], row["upper"]], rel=1e-9)
        assert ratios.poisson_excess_p(row["observed"], row["expected"]) == pytest.approx(
            row["p_greater"], rel=1e-9
        )


def test_rate_ratio_has_the_exact_binomial_limits():
    share = stats.binomtest(6, 24).proportion_ci()
    ours = ratios.rate_ratio(6, 0.5, 18, 18)
    assert [ours.estimate, ours.upper] == pytest.approx([12, share.high / (1 - share.high) * 36])


def test_adjusted_p_values_equal_statsmodels():
    p = np.random.default_rng(0).random(12) ** 3
    for ours, method in ((multiplicity.holm, "holm"), (multiplicity.benjamini_hochberg, "fdr_bh")):
        adjusted = ours(np.append(p, np.nan))
        assert adjusted[:-1] == pytest.approx(sm.stats.multipletests(p, method=method)[1])
        assert np.isnan(adjusted[-1])


def test_morans_i_equals_its_definition_and_sees_a_gradient():
    links = np.eye(30, k=1) + np.eye(30, k=-1)
    values = np.arange(30) + np.random.default_rng(0).normal(0, 3, 30)
    ours, z = morans_i(values, sparse.csr_array(links), Replicator(1)), values - values.mean()
    assert ours.statistic == pytest.approx(z @ (links / links.sum(axis=1)[:, None]) @ z / (z @ z))
    assert ours.p == 0.001
