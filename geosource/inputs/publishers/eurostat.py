"""Eurostat's TSV, which packs its dimensions into the first column; and the ids of its INSPIRE grids."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.inputs.table import Table

_PACKED = re.compile(r"\w+(?:([,;|])\w+)+(?:\\\w+)?")  # freq,unit,sex,age,geo\TIME_PERIOD
_GRID_ID = r"CRS(\d+)RES(\d+)(k?)mN(\d+)E(\d+)"  # with the corner in metres
_SHORT_GRID_ID = r"(\d+)(k?)mN(\d+)E(\d+)"  # with as many zeros left off as the side has
_EUROPE = 3035


def unpacked(table: Table) -> Table:
    """The table with a column for each dimension, where one heading and its cells list several."""
    for column in table.frame.columns.drop_duplicates(keep=False):
        if (packed := _PACKED.fullmatch(column)) is None:
            continue
        names = column.partition("\\")[0].split(packed[1])
        text = table.text(column)
        is_alike = (text.str.count(re.escape(packed[1])) == len(names) - 1).all()
        if is_alike and table.frame.columns.intersection(names).empty and not column[0].isdigit():
            parts = text.str.split(packed[1], regex=False, expand=True).set_axis(names, axis=1)
            table = replace(
                table, frame=pd.concat([parts, table.frame.drop(columns=column)], axis=1)
            )
    return table


def grid_square(text: str) -> tuple[float, float, float, float]:
    """The EPSG code, south-west corner and side of the square that an id names; NaN if it names none.

    >>> grid_square("CRS3035RES1000mN2689000E4337000") == grid_square("1kmN2689E4337")
    True
    """
    if found := re.search(_GRID_ID + "$", text):
        side = int(found[2]) * (1000 if found[3] else 1)
        return float(found[1]), float(found[5]), float(found[4]), side
    if found := re.fullmatch(_SHORT_GRID_ID, text):
        side = int(found[1]) * (1000 if found[2] else 1)
        unit = 10 ** (len(str(side)) - len(str(side).rstrip("0")))
        return _EUROPE, float(found[4]) * unit, float(found[3]) * unit, side
    return np.nan, np.nan, np.nan, np.nan
