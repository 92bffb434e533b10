"""Coordinate reference systems: naming them, checking data against them, and moving between them."""

from functools import lru_cache

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.space.units import METRES

WGS84 = pyproj.CRS("EPSG:4326")
_UNIT_NAMES = {"m": "metre", "km": "kilometre", "ft": "foot"}


def parse_crs(text: object) -> pyproj.CRS:
    """A CRS that PROJ knows, or `local:UNIT` for plain coordinates with no place on Earth."""
    name = str(text).strip()
    unit = name.lower().removeprefix("local:")
    if name.lower().startswith("local:") and unit in METRES:
        return pyproj.CRS(
            f'LOCAL_CS["local:{unit}",UNIT["{_UNIT_NAMES.get(unit, unit)}",{METRES[unit]}],'
            'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
        )
    try:
        crs = pyproj.CRS(name).to_2d()
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(
            f"--crs {name!r} is not a known map coordinate system. Give a code such as EPSG:27700, "
            "or local:m or local:km for plain coordinates."
        )
    return crs


def describe(crs: pyproj.CRS) -> str:
    """A short name for reports."""
    code = crs.to_authority(min_confidence=70) if not crs.is_engineering else None
    return f"{crs.name} ({':'.join(code)})" if code else crs.name


def metres_per_unit(crs: pyproj.CRS) -> float:
    """The length of one unit of a projected or local CRS."""
    return float(crs.axis_info[0].unit_conversion_factor)


def transform_xy(xy: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> np.ndarray:
    """Coordinates (n, 2), x or longitude first, in another CRS. Failures are infinite."""
    if source.is_engineering and target.is_engineering:
        return xy * (metres_per_unit(source) / metres_per_unit(target))
    if source.is_engineering or target.is_engineering:
        raise InputError(
            f"One input is in {describe(source)} and another in {describe(target)}, but plain local "
            "coordinates have no place on Earth. Give --crs the real system of the files without one."
        )
    if source is target or source == target:
        return xy
    return np.column_stack(_transformer(source, target).transform(*xy.T.copy()))


def transform_xy_back(xy: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> np.ndarray:
    """The inverse of `transform_xy`, by the same operation, which PROJ takes long to choose."""
    if source.is_engineering or target.is_engineering or source == target:
        return transform_xy(xy, target, source)
    x, y = xy.T.copy()
    return np.column_stack(_transformer(source, target).transform(x, y, direction="INVERSE"))


def transform(geometries: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> np.ndarray:
    """Geometries in another CRS."""
    return shapely.transform(geometries, lambda xy: transform_xy(xy, source, target))


@lru_cache(maxsize=256)
def _transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def datum_shift(xy: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> tuple[str, float] | None:
    """The operation that PROJ uses between two datums at a point, and its accuracy (-1: unknown)."""
    if source.is_engineering or target.is_engineering or source.datum == target.datum:
        return None
    transformer = _transformer(source, target)
    transformer.transform(float(xy[0]), float(xy[1]))
    try:
        used = transformer.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        used = transformer
    return used.description, float(used.accuracy)


def degrees_outside(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """How far each point lies outside the area that the CRS is meant for; infinite if off the Earth."""
    if crs.is_engineering:
        return np.zeros(len(xy))
    longitude, latitude = (xy if crs.is_geographic else transform_xy(xy, crs, crs.geodetic_crs)).T
    code = crs.to_epsg(70) if crs.area_of_use is None else None
    area = pyproj.CRS(code).area_of_use if code else crs.area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    width = (east - west) % 360 or 360
    with np.errstate(invalid="ignore"):
        beyond = (longitude - west) % 360
        sideways = np.where(beyond <= width, 0, np.minimum(beyond - width, 360 - beyond))
        outside = np.maximum(sideways, np.maximum(south - latitude, latitude - north))
    return np.where((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360), outside.clip(0), np.inf)
