"""The rows read always equal the rows kept plus the rows accounted for."""

import numpy as np
import pandas as pd
import pytest

from geosource.inputs.audit import Audit
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.inputs.schema import laws
from geosource.inputs.schema.propose import Wanted, propose_cases
from tests.inputs.reading import AREAS, IDS, PLACES, counts, grid, sample, with_total

SEXES = ["male", "female"]
AGES = ["0-39", "40-64", "65+"]
YEARS = [2015, 2016]


def assert_balances(entry, given, table):
    """`table` is what the study goes on with, so the account cannot vouch for itself."""
    assert entry["rows_read"] == len(given)
    assert entry["rows_kept"] == table.frame.index.nunique()
    assert entry["rows_read"] == entry["rows_kept"] + sum(entry["left_out"].values())


def untidy(table, rng):
    """A table of counts with some of: totals, unknown ages, medians, other areas, and any order."""
    value = table.columns[-1]
    old = table[table["age"] == "65+"]
    if rng.random() < 0.5:
        table = pd.concat([table, old.assign(age="Not stated", **{value: int(value == "cases")})])
    for column in ("sex", "age"):
        if rng.random() < 0.5:
            table = with_total(table, column, "Total")
    if rng.random() < 0.5:
        table = pd.concat([table, old.assign(age="Median age", **{value: 41.5})])
    if rng.random() < 0.5:
        table = pd.concat([table, old[old["area"] == IDS[0]].assign(area="99001")])
    return table.sample(frac=1, random_state=rng.integers(99)).reset_index(drop=True)


def some_cases(rng):
    """Counts down the rows or across the columns, or a list with repeats and blanks."""
    table = grid("cases", 20, rng.integers(99), sex=SEXES, age=AGES, year=YEARS)
    layout = rng.integers(3)
    if layout == 0:
        return untidy(table, rng)
    if layout == 1:
        return table.pivot(
            index=["area", "sex", "age"], columns="year", values="cases"
        ).reset_index()
    people = table.drop(columns="cases").sample(60, replace=True, random_state=rng.integers(99))
    people = people.astype(str).mask(rng.random(people.shape) < 0.05).assign(case_id=range(60))
    return pd.concat([people, people[:5]], ignore_index=True)


@pytest.mark.parametrize("seed", range(12))
def test_every_row_of_an_agencys_files_is_accounted_for(seed):
    rng = np.random.default_rng(seed)
    people = untidy(grid("population", 2000, seed, sex=SEXES, age=AGES), rng)
    cases = some_cases(rng)
    options = {
        "period": rng.choice([None, "2016"]),
        "strata": rng.choice([None, "age,sex"]),
        "select": rng.choice([None, "cases:sex=female", "populations:sex!=Total"]),
    }
    found = counts(PLACES, cases=cases, populations=people, **options)
    assert_balances(found.files[1], people, found.registry().populations.table)
    assert_balances(found.files[2], cases, found.cases.table)
    assert found.files[2]["totals"] == {"cases": sum(found.observed)}


@pytest.mark.parametrize("seed", range(3))
def test_every_area_and_every_person_is_accounted_for(seed):
    rng = np.random.default_rng(seed)
    areas = AREAS.assign(observed=2, score=rng.normal(size=8)).astype(object)
    areas.loc[rng.integers(8), "x"] = None
    areas.loc[rng.integers(8), "score"] = -9999
    found = counts(areas, covariate="score", select=f"areas:id!={rng.choice(IDS)}")
    assert_balances(found.files[0], areas, found.areas.table)
    columns = {
        "x": rng.normal(4e5, 15e3, 80),
        "y": 3e5,
        "case": [0, 1] * 40,
        "z": rng.normal(size=80),
    }
    people = pd.DataFrame(columns).mask(rng.random((80, 4)) < 0.05).assign(id=range(80))
    people = pd.concat([people, people[:3]], ignore_index=True)
    found = sample(people, covariate="z")
    assert_balances(found.files[0], people, found.table)
    groups = [
        people[people["case"] == status].drop(columns="case").drop_duplicates() for status in (1, 0)
    ]
    found = sample(groups[0], controls=groups[1], select="controls:id!=0")
    assert_balances(found.files[0], pd.concat(groups), found.table)


def test_proposing_and_checking_drop_nothing():
    reader = Reader(Audit())
    areas = read_table(AREAS, "AREAS", reader).with_ids(None)
    given = with_total(grid("cases", sex=SEXES), "sex", "Total")
    table = read_table(given, "--cases", reader)
    before = table.frame.copy()
    schema = propose_cases(table, areas, Wanted())
    laws.check(schema, table, ())
    assert schema.cases == ["cases"] and schema.area.name == "area"
    assert table.frame.equals(before) and not table.account.left_out
