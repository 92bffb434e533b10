"""Proposing which column of a table holds the areas' ids, and saying why they do not join."""

import re
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NoReturn

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.ids import difference, join
from geosource.inputs.instructions import IN_THE_AREAS
from geosource.inputs.names import plain, words
from geosource.inputs.table import ID_NAMES, Table

_AREA_NAMES = (*ID_NAMES[1:], "geography_code", "area_code", "id")
_GEOGRAPHY = re.compile(
    r"fips|geo|area|county|tract|ward|district|zone|zcta|zip|[lm]soa|mnemonic|municip|commune|\d\dcd$"
)
_LONG_ID = 5  # characters; shorter numbers match ages and counts by chance
_MOST_PARTS = 12  # columns that are tried as parts of a code


@dataclass(frozen=True)
class AreaColumn:
    """Where a table says which area each row is in."""

    parts: dict[str, int]  # one column; or several, each with the digits that it gives to the code
    why: str

    @property
    def name(self) -> str:
        """The heading, which for a code in parts is like STATE+COUNTY."""
        return "+".join(self.parts)

    def text(self, table: Table) -> pd.Series:
        """Each row's id."""
        first, *rest = (table.text(each).str.zfill(size) for each, size in self.parts.items())
        return sum(rest, first)


def own_id_column(areas: Table) -> str | None:
    """The areas' one column that is headed like a publisher's code, and tells them all apart."""
    coded = [
        each
        for each in _distinct_columns(areas)
        if re.search(r"geoid\d*$|fips$|\d\dcd$|code$", plain(each))
    ]
    coded = coded or [each for each in _distinct_columns(areas) if words(each)[1:] == ["id"]]
    coded = [each for each in coded if set(areas.text(each)) != set(map(str, areas.frame.index))]
    return coded[0] if len(coded) == 1 else None


def _distinct_columns(areas: Table) -> list[str]:
    texts = ((each, areas.text(each)) for each in areas.frame.columns.drop_duplicates(keep=False))
    return [column for column, text in texts if text.is_unique and (text != "").all()]


def propose_area(
    table: Table, areas: Table, named: str | None, *, is_list: bool = False
) -> AreaColumn | None:
    """The column of the areas' ids. In a list of cases, `id` is the case's own."""
    given = table.instructions.columns.get("area", "")
    if "+" in given and not table.find([given]):
        table.heed("area")
        return _in_parts(
            table, areas, [[table.lookup(each, "--column") for each in given.split("+")]], 0
        )
    if table.is_named("area") or (table.is_named("id") and not is_list):
        found = table.named("area") or table.named("id")
        return AreaColumn({found: 0}, "named by --column") if found else None
    if named and (found := table.find([named])):
        return AreaColumn({found: 0}, "named by --area")
    names = [name for name in (areas.id_column, *_AREA_NAMES) if name]
    found = table.find(name for name in names if not (is_list and plain(name) == "id"))
    headed = AreaColumn({found: 0}, "its heading") if found else None
    if areas.id_column is None or (found and _share_joined(table.text(found), areas) >= 0.5):
        return headed
    return _by_content(table, areas, is_list) or headed


def _share_joined(ids: pd.Series, areas: Table) -> float:
    """How many of a column's values are areas, as a share of as many as could be."""
    values = ids.unique()
    return len(set(join(values, areas.ids)) - {-1}) / min(len(values), len(areas))


def _by_content(table: Table, areas: Table, is_list: bool) -> AreaColumn | None:
    ids = areas.ids
    are_distinctive = all(len(each) >= _LONG_ID or not each.isdecimal() for each in ids[:1000])
    shortest = min(map(len, ids[:1000]))
    lengths = {each: max(map(len, table.sample(each))) for each in table.free_columns()}
    shares = {
        column: _share_joined(table.text(column), areas)
        for column, length in lengths.items()
        if length >= shortest - 1
        if _GEOGRAPHY.search(plain(column))
        or (are_distinctive and not (is_list and plain(column).endswith("id")))
    }
    best = [column for column, share in shares.items() if share >= 0.5]
    if not best:
        short = [each for each, length in lengths.items() if 0 < length < shortest][:_MOST_PARTS]
        runs = [list(run) for size in (2, 3, 4) for run in combinations(short, size)]
        runs = [run for run in runs if sum(lengths[each] for each in run) <= shortest]
        return _in_parts(table, areas, runs, 0.5) if are_distinctive else None
    first = max(best, key=shares.__getitem__)
    rows = join(table.text(first), ids)
    rivals = [
        each
        for each in best
        if shares[each] > 0.8 * shares[first] and (join(table.text(each), ids) != rows).any()
    ]
    if rivals:
        raise InputError(
            f"{table.name}: {examples([first, *rivals])} each hold the areas' ids. Name one with "
            f"{table.advice('area')}."
        )
    return AreaColumn({first: 0}, "its values are the areas' ids")


def _in_parts(table: Table, areas: Table, runs: list[list[str]], least: float) -> AreaColumn | None:
    """The run of columns that side by side make most of the areas' ids, as STATE and COUNTY do.

    A part may have lost its leading zeros, so each way to cut the ids is tried.
    """
    size = int(np.median([len(each) for each in areas.ids[:1000]]))
    ids = [each.zfill(size) for each in areas.ids[:200]]
    values = {each: set(table.text(each).str.lstrip("0").unique()) for run in runs for each in run}

    def holds(column: str, start: int, end: int) -> bool:
        return 2 * sum(each[start:end].lstrip("0") in values[column] for each in ids) >= len(ids)

    best = AreaColumn(dict.fromkeys(runs[0], 0), "named by --column") if least == 0 else None
    for run in runs:
        for cuts in combinations(range(1, min(size, 16)), len(run) - 1):
            ends = list(zip((0, *cuts), (*cuts, size)))
            if not all(holds(column, *each) for column, each in zip(run, ends)):
                continue
            parts = {column: end - start for column, (start, end) in zip(run, ends)}
            option = AreaColumn(parts, "side by side, they are the areas' ids")
            distinct = replace(table, frame=table.frame[run].drop_duplicates())
            if (share := _share_joined(option.text(distinct), areas)) > least:
                best = option
                least = share
    return best


def wants_only_the_areas(table: Table) -> bool:
    """Whether `--select` says to pass over the rows of other areas."""
    return any(each.text == IN_THE_AREAS for each in table.instructions.selections)


def check_areas_have_ids(table: Table, areas: Table) -> None:
    """Stop if it is the areas that lack the ids to join by."""
    if areas.id_column is None:
        raise InputError(
            f"{areas.name} needs ids, to join {table.name} to it. Name their column with --id. Those "
            f"that tell its rows apart are {examples(_distinct_columns(areas), 8) or 'none'}."
        )


def refuse_unjoined(table: Table, column: str | None, areas: Table) -> NoReturn:
    """Stop where no id joins. Show some from each side, and how they differ."""
    check_areas_have_ids(table, areas)
    ids = list(areas.ids)
    for each in [column] if column else table.free_columns():
        ours = list(table.text(each).unique())
        shown = (
            f"{table.name}, column {each!r}: the id does not join to {areas.name}. It holds "
            f"{examples(ours, 3)}, and the areas have {examples(ids, 3)}."
        )
        for longer, name, cut in (
            (table, each, difference(ours, ids)),
            (areas, areas.id_column, difference(ids, ours)),
        ):
            if cut:
                raise InputError(
                    f"{shown} Those in {longer.name} are longer, as with a check digit or a prefix: "
                    f"their {cut[0]} {cut[1]} characters join. If both name the same areas, give "
                    f"{longer.option('recode', f'{name}:{cut[0]}{cut[1]}')}."
                )
    if column:
        raise InputError(f"{shown} Check --id and {table.advice('area')}.")
    raise InputError(
        f"{table.name}: which column holds the areas' ids, which look like {examples(ids, 3)}? Name "
        f"it with {table.advice('area')}. Its columns are {examples(table.frame.columns, 20)}."
    )


def check_joined(table: Table, column: str, areas: Table, strays: np.ndarray) -> None:
    """Stop at rows whose id is no area's."""
    if strays.all():
        refuse_unjoined(table, column, areas)
    cure = (
        f"Ids there look like {examples(areas.ids, 2)}. Check --id and {table.advice('area')}. For "
        f"old ids or ZIP codes, give --crosswalk FILE. For a code that means unknown, give "
        f"{table.option('missing', f'{column}=CODE')}; if the file "
        f"covers more than the study, {table.option('select', f'{column}={IN_THE_AREAS}')}."
    )
    table.check(strays, column, f"the id does not join to {areas.name}", cure)
