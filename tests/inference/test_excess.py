"""The test of an excess, against exact sums, simulation and planted truths."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import worlds
from geosource.engines.spatial.regional import noisy_tail
from geosource.inference.excess import detectable_ratio, with_holm
from geosource.inference.samples import AreaCounts
from geosource.inference.wholemap import WholeMap

SIZE = 300


class Map:
    """Areas in a disc of radius 3, with a study area of radius 1 in the middle."""

    def __init__(self, seed=0, mean=10.0):
        self.rng = np.random.default_rng(seed)
        self.xy = worlds.in_disc(self.rng, SIZE, 3.0)
        self.expected = mean * self.rng.uniform(0.5, 1.5, SIZE)
        self.inside = np.hypot(*self.xy.T) < 1

    def excess(self, observed, *, kept=slice(None), fitted=False, **covariates):
        fields = {"xy": self.xy, "observed": observed, "expected": self.expected}
        sample = AreaCounts(
            rows=np.arange(SIZE), site=np.zeros(SIZE, int), covariates=covariates, **fields
        )
        sample = sample.take(np.arange(SIZE)[kept])
        inside = self.inside[kept]
        whole = WholeMap(sample, np.where(inside, 0, -1), 1.0, np.full(len(sample), fitted))
        return whole.excess(np.flatnonzero(inside))


@pytest.mark.parametrize(
    ("cases", "others", "odds"), [(1, 30, 0.004), (4, 50, 0.02), (240, 900, 0.2)]
)
@pytest.mark.parametrize("sd", [0.0, 0.02, 0.3])
def test_the_noisy_tail_is_the_mean_of_binomial_tails(cases, others, odds, sd):
    noisy_odds = odds * np.exp(sd * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    slow = stats.binom.sf(cases - 1, cases + others, noisy_odds / (1 + noisy_odds)).mean()
    assert noisy_tail(cases, others, odds, np.array([sd**2]), np.ones(1)) == pytest.approx(
        slow, rel=0.02
    )


def test_the_ratio_has_exact_poisson_limits_and_an_excess_is_found():
    world = Map()
    observed = np.round(world.expected * np.where(world.inside, 1.6, 1))
    found = world.excess(observed)
    cases, expected = observed[world.inside].sum(), world.expected[world.inside].sum()
    limits = stats.chi2.ppf([0.025, 0.975], [2 * cases, 2 * cases + 2]) / 2 / expected
    assert (found.ratio.lower, found.ratio.upper) == pytest.approx(limits)
    assert found.extra_cases.estimate == pytest.approx(cases - expected)
    assert found.finding == "evidence" and found.usual_range[1] < found.ratio.estimate


@pytest.mark.parametrize(
    ("inside", "outside", "reason", "finding"),
    [
        (1.6, 1.6, "whole_map_as_high", "inconclusive"),
        (1.0, 0.5, "within_chance", "no_evidence"),
        (0.5, 1.0, "within_chance", "no_evidence"),
    ],
)
def test_an_excess_must_be_above_both_the_expected_count_and_the_rest_of_the_map(
    inside, outside, reason, finding
):
    world = Map()
    found = world.excess(np.round(world.expected * np.where(world.inside, inside, outside)))
    assert (found.reason, found.finding) == (reason, finding)


def test_a_covariate_can_account_for_an_excess_but_an_excess_cannot_pass_for_its_effect():
    world = Map(mean=50)
    poverty = 1.5 * world.inside + world.rng.normal(size=SIZE)
    by_poverty = world.excess(np.round(world.expected * np.exp(0.3 * poverty)), poverty=poverty)
    assert by_poverty.is_above_chance and by_poverty.finding == "inconclusive"
    by_place = world.excess(np.round(world.expected * np.exp(0.45 * world.inside)), poverty=poverty)
    assert by_place.finding == "evidence"


def test_a_map_that_ends_at_the_radius_needs_expected_counts_from_elsewhere():
    world = Map()
    doubled = world.excess(np.round(2 * world.expected), kept=world.inside)
    assert doubled.finding == "evidence" and not doubled.has_baseline
    fitted = world.excess(np.round(world.expected), kept=world.inside, fitted=True)
    assert fitted.finding is None and np.isnan(fitted.p)


def test_holm_adjusts_over_every_question_that_a_high_count_would_have_raised():
    world = Map()
    raised = world.excess(np.round(world.expected * np.where(world.inside, 1.2, 1)))
    unasked = world.excess(np.round(world.expected), kept=world.inside, fitted=True)
    assert with_holm([raised, raised, unasked])[0].deciding_p == pytest.approx(3 * raised.p)
    assert with_holm([raised] * 5000)[0].reason == "many_tests"


def test_the_detectable_ratio_is_found_about_four_times_in_five():
    world = Map(mean=2.0)
    ratio = detectable_ratio(world.excess(world.rng.poisson(world.expected)), 0.8)
    means = world.expected * np.where(world.inside, ratio, 1)
    found = [world.excess(world.rng.poisson(means)).finding == "evidence" for _ in range(60)]
    assert 0.55 < np.mean(found) < 0.99
