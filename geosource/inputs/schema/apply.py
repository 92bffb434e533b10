"""Applying a reading: the only step that drops rows or makes more, and it accounts for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import Audit, examples
from geosource.inputs.ids import join
from geosource.inputs.instructions import (
    EVERY_COUNT,
    HEADINGS,
    IN_THE_AREAS,
    Instructions,
    Selection,
    file_key,
)
from geosource.inputs.labels import groups, sexes
from geosource.inputs.labels.wording import sounds_like_total
from geosource.inputs.names import plain, words
from geosource.inputs.schema import area_ids, recoding, roles
from geosource.inputs.schema.area_ids import AreaColumn
from geosource.inputs.schema.headings import Columns, Wide, row_sums
from geosource.inputs.schema.matching import matches
from geosource.inputs.schema.sums.disjoint import TOTAL
from geosource.inputs.table import Table
from geosource.inputs.traits import Traits

T = TypeVar("T", bound=Table)
ELSEWHERE = "not one of the areas"


def instructed(table: Table) -> Table:
    """A table as the user asked for it. What is said of a column that is yet to come is pending."""
    said = table.instructions
    key = file_key(table.account.option)
    renamings = [each for each in said.recodings if each.column.casefold() == HEADINGS]
    for each in renamings:
        table = recoding.with_headings(table, each)

    def waits(column: str, *, may_be_across: bool = False) -> bool:
        is_joined = key == "data" and "join" in table.reader.instructions and column != EVERY_COUNT
        is_group = roles.role_of_stratum(plain(column)) in ("age", "sex", "year")
        is_across = may_be_across and key in ("populations", "cases") and is_group
        return (is_joined or is_across) and recoding.column_or_role(table, column) is None

    pending = Instructions(
        missing=[each for each in said.missing if waits(each.column)],
        recodings=[each for each in said.recodings if each not in renamings and waits(each.column)],
        selections=[each for each in said.selections if waits(each.column, may_be_across=True)],
    )
    now = Instructions(
        missing=[each for each in said.missing if each not in pending.missing],
        recodings=[each for each in said.recodings if each not in pending.recodings + renamings],
        selections=[each for each in said.selections if each not in pending.selections],
    )
    return _followed(table.with_traits(pending=pending), now)


def completed(table: T) -> T:
    """A table that now has all its columns, with what was pending done."""
    return _followed(table.with_traits(pending=Instructions()), table.traits.pending)


def _followed(table: T, said: Instructions) -> T:
    for missing in said.missing:
        table = recoding.blanked(table, missing)
    for each in said.recodings:
        table = recoding.recoded(table, each)
    for selection in said.selections:
        if selection.text != IN_THE_AREAS:
            table = _selected(table, selection)
    return table


def _selected(table: T, selection: Selection) -> T:
    column = recoding.column_meant(table, selection.column, "--select")
    rows = matches(table, column, selection, "--select") == selection.keep
    if not rows.any():
        raise InputError(
            f"--select leaves no row of {table.name}: {column!r} holds "
            f"{examples(table.text(column), 8)}. Check {selection.text!r}."
        )
    table = table.without(~rows, f"not selected by {column}", warn=False)
    return recoding.with_choice(table, column, selection)


def with_area(table: Table, areas: Table, area: AreaColumn | None, named: str | None) -> Table:
    """The table with one column of the areas' ids, which is put on record."""
    area_ids.check_areas_have_ids(table, areas)
    if area is None:
        area_ids.refuse_unjoined(table, None, areas)
    if named and not table.find([named]) and not table.is_named("area"):
        table.audit.warn(
            f"{table.name} has no column {named!r} (--area), so {area.name!r} was used."
        )
    if len(area.parts) > 1:
        frame = table.frame.drop(columns=list(area.parts)).assign(**{area.name: area.text(table)})
        table = replace(table, frame=frame)
    table.used("area", area.name, area.why)
    return table


def within_areas(table: Table, areas: Table, named: str | None) -> tuple[Table, str, np.ndarray]:
    """The rows of the study's areas in a table that may cover more, their id column and positions."""
    area = area_ids.propose_area(table, areas, named)
    table = with_area(table, areas, area, named)
    column = area.name if area else ""
    position = join(table.text(column), areas.ids)
    if (position < 0).all():
        area_ids.refuse_unjoined(table, column, areas)
    table = table.without(position < 0, ELSEWHERE, warn=False)
    table = replace(table, labels=table.text(column).to_numpy(object))
    return table, column, position[position >= 0]


def without_other_areas(table: Table, column: str, counts: Sequence[str], areas: Table) -> Table:
    """Cases less their totals over areas; and less other areas, where that hides no slip in an id."""
    position = join(table.text(column), areas.ids)
    if (position >= 0).all() or (position < 0).all():
        return table
    codes, ids = pd.factorize(table.text(column))
    totals = np.array([sounds_like_total(each) for each in ids])
    if counts:
        sums = np.bincount(codes, row_sums(table, counts[:1]))
        inside = sums[np.unique(codes[position >= 0])]
        totals |= (sums == inside.sum()) & (np.count_nonzero(inside) > 2)
    rows = totals[codes] & (position < 0)
    table = table.without(rows, TOTAL, warn=False)
    position = position[~rows]
    elsewhere = (position < 0) & ~table.is_missing(column)
    if area_ids.wants_only_the_areas(table):
        return table.without(elsewhere, ELSEWHERE, warn=False)
    has_every_area = len(np.unique(position[position >= 0])) == len(areas)
    if counts and (has_every_area or table.traits.hides_small_counts):
        return table.without(elsewhere, ELSEWHERE)
    return table


def lengthened(table: Table, wide: Wide, where: str, name: str) -> tuple[Table, np.ndarray]:
    """A wide table with a row for each row and column, and the row that each came from.

    The counts are in the column `name`, beside any of `sex`, `age` and `year`.
    """
    table = _with_proved_zeros(table, wide)
    columns = _selected_columns(table, wide.columns)
    counts = np.column_stack([_wide_counts(table, each, name) for each in columns])
    first, *_, last = [*columns] * 2
    by = " and ".join(wide.kinds)
    role, noun = ("population", "people") if name == "population" else ("observed", name)
    table.used(role, f"{first} to {last}", f"{len(columns)} headings by {by}")
    table.audit.note(
        f"{table.name}: {len(columns)} columns were read as {noun} by {by}, from {first!r} to {last!r}."
    )

    def is_kept(column: str) -> bool:
        is_a_count = column in wide.columns or column == wide.total or groups.group_of(column)
        is_by_sex = "sex" in wide.kinds and not sexes.SEXES.keys().isdisjoint(words(column))
        is_by_age = "age" in wide.kinds and column in wide.others and roles.looks_like_age(column)
        is_replaced = plain(column) in (*wide.kinds, name) or column in table.traits.descriptions
        return column == where or not (is_a_count or is_by_sex or is_by_age or is_replaced)

    rows = np.repeat(np.arange(len(table)), len(columns))
    long = replace(table, frame=table.frame[list(filter(is_kept, table.frame.columns))]).take(rows)
    tiles = np.tile(np.arange(len(columns)), len(table))
    added = {
        kind: pd.array([getattr(each, kind) for each in columns.values()], "string[pyarrow]")[tiles]
        for kind in wide.kinds
    }
    long = replace(long, frame=long.frame.assign(**added, **{name: counts.ravel()}))
    is_blanked = not table.traits.blanked.isdisjoint(columns)
    return long.with_traits(pending=Instructions(), blanked=frozenset([name] * is_blanked)), rows


def _wide_counts(table: Table, column: str, name: str) -> np.ndarray:
    may_be_unknown = name == "cases" and column in table.traits.blanked
    counts = table.numbers(column, missing=may_be_unknown, among_many=True)
    table.check_counts(counts, column)
    return counts


def _with_proved_zeros(table: Table, wide: Wide) -> Table:
    """The table with 0 for marks such as `-`, if the total of every row shows that they are zeros."""
    if wide.total is None:
        return table
    unread = {each: np.isnan(table.numbers_or_nan(each)) for each in wide.columns}
    if not np.any(list(unread.values())):
        return table
    marks = {mark for each, rows in unread.items() for mark in table.text(each)[rows]}
    is_proved = (row_sums(table, [wide.total]) == row_sums(table, wide.columns)).all()
    is_total_known = ~np.isnan(table.numbers_or_nan(wide.total)) | (table.text(wide.total) == "-")
    if not (is_proved and is_total_known.all()):
        return table
    table.audit.note(f"{table.name}: {examples(marks)} was read as zero, as {wide.total!r} proves.")
    zeros = {each: np.nan_to_num(table.numbers_or_nan(each)) for each in wide.columns}
    return replace(table, frame=table.frame.assign(**zeros))


def _selected_columns(table: Table, columns: Columns) -> Columns:
    """The columns that `--select` keeps, by the sex, age or year in their headings."""
    said = pd.DataFrame([vars(each) for each in columns.values()], index=list(columns))
    said = said.loc[:, (said != "").any()]
    quiet = replace(table.reader, audit=Audit())
    kept = completed(Table(table.name, said, quiet, traits=Traits(pending=table.traits.pending)))
    for sentence in quiet.audit.losses:
        table.audit.lose(sentence)
    return {column: columns[column] for column in kept.frame.index}


def without_rows(
    table: T, reasons: dict[str, np.ndarray], *, warn: bool = False
) -> tuple[T, np.ndarray]:
    """The table less the rows that are marked under each reason, and which rows it has kept."""
    kept = np.ones(len(table), bool)
    for reason, rows in reasons.items():
        table = table.without(rows[kept], reason, warn=warn)
        kept &= ~rows
    return table, kept
