"""Which column of a table holds the areas' ids, and each row's area."""

import re
from dataclasses import replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.ids import join
from geosource.inputs.instructions import IN_THE_AREAS
from geosource.inputs.names import plain
from geosource.inputs.records.areas import Areas
from geosource.inputs.table import ID_NAMES, Table

ELSEWHERE = "not one of the areas"
_AREA_NAMES = (*ID_NAMES[1:], "geography_code", "area_code", "id")
_GEOGRAPHY = re.compile(
    r"fips|geo|area|county|tract|ward|district|zone|zcta|zip|[lm]soa|mnemonic|municip|commune|\d\dcd$"
)
_FIPS_PARTS = {"state": 2, "county": 3, "tract": 6}
_LONG_ID = 5  # characters; shorter numbers match ages and counts by chance


def with_ids(areas: Areas) -> Areas:
    """The areas with ids for other files to join to, if a single column looks like a publisher's."""
    table = areas.table
    if table.id_column is not None or table.is_named("id"):
        return areas
    coded = [
        each
        for each in table.frame.columns
        if re.search(r"geoid\d*$|fips$|\d\dcd$|code$", plain(each))
    ]
    unique = [
        each for each in coded if table.text(each).is_unique and (table.text(each) != "").all()
    ]
    if len(unique) != 1:
        return areas
    return replace(
        areas, table=table.labelled(table.used("id", unique[0], "its heading and its values"))
    )


def with_area_column(
    table: Table, areas: Areas, named: str | None, *, is_list: bool = False
) -> tuple[Table, str | None]:
    """The column that says which area a row is in. In a list of cases, `id` is the case's own."""
    if table.is_named("area") or (table.is_named("id") and not is_list):
        return table, table.named("area") or table.named("id")
    if named and (found := table.find([named])):
        return table, table.used("area", found, "named by --area")
    names = [name for name in (areas.table.id_column, *_AREA_NAMES) if name]
    found = table.find(name for name in names if not (is_list and plain(name) == "id"))
    why = "its heading"
    if areas.table.id_column and (found is None or _share_joined(table, found, areas) < 0.5):
        table, better = _by_content(table, areas, is_list)
        if better and better != found:
            found = better
            why = "its values are the areas' ids"
    if named and found:
        table.audit.warn(f"{table.name} has no column {named!r} (--area), so {found!r} was used.")
    return table, found and table.used("area", found, why)


def _share_joined(table: Table, column: str, areas: Areas) -> float:
    """How many of a column's values are areas, as a share of as many as could be."""
    values = table.text(column).unique()
    position = join(values, areas.table.ids)
    return len(set(position) - {-1}) / min(len(values), len(areas))


def _by_content(table: Table, areas: Areas, is_list: bool) -> tuple[Table, str | None]:
    ids = areas.table.ids
    distinctive = all(len(each) >= _LONG_ID or not each.isdecimal() for each in ids[:1000])
    candidates = [
        column
        for column in table.frame.columns.drop_duplicates(keep=False)
        if _GEOGRAPHY.search(plain(column))
        or (distinctive and not (is_list and plain(column).endswith("id")))
    ]
    sample = table.take(np.arange(0, len(table), max(len(table) // 2000, 1)))
    shapes = set(map(len, ids[:1000]))
    candidates = [
        each for each in candidates if sample.text(each).str.len().max() >= min(shapes) - 1
    ]
    shares = {column: _share_joined(table, column, areas) for column in candidates}
    best = [column for column, share in shares.items() if share >= 0.5]
    if not best:
        return _with_fips(table, areas)
    first = max(best, key=shares.__getitem__)
    rows = join(table.text(first), ids)
    if rivals := [
        each
        for each in best
        if each != first
        and shares[each] > 0.8 * shares[first]
        and (join(table.text(each), ids) != rows).any()
    ]:
        raise InputError(
            f"{table.name}: {examples([first, *rivals])} each hold the areas' ids. Name one with "
            f"{table.advice('area')}."
        )
    return table, first


def _with_fips(table: Table, areas: Areas) -> tuple[Table, str | None]:
    """The Census Bureau gives a FIPS code in parts: STATE, COUNTY and TRACT."""
    code = None
    parts = list[str]()
    for name, digits in _FIPS_PARTS.items():
        column = table.find([name, f"{name}fp", f"{name} fips", f"{name}a"])
        if column is None:
            break
        text = table.text(column).str.zfill(digits)
        code = text if code is None else code + text
        parts = [*parts, column]
        whole = replace(table, frame=table.frame.assign(**{"+".join(parts): code}))
        if len(parts) > 1 and _share_joined(whole, "+".join(parts), areas) >= 0.5:
            return whole, "+".join(parts)
    return table, None


def positions(table: Table, column: str, areas: Areas) -> np.ndarray:
    """Each row's position among the areas, or -1."""
    if areas.table.id_column is None:
        raise InputError(
            f"{areas.table.name} needs ids, to join {table.name} to it. Name their column with --id."
        )
    return join(table.text(column), areas.table.ids)


def wants_only_the_areas(table: Table) -> bool:
    """Whether `--select` says to pass over the rows of other areas."""
    return any(each.text == IN_THE_AREAS for each in table.instructions.selections)


def check_joined(table: Table, column: str, areas: Areas, strays: np.ndarray) -> None:
    """Stop at rows whose id is no area's."""
    problem = f"the id does not join to {areas.table.name}"
    cure = f"Ids there look like {examples(areas.table.ids, 2)}. Check --id and {table.advice('area')}."
    if strays.all():
        table.refuse(strays, column, problem, cure)
    cure += (
        f" For a code that means unknown, give {table.option('missing', f'{column}=CODE')}; if the file "
        f"covers more than the study, {table.option('select', f'{column}={IN_THE_AREAS}')}."
    )
    table.check(strays, column, problem, cure)


def within_areas(table: Table, areas: Areas, named: str | None) -> tuple[Table, str, np.ndarray]:
    """The rows of the study's areas in a table that may cover more, their id column and positions."""
    table, column = with_area_column(table, areas, named)
    column = column or table.choose(None, (), "area", "the areas' ids")
    position = positions(table, column, areas)
    if (position < 0).all():
        check_joined(table, column, areas, position < 0)
    table = table.without(position < 0, ELSEWHERE, warn=False)
    return (
        replace(table, labels=table.text(column).to_numpy(object)),
        column,
        position[position >= 0],
    )
