"""Which columns of a table hold its coordinates, and the points that they give."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs.labels import notations
from geosource.inputs.names import plain, unnumbered, words
from geosource.inputs.table import Table
from geosource.space import crs as systems

LONGITUDES = ("longitude", "lon", "long", "lng", "intptlong", "intptlon")
LATITUDES = ("latitude", "lat", "intptlat")
_PAIRS = (
    (("x", "xcoord"), ("y", "ycoord")),
    (("easting", "eastings", "east"), ("northing", "northings", "north")),
    (LONGITUDES, LATITUDES),
)
_DISAGREEMENT = 2_000.0  # metres; more than rounding or a datum explains


@dataclass(frozen=True)
class Pair:
    """The columns of a table's coordinates, and why they were chosen."""

    x: str
    y: str
    why: str
    in_degrees: bool = False  # the user said so

    @property
    def is_geographic(self) -> bool:
        """Whether they are called longitude and latitude."""
        return self.in_degrees or (_says(self.x, LONGITUDES) and _says(self.y, LATITUDES))


def _says(heading: str, names: tuple[str, ...]) -> bool:
    return plain(unnumbered(heading)) in names or not set(words(heading)).isdisjoint(names)


def given_pair(table: Table, x: str | None, y: str | None) -> Pair | None:
    """The pair that `--column`, or `--x` and `--y`, name."""
    for roles in (("x", "y"), ("longitude", "latitude")):
        first, second = map(table.named, roles)
        if first and second:
            return Pair(first, second, "named by --column", roles[0] == "longitude")
        if first or second:
            raise InputError(f"--column needs both {roles[0]} and {roles[1]} for {table.name}.")
    if not (x or y):
        return None
    if not (x and y):
        raise InputError("--x and --y go together. Give both, or neither.")
    return Pair(table.column(x, "--x"), table.column(y, "--y"), "")


def usual_pairs(table: Table) -> list[Pair]:
    """The pairs with usual names, the one that best suits the CRS first."""
    found = [(table.find(xs), table.find(ys)) for xs, ys in _PAIRS]
    pairs = [Pair(x, y, "its heading") for x, y in found if x and y]
    crs = table.crs or table.reader.crs
    if table.crs is None and (crs is None or crs.is_geographic):
        pairs.sort(key=lambda pair: not pair.is_geographic)
    return pairs


def likely_pair(table: Table) -> Pair | None:
    """The only pair whose headings differ just in a word for the axis, as POINT_X and POINT_Y do."""
    pairs = []
    for xs, ys in _PAIRS:
        rests = [
            {
                tuple(word for word in words(unnumbered(column)) if word not in names): column
                for column in table.frame.columns
                if not set(words(column)).isdisjoint(names)
            }
            for names in (xs, ys)
        ]
        why = "a word in its heading"
        pairs += [
            Pair(rests[0][rest], rests[1][rest], why) for rest in rests[0] if rest in rests[1]
        ]
    headings = {plain(column): column for column in table.frame.columns}
    if not pairs:  # the axis may be no word of its own, as in XKOORD or coordx
        pairs = [
            Pair(column, headings[twin], "a letter in its heading")
            for name, column in headings.items()
            for twin in {re.sub("^x", "y", name), re.sub("x$", "y", name)} - {name}
            if twin in headings and table.numeric_share(column) > 0.5
        ]
    degrees = [pair for pair in pairs if pair.is_geographic]
    if len(pairs) == 2 and len(degrees) == 1:
        return degrees[0]
    return pairs[0] if len(pairs) == 1 else None


def from_pair(table: Table, pair: Pair) -> Table:
    """The table with a point for each row."""
    if _says(pair.x, LATITUDES) and _says(pair.y, LONGITUDES):
        raise InputError(
            f"x is the longitude and y the latitude, so swap {pair.x!r} and {pair.y!r}."
        )
    if pair.why:
        table.used("x", pair.x, pair.why)
        table.used("y", pair.y, pair.why)
    (x, spelt) = _values(table, pair.x, "x")
    (y, _) = _values(table, pair.y, "y")
    xy = np.column_stack([x, y])
    crs = table.crs or table.reader.crs
    small = np.isnan(xy).all() or np.nanmedian(np.abs(xy)) <= 360
    if (pair.is_geographic or spelt) and (crs is None or (crs.is_projected and small)):
        spare = table.traits.spare_crs
        crs = spare if spare and spare.is_geographic else systems.WGS84
        table.audit.warn(
            f"{table.name}: {pair.x!r} and {pair.y!r} were taken as {crs.name} degrees."
        )
        table = replace(table, crs=crs)
    return replace(table, geometry=points(xy))


def points(xy: np.ndarray) -> np.ndarray:
    """A point for each row, or None."""
    geometry = shapely.points(xy)
    geometry[~np.isfinite(xy).all(axis=1)] = None
    return np.asarray(geometry)


def _values(table: Table, column: str, axis: str) -> tuple[np.ndarray, bool]:
    """A column's coordinates, and whether any are in degrees, minutes and seconds."""
    values = table.numbers_or_nan(column)
    unread = (
        np.isnan(values) & ~table.is_missing(column)
        if np.isnan(values).any()
        else np.zeros(0, bool)
    )
    if not unread.any():
        return table.numbers(column, missing=True), False
    angles, axes = zip(*map(notations.angle, table.text(column)[unread]))
    if np.isnan(angles).all():
        return table.numbers(column, missing=True), False
    values[unread] = angles
    cure = "Write it like 52°35'52\"N or 52.5978."
    table.check(unread & np.isnan(values), column, "an angle cannot be read", cure)
    unread[unread] = [each not in ("", axis) for each in axes]
    table.check(unread, column, "the letter is for the other axis", "Longitudes are E or W.")
    return values, True


def degrees_if_astray(table: Table, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Where a table's own longitudes and latitudes put the rows that `xy` puts elsewhere; else NaN."""
    pair = next((each for each in usual_pairs(table) if each.is_geographic), None)
    if pair is None or not crs.is_projected:
        return np.full(xy.shape, np.nan)
    degrees = np.column_stack([table.numbers_or_nan(pair.x), table.numbers_or_nan(pair.y)])
    usable = (np.abs(degrees) <= [180, 90]).all(axis=1) & degrees.any(axis=1)
    other = systems.transform_xy(np.where(usable[:, None], degrees, np.nan), systems.WGS84, crs)
    rough = np.isclose(degrees[usable], degrees[usable].round(1), rtol=0).all()
    with np.errstate(invalid="ignore"):
        gap = np.hypot(*(other - xy).T) * systems.metres_per_unit(crs)
    astray = (
        usable & np.isfinite(gap) & xy.any(axis=1) & (gap > _DISAGREEMENT * (50 if rough else 1))
    )
    return np.where(astray[:, None], other, np.nan)


def on_irish_grid(postcodes: pd.Series, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The rows said to be on the British grid whose postcode and numbers are Northern Ireland's."""
    if not crs.is_projected or crs.to_epsg(70) != 27700:
        return np.zeros(len(xy), bool)
    belfast = postcodes.str.match(r"(?i)BT\d").to_numpy(bool)
    return np.asarray(belfast & (xy[:, 0] > 187_000) & (xy[:, 1] < 456_000))
