"""One band of a raster of any size, read a window at a time. A cell with no data is never zero."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import Audit
from geosource.inputs.files import existing, open_account
from geosource.inputs.reader import Reader
from geosource.space.ground import Ground
from geosource.system.paths import plain_file

_TILE = 1024  # cells along the side of a window
_CACHE_MB = 128  # GDAL would otherwise keep a twentieth of the computer's memory
_NO_DATA_CODES = (-999.0, -9999.0, -99999.0, -32768.0)  # often used without being declared
_Window = Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Raster:
    """A band of a file, under a study's plane."""

    path: Path
    band: int
    crs: pyproj.CRS
    to_cells: tuple[float, ...]  # the affine map from coordinates to column and row
    size: tuple[int, int]  # columns and rows
    unit: str
    ground: Ground
    audit: Audit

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
        with self._windows() as window:
            for part in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
                if len(part):
                    tile = window(*(corners[part[0]] * _TILE))
                    values[rows[part]] = tile[within[part, 1], within[part, 0]]
        return values

    def over(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each polygon's mean over the part of it that has data, and that part's share of it."""
        shapes = shapely.make_valid(shapely.transform(polygons, self._cells), method="structure")
        tree = shapely.STRtree(shapes)
        sums = np.zeros((2, len(shapes)))
        with self._windows() as window:
            for top in range(0, self.size[1], _TILE):
                for left in range(0, self.size[0], _TILE):
                    rows = tree.query(shapely.box(left, top, left + _TILE, top + _TILE))
                    if len(rows):
                        sums[:, rows] += _sums(window(left, top), left, top, shapes[rows])
        with np.errstate(invalid="ignore", divide="ignore"):
            return sums[0] / sums[1], sums[1] / shapely.area(shapes)

    @contextmanager
    def _windows(self) -> Iterator[_Window]:
        from rasterio.windows import Window

        with _opened(self.path) as file:
            scale = file.scales[self.band - 1]
            offset = file.offsets[self.band - 1]

            def window(left: int, top: int) -> np.ndarray:
                width = min(_TILE, self.size[0] - left)
                height = min(_TILE, self.size[1] - top)
                cells = file.read(self.band, window=Window(left, top, width, height), masked=True)
                return self._without_codes(cells.astype(float).filled(np.nan)) * scale + offset

            yield window

    def _without_codes(self, cells: np.ndarray) -> np.ndarray:
        coded = np.isin(cells, _NO_DATA_CODES) | (np.abs(cells) > 1e30)
        if coded.any():
            self.audit.warn(
                f"{self.path.name} has cells of {cells[coded][0]:g}, which it does not declare as "
                "no data. They were taken as no data."
            )
        return np.where(coded, np.nan, cells)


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


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB * 2**20), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with plain_file(path) as plain, rasterio.open(plain) as file:
                yield file
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read as a raster ({error}). Export it again, as a GeoTIFF."
        ) from None


def read_raster(
    source: str | os.PathLike[str], option: str, ground: Ground, reader: Reader
) -> Raster:
    """A raster's only band, or the one that `FILE:BAND` names or numbers."""
    path, part = existing(source, option, reader)
    with _opened(path) as file:
        if file.count == 0 or file.transform.is_identity:
            raise InputError(
                f"{path.name} has no band that is placed on a map. Export the one that you want "
                "as a GeoTIFF."
            )
        band = _band(file, part, path)
        crs = pyproj.CRS(file.crs.to_wkt()) if file.crs else places.stated_crs(path.name, reader)
        if crs.is_engineering and ground.is_local:
            crs = ground.crs
        elif crs.is_engineering or ground.is_local:
            raise InputError(
                f"Only one of {path.name} and the data has a place on Earth. Give both the same CRS."
            )
        account = open_account(option, reader, path.name)
        account.use("value", f"band {band}", "named after the colon" if part else "the only band")
        account.totals["cells"] = file.width * file.height
        size = (file.width, file.height)
        unit = file.units[band - 1] or ""
        return Raster(
            path, band, crs.to_2d(), tuple(~file.transform), size, unit, ground, reader.audit
        )


def _band(file: Any, part: str | None, path: Path) -> int:
    names = {
        number: name or str(number)
        for number, name, colour in zip(file.indexes, file.descriptions, file.colorinterp)
        if colour.name != "alpha"
    }
    chosen = [
        n for n, name in names.items() if part is None or part.lower() in (str(n), name.lower())
    ]
    if len(chosen) != 1:
        raise InputError(
            f"{path.name} has the bands {', '.join(list(names.values())[:12])}. Name the one that "
            f"holds the values, like {path.name}:{next(iter(names.values()), 1)}."
        )
    return int(chosen[0])
