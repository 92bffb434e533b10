import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from geosource import InputError, analyse_areas, focused_test
from tests.data import INCINERATOR
from tests.support import QUICK, by_test

DISTRICTS = pd.read_csv(INCINERATOR, index_col="district")
KM = np.hypot(DISTRICTS["x_km"], DISTRICTS["y_km"])
COUNTS = DISTRICTS["observed"], DISTRICTS["expected"], KM


def by_the_formulas(test, observed, expected, distance):
    """A conditional statistic of areas in order of distance."""
    expected = expected * observed.sum() / expected.sum()
    if test == "stone_pmax":
        return np.max(observed.cumsum() / expected.cumsum())
    if test == "stone_mlr":
        fit = optimize.isotonic_regression(observed / expected, weights=expected, increasing=False)
        return special.xlogy(observed, fit.x).sum()
    score = 1 / (distance if test == "lrs_distance" else stats.rankdata(distance))
    score = score - np.average(score, weights=expected)
    return score @ observed / np.sqrt(score**2 @ expected)


@pytest.mark.parametrize("test", ["stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank"])
def test_statistic_and_p_equal_an_exact_enumeration(test):
    observed = np.array([3, 1, 2, 1])
    expected = np.array([1.0, 2.0, 1.5, 3.0])
    distance = np.array([1.0, 1.5, 4.0, 9.0])
    statistic = by_the_formulas(test, observed, expected, distance)
    tables = np.array([each for each in itertools.product(range(8), repeat=4) if sum(each) == 7])
    reaches = [
        by_the_formulas(test, each, expected, distance) > statistic - 1e-9 for each in tables
    ]
    exact = stats.multinomial.pmf(tables[reaches], 7, expected / expected.sum()).sum()
    result = focused_test(observed, expected, distance, test=test, simulations=40_000, seed=1)
    assert result.statistic == pytest.approx(statistic)
    assert result.p == pytest.approx(exact, abs=5 * np.sqrt(exact / 40_000))
    assert result.p == (np.sum(result.simulated > statistic - 1e-9) + 1) / 40_001


def test_every_form_gives_the_studys_statistics():
    options = {
        "x": "x_km",
        "y": "y_km",
        "crs": "local:km",
        "source": (0, 0),
        "score": "deprivation",
    }
    site = analyse_areas(DISTRICTS, **options, **QUICK).to_dict()["sites"][0]
    for form in ("conditional", "unconditional", "overdispersed"):
        theirs = by_test(site["tests"], form)
        for test in ("stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank", "lrs_score"):
            score = DISTRICTS["deprivation"] if test == "lrs_score" else None
            ours = focused_test(*COUNTS, test=test, form=form, score=score, simulations=9)
            assert ours.statistic == pytest.approx(theirs[test]["statistic"])


def test_the_overdispersed_form_widens_the_null_of_noisy_counts():
    rng = np.random.default_rng(0)
    observed = rng.poisson(50 * rng.gamma(10, 0.1, 300))  # six times the Poisson variance
    counts = observed, np.full(300, 50), np.arange(1, 301)
    plain, noisy = (
        focused_test(*counts, score=-counts[2], form=form, simulations=2000, seed=1).simulated.var()
        for form in ("conditional", "overdispersed")
    )
    assert plain == pytest.approx(1, abs=0.2) and 3.5 < noisy < 9.5


def test_series_are_paired_by_their_index_which_is_kept():
    observed, expected, distance = COUNTS
    first = focused_test(observed, expected, distance, simulations=99, seed=3)
    second = focused_test(observed[::-1], expected, distance.sort_values(), simulations=99, seed=3)
    assert (first.simulated == second.simulated).all()
    pd.testing.assert_series_equal(first.fitted, second.fitted[::-1])
    assert first.fitted.index.equals(DISTRICTS.index)
    assert first.fitted[distance.sort_values().index].is_monotonic_decreasing
    assert first.fitted @ expected == pytest.approx(observed.sum())
    with_empty = focused_test([0, 5, 1], [0, 1, 5], [1, 2, 3])
    assert with_empty.fitted.tolist() == pytest.approx([np.nan, 5, 0.2], nan_ok=True)


def test_a_generator_is_a_seed_and_moves_on():
    rng = np.random.default_rng(5)
    first, second, again = (
        focused_test(*COUNTS, simulations=99, seed=seed).simulated
        for seed in (rng, rng, np.random.default_rng(5))
    )
    assert (first == again).all() and (first != second).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observed": [1, 2]}, "`expected` has 3 values"),
        ({"observed": [1, -2, 3]}, "`observed` is negative in 1 row: '1'"),
        ({"observed": pd.array([1, None, 3])}, "`observed` "),
        ({"observed": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "`observed` is missing"),
        ({"observed": [0, 0, 0]}, "no cases"),
        ({"expected": [1, 0, 1]}, "cases where `expected` is 0"),
        ({"distance": ["a", "b", "c"]}, "not a number"),
        ({"distance": [[1, 2, 3]]}, "shape"),
        ({"distance": [2, 2, 2]}, "one `distance`"),
        (
            {"observed": pd.Series([1, 2, 3]), "distance": pd.Series([1, 2, 3], [4, 5, 6])},
            "indexes",
        ),
        ({"test": "stone"}, "Choose from stone_mlr"),
        ({"test": "lrs_score"}, "needs a `score`"),
        ({"test": "stone_mlr", "score": [3, 2, 1]}, "does not use `score`"),
        ({"score": [3, 3, 3]}, "tests nothing"),
        ({"form": "spatial"}, "`form` is"),
        ({"simulations": 0}, "`simulations` is 0"),
        ({"seed": "one"}, "`seed` is"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        focused_test(
            **{"observed": [3, 2, 1], "expected": [2, 2, 2], "distance": [1, 2, 3]} | change
        )
