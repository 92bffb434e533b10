"""How a GIS should show each column of a table: its alias, its decimals, and what its codes mean."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.outputs.gis import glossary
from geosource.outputs.maps.layers import Layer

_MOST_DECIMALS = 10
_LARGEST_PLAIN = 1e12  # past this, a number is left in its exponent form


@dataclass(frozen=True)
class Field:
    """One column."""

    name: str
    alias: str
    letters: int  # in its longest value, or about so many
    decimals: int | None = None  # None leaves the values as they are stored
    codes: tuple[tuple[int, str], ...] = ()  # each value, and its meaning

    @property
    def width(self) -> int:
        """Of its column in an attribute table, in pixels."""
        return 24 + 9 * min(max(len(self.alias or self.name), self.letters), 40)


def description_of(layer: Layer) -> str:
    """What a table holds, as a sentence."""
    return layer.description or glossary.TABLES.get(layer.name, f"{title_of(layer)}.")


def title_of(layer: Layer) -> str:
    """What a table is called."""
    return layer.title or _words(layer.name)


def fields_of(layer: Layer, length_unit: str = "m") -> list[Field]:
    """A table's columns, but for its geometry. The user's own are left as they came."""
    fields = []
    for name, column in layer.frame.items():
        if column.dtype.name == "geometry":
            continue
        if name in layer.own_columns:
            fields.append(Field(name, "", _letters(column)))
            continue
        usual = glossary.COLUMNS.get(name, "").format(length=length_unit)
        alias = layer.aliases.get(name) or usual or _words(name)
        fields.append(
            Field(name, alias, _letters(column), _decimals(layer, column), _codes(layer, name))
        )
    return fields


def _letters(column: pd.Series) -> int:
    if column.dtype.kind in "iufb":
        return 10
    return max((len(str(value)) for value in column.iloc[:200]), default=0)


def _words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def _decimals(layer: Layer, column: pd.Series) -> int | None:
    """Enough for three or four figures of a usual value, and two of the smallest in a short table.

    >>> _decimals(Layer("tests", pd.DataFrame()), pd.Series([0.43, 7.5168e-05]))
    6
    """
    if column.dtype.kind != "f":
        return None
    sizes = np.abs(column.to_numpy(float, na_value=np.nan))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if (
        np.allclose(sizes, sizes.round(), rtol=1e-12, atol=0)
        and sizes.max(initial=0) < _LARGEST_PLAIN
    ):
        return 0
    decimals = 3 - np.floor(np.log10(np.quantile(sizes, 0.5, method="higher") * 2))
    if layer.role not in ("people", "areas"):
        decimals = max(decimals, 1 - np.floor(np.log10(sizes.min())))
    if sizes.max() >= _LARGEST_PLAIN:
        return None
    return int(np.clip(decimals, 0, _MOST_DECIMALS))


def _codes(layer: Layer, name: str) -> tuple[tuple[int, str], ...]:
    """A coded scale's values are the whole numbers between its breaks."""
    for theme in layer.themes:
        if theme.name == name and theme.scale and theme.scale.is_coded and theme.scale.breaks:
            return tuple(enumerate(theme.scale.names, int(np.floor(theme.scale.breaks[0]))))
    return ()
