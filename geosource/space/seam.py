"""The meridian at which a coordinate system jumps from one edge of the world to the other.

For degrees and Web Mercator it is the antimeridian, which runs through Fiji and the Aleutians.
Longitudes here are in the unit of the system's own datum, which is nearly always the degree.
"""

import math

import numpy as np
import pyproj
import shapely

from geosource.space import crs as systems

_EQUATOR = 40_075_017.0
_CENTRAL_MERIDIANS = ("8802", "8822")  # EPSG's longitudes of natural and of false origin
_HAIR = 1e-9  # of longitude, so that each side of a cut stays on its side
_CRACK = 0.01  # metres


def full_turn(crs: pyproj.CRS) -> float:
    """360, unless longitudes are in grads."""
    return round(math.tau / float(crs.geodetic_crs.axis_info[0].unit_conversion_factor), 6)


def edge_of(crs: pyproj.CRS) -> float:
    """The longitude at which a system's coordinates jump."""
    turn = full_turn(crs)
    operation = crs.coordinate_operation
    for each in operation.params if operation and crs.is_projected else ():
        if each.code in _CENTRAL_MERIDIANS:
            return float(each.value * each.unit_conversion_factor / math.tau + 0.5) * turn
    return turn / 2


def mean_longitude(longitudes: np.ndarray, turn: float) -> float:
    """The mean direction, which for 179 and -179 is 180."""
    return float(np.angle(np.exp(1j * math.tau / turn * longitudes).mean())) * turn / math.tau


def unwrapped(degrees: np.ndarray, middle: float, turn: float = 360) -> np.ndarray:
    """Coordinates (n, 2) with each longitude moved by whole turns, to lie nearest to `middle`."""
    turns = np.nan_to_num(np.round((degrees[:, 0] - middle) / turn), posinf=0, neginf=0)
    return np.column_stack([degrees[:, 0] - turn * turns, degrees[:, 1]])


def is_wide(widths: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Which extents, from west to east, are so wide that they probably lie on both edges."""
    if crs.is_engineering:
        return np.zeros(np.shape(widths), bool)
    world = full_turn(crs) if crs.is_geographic else _EQUATOR / systems.metres_per_unit(crs)
    return np.isfinite(widths) & (widths > world / 3)


def is_torn(shapes: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Which shapes have vertices on both edges."""
    bounds = shapely.bounds(shapes)
    with np.errstate(invalid="ignore"):
        return is_wide(bounds[..., 2] - bounds[..., 0], crs)


def cut(shape: shapely.Geometry, edge: float, turn: float) -> shapely.Geometry:
    """A line or polygon in degrees, in parts that do not cross a meridian, as GIS programs need."""
    middle = mean_longitude(shapely.get_coordinates(shape)[:, 0], turn)
    whole = shapely.make_valid(shapely.transform(shape, lambda xy: unwrapped(xy, middle, turn)))
    edge += turn * round((middle - edge) / turn)
    crack = shapely.box(edge - _HAIR, -turn, edge + _HAIR, turn)
    return shapely.difference(whole, crack)


def joined(polygons: np.ndarray) -> np.ndarray:
    """Polygons in metres, with the parts that were cut at an edge made one again."""
    grown = shapely.buffer(shapely.make_valid(polygons), _CRACK, join_style="mitre")
    return shapely.buffer(grown, -_CRACK, join_style="mitre")
