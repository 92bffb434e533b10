"""Census populations, long or wide, and tables of rates."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs import ages, strata
from geosource.inputs.areas import Areas
from geosource.inputs.audit import examples
from geosource.inputs.dates import read_dates
from geosource.inputs.table import ID_NAMES, Table, join, plain

_PEOPLE = (
    "population",
    "pop",
    "count",
    "people",
    "observation",
    "obs_value",
    "value",
    "person_years",
)
YEAR_NAMES = ("year", "date", "census_year", "census", "time", "time_period")
_SEXED = re.compile(r"(?:sex\W+)?(females?|males?|women|men|f|m)(?![a-z])[\W_]*(.*)")
_AREA_NAMES = (*ID_NAMES[1:], "geography_code", "area_code", "id")


@dataclass(frozen=True)
class Populations:
    """People by area, stratum and perhaps year: a row for each."""

    table: Table
    area: np.ndarray  # position among the areas
    people: np.ndarray
    year: np.ndarray | None
    as_read: Table  # before a wide table was made long
    are_person_years: bool


def area_column(
    table: Table, areas: Areas, named: str | None, *, is_list: bool = False
) -> str | None:
    """The column that says which area a row belongs to."""
    names = [name for name in (areas.table.id_column, *_AREA_NAMES) if name]
    if is_list:  # there, `id` is the case's own
        names = [name for name in names if plain(name) != "id"]
    found = table.find([named] if named else []) or table.find(names)
    if named and found and plain(found) != plain(named):
        table.audit.warn(f"{table.name} has no column {named!r} (--area), so {found!r} was used.")
    return found


def join_areas(table: Table, column: str, areas: Areas) -> np.ndarray:
    """Each row's position among the areas. Every id must join."""
    if areas.table.id_column is None:
        raise InputError(
            f"{areas.table.name} needs ids, to join {table.name} to it. Name their column with --id."
        )
    position = join(table.text(column), areas.table.ids)
    table.check(
        position < 0,
        column,
        f"the id does not join to {areas.table.name}",
        (
            f"Ids there look like {examples(areas.table.ids, 2)}. Check --id and --area, or "
            "remove these rows."
        ),
    )
    return position


def read_populations(
    table: Table,
    areas: Areas,
    area: str | None,
    people: str | None,
    names: tuple[str, ...],
    ignored: list[str],
) -> Populations:
    """Check a population table against the areas. `ignored` columns hold counts of other things."""
    where = area_column(table, areas, area) or table.choose(area, (), "--area", "the areas' ids")
    table = as_read = strata.without_totals(
        replace(table, labels=table.text(where).to_numpy(object)), [where]
    )
    bands = {} if people or strata.stratum_column(table, "age") else _age_columns(table)
    if len(bands) > 1:
        table, people = _lengthen(table, bands, where), "population"
    column = table.choose(people, _PEOPLE, "--population", "the number of people")
    groups = [
        found for name in (*names, "age", "sex") if (found := strata.stratum_column(table, name))
    ]
    when = table.find(YEAR_NAMES)
    table, summed = _further_dimensions(
        table, [where, *groups, *filter(None, [when])], [column, *ignored]
    )
    for group in groups:
        table.check(
            table.text(group) == "", group, "the stratum is blank", "Fill it in on every row."
        )
        if strata.is_age(group) and all(map(ages.age_band, labels := table.text(group).unique())):
            ages.table_bands(labels, table.name, complete=True)
    repeated = table.frame[
        list(dict.fromkeys([where, *groups, *summed, *filter(None, [when])]))
    ].duplicated(keep=False)
    table.check(
        repeated,
        where,
        "the same area and stratum is repeated",
        "Keep one row for each, or add them up.",
    )
    position = join_areas(table, where, areas)
    year = None if when is None else read_dates(table, when, years_only=True)
    for census in [None] if year is None else np.unique(year):
        present = (
            np.bincount(
                position if year is None else position[year == census], minlength=len(areas)
            )
            > 0
        )
        problem = f"the area has no row in {table.name}" + (f" for {census:.0f}" if census else "")
        areas.table.check(
            ~present,
            areas.table.id_column,
            problem,
            "Add its population (0 if empty), or remove it.",
        )
    return Populations(
        table, position, table.counts(column), year, as_read, "personyears" in plain(column)
    )


def _further_dimensions(
    table: Table, keys: list[str], counts: list[str]
) -> tuple[Table, list[str]]:
    """The table without totals, and the other columns by which it divides people, to be added up."""
    keys = list(dict.fromkeys(keys))
    table = strata.without_totals(table, keys)
    if not table.frame.duplicated(keys).any():
        return table, []
    others = [column for column in table.frame.columns if column not in keys + counts]
    kinds = table.frame.groupby(keys)[others].nunique().max() if others else pd.Series()
    summed = [column for column in others if 1 < kinds[column] >= table.frame[column].nunique() / 2]
    if summed:
        table.audit.warn(
            f"{table.name}: people were added up over {examples(summed)}. If that counts anyone twice, "
            "remove rows; if it holds years, rename it year."
        )
    return strata.without_totals(table, summed), summed


def _age_columns(table: Table) -> dict[str, tuple[str, str]]:
    """The columns that are headed by an age band, each with its sex (or "") and its band."""
    found = {}
    for column in table.frame.columns:
        sexed = _SEXED.fullmatch(
            re.sub(r"^(.*?)[ _]+(females?|males?|women|men|f|m)$", r"\2 \1", column.lower())
        )
        sex, label = (strata.SEXES[sexed[1]], sexed[2]) if sexed else ("", column)
        if band := ages.age_band(label):
            found[column] = sex, ages.describe(band)
    by_sex = {column: parts for column, parts in found.items() if parts[0]}
    return by_sex or found


def _lengthen(table: Table, bands: dict[str, tuple[str, str]], where: str) -> Table:
    """A wide table with a row for each area and band. Its total is only checked."""
    people = np.column_stack([table.counts(column) for column in bands])
    others = [column for column in table.frame.columns if column not in bands]
    total = next(
        (
            each
            for each in others
            if re.search(r"total|allages|allpersons|^all$|^population$", plain(each))
        ),
        None,
    )
    if total and not np.allclose(table.numbers(total).sum(), people.sum(), rtol=0.01):
        table.audit.warn(
            f"{table.name}: the age columns do not add up to {total!r}. Check that each was recognised."
        )
    table.audit.note(
        f"{table.name}: {len(bands)} columns were read as ages, from {next(iter(bands))!r} to "
        f"{list(bands)[-1]!r}."
    )
    if unread := [
        each for each in others if re.search(r"(?<!\d)\d{1,3}(?!\d)", each) and each != where
    ]:
        table.audit.warn(
            f"{table.name}: {examples(unread)} were not read as ages. If they are, head them "
            "like 5-9 or 85+."
        )
    rows = np.repeat(np.arange(len(table)), len(bands))
    long = replace(
        table, frame=table.frame[[each for each in others if each != total or each == where]]
    ).take(rows)
    sexes, labels = (np.tile(part, len(table)) for part in zip(*bands.values()))
    frame = long.frame.assign(age=labels, population=people.ravel())
    return replace(long, frame=frame.assign(sex=sexes) if sexes[0] else frame)


def read_rates(table: Table, per: int | None) -> np.ndarray:
    """Each row's cases per person and year: from a rate, or from cases and a population."""
    named = [
        [each for each in table.frame.columns if word in plain(each)]
        for word in ("rate", "incidence")
    ]
    candidates = named[0] or named[1]
    column = table.find(["rate"]) or (candidates[0] if candidates else None)
    if len(candidates) > 1 and not table.find(["rate"]):
        raise InputError(
            f"{table.name} has several columns of rates: {examples(candidates)}. Give one, "
            "with a row for each stratum."
        )
    if column is None:
        what = "the rates (or give the columns cases and population)"
        cases, people = (
            table.counts(table.choose(None, names, "the heading rate", what))
            for names in (["cases"], _PEOPLE)
        )
        table.check(people == 0, None, "the population is zero", "Remove the row.")
        return cases / people
    rates, stated = (
        table.counts(column),
        re.search(r"per(10+)(k?)(?:population|people|persons?(?:years?)?)?$", plain(column)),
    )
    if per is None and stated:
        per = int(stated[1]) * (1000 if stated[2] else 1)
    if per is None:
        table.check(
            rates > 1,
            column,
            "the rate is above 1",
            "If rates are per 100,000, give --rates-per 100000.",
        )
        table.audit.warn(
            f"{table.name}: rates were taken as per person and year. If not, give --rates-per."
        )
    table.audit.note(f"{table.name}: {column!r} was read as cases per {per or 1:,} person-years.")
    return rates / (per or 1)


def area_values(
    column: str, areas: Areas, populations: Populations | None, area: str | None
) -> np.ndarray:
    """A census column's number for each area, from the areas or else the population table."""
    if populations is None or areas.table.find([column]) or not populations.as_read.find([column]):
        return areas.table.numbers(areas.table.column(column, "--deprivation"))
    table = populations.as_read
    name = table.column(column, "--deprivation")
    position = join_areas(table, str(area_column(table, areas, area)), areas)
    given = pd.Series(table.numbers(name)).groupby(position)
    table.check(
        given.transform("nunique") > 1,
        name,
        "the value differs within an area",
        "Give one for each area.",
    )
    return given.first().to_numpy()
