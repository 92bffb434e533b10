"""A programme of many outcomes: what it leaves out to be quick, and what its table may say."""

import re

import numpy as np
import pytest
import shapely

from geosource import analyse_areas
from tests.support import QUICK, SOURCE, by_test, squares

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


def test_a_rise_is_not_denied_where_it_was_untested_nor_told_of_a_hidden_row(tmp_path):
    areas = squares(16, mean=20)
    rare = np.zeros(len(areas), int)
    rare[areas.distance(shapely.Point(SOURCE)).between(2000, 3000).to_numpy().nonzero()[0][:3]] = 1
    areas = areas.assign(none=0, rare=rare, few=0.05)
    outcomes = {"observed": ["observed", "none", "rare"], "expected": ["expected", "few", "few"]}
    options = {"source": SOURCE, "radius": "4km", "write": "report,public", **QUICK}
    analyse_areas(areas, **outcomes, **options, out=tmp_path)

    def last_cell(page, outcome):
        text = (tmp_path / page).read_text("utf-8")
        row = next(each for each in text.split("<tr") if f">{outcome}</t" in each)
        return re.findall(r"<td[^>]*>(.*?)</td>", row.partition("</tr>")[0])[-1]

    assert last_cell("report.html", "none") == "Not tested"
    assert last_cell("report.html", "rare") in ("No clear sign", "Inconclusive")
    assert last_cell("public/report.html", "rare") == ""
