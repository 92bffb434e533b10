"""Totals in the areas' own table: a row for the whole region, or several rows at each place."""

import numpy as np
import pandas as pd

from geosource.inputs.labels.wording import sounds_like_total
from geosource.inputs.records.areas import Areas
from geosource.inputs.schema.sums.disjoint import TOTAL, Counted, set_aside

_FEWEST_PARTS = 4


def without_totals(areas: Areas, columns: list[str]) -> Areas:
    """The areas less any that only add up others. `columns` hold their cases."""
    table = areas.table
    values = np.sum([np.abs(table.numbers_or_nan(each)) for each in columns], axis=0)
    place = pd.factorize(areas.centres[:, 0] + 1j * areas.centres[:, 1])[0]
    is_long = table.id_column is None and place.max() < len(place) / 2  # with rows by stratum
    if is_long and Counted.of(table, values, place, (), None, columns, of_people=False).dimensions:
        kept = np.ones(len(table), bool)
        for reason, rows in set_aside(table, columns, place, (), None, (), of_people=False).items():
            areas = areas.without(rows[kept], reason)
            kept &= ~rows
        return areas
    largest = int(np.argmax(np.nan_to_num(values)))
    size = table.find(("expected", "population", "pop"))
    if len(table) <= _FEWEST_PARTS or not _is_the_sum(values, largest, 0):
        return areas
    if sounds_like_total(table.ids[largest]) or (
        size and _is_the_sum(table.numbers_or_nan(size), largest, 0.001)
    ):
        return areas.without(np.arange(len(table)) == largest, TOTAL)
    return areas


def _is_the_sum(values: np.ndarray, row: int, slack: float) -> bool:
    return bool(values[row] > 0 and abs(2 * values[row] - np.nansum(values)) <= slack * values[row])
