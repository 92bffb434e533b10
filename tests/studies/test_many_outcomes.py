"""A programme of many outcomes: what it leaves out to be quick."""

import pytest

from geosource import analyse_areas
from tests.support import SOURCE, by_test, squares

NAMES = ["flat_1", "flat_2", "rising"]


def programme(**options):
    areas = squares(16, mean=20)
    flat = dict.fromkeys(NAMES, areas["expected"].round())
    return analyse_areas(
        areas.assign(**flat | {"rising": areas["observed"]}),
        observed=NAMES,
        expected=["expected"] * len(NAMES),
        source=SOURCE,
        radius="4km",
        seed=1,
        **options,
    )


@pytest.fixture(scope="module")
def result():
    return programme(jobs=2)


def test_secondary_simulations_stop_only_where_p_is_plainly_large(result):
    flat, _, rising, *_ = (each["sites"][0] for each in result.to_dict()["outcomes"])
    assert by_test(rising["tests"], "conditional")["stone_mlr"]["simulations"] == 9_999
    stopped = by_test(flat["tests"], "conditional").values()
    assert all(test["p"] * (test["simulations"] + 1) >= 70 for test in stopped)
    assert all(test["simulations"] < 9_999 for test in stopped)
    assert 19 <= flat["placebo"]["sites"] < 30 and rising["placebo"]["sites"] == 199


def test_one_seed_gives_the_same_numbers_on_one_core(result):
    assert programme(jobs=1).to_dict()["outcomes"] == result.to_dict()["outcomes"]
