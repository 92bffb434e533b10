"""Polygons that each have one value: contour bands, or the ground nearest to each receptor."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

_POINTS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Zones:
    """Polygons on a study's plane, which do not overlap. Beyond them there is no value."""

    path: Path
    shapes: np.ndarray
    values: np.ndarray  # NaN for a zone with no data
    unit: str

    def at(self, xy: np.ndarray) -> np.ndarray:
        """The value at each point on the plane, or on a boundary the higher; NaN where there is none."""
        found = np.full(len(xy), np.nan)
        for start in range(0, len(xy), _POINTS_AT_ONCE):
            tree = shapely.STRtree(shapely.points(xy[start : start + _POINTS_AT_ONCE]))
            zone, point = tree.query(self.shapes, predicate="intersects")
            np.fmax.at(found, start + point, self.values[zone])
        return found

    def over(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each polygon's mean over the part of it that has data, and that part's share of it."""
        known = np.isfinite(self.values)
        shapes = self.shapes[known]
        zone, polygon = shapely.STRtree(polygons).query(shapes, predicate="intersects")
        shapely.prepare(shapes)
        shared = shapely.area(polygons)[polygon]
        is_cut = ~shapely.contains(shapes[zone], polygons[polygon])
        shared[is_cut] = shapely.area(
            shapely.intersection(shapes[zone[is_cut]], polygons[polygon[is_cut]])
        )
        covered = np.bincount(polygon, shared, len(polygons))
        sums = np.bincount(polygon, shared * self.values[known][zone], len(polygons))
        with np.errstate(invalid="ignore", divide="ignore"):
            return sums / covered, covered / shapely.area(polygons)


def without_overlaps(shapes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each polygon less the smaller ones that overlap it, so that nested contours become bands."""
    rank = np.argsort(np.lexsort((-values, shapely.area(shapes))))
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    is_smaller = rank[inner] < rank[outer]
    outer = outer[is_smaller]
    inner = inner[is_smaller]
    overlaps = ~shapely.touches(shapes[outer], shapes[inner])
    bands = shapes.copy()
    for each in np.unique(outer[overlaps]):
        bands[each] = shapes[each].difference(
            shapely.union_all(shapes[inner[overlaps & (outer == each)]])
        )
    return bands
