"""Where people were studied, as polygons on the plane, and which pixels lie there."""

from typing import Any

import numpy as np
import shapely

_NEIGHBOURS = 3


def covered(
    polygons: np.ndarray, west: float, north: float, cell: float, shape: tuple[int, int]
) -> np.ndarray:
    """Whether each cell's middle is in some polygon, for square cells in rows from the north."""
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    polygons = polygons[~shapely.is_empty(polygons)]
    if len(polygons) == 0:
        return np.zeros(shape, bool)
    transform = Affine(cell, 0, west, 0, -cell, north)
    return rasterize(_mappings(polygons), shape, transform=transform, dtype="uint8").astype(bool)


def _mappings(shapes: np.ndarray) -> list[Any]:
    """Shapes as rasterio reads them. Asking each for its own mapping takes several times as long."""
    parts = shapely.get_parts(shapes)
    parts = parts[~shapely.is_empty(parts)]
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    rings, owner = shapely.get_rings(parts[is_polygon], return_index=True)
    xy = shapely.get_coordinates(rings).tolist()
    ends = np.cumsum(shapely.get_num_coordinates(rings)).tolist()
    polygons: list[list[Any]] = [[] for _ in range(is_polygon.sum())]
    for polygon, start, end in zip(owner.tolist(), [0, *ends], ends):
        polygons[polygon].append(xy[start:end])
    return [*({"type": "Polygon", "coordinates": each} for each in polygons), *parts[~is_polygon]]


def clipped(shapes: np.ndarray, mask: shapely.STRtree) -> np.ndarray:
    """The part of each polygon that lies in a mask. It may be empty."""
    close = shapely.make_valid(mask.geometries[np.unique(mask.query(shapes)[1])])
    return shapely.buffer(shapely.intersection(shapes, shapely.union_all(close)), 0)


def round_centres(xy: np.ndarray, most: float) -> np.ndarray:
    """Discs for areas known only by their centres: as wide as their spacing, up to `most` metres."""
    from scipy.spatial import KDTree

    places = np.unique(xy, axis=0)
    spacing = KDTree(places).query(places, [_NEIGHBOURS + 1])[0][:, 0]
    return shapely.buffer(shapely.points(places), np.minimum(0.8 * spacing, most), quad_segs=6)


def hexagons(xy: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """The hexagons that hold some points, and which holds each.

    They are `width` metres between opposite sides, on a lattice through the plane's origin, so their
    edges tell nothing of where in a hexagon anyone lives.
    """
    period = np.array([width, width * np.sqrt(3)])
    even = np.round(xy / period)
    odd = np.floor(xy / period) + 0.5
    is_odd = np.hypot(*(xy - odd * period).T) < np.hypot(*(xy - even * period).T)
    middles, holder = np.unique(np.where(is_odd[:, None], odd, even), axis=0, return_inverse=True)
    turn = np.radians(np.arange(30, 390, 60))
    corners = width / np.sqrt(3) * np.column_stack([np.cos(turn), np.sin(turn)])
    return shapely.polygons((middles * period)[:, None] + corners), holder.ravel()


def round_homes(xy: np.ndarray, width: float, fewest: int = 1) -> np.ndarray:
    """The hexagons that hold at least `fewest` homes, with narrow gaps between them closed."""
    cells, holder = hexagons(xy, width)
    held = cells[np.bincount(holder) >= fewest]
    grown = shapely.union_all(shapely.buffer(held, 0.8 * width, quad_segs=3))
    return shapely.get_parts(grown.buffer(-0.6 * width, quad_segs=3))


def merged_boxes(boxes: np.ndarray) -> np.ndarray:
    """Boxes (west, south, east, north) joined until none overlaps another."""
    while True:
        joined = shapely.bounds(shapely.get_parts(shapely.union_all(shapely.box(*boxes.T))))
        if len(joined) == len(boxes):
            return boxes
        boxes = joined
