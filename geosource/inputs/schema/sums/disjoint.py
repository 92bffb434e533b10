"""The rows of a table of counts that take in everybody once."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from geosource.inputs.audit import counted, examples
from geosource.inputs.labels.wording import means_unknown
from geosource.inputs.schema import roles
from geosource.inputs.schema.sums import doubts
from geosource.inputs.schema.sums.dimensions import Dimension, Kind, further_dimensions, grouped
from geosource.inputs.schema.sums.division import Division
from geosource.inputs.schema.sums.evidence import Tally
from geosource.inputs.schema.sums.partitions import partitions
from geosource.inputs.schema.sums.thresholds import MOST, PROOF, SLACK
from geosource.inputs.table import Table

TOTAL = "a total, or counted in another row"
AVERAGE = "an average or a rate, and no count"
NOBODY = "a group that is not known, with no people"
REPEAT = "the same people as another row"
_NO_PEOPLE = ("not applicable", "n/a", "na", "", ".", "0")


@dataclass(frozen=True)
class Counted:
    """A table's counts of cases or of people, and what they are counted by."""

    table: Table
    values: np.ndarray  # NaN where a count is suppressed
    area: np.ndarray  # a number for each row's place
    dimensions: list[Dimension]
    coarser: list[Dimension]  # columns that group one of the dimensions' levels
    of_people: bool

    @classmethod
    def of(
        cls,
        table: Table,
        values: np.ndarray,
        area: np.ndarray,
        needed: Sequence[str],
        date: str | None,
        taken: Collection[str],
        *,
        of_people: bool,
    ) -> "Counted":
        """Find the dimensions. `needed` names the strata; `taken` columns hold other things."""
        known: dict[str, Dimension] = {}
        for name in (*needed, "age", "sex"):
            column = roles.stratum_column(table, name, needed=name in needed)
            kind: Kind = "age" if roles.is_age(name) else "sex" if roles.is_sex(name) else "other"
            if column and column != date and column not in known:
                known[column] = Dimension.of(table, column, kind, needed=name in needed)
        if date:
            known[date] = Dimension.of(table, date, "date", needed=True)
        area = pd.factorize(area)[0]
        cell = grouped(area, list(known.values()))
        further, coarser = further_dimensions(table, cell, {*taken, *known})
        return cls(table, values, area, [*known.values(), *further], coarser, of_people)

    def division(self, dimension: Dimension) -> Division:
        """One dimension, against all the others."""
        others = grouped(self.area, [each for each in self.dimensions if each is not dimension])
        return Division(
            self.table, dimension, Tally(dimension.codes, others, self.values), self.area
        )


def set_aside(
    table: Table,
    columns: Sequence[str],
    area: np.ndarray,
    needed: Sequence[str],
    date: str | None,
    taken: Collection[str],
    *,
    of_people: bool,
    beside_cases: bool = False,
) -> dict[str, np.ndarray]:
    """The rows that must not be added, by reason. Where that is in doubt, stop and name the column.

    `columns` hold the counts, `needed` names the strata, and `taken` columns hold other things.
    """
    values = np.abs(np.sum([table.numbers_or_nan(each) for each in columns], axis=0))
    steps: dict[str, Callable[[Counted], np.ndarray]] = {AVERAGE: _averages}
    if of_people:
        steps[NOBODY] = partial(_nobody, column=columns[0])
        steps[REPEAT] = partial(_repeated_people, beside_cases=beside_cases)
    steps[TOTAL] = lambda counts: ~_disjoint_rows(counts)
    left = np.arange(len(table))
    counts = None
    found = {}
    for reason, step in steps.items():
        if counts is None or len(left) < len(counts.values):
            part = table if len(left) == len(table) else table.take(left)
            others = [*taken, *columns]
            counts = Counted.of(
                part, values[left], area[left], needed, date, others, of_people=of_people
            )
        rows = step(counts)
        found[reason] = np.zeros(len(table), bool)
        found[reason][left[rows]] = True
        left = left[~rows]
        if len(left) == 0:
            break
    return found


def _averages(counts: Counted) -> np.ndarray:
    """The rows of a median, a mean or a rate."""
    rows = np.zeros(len(counts.values), bool)
    for dimension in () if counts.table.traits.adds_up else counts.dimensions:
        tally = Tally(dimension.codes, counts.area, np.where(rows, np.nan, counts.values))
        division = Division(counts.table, dimension, tally, counts.area)
        if len(dimension.levels) > 1 and (levels := doubts.averages(division)):
            rows |= np.isin(dimension.codes, levels)
            counts.table.audit.note(
                f"{counts.table.name}, column {dimension.column!r}: the rows for "
                f"{examples(dimension.levels[each] for each in levels)} hold no counts."
            )
    return rows


def _nobody(counts: Counted, column: str) -> np.ndarray:
    """Rows such as "Age: Not Stated", which may have deaths but have no people."""
    rows = np.zeros(len(counts.values), bool)
    for dimension in counts.dimensions:
        is_unknown = [bool(each) and means_unknown(each) for each in dimension.levels]
        rows |= np.array(is_unknown)[dimension.codes]
    rows[rows] = counts.table.take(rows).text(column).str.lower().isin(_NO_PEOPLE)
    return rows


def _repeated_people(counts: Counted, *, beside_cases: bool) -> np.ndarray:
    """The rows that only repeat a population, as for each cause of death."""
    table = counts.table
    repeats = np.zeros(len(counts.values), bool)
    varied = beside_cases and len(np.unique(counts.values)) > 2
    further = [
        each
        for each in counts.dimensions
        if len(each.levels) > 1 and (not each.divides_people or (varied and not each.needed))
    ]
    if further and not table.traits.adds_up:
        alike = [
            each for each in further if _is_constant(counts, counts.division(each).tally.group)
        ]
        group = grouped(
            counts.area,
            [each for each in counts.dimensions if all(each is not other for other in alike)],
        )
        if alike and _is_constant(counts, group):
            repeats = pd.Series(group).duplicated().to_numpy()
            usual = beside_cases and not any(each.divides_people for each in alike)
            report = table.audit.note if usual else table.audit.warn
            report(
                f"{table.name} repeats each population for every {examples(each.column for each in alike)}. "
                "It was counted once."
            )
    by_stratum = any(
        each.kind != "date" and each.needed and len(each.levels) > 1 for each in counts.dimensions
    )
    if varied and by_stratum:
        dates = [each for each in counts.dimensions if each.kind == "date"]
        if _is_constant(counts, grouped(counts.area, dates)):
            table.audit.warn(
                f"{table.name} gives each area the same population in every stratum. If that is the "
                "area's total, give the file as --cases, with populations of their own."
            )
    return repeats


def _is_constant(counts: Counted, group: np.ndarray) -> bool:
    return bool((pd.Series(counts.values).groupby(group).nunique() <= 1).all())


def _disjoint_rows(counts: Counted) -> np.ndarray:
    """Which rows to add up. Where that is in doubt, stop and name the column."""
    if counts.table.traits.adds_up:
        return np.ones(len(counts.values), bool)
    _check_repeated_cells(counts)
    divisions = [counts.division(each) for each in counts.dimensions if len(each.levels) > 1]
    options = [partitions(division) for division in divisions]
    rows = _fullest(counts, [each.dimension for each in divisions], options)
    for division, found in zip(divisions, options):
        if len(found) == 1:
            levels = np.unique(division.dimension.codes[rows]).tolist()
            doubts.check_counts(division, levels, of_people=counts.of_people)
    for dimension in counts.coarser:
        _check_alternatives(counts, dimension, rows)
    return rows


def _fullest(
    counts: Counted, dimensions: list[Dimension], options: list[list[set[int]]]
) -> np.ndarray:
    """In each area, the finest rows that miss nobody: totals stand in for suppressed parts."""
    masks = [
        [np.isin(dimension.codes, list(levels)) for levels in found]
        for dimension, found in zip(dimensions, options)
    ]
    size = counts.area.max() + 1
    known = np.nan_to_num(counts.values)
    choices = sorted(product(*(range(len(found)) for found in options)), key=sum)
    best = np.full(size, -1.0)
    most = np.zeros(size)
    chosen = np.zeros(len(known), bool)
    flawed = np.zeros(size, bool)
    coarse = np.zeros(size, bool)
    margin = 1 + (SLACK if counts.of_people else 1e-9)
    for choice in choices:
        if any(index and each.is_narrowed for index, each in zip(choice, dimensions)):
            continue
        rows = np.ones(len(known), bool)
        for mask, index in zip(masks, choice):
            rows &= mask[index]
        sums = np.bincount(counts.area[rows], known[rows], size)
        most = np.maximum(most, sums)
        if any(index and each.needed for index, each in zip(choice, dimensions)):
            continue
        present = np.bincount(counts.area[rows], minlength=size) > 0
        gaps = np.bincount(counts.area[rows], np.isnan(counts.values[rows]), size) > 0
        better = present & ((sums > best * margin) | (flawed & ~gaps & (sums >= best)))
        chosen = np.where(better[counts.area], rows, chosen)
        best[better] = sums[better]
        flawed[better] = gaps[better]
        coarse[better] = any(choice)
    divided = [each.column for each, found in zip(dimensions, options) if len(found) > 1]
    if coarse.any():
        counts.table.audit.lose(
            f"{counts.table.name}: in {counted(coarse.sum(), 'area')} the rows by {examples(divided)} "
            "do not add up to their total, so the total was used. To use some of the rows, give --select."
        )
    short = most > np.maximum(best, 0) * margin
    if (short & ~flawed).any():
        counts.table.audit.lose(
            f"{counts.table.name}: in {counted(short.sum(), 'area')} the rows by {examples(divided)} "
            f"come to {(most - np.maximum(best, 0))[short].sum():,.0f} fewer than their totals, as "
            "when small counts are suppressed. Those are not counted."
        )
    return chosen


def _check_repeated_cells(counts: Counted) -> None:
    """Rows that nothing tells apart may be batches of cases, but never of people."""
    table = counts.table
    cell = grouped(counts.area, counts.dimensions)
    repeated = pd.Series(cell).duplicated(keep=False).to_numpy()
    if not repeated.any() or (not counts.of_people and np.nanmax(counts.values, initial=0) <= 1):
        return
    problem = "the same area and stratum is repeated"
    cure = "Keep one row for each, or add them up."
    if counts.of_people:
        table.check(repeated, None, problem, cure)
        return
    several = repeated & (counts.values > 1)
    copies = several & table.frame.astype(str).duplicated(keep=False).to_numpy()
    by_cell = pd.Series(counts.values[repeated]).groupby(cell[repeated])
    largest = by_cell.max()
    size = by_cell.size()
    holds_total = (2 * largest == by_cell.sum()).all() and (size > 2).any()
    if copies.sum() > MOST * several.sum() or (
        holds_total and np.log1p(np.sqrt(largest)).sum() > PROOF
    ):
        table.check(repeated, None, problem, cure)
    table.audit.warn(
        f"{table.name}: {counted(repeated.sum(), 'row')} share an area and stratum with another, and "
        "were added up. Check that none repeats the same cases."
    )


def _check_alternatives(counts: Counted, dimension: Dimension, rows: np.ndarray) -> None:
    """Stop where a column's levels each hold everybody, such as one for sex and one for race."""
    values = np.where(rows, counts.values, 0)
    division = replace(counts, values=values, dimensions=[dimension]).division(dimension)
    largest = np.argsort(-division.tally.sums)[:2]
    match = division.tally.compare(largest[0], largest[1:], everywhere=True)
    if (
        match.close.all()
        and match.weight >= PROOF
        and dimension.column not in counts.table.traits.chosen
    ):
        division.doubt("its levels each add up to the same total")
