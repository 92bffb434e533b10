"""Zones on a lattice, as polygons."""

import contourpy
import numpy as np
import shapely


def zones_below(values: np.ndarray, x: np.ndarray, y: np.ndarray, level: float) -> np.ndarray:
    """The polygons where `values[row, column]`, at `y[row]` and `x[column]`, is at most `level`."""
    padded = np.pad(np.nan_to_num(values, nan=1.0), 1, constant_values=1.0)
    x, y = (np.pad(axis, 1, mode="reflect", reflect_type="odd") for axis in (x, y))
    generator = contourpy.contour_generator(x, y, padded, fill_type="OuterOffset")
    points, offsets = generator.filled(-1.0, level * (1 + 1e-6))[:2]
    rings = [np.split(np.asarray(xy), np.asarray(ends)[1:-1]) for xy, ends in zip(points, offsets)]
    return np.array([shapely.Polygon(shell, holes) for shell, *holes in rings], object)


def footprint(polygons: np.ndarray, steps: int = 300) -> shapely.Geometry:
    """The rough outline of very many polygons, at far less cost than their union."""
    west, south, east, north = shapely.total_bounds(polygons)
    step = max(east - west, north - south) / steps
    x = np.arange(west, east + step, step)
    y = np.arange(south, north + step, step)
    lattice = shapely.points(*(axis.ravel() for axis in np.meshgrid(x, y)))
    outside = np.ones(len(lattice))
    outside[shapely.STRtree(polygons).query(lattice, predicate="intersects")[0]] = 0
    zones = zones_below(outside.reshape(len(y), len(x)), x, y, 0.5)
    return shapely.MultiPolygon(list(zones)).simplify(step / 2)
