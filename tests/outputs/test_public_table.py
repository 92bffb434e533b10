"""Attacks on the public tables, by somebody who has them, the census and the outcomes' definitions."""

import io
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize

from geosource import analyse_areas, analyse_sir
from geosource.outputs.disclosure import protect
from geosource.outputs.findings import Listing, flatten
from tests.studies.inquiry import (
    AREAS,
    BY,
    GROUPS,
    INSIDE,
    KINDS,
    QUERIES,
    by_pandas,
    case_list,
    state_rates,
    study,
)
from tests.support import QUICK, SOURCE, squares

# Every kind of case that the attacker can imagine.
CELLS = pd.DataFrame(
    [(*kind, *rest) for kind in KINDS for rest in product("FM", (10, 40), (2010, 2013))],
    columns=["site", "histology", "sex", "age", "year"],
).query("site != 'C61' or sex == 'M'")


def public_table(result, folder):
    protect(result._findings).files["table.csv"](folder / "table.csv")
    return pd.read_csv(folder / "table.csv", dtype={"group": str})


def row_of(outcome, group):
    rows = CELLS.query(QUERIES[outcome][0]).query(QUERIES[outcome][1]).query(GROUPS[group])
    return CELLS.index.isin(rows.index).astype(float)


def bounds(target, known, values):
    """The least and the most cases, in whole numbers, that agree with what is known."""
    agrees = optimize.LinearConstraint(known, values, values)
    whole = np.ones(len(target))
    ends = (
        optimize.milp(sign * target, constraints=agrees, integrality=whole, bounds=(0, 1000))
        for sign in (1, -1)
    )
    return tuple(round(abs(each.fun)) for each in ends)


def recovered(table):
    """The hidden rows whose counts follow from those that are shown."""
    matrix = np.array([row_of(*each) for each in zip(table["outcome"], table["group"])])
    shown = table["observed"].notna().to_numpy()
    known = matrix[shown], table["observed"][shown]
    return [row for row in np.flatnonzero(~shown) if len(set(bounds(matrix[row], *known))) == 1]


@pytest.mark.parametrize(("seed", "rates"), [(1, None), (2, state_rates())])
def test_no_hidden_count_can_be_recovered_and_no_more_are_hidden_than_needed(seed, rates, tmp_path):
    cases = case_list(seed)
    table = public_table(study(cases=cases, by=BY, rates=rates), tmp_path)
    assert list(table) == ["outcome", "group", "observed", "expected", "ratio", "lower", "upper"]
    truth = np.array([observed for observed, _ in by_pandas(cases, rates=rates).values()])
    is_small = (truth > 0) & (truth < 11)
    is_hidden = table["observed"].isna().to_numpy()
    assert is_hidden[is_small].all() and table[is_hidden].iloc[:, 2:].isna().all(axis=None)
    assert (table["observed"] == truth)[~is_hidden].all()
    assert recovered(table) == []
    # The attack has teeth: it undoes a table that hides only the small counts.
    assert recovered(table.assign(observed=np.where(is_small, np.nan, truth)))
    assert (is_hidden & ~is_small).sum() <= is_small.sum()


def test_a_small_difference_of_two_large_counts_is_hidden(tmp_path):
    cases = case_list()
    is_leukaemia = cases["tract"].isin(INSIDE) & (cases["site"] == "C42")
    cases.loc[is_leukaemia, "age"] = [50, 50, *[5] * (is_leukaemia.sum() - 2)]
    table = public_table(study(cases=cases), tmp_path).set_index("outcome")["observed"]
    assert table[["Leukaemia", "Childhood leukaemia"]].isna().sum() == 1
    assert table[["All", "Lung", "Prostate"]].notna().all()


def test_columns_that_may_add_up_do_not_give_a_hidden_one_away(tmp_path):
    rng = np.random.default_rng(0)
    parts = pd.DataFrame(
        rng.poisson([30, 9, 0], (len(AREAS), 3)), columns=["lung", "colon", "rare"]
    )
    parts.loc[14, "rare"] = 3
    areas = AREAS.join(parts.assign(total=parts.sum(axis=1), common=20, seldom=0.1))
    result = analyse_sir(
        areas,
        observed=["total", *parts],
        expected=["common", "common", "common", "seldom"],
        study_area=f"tract={','.join(INSIDE)}",
    )
    assert list(public_table(result, tmp_path)["observed"].isna()) == [False, False, True, True]


def test_an_expected_count_does_not_give_away_the_few_cases_outside(tmp_path):
    cases = case_list()
    cases = cases.assign(tract=cases["tract"].replace("0000", "0001").mask(cases.index < 3, "0000"))
    result = study(cases=cases, study_area="tract!=0000")
    table = public_table(result, tmp_path).set_index("outcome")
    assert table.loc["All"].isna()[["observed", "expected"]].all()
    assert table["observed"].notna().any()


def public_bands(result):
    listings = [each for each in flatten(protect(result._findings).glance) if type(each) is Listing]
    return pd.read_csv(io.StringIO(listings[0].frame.to_csv()), thousands=",") if listings else None


@pytest.mark.parametrize("options", [{}, {"exposure": "poverty"}])
def test_expected_counts_fitted_to_the_file_do_not_give_away_a_village_outside(options):
    areas = squares(6, mean=3.0)
    village = areas.centroid.distance(shapely.Point(SOURCE)).idxmax()
    settings = {"source": SOURCE, "radius": "3.7km", "bootstrap": 0} | options
    for cases, is_published in ((3, False), (30, True)):
        areas.loc[village, "observed"] = cases
        share = areas["expected"] / areas["expected"].sum()
        fitted = areas.assign(expected=(share * areas["observed"].sum()).round(1))
        assert (public_bands(analyse_areas(fitted, **QUICK | settings)) is not None) == is_published


def children_in_doubt(bands, people, distance, total):
    """Every count of children for which some whole counts of the other ages give the printed bands."""
    edges = [float(re.findall(r"[\d.]+(?= km)", label)[-1]) * 1000 for label in bands["Distance"]]
    shares = people.groupby(np.searchsorted(edges, distance)).sum() / people.sum()
    printed = bands["Expected"].to_numpy()
    half = np.select([printed >= 100, printed >= 10], [0.5, 0.05], 0.005)
    counts = np.array(
        [(young, adult, total - young - adult) for young in range(40) for adult in range(total)]
    )
    return set(counts[(np.abs(counts @ shares.to_numpy().T - printed) <= half).all(axis=1), 0])


def test_bands_of_expected_counts_do_not_give_away_the_children():
    areas = squares(6)[["id", "geometry"]]
    distance = areas.centroid.distance(shapely.Point(SOURCE))
    published = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        people = pd.DataFrame(rng.integers(100, 3000, (36, 3)), columns=["0-19", "20-64", "65+"])
        ages = np.repeat([5, 40, 70], [3, 60, 90])
        result = analyse_areas(
            areas,
            cases=pd.DataFrame({"area": rng.choice(areas["id"], len(ages)), "age": ages}),
            populations=people.assign(area=areas["id"]),
            strata="age",
            source=SOURCE,
            radius="5km",
            **QUICK | {"bootstrap": 0},
        )
        if (bands := public_bands(result)) is not None:
            published += 1
            possible = children_in_doubt(bands, people, distance, len(ages))
            assert 3 in possible and max(possible) - min(possible) >= 3
    assert published >= 3
