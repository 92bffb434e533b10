"""Census populations: people by area, stratum and year, with nobody counted twice."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.names import plain, words
from geosource.inputs.records.areas import Areas
from geosource.inputs.schema import headings as wide
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema import selection
from geosource.inputs.schema.area_ids import within_areas
from geosource.inputs.schema.dates import read_dates, span_lengths, year_spans
from geosource.inputs.schema.sums.disjoint import TOTAL, Counted, disjoint_rows, repeated_people
from geosource.inputs.table import Table

PEOPLE_NAMES = (
    "population",
    "pop",
    "count",
    "people",
    "observation",
    "obs_value",
    "value",
    "person_years",
)
_OTHER_PEOPLE_NAMES = ("persons", "estimate", "v4_0", "v4_1")
_YEAR_NAMES = ("year", "date", "census_year", "census", "time", "time_period")
_NO_POPULATION = ("not applicable", "n/a", "na", "", ".", "0")


@dataclass(frozen=True)
class Census:
    """A file of populations as it was read, less the rows of other areas."""

    table: Table
    where: str  # the column of the areas' ids
    area: np.ndarray  # each row's position among the areas

    @classmethod
    def of(cls, table: Table, areas: Areas, area: str | None) -> "Census":
        """Join a table to the areas."""
        return cls(*within_areas(table, areas, area))


@dataclass(frozen=True)
class Populations:
    """People by area, stratum and perhaps year: a row for each."""

    table: Table
    area: np.ndarray  # position among the areas
    people: np.ndarray
    year: np.ndarray | None
    as_read: Census
    column: str | None  # of the people, unless the table was wide
    are_person_years: bool

    def in_areas(self, kept: np.ndarray) -> "Populations":
        """The people of some areas, which are numbered afresh."""
        position = np.cumsum(kept) - 1
        rows = kept[self.area]
        read = kept[self.as_read.area]
        census = Census(
            self.as_read.table.take(read), self.as_read.where, position[self.as_read.area[read]]
        )
        return replace(
            self,
            table=self.table.take(rows),
            area=position[self.area[rows]],
            people=self.people[rows],
            year=None if self.year is None else self.year[rows],
            as_read=census,
        )


def year_column(table: Table) -> str | None:
    """The column of years in a table of counts."""
    if table.is_named("date") or table.find(_YEAR_NAMES):
        return table.role("date", _YEAR_NAMES)
    for column in table.frame.columns.drop_duplicates(keep=False):
        said = set(words(column))
        if said & {"year", "years", "yr", "yearly", "period", "date"} and "birth" not in said:
            labels = list(table.text(column).unique())
            dated = [
                bool(span or re.fullmatch(r"(19|20)\d\d", label))
                for label, span in zip(labels, year_spans(labels))
            ]
            if np.mean(dated) >= 0.5:
                return table.used("date", column, "its heading and its values")
    return None


def read_populations(
    census: Census, areas: Areas, people: str | None, names: Sequence[str], ignored: Sequence[str]
) -> Populations:
    """The people in each of the strata that `names` gives. `ignored` columns hold other counts."""
    table = census.table
    area = census.area
    columns = _wide_columns(table, people, names)
    if columns:
        table, rows = wide.lengthened(table, columns, census.where)
        area = area[rows]
        column = "population"
    else:
        table = selection.completed(table)  # it has no such columns, so this says so
        column = _people_column(table, people)
    when = "year" if columns and "year" in table.frame else year_column(table)
    nobody = _of_unknown_strata(table, column)
    table = table.take(~nobody)
    area = area[~nobody]

    def counted() -> Counted:
        taken = [census.where, column, *ignored]
        return Counted.of(
            table, table.numbers_or_nan(column), area, names, when, taken, of_people=True
        )

    counts = counted()
    if (repeats := repeated_people(counts, beside_cases=bool(ignored))).any():
        table = table.take(~repeats)
        area = area[~repeats]
        counts = counted()
    rows = disjoint_rows(counts)
    if not ignored:
        table.exclude(~rows, TOTAL, warn=False)
    table = table.take(rows)
    area = area[rows]
    for group in filter(None, (strata.stratum_column(table, name) for name in names)):
        table.check(
            table.text(group) == "", group, "the stratum is blank", "Fill it in on every row."
        )
    year = None if when is None else _years(table, when)
    _check_every_area(areas, table, area, year)
    size = table.counts(column) / table.traits.years_summed
    censuses = 1 if year is None else len(np.unique(year))
    table.account.totals["people" if censuses == 1 else f"people, mean of {censuses} years"] = (
        size.sum() / censuses
    )
    in_all = "personyears" in plain(column) or table.traits.person_years
    return Populations(table, area, size, year, census, None if columns else column, in_all)


def _wide_columns(table: Table, people: str | None, names: Sequence[str]) -> dict[str, wide.Group]:
    """The columns of a wide table, unless one column gives the people in every stratum asked for."""
    lacking = [
        name
        for name in names
        if (strata.is_age(name) or strata.is_sex(name)) and not strata.stratum_column(table, name)
    ]
    if (people or table.is_named("population")) and not lacking:
        return {}
    by_sex_only = bool(lacking) and all(map(strata.is_sex, lacking))
    total = table.find(PEOPLE_NAMES) or wide.total_column(table, {})
    has_enough = bool(total) and not lacking and not table.traits.pending.selections
    try:
        columns = wide.wide_columns(table, by_sex_only=by_sex_only)
    except InputError:
        if has_enough:
            return {}
        raise
    if total and has_enough and not any(group.year for group in columns.values()):
        by_age = any(group.age for group in columns.values())
        return columns if by_age and wide.adds_up_to(table, columns, total) else {}
    by_year = has_enough and not any(group.age for group in columns.values())
    return {} if by_year and table.find(PEOPLE_NAMES) else columns


def _people_column(table: Table, people: str | None) -> str:
    if not (people or table.is_named("population") or table.find(PEOPLE_NAMES)):
        headed = [each for each in table.frame.columns if {"population", "pop"} & set(words(each))]
        headed = [each for each in headed if not {"density", "percent", "per"} & set(words(each))]
        years = [each for each in table.frame.columns if wide.is_of_a_year(each)]
        found = headed[0] if len(headed) == 1 else wide.total_column(table, {})
        found = found or table.find([*_OTHER_PEOPLE_NAMES, *(years if len(years) == 1 else ())])
        if found and table.numeric_share(found) > 0.5:
            return table.used("population", found, "a word in its heading")
    return table.choose(people, PEOPLE_NAMES, "--population", "the number of people")


def _of_unknown_strata(table: Table, column: str) -> np.ndarray:
    """Rows such as "Age: Not Stated", which have deaths but no people."""
    rows = np.zeros(len(table), bool)
    values = table.frame[column]
    empty = (
        (values.fillna(0) == 0)
        if values.dtype.kind in "iuf"
        else table.text(column).str.lower().isin(_NO_POPULATION)
    )
    suspects = table.take(empty.to_numpy(bool))
    for other in suspects.frame.columns.drop_duplicates(keep=False) if len(suspects) else ():
        rows[empty] |= suspects.text(other).str.lower().isin(strata.UNKNOWN[1:]).to_numpy(bool)
    return rows


def _years(table: Table, column: str) -> np.ndarray:
    """Each row's year. People counted over a span of years stand at its middle."""
    first = read_dates(table, column, years_only=True)
    lengths = span_lengths(table, column)
    if lengths.any():
        table.audit.warn(
            f"{table.name}: a population for a span of years was taken as the people alive in its "
            "middle, not as their sum over the years. That matters only with --rates."
        )
    return np.asarray(first + lengths / 2)


def _check_every_area(
    areas: Areas, table: Table, area: np.ndarray, year: np.ndarray | None
) -> None:
    omit = areas.table.option("select", f"{areas.table.id_column}!=ID")
    cure = f"Add its population (0 if empty), or leave it out with {omit}."
    if table.traits.hides_small_counts:
        cure = (
            "WONDER leaves out rows with under 10 deaths: export it with Show Suppressed. " + cure
        )
    for census in [None] if year is None else np.unique(year):
        present = (
            np.bincount(area if year is None else area[year == census], minlength=len(areas)) > 0
        )
        problem = f"the area has no row in {table.name}" + (f" for {census:.0f}" if census else "")
        areas.table.check(~present, areas.table.id_column, problem, cure)


def area_values(column: str, areas: Areas, populations: Populations | None) -> np.ndarray:
    """A census column's number for each area, from the areas or else the population table."""
    if (
        populations is None
        or areas.table.find([column])
        or not populations.as_read.table.find([column])
    ):
        return areas.table.numbers(areas.table.column(column, "--deprivation"))
    table = populations.as_read.table
    name = table.column(column, "--deprivation")
    given = pd.Series(table.numbers(name)).groupby(populations.as_read.area)
    table.check(
        given.transform("nunique") > 1,
        name,
        "the value differs within an area",
        "Give one for each area.",
    )
    return given.first().to_numpy()
