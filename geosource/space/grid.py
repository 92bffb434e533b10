"""Regular grids of cells."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.space.ground import Ground
from geosource.space.units import format_length

MOST_CELLS = 100_000_000  # that hold a value
MOST_CELLS_ACROSS = 200_000


@dataclass(frozen=True)
class Grid:
    """Square cells in rows from the north. Lengths are in the unit of `crs`."""

    crs: pyproj.CRS
    west: float
    north: float
    cell: float
    width: int
    height: int

    @classmethod
    def covering(
        cls, ground: Ground, boxes: np.ndarray, cell: float, most: int = MOST_CELLS
    ) -> "Grid":
        """A grid in the results' CRS over boxes on the plane, with cells `cell` metres wide."""
        crs = ground.raster_crs
        west, south, east, north = shapely.total_bounds(outlines(ground, boxes, crs))
        corner = boxes[0, :2]
        stride = ground.xy_from_plane(np.array([corner, corner + np.array([cell, 0])]), crs)
        size = float(f"{np.linalg.norm(stride[1] - stride[0]):.3g}")
        west = np.floor(west / size) * size
        north = np.ceil(north / size) * size
        width = int(np.ceil((east - west) / size))
        height = int(np.ceil((north - south) / size))
        filled = min(np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum() / cell**2, width * height)
        if filled > most or max(width, height) > MOST_CELLS_ACROSS:
            raise InputError(
                f"Cells of {format_length(cell)} would make a raster of {width:,} by {height:,}, "
                f"past the limit of {most:,} cells with a value. Give a larger --cell-size."
            )
        return cls(crs, float(west), float(north), size, width, height)

    def centres(self, rows: range | None = None, columns: range | None = None) -> np.ndarray:
        """Coordinates (n, 2) of the middles of a window's cells, row by row."""
        x = self.west + (np.array(columns or range(self.width)) + 0.5) * self.cell
        y = self.north - (np.array(rows or range(self.height)) + 0.5) * self.cell
        return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])

    def position(self, xy: np.ndarray) -> np.ndarray:
        """The cell, counted row by row, that holds each point; -1 outside."""
        column = np.floor((xy[:, 0] - self.west) / self.cell)
        row = np.floor((self.north - xy[:, 1]) / self.cell)
        inside = (column >= 0) & (column < self.width) & (row >= 0) & (row < self.height)
        return np.where(inside, row * self.width + column, -1).astype(np.int64)


def outlines(ground: Ground, boxes: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Boxes on the plane as polygons in another CRS, where their sides may bend."""
    polygons = shapely.box(*boxes.T)
    return ground.from_plane(shapely.segmentize(polygons, shapely.length(polygons) / 32), crs)
