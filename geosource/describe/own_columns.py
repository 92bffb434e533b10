"""The user's own columns, passed on with the areas so that results can be read and joined back."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geosource.inputs.names import plain
from geosource.inputs.table import Table, as_text

_MOST_COLUMNS = 1_000  # SQLite, and so a GeoPackage, allows 2,000 in all
# As in AREANAME, NAME_2, NAMELSAD20, LSOA21NM and nom_commune.
_NAME = re.compile(r".*(name|namelsad|nm|naam|label)\d*|(name|nom|nombre|nome).*")
_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal")
# What survives being stored as a number: no leading zero, and not so long as to be a code.
_PLAIN_NUMBER = r"-?(?:0|[1-9]\d{0,8})(?:\.\d+)?(?:[eE][+-]?\d\d?)?"


@dataclass(frozen=True)
class OwnColumns:
    """Columns under names that clash with none of the results'."""

    values: dict[str, Any]
    name: str  # the one that names each area, if any does
    key: str  # where the ids are only row numbers, one that tells the areas apart, if any does


def own_columns(table: Table, results: Mapping[str, Any]) -> OwnColumns:
    """A table's columns, to go beside some results."""
    columns = [
        (str(heading), _storable(column, _is_untyped(table) and heading != table.id_column))
        for heading, column in table.frame.iloc[:, :_MOST_COLUMNS].items()
    ]
    values = beside(results, columns)
    texts = {
        name: as_text(pd.Series(cells))
        for name, cells in values.items()
        if pd.api.types.is_string_dtype(pd.Series(cells).dropna())
    }
    named = _name_column(texts)
    keys = (name for name, text in texts.items() if name != named and _could_be_key(text))
    return OwnColumns(values, named, "" if table.id_column else next(keys, ""))


def beside(results: Mapping[str, Any], columns: Iterable[tuple[str, pd.Series]]) -> dict[str, Any]:
    """Columns that have a result's name are dropped if they only repeat it, and else renamed."""
    ours = {name.lower(): values for name, values in results.items()}
    taken = {*ours, "geometry"}
    values = {}
    for name, cells in columns:
        if name.lower() in ours and _repeats(cells, ours[name.lower()]):
            continue
        while name.lower() in taken or not name:
            name = f"input_{name}"
        taken.add(name.lower())
        values[name] = cells.array
    return values


def _is_untyped(table: Table) -> bool:
    """Whether the file gave every cell as text, as a CSV does."""
    return table.separator is not None


def _storable(column: pd.Series, may_be_numbers: bool) -> pd.Series:
    """Numbers and dates as they are, and anything else as text. A CSV's numbers become numbers."""
    if column.dtype.kind in "iufbM":
        return column
    if column.dtype == object and pd.api.types.infer_dtype(column) in _NUMERIC:
        return pd.to_numeric(column)
    text = column.astype(object).where(column.notna()).map(str, na_action="ignore").astype("string")
    filled = text[text.fillna("") != ""]
    if may_be_numbers and len(filled) and filled.str.fullmatch(_PLAIN_NUMBER).all():
        return pd.to_numeric(text.where(text != "").astype(object).fillna(np.nan))
    return text


def _repeats(cells: pd.Series, result: Any) -> bool:
    other = pd.Series(np.asarray(result), index=cells.index)
    if cells.dtype.kind in "iuf" and other.dtype.kind in "iuf":
        given = cells.to_numpy(float, na_value=np.nan)
        return bool(np.array_equal(given, other.to_numpy(float), equal_nan=True))
    return bool((as_text(cells) == as_text(other)).all())


def _name_column(texts: dict[str, pd.Series]) -> str:
    """Of the columns headed as names, the most varied: an area's own, and not its county's."""
    counts = {name: text.nunique() for name, text in texts.items() if _NAME.fullmatch(plain(name))}
    return max((name for name in counts if counts[name] > 1), key=counts.__getitem__, default="")


def _could_be_key(text: pd.Series) -> bool:
    return bool(text.is_unique and text.str.len().between(1, 40).all())
