"""Census populations: people by area, stratum and year, with nobody counted twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.inputs.names import plain
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.crosswalk import Crosswalk
from geosource.inputs.schema import apply, laws
from geosource.inputs.schema.dates import read_dates, span_lengths
from geosource.inputs.schema.propose import Schema, Wanted, propose_populations
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.schema.sums.disjoint import set_aside
from geosource.inputs.table import Table


@dataclass(frozen=True)
class Census:
    """A file of populations as it was read, less the rows of other areas."""

    table: Table
    where: str  # the column of the areas' ids
    area: np.ndarray  # each row's position among the areas, and then the crosswalk's origins
    schema: Schema


@dataclass(frozen=True)
class Populations:
    """People by area, stratum and perhaps year: a row for each."""

    table: Table
    area: np.ndarray  # position among the areas
    people: np.ndarray
    year: np.ndarray | None
    as_read: Census
    are_person_years: bool

    def in_areas(self, kept: np.ndarray) -> "Populations":
        """The people of some areas, which are numbered afresh."""
        kept = np.append(kept, np.ones(max(self.as_read.area.max() + 1 - len(kept), 0), bool))
        position = np.cumsum(kept) - 1
        rows = kept[self.area]
        read = kept[self.as_read.area]
        census = replace(
            self.as_read,
            table=self.as_read.table.take(read),
            area=position[self.as_read.area[read]],
        )
        return replace(
            self,
            table=self.table.take(rows),
            area=position[self.area[rows]],
            people=self.people[rows],
            year=None if self.year is None else self.year[rows],
            as_read=census,
        )


def read_populations(
    table: Table, areas: Areas, wanted: Wanted, crosswalk: Crosswalk
) -> Populations:
    """The people in each of the strata that are wanted."""
    table, where, area = apply.within_areas(table, crosswalk.places(), wanted.area)
    schema = propose_populations(table, wanted)
    laws.check(schema, table, wanted.strata)
    census = Census(table, where, area, schema)
    column = schema.people or "population"
    when = schema.date
    if schema.wide:
        table, rows = apply.lengthened(table, schema.wide, where, column)
        area = area[rows]
        when = "year" if "year" in schema.wide.kinds else when
    table = apply.completed(table)
    aside = set_aside(
        table,
        [column],
        area,
        wanted.strata,
        when,
        [where, *schema.cases],
        of_people=True,
        beside_cases=bool(schema.cases),
    )
    if schema.cases and wanted.cases_are_beside:  # the account then follows the rows of cases
        kept = ~np.any(list(aside.values()), axis=0)
        table = table.take(kept)
    else:
        table, kept = apply.without_rows(table, aside)
    area = area[kept]
    _check_strata(table, wanted.strata)
    are_person_years = "personyears" in plain(column) or table.traits.person_years
    people = table.counts(column) / table.traits.years_summed
    year = None
    if when is not None:
        year = _years(table, when)
        if not are_person_years:
            people = people / _dates_in_the_year(table, when, area, year)
    censuses = 1 if year is None else len(np.unique(year))
    if (is_moving := area >= len(areas)).any():
        rows, area, share = crosswalk.moved(area)
        rows = rows[area >= 0]
        share = share[area >= 0]
        area = area[area >= 0]
        table = table.take(rows)
        people = people[rows] * share
        year = None if year is None else year[rows]
        moved = math.fsum(people[is_moving[rows]]) / censuses
        table.account.totals["people moved by the crosswalk"] = moved
    _check_every_area(areas, table, area, year)
    name = column if wanted.population and schema.people else "people"  # it may be births
    if censuses > 1:
        name += f", mean of {censuses} years"
    table.account.totals[name] = math.fsum(people) / censuses
    return Populations(table, area, people, year, census, are_person_years)


def _check_strata(table: Table, names: Sequence[str]) -> None:
    for column in filter(None, (stratum_column(table, name) for name in names)):
        is_blank = table.text(column) == ""
        table.check(is_blank, column, "the stratum is blank", "Fill it in on every row.")


def _dates_in_the_year(table: Table, column: str, area: np.ndarray, year: np.ndarray) -> np.ndarray:
    """How often each row's area was counted in its year. People are averaged over those, never added."""
    dates, labels = pd.factorize(table.text(column))
    if len(labels) == len(np.unique(year)):
        return np.ones(len(table))
    times = pd.Series(dates).groupby([area, year], dropna=False).transform("nunique").to_numpy()
    if times.max() > 1:
        table.audit.note(f"{table.name}: the people of a year are their mean over its {column!r}.")
    return times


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
    values = given.first().reindex(range(len(areas))).to_numpy()
    cure = "A crosswalk moves only counts, so give this column with --join."
    areas.table.check(np.isnan(values), areas.table.id_column, f"the area has no {name!r}", cure)
    return values
