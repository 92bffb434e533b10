"""Places that fill one cell: WKT, hex WKB or GeoJSON, a pair of coordinates, or a grid square's id."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs.names import plain
from geosource.inputs.places.coordinates import points
from geosource.inputs.publishers.eurostat import grid_square
from geosource.inputs.table import Table
from geosource.space.crs import WGS84

_GEOMETRY_NAMES = ("wkt", "geometry", "geom", "wkt_geom", "the_geom")
_WKT = r"(?i)(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)[ ZM]*\("
_HEX = r"(?i)(\\x|0x)?0[01][0-9a-f]{40}"
_JSON = r'\{.*"coordinates"'
_DECIMAL = r"([-+]?\d+(?:\.\d+)?)"
_PAIR = rf"^[(\[]?\s*{_DECIMAL}(?:\s*[,;]\s*|\s+){_DECIMAL}\s*[)\]]?$"


def _only_column(table: Table, fits: Callable[[str], object]) -> str | None:
    """The one column of text whose first cells are all of some kind."""
    top = table.top
    found = []
    for column in table.frame.select_dtypes(exclude="number").columns.drop_duplicates(keep=False):
        cells = top.text(column)[~top.is_missing(column)]
        if len(cells) and all(map(fits, cells)):
            found.append(column)
    return found[0] if len(found) == 1 else None


def _is_geometry(text: str) -> bool:
    return any(re.match(each, text) for each in (_WKT, _HEX, _JSON))


def geometry_column(table: Table, *, by_content: bool = False) -> str | None:
    """The column of shapes: named, or with a usual name, or `by_content` with any."""
    if table.is_named("wkt"):
        return table.named("wkt")
    found = table.find(_GEOMETRY_NAMES)
    if found and any(map(_is_geometry, table.sample(found))):
        return found
    return _only_column(table, _is_geometry) if by_content else None


def from_geometry(table: Table, column: str) -> Table:
    """The table with each row's shape, and the CRS that PostGIS writes within them."""
    text = table.text(table.used("wkt", column, "its values"))
    geometry = np.full(len(table), None)
    is_hex = text.str.match(_HEX).to_numpy(bool)
    is_json = text.str.startswith("{").to_numpy(bool)
    is_text = ~is_hex & ~is_json & ~table.is_missing(column)
    bare = text.str.replace(r"(?i)^(SRID=\d+;|\\x|0x)", "", regex=True).to_numpy(object)
    geometry[is_hex] = shapely.from_wkb(bare[is_hex], on_invalid="ignore")
    geometry[is_json] = shapely.from_geojson(bare[is_json], on_invalid="ignore")
    geometry[is_text] = shapely.from_wkt(bare[is_text], on_invalid="ignore")
    broken = shapely.is_missing(geometry) & ~table.is_missing(column)
    table.check(
        broken, column, "the shape cannot be read", "Export it again; spreadsheets cut long cells."
    )
    stated = text[text.str.match(r"(?i)SRID=\d+;")].str.extract(r"(\d+)")[0]
    codes = {*map(int, stated.unique()), *shapely.get_srid(geometry).tolist()} - {0, -1}
    crs = _one_crs(table, column, codes) if codes else table.crs
    return replace(table, geometry=shapely.force_2d(geometry), crs=crs)


def _one_crs(table: Table, column: str, codes: set[int]) -> pyproj.CRS:
    try:
        (code,) = codes
        return pyproj.CRS.from_epsg(code)
    except (ValueError, pyproj.exceptions.CRSError):
        raise InputError(
            f"{table.name}, column {column!r} names the coordinate systems {sorted(codes)}. Export it "
            "in one that has an EPSG code."
        ) from None


def holds_polygons(table: Table, column: str) -> bool:
    """Whether a column of shapes has any polygon."""
    text = table.text(column)
    kinds = r"(?i)POLYGON|^(\\x|0x)?(010[36]|00[0-9a-f]{6}0[36])"
    return any(re.search(kinds, each) for each in text.str[:80].unique())


def grid_id_column(table: Table) -> str | None:
    """The column whose ids each give a square's CRS, corner and side."""
    return _only_column(table, lambda text: np.isfinite(grid_square(text)[0]))


def from_grid_ids(table: Table, column: str, *, as_squares: bool) -> Table:
    """The table with each row's square, or its centre."""
    positions, distinct = pd.factorize(table.text(table.used("grid", column, "its values")))
    code, west, south, side = np.array(list(map(grid_square, distinct)))[positions].T
    geometry = points(np.column_stack([west + side / 2, south + side / 2]))
    if as_squares:
        geometry = shapely.box(west, south, west + side, south + side)
    crs = _one_crs(table, column, set(map(int, np.unique(code[np.isfinite(code)]))))
    return replace(table, geometry=geometry, crs=crs)


def pair_column(table: Table) -> str | None:
    """The column in which each cell holds two coordinates."""
    named = table.named("xy") or table.named("yx")
    return named or _only_column(table, lambda text: text.count(".") == 2 and re.match(_PAIR, text))


def from_pairs(table: Table, column: str) -> Table:
    """The table with a point for each pair. Which comes first is never guessed."""
    pairs = table.text(column).str.extract(_PAIR).astype(float).to_numpy()
    unread = np.isnan(pairs[:, 0]) & ~table.is_missing(column)
    table.check(unread, column, "the coordinates cannot be read", "Write them like -75.16,39.95.")
    size = np.nanmax(np.abs(pairs), axis=0, initial=0)
    first = re.search(r"(lon|lng|^xy)|(lat|^yx)", plain(column.lower().replace("location", "")))
    if table.is_named("xy") or table.is_named("yx"):
        is_x_first = table.is_named("xy")
    elif first:
        is_x_first = bool(first[1])
    elif size.min() <= 90 < size.max() <= 180:
        is_x_first = size[0] > 90
    else:
        raise InputError(
            f"{table.name}, column {column!r} holds pairs of coordinates. Say which comes first: "
            f"{table.option('column', f'xy={column}')} for the longitude or x, or "
            f"{table.option('column', f'yx={column}')} for the latitude or y."
        )
    table.used("xy" if is_x_first else "yx", column, "its values")
    crs = table.crs or table.reader.crs
    if size.max() <= 180 and (crs is None or crs.is_projected):
        table.audit.warn(f"{table.name}: {column!r} was taken as {WGS84.name} degrees.")
        table = replace(table, crs=WGS84)
    return replace(table, geometry=points(pairs if is_x_first else pairs[:, ::-1]))
