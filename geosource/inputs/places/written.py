"""Columns that give places as people write them: grid references, or angles in one or several parts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.inputs.labels import notations
from geosource.inputs.names import plain, words
from geosource.inputs.places.coordinates import LATITUDES, LONGITUDES, points
from geosource.inputs.table import Table
from geosource.space import crs as systems

_GRID_REFERENCE = re.compile(r"ngr$|^ngr|gridref|osgr|osref|osgrid|irishgrid")
_OF_A_PLACE = {"location", "position", "coordinates", "coords", "grid", "ngr", "dms"}
_PARTS = (
    ("deg", "degree", "degrees", "d"),
    ("min", "minute", "minutes", "m"),
    ("sec", "second", "seconds", "s"),
    ("dir", "direction", "hem", "hemisphere", "ns", "ew"),
)
_COARSE = 1_000.0


def grid_column(table: Table) -> str | None:
    """The column of Ordnance Survey references."""
    if table.is_named("gridref"):
        return table.named("gridref")
    found = [
        each
        for each in table.frame.columns
        if _GRID_REFERENCE.search(plain(each)) or _OF_A_PLACE & set(words(each))
        if any(map(notations.grid_reference, table.text(each).head(50)))
    ]
    return found[0] if len(found) == 1 else None


def from_grid(table: Table, column: str) -> Table:
    """The table with a point for each grid reference."""
    table.used("gridref", column, "its heading and its values")
    codes, distinct = pd.factorize(table.text(column))
    squares = [notations.grid_reference(each) or (np.nan, np.nan, 0, False) for each in distinct]
    east, north, side, irish = np.array(squares, float)[codes].T
    cure = "Write it like SK 123 456, with as many digits east as north."
    table.check(
        np.isnan(east) & ~table.is_missing(column), column, "a grid reference cannot be read", cure
    )
    if (side >= _COARSE).any():
        table.audit.warn(
            f"{table.name}: some grid references are good only to {side.max() / 1000:g} km. Each was "
            "taken as its square's south-west corner."
        )
    xy = np.column_stack([east, north])
    crs = notations.IRISH_GRID
    if not irish[np.isfinite(east)].all():
        crs = notations.BRITISH_GRID
        xy[irish == 1] = systems.transform_xy(xy[irish == 1], notations.IRISH_GRID, crs)
    return replace(table, geometry=points(xy), crs=crs)


def from_angles(table: Table) -> Table | None:
    """The table with its points, if one column has both angles or each has a column for every part."""
    spelt = [_joined_parts(table, names) for names in (LONGITUDES, LATITUDES)]
    if spelt[0] is not None and spelt[1] is not None:
        texts = zip(spelt[0], spelt[1])
        xy = [(notations.angle(x)[0], notations.angle(y)[0]) for x, y in texts]
        column = None
        given = ((spelt[0] != "") | (spelt[1] != "")).to_numpy(bool)
    else:
        found = [
            each
            for each in table.frame.columns
            if _OF_A_PLACE & set(words(each))
            if any(map(notations.angle_pair, table.text(each).head(50)))
        ]
        if len(found) != 1:
            return None
        column = table.used("coordinates", found[0], "its heading and its values")
        xy = [notations.angle_pair(each) or (np.nan, np.nan) for each in table.text(column)]
        given = ~table.is_missing(column)
    cure = "Write it like 52°35'52\"N 2°0'5\"W."
    table.check(np.isnan(xy).any(axis=1) & given, column, "an angle cannot be read", cure)
    table.audit.warn(f"{table.name}: its angles were taken as {systems.WGS84.name} degrees.")
    return replace(table, geometry=points(np.array(xy)), crs=systems.WGS84)


def _joined_parts(table: Table, names: tuple[str, ...]) -> pd.Series | None:
    """One axis's degrees, minutes and any seconds and letter, as one text."""
    columns = [table.find(f"{name} {part}" for name in names for part in each) for each in _PARTS]
    if not (columns[0] and columns[1]):
        return None
    role = names[0]
    texts = [table.text(table.used(role, each, "its heading")) for each in filter(None, columns)]
    return texts[0].str.cat(texts[1:], sep=" ").str.strip()
