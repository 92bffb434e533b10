"""Telling a list of cases from a table of counts, whatever the headings.

In a list, two cases often share an area and a group. In a table of counts, no two rows ever do.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.inputs.labels.dates import are_dates
from geosource.inputs.names import words
from geosource.inputs.schema.roles import is_sex, looks_like_age
from geosource.inputs.schema.sums.thresholds import FEWEST, MOST, PROOF
from geosource.inputs.table import Table

_OF_ONE_CASE = {"id", "code", "x", "y", "easting", "northing", "zip"}
_OF_MANY = {"all", "total", "count", "cases", "deaths"}
_ENOUGH_ROWS = 5_000
_FEWEST_AREAS = 5  # with the same groups each, for that to be no accident


@dataclass(frozen=True)
class Shape:
    """How a table's rows divide among areas and groups."""

    unexplained: list[str]  # columns of numbers that are not needed to tell the rows apart
    is_keyed: bool = False  # whether no two rows share an area and a group
    coincidences: float = 0.0  # how many pairs of rows would share them, in such a list
    is_full: bool = False  # whether each of several areas has a row for nearly every group

    @property
    def is_proved(self) -> bool:
        """Whether the rows are too regular to be a list."""
        return self.is_keyed and (self.is_full or self.coincidences >= PROOF)

    @property
    def is_unlikely(self) -> bool:
        """Whether a list would seldom be so regular."""
        return self.is_keyed and self.coincidences >= PROOF / 2


def shape_of(
    table: Table, area: np.ndarray, taken: list[str], date: str | None, areas: int
) -> Shape:
    """Add columns, the coarsest first, until they tell apart the rows of each area.

    `area` is each row's position among the study's `areas`, or -1.
    """
    if len(table) > _ENOUGH_ROWS:  # some of the areas will show it
        areas = min(areas, max(areas * _ENOUGH_ROWS // len(table), 10 * _FEWEST_AREAS))
    rows = (area >= 0) & (area < areas)
    if not rows.any():
        return Shape([])
    table = table.take(rows)
    place = pd.factorize(area[rows])[0]
    columns = [
        each for each in table.frame.columns.drop_duplicates(keep=False) if each not in taken
    ]
    numbers = [each for each in columns if each != date and _could_count(table, each)]
    if not numbers:
        return Shape([])
    levels = {each: pd.factorize(table.text(each))[0] for each in columns}
    group = np.zeros(len(table), np.int64)
    cell = place
    for column in sorted(columns, key=lambda each: (each in numbers, levels[each].max())):
        finer = _crossed(cell, levels[column])
        if finer.max() > cell.max() and levels[column].max() + 1 < len(table):
            cell = finer
            group = _crossed(group, levels[column])
            numbers = [each for each in numbers if each != column]
            if _numbers_the_rows(table, column, place):
                return Shape([])
    sizes = np.bincount(place)
    if sizes.max() > 1:  # a column that only describes the area counts nobody
        numbers = [each for each in numbers if _crossed(place, levels[each]).max() > place.max()]
    if cell.max() + 1 < len(table):
        return Shape(numbers)
    least = MOST if len(table) > FEWEST else 1
    is_full = len(table) >= least * len(sizes) * (group.max() + 1)
    has_many = len(sizes) >= min(_FEWEST_AREAS, areas) and (
        sizes.max() > 1 or 2 * len(sizes) >= areas
    )
    pairs = np.bincount(group) @ (np.bincount(group) - 1) / 2
    chance = max(
        sizes @ (sizes - 1) / max(len(table) * (len(table) - 1), 1), 1 / max(areas, len(sizes))
    )
    return Shape(numbers, is_keyed=True, coincidences=pairs * chance, is_full=is_full and has_many)


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return pd.factorize(first * (second.max() + 1) + second)[0]


def _numbers_the_rows(table: Table, column: str, place: np.ndarray) -> bool:
    """Whether a column runs 1, 2, 3, ... in each area, and ends differently from one to the next."""
    counter = pd.Series(place).groupby(place).cumcount() + 1
    is_counter = (counter.astype(str).to_numpy() == table.text(column).to_numpy(object)).all()
    return bool(is_counter and np.ptp(np.bincount(place)))


def _could_count(table: Table, column: str) -> bool:
    """Whether a column holds numbers that are no age, sex, date, place or row number."""
    said = set(words(column))
    is_of_a_case = looks_like_age(column) or is_sex(column) or said & _OF_ONE_CASE
    if is_of_a_case and not (said & _OF_MANY or re.search(r"\d\D+\d|\d\+", column)):
        return False
    if table.top.numeric_share(column) <= 0.5:
        return False
    sample = table.sample(column)
    if all(are_dates(sample[:50])) or any(
        len(each) > 1 and each.isdecimal() and each[0] == "0" for each in sample
    ):
        return False
    values = pd.to_numeric(
        table.text(column).str.replace(r"[.,' ](?=\d{3}\b)", "", regex=True), "coerce"
    )
    values = values.dropna().to_numpy(float)
    if len(values) == 0 or np.ptp(values) + 1 == len(values) == len(np.unique(values)):
        return False
    return bool(values.min() >= 0 and (values != 1).any() and values.any())
