"""Proposing which columns of a wide table count everybody once: one for each age, sex or year."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import ages, extents, groups
from geosource.inputs.labels.groups import Group
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.schema.sums.thresholds import MOST, SLACK
from geosource.inputs.table import Table

Columns = dict[str, Group]


@dataclass(frozen=True)
class Wide:
    """The columns of a wide table, with whom each counts."""

    columns: Columns
    total: str | None  # another column, which is headed as everybody or holds their sum
    others: list[str]  # the columns of numbers that no group explains

    @property
    def kinds(self) -> list[str]:
        """What the headings tell apart: some of sex, age and year."""
        first = next(iter(self.columns.values()))
        return [kind for kind, said in vars(first).items() if said]

    def bands(self, sex: str) -> list[ages.Band]:
        """The age bands of one sex's columns."""
        labels = {group.age for group in self.columns.values() if group.sex == sex}
        return list(ages.read_bands(labels).values())


def propose_wide(
    table: Table, taken: Collection[str] = (), *, by_sex_only: bool = False
) -> Wide | None:
    """The table's columns by group, or None if it is long. `taken` columns hold other things.

    With `by_sex_only`, columns by sex are better than columns by age alone.
    """
    free = set(table.free_columns()) | set(table.frame.columns[table.frame.columns.duplicated()])
    columns = [each for each in table.frame.columns.unique() if each in free and each not in taken]
    headings = groups.with_sexes_spelt({each: table.description(each) for each in columns})
    named = {each: group for each in columns if (group := groups.group_of(headings[each]))}
    numeric = {
        each: headings[each] for each in columns if each in named or _is_numeric(table, each)
    }
    by_age: Columns = {}
    if not stratum_column(table, "age", needed=False):
        by_age = _by_age(table, named, numeric)
    by_sex = {column: each for column, each in named.items() if each.sex and not each.age}
    if len({each.sex for each in by_sex.values()}) < 2:
        by_sex = {}
    if by_sex and by_sex_only and not any(each.sex for each in by_age.values()):
        by_age = {}
    by_year = {column: each for column, each in named.items() if not (each.sex or each.age)}
    by_year = by_year or groups.series_by_year(numeric)
    chosen = next((each for each in (by_age, by_sex, by_year) if len(each) > 1), None)
    if chosen is None:
        return None
    chosen = _distinct(table, chosen)
    others = [each for each in numeric if each not in chosen and each not in named]
    others = [each for each in others if groups.may_count_people(headings[each])]
    total = next((each for each in others if holds_sum(table, each, chosen)), None)
    return Wide(chosen, total or headed_total(table, others), others)


def _is_numeric(table: Table, column: str) -> bool:
    if list(table.frame.columns).count(column) > 1:
        return False
    return table.top.numeric_share(column) > 0


def headed_total(table: Table, among: Iterable[str]) -> str | None:
    """The first of some columns that is headed as everybody, unless the next may be the other half."""
    headed = [each for each in among if groups.is_of_everybody(table.description(each))]
    sizes = [row_sums(table, [each]).sum() for each in headed[:2]]
    if len(sizes) == 2 and MOST * max(sizes) < min(sizes) < max(sizes):
        return next((each for each in headed[2:] if holds_sum(table, each, headed[:2])), None)
    return next(iter(headed), None)


def row_sums(table: Table, columns: Iterable[str]) -> np.ndarray:
    """Each row's sum over some columns, with nothing for a cell that is no number."""
    return np.asarray(np.nansum([table.numbers_or_nan(each) for each in columns], axis=0))


def holds_sum(table: Table, total: str, columns: Iterable[str]) -> bool:
    """Whether a column is the sum of others, row by row, but for rounding."""
    top = table.top
    try:
        whole = row_sums(top, [total])
        gap = np.abs(whole - row_sums(top, columns)).sum()
    except InputError:  # its decimal mark is in doubt, which matters only if it is used
        return False
    return bool(whole.sum() > 0 and gap <= 2 * SLACK * whole.sum())


def _by_age(table: Table, named: Columns, numeric: dict[str, str]) -> Columns:
    """The columns by age that cover most. Plain headings come first, and by sex too if they can."""
    best = _widest(table, {column: each for column, each in named.items() if each.age})
    if _ages_covered(best) > ages.OLDEST and len({each.sex for each in best.values()} - {""}) != 1:
        return best
    series = groups.series_by_age(numeric)
    options = {stem: _widest(table, columns) for stem, columns in series.items()}
    options = {stem: each for stem, each in options.items() if len(each) > 2}
    most = max(map(_ages_covered, options.values()), default=0)
    if most <= _ages_covered(best):
        return best
    return _one_series(
        table, {k: v for k, v in options.items() if _ages_covered(v) == most}, numeric
    )


def _one_series(table: Table, series: dict[str, Columns], numeric: Collection[str]) -> Columns:
    """Of several runs of ages, the one that holds everybody; or all, where a total shows them parts."""
    for columns in series.values():
        if len(series) == 1 or len({each.sex for each in columns.values()} - {""}) == 2:
            return columns
    sums = {stem: row_sums(table, columns).sum() for stem, columns in series.items()}
    largest = max(sums, key=sums.__getitem__)
    if np.isclose(2 * sums[largest], sum(sums.values()), rtol=SLACK) and len(series) > 2:
        return series[largest]
    parts = {
        column: replace(group, sex=group.sex or stem or "other")
        for stem, columns in series.items()
        for column, group in columns.items()
    }
    if any(holds_sum(table, each, parts) for each in numeric if each not in parts):
        return parts
    firsts = [next(iter(columns)) for columns in series.values()]
    raise InputError(
        f"{table.name} has {len(series)} runs of columns by age, which begin {examples(firsts)}, and "
        f"no total to show whether they count different people. If they are the sexes, say which with "
        f"{table.option('recode', 'headings:OLD*=M*,OTHER*=F*')}."
    )


def _widest(table: Table, columns: Columns) -> Columns:
    """The bands by sex, unless those for both sexes together cover more."""
    options = [
        _covering(
            table, {column: each for column, each in columns.items() if bool(each.sex) == sexed}
        )
        for sexed in (True, False)
    ]
    if len({each.sex for each in options[0].values()}) < 2:
        options.reverse()
    return max(options, key=_ages_covered)


def _ages_covered(columns: Columns) -> float:
    """How many ages the columns take in: more than `ages.OLDEST` if they leave none out."""
    gaps = ages.left_out(ages.read_bands({each.age for each in columns.values()}).values())
    return ages.OLDEST + 1 - sum(min(high, ages.OLDEST + 1) - low for low, high in gaps)


def _covering(table: Table, columns: Columns) -> Columns:
    """The columns less those, such as 16+ or 18-64, whose people are in finer bands too."""
    kept = set()
    for sex in {each.sex for each in columns.values()}:
        bands = list(dict.fromkeys(each.age for each in columns.values() if each.sex == sex))
        covered = extents.age_extents(bands)
        cover = extents.finest_cover(covered)
        if cover is None:
            outer = [bands[each] for each in extents.outermost(covered)]
            ages.table_bands(outer, table.name, complete=True)  # which names the overlap
        kept |= {(sex, bands[each]) for each in cover or ()}
    return {column: each for column, each in columns.items() if (each.sex, each.age) in kept}


def _distinct(table: Table, columns: Columns) -> Columns:
    """The columns less copies. Two that differ, under one group's name, cannot be told apart."""
    first: dict[Group, str] = {}
    role = "observed" if table.account.option == "cases" else "population"
    for column, group in columns.items():
        other = first.setdefault(group, column)
        table.text(column)  # refuses a heading that stands twice
        if other != column and not table.text(other).equals(table.text(column)):
            raise InputError(
                f"{table.name}: {other!r} and {column!r} seem to count the same people, but differ. "
                f"Name the one column to use with {table.advice(role)}."
            )
    if len({bool(group.year) for group in first}) > 1:
        first = {group: column for group, column in first.items() if group.year}
    return {column: group for group, column in first.items()}
