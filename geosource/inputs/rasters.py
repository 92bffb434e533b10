"""A grid of values of any size, read a window at a time. A cell with no data is never zero."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.files import existing, open_account, split_name
from geosource.inputs.formats.bands import Band, Window, find_band, is_raster_file
from geosource.inputs.reader import Reader
from geosource.space.ground import Ground

_TILE = 1024  # cells along the side of a window


@dataclass(frozen=True)
class HeldCells:
    """Cells that are in memory, by row and column."""

    values: np.ndarray

    @contextmanager
    def windows(self) -> Iterator[Window]:
        """A function that gives a square of the cells, as `Band.windows` does."""
        yield lambda left, top, side: self.values[top : top + side, left : left + side]


@dataclass(frozen=True)
class Raster:
    """A grid under a study's plane."""

    path: Path
    cells: Band | HeldCells
    crs: pyproj.CRS
    to_cells: tuple[float, ...]  # the affine map from coordinates to column and row
    size: tuple[int, int]  # columns and rows
    unit: str
    ground: Ground

    def _cells(self, xy: np.ndarray) -> np.ndarray:
        """Fractional columns and rows of points on the plane."""
        matrix = np.reshape(self.to_cells[:6], (2, 3))
        xy = self.ground.xy_from_plane(xy, self.crs)
        if self.crs.is_geographic:  # a grid's longitudes may run from 0 to 360
            west = np.linalg.solve(matrix[:, :2], -matrix[:, 2])[0]
            middle = west + self.size[0] / matrix[0, 0] / 2
            xy = xy - [360, 0] * np.round((xy[:, :1] - middle) / 360)
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(xy @ matrix[:, :2].T + matrix[:, 2], nan=-1, posinf=-1, neginf=-1)

    def at(self, xy: np.ndarray) -> np.ndarray:
        """The value of the cell under each point on the plane; NaN where there is none."""
        cells = np.floor(self._cells(xy))
        values = np.full(len(xy), np.nan)
        rows = np.flatnonzero(((cells >= 0) & (cells < self.size)).all(axis=1))
        corners, within = np.divmod(cells[rows].astype(np.int64), _TILE)
        tiles = corners[:, 1] * (self.size[0] // _TILE + 1) + corners[:, 0]
        order = np.argsort(tiles, kind="stable")
        with self.cells.windows() as window:
            for part in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
                if len(part):
                    left, top = corners[part[0]] * _TILE
                    tile = window(left, top, _TILE)
                    values[rows[part]] = tile[within[part, 1], within[part, 0]]
        return values

    def _in_cells(self, polygons: np.ndarray) -> np.ndarray:
        return np.asarray(
            shapely.make_valid(shapely.transform(polygons, self._cells), method="structure")
        )

    def share_within(self, polygons: np.ndarray) -> np.ndarray:
        """How much of each polygon lies within the grid's rectangle."""
        shapes = self._in_cells(polygons)
        within = shapely.area(shapely.intersection(shapes, shapely.box(0, 0, *self.size)))
        return np.asarray(within / np.maximum(shapely.area(shapes), np.finfo(float).tiny))

    def over(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each polygon's mean over the part of it that has data, and that part's share of it."""
        total, with_data, size = self.sums(polygons)
        with np.errstate(invalid="ignore", divide="ignore"):
            return total / with_data, with_data / size

    def sums(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each polygon's sum of values, its cells with data, and all its cells. A cut cell counts in part."""
        shapes = self._in_cells(polygons)
        tree = shapely.STRtree(shapes)
        sums = np.zeros((2, len(shapes)))
        with self.cells.windows() as window:
            for top in range(0, self.size[1], _TILE):
                for left in range(0, self.size[0], _TILE):
                    rows = tree.query(shapely.box(left, top, left + _TILE, top + _TILE))
                    if len(rows):
                        sums[:, rows] += _sums(window(left, top, _TILE), left, top, shapes[rows])
        return sums[0], sums[1], shapely.area(shapes)

    def positive_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The middles, on the plane, of all the cells above zero, and their values."""
        with self.cells.windows() as window:
            values = window(0, 0, max(self.size))
        rows, columns = np.nonzero(values > 0)
        matrix = np.reshape(self.to_cells[:6], (2, 3))
        middles = np.column_stack([columns, rows]) + 0.5
        xy = np.linalg.solve(matrix[:, :2], (middles - matrix[:, 2]).T).T
        return self.ground.xy_to_plane(xy, self.crs), values[rows, columns]


def _sums(cells: np.ndarray, left: int, top: int, shapes: np.ndarray) -> np.ndarray:
    """Of each shape within a window: its cells' values times their share in it, and those shares."""
    import geopandas as gpd
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    bottom = top + cells.shape[0]
    right = left + cells.shape[1]
    source = NumPyRasterSource(cells[::-1].copy(), left, top, right, bottom)  # rows run downwards
    features = gpd.GeoDataFrame(geometry=shapes, crs=3857)  # it needs some CRS, and does not use it
    found = exact_extract(source, features, ["sum", "count"], output="pandas")
    return np.asarray(found[["sum", "count"]].to_numpy(float).T)


def read_raster(
    source: str | os.PathLike[str],
    option: str,
    ground: Ground,
    reader: Reader,
    *,
    or_first: bool = False,
) -> Raster:
    """A raster's only band, or the one that `FILE:BAND` or `FILE:VARIABLE:BAND` picks.

    With `or_first`, the first of several bands is taken if none is named.
    """
    path, part = existing(source, option, reader)
    band = find_band(path, part, reader.audit, or_first=or_first)
    crs = crs_beside(ground, band.crs or places.stated_crs(path.name, reader), path.name)
    account = open_account(option, reader, path.name)
    account.use("value", band.name, band.why)
    for linked in band.linked:
        account.use("cells", linked.name, "linked from it")
    account.totals["cells"] = band.size[0] * band.size[1]
    return Raster(path, band, crs, band.to_cells, band.size, band.unit, ground)


def crs_beside(ground: Ground, crs: pyproj.CRS, name: str) -> pyproj.CRS:
    """The CRS in which to take a file's coordinates, if they can be put beside the data's at all."""
    if crs.is_engineering and ground.is_local:
        return ground.crs
    if crs.is_engineering or ground.is_local:
        raise InputError(
            f"Only one of {name} and the data has a place on Earth. Give both the same CRS."
        )
    return crs.to_2d()


def holds_raster(source: object) -> bool:
    """Whether an option's value names a raster, by its ending or else by what the file holds."""
    if not isinstance(source, str | os.PathLike):
        return False
    return is_raster_file(*split_name(source))
