"""The columns by which a table of counts divides each area's people."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from geosource.inputs.names import words
from geosource.inputs.table import Table

Kind = Literal["age", "sex", "date", "other"]
_MEASURES = {
    "rate", "percent", "pct", "ci", "lower", "upper", "error", "interval", "population", "pop",
    "deaths", "cases", "count", "observed", "expected", "moe",
}  # fmt: skip
_REMARKS = {"notes", "note", "flag", "footnote", "footnotes"}
_DIVIDES_PEOPLE = re.compile(r"race|ethni|hispanic|origin|religio|marital|tenure|covariate")


@dataclass(frozen=True)
class Dimension:
    """One column's levels, and each row's."""

    column: str
    kind: Kind
    levels: list[str]
    codes: np.ndarray
    needed: bool  # whether the study uses its levels, so that a total cannot stand in for them
    is_narrowed: bool  # whether --select left out some levels, which a total would bring back

    @classmethod
    def of(
        cls, table: Table, column: str, kind: Kind = "other", *, needed: bool = False
    ) -> "Dimension":
        """A column as a dimension. Levels that the user has merged are still told apart."""
        unmerged = table.traits.unmerged.get(column)
        text = table.text(column) if unmerged is None else unmerged.loc[table.frame.index]
        codes, levels = pd.factorize(text)
        merged, levels = pd.factorize(pd.Index([" ".join(each.split()) for each in levels], object))
        return cls(
            column, kind, list(levels), merged[codes], needed, column in table.traits.narrowed
        )

    @property
    def divides_people(self) -> bool:
        """Whether a person is known to belong to one level only."""
        named = bool(_DIVIDES_PEOPLE.search(self.column.casefold()))
        return self.kind != "other" or self.needed or named


def grouped(area: np.ndarray, dimensions: Sequence[Dimension]) -> np.ndarray:
    """Each row's number among the distinct combinations of an area and these dimensions' levels."""
    group = area.astype(np.int64)
    for dimension in dimensions:
        if group.max() > 2**40:
            group = pd.factorize(group)[0]
        group = group * len(dimension.levels) + dimension.codes
    return pd.factorize(group)[0]


def further_dimensions(
    table: Table, cell: np.ndarray, taken: Collection[str]
) -> tuple[list[Dimension], list[Dimension]]:
    """The fewest other columns that tell apart rows of one `cell`, and the coarser ones they refine."""
    if cell.max() + 1 == len(cell):
        return [], []
    candidates = [
        Dimension.of(table, column)
        for column in table.frame.columns.drop_duplicates(keep=False)
        if column not in taken and not _is_measure(table, column)
    ]
    candidates = [each for each in candidates if _is_category(each, cell)]
    candidates.sort(
        key=lambda each: (_are_numbers(each), "code" in words(each.column), len(each.levels))
    )
    chosen: list[Dimension] = []
    finest = cell
    for candidate in candidates:
        finer = grouped(finest, [candidate])
        if finer.max() > finest.max():
            chosen = [*chosen, candidate]
            finest = finer
    coarser: list[Dimension] = []
    for dimension in list(chosen):
        rest = [each for each in chosen if each is not dimension]
        if grouped(cell, rest).max() == finest.max():
            chosen = rest
            coarser = [*coarser, dimension]
    return chosen, coarser


def _is_measure(table: Table, column: str) -> bool:
    """Whether a column tells of a row's count, and not of whom it counts."""
    said = set(words(column))
    if said & {"cause", "type", "group", "category"}:
        return False
    if said & _REMARKS:
        return True
    measured = "%" in column or bool(said & _MEASURES)
    return measured and bool(table.text(column).head(2000).str.match(r"\W*\d").any())


def _are_numbers(dimension: Dimension) -> bool:
    numbers = [bool(re.fullmatch(r"[-+]?[\d.,]+", level)) for level in dimension.levels[:200]]
    return bool(np.mean(numbers) > 0.5)


def _is_category(dimension: Dimension, cell: np.ndarray) -> bool:
    """Categories recur from area to area, which row numbers and measurements do not."""
    most_in_a_cell = pd.Series(dimension.codes).groupby(cell).nunique().max()
    recurs = most_in_a_cell >= len(dimension.levels) / 2
    if _are_numbers(dimension) and "code" not in words(dimension.column):
        return bool(most_in_a_cell > 1 and recurs)
    return bool(most_in_a_cell > 1 and (recurs or len(dimension.levels) < 0.9 * len(cell)))
