"""What lies behind a map: tiles from a server, or the user's own raster or vector layer."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from geosource.errors import InputError
from geosource.system.gdal import raster_file

if TYPE_CHECKING:
    import geopandas as gpd

OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_MOST_PIXELS_ACROSS = 1_800


@dataclass(frozen=True)
class Basemap:
    """At most one of a tile address, a raster file and a layer of shapes."""

    tiles: str | None = None
    raster: Path | None = None
    raster_crs: pyproj.CRS | None = None
    shapes: "gpd.GeoDataFrame | None" = None  # with a column `name`, in the data's CRS


def raster_basemap(path: Path, crs: pyproj.CRS | None) -> Basemap | None:
    """A file as a basemap, or None if it is no raster. `crs` is for one that states none."""
    from rasterio.errors import RasterioIOError

    with ExitStack() as stack:
        try:
            raster = stack.enter_context(raster_file(path))
        except RasterioIOError:
            return None
        if raster.count == 0:
            return None
        if raster.transform.is_identity:
            raise InputError(
                f"--basemap: {path.name} does not say where it lies. Give a GeoTIFF, or keep the "
                "picture's world file beside it."
            )
        crs = pyproj.CRS(raster.crs.to_wkt()) if raster.crs else crs
    if crs is None:
        raise InputError(f"--basemap: {path.name} states no coordinate system. Give it with --crs.")
    return Basemap(raster=path, raster_crs=crs)


def raster_picture(basemap: Basemap, crs: pyproj.CRS, box: np.ndarray) -> np.ndarray:
    """The raster's colours (row, column, RGB) over a box in some CRS; white where it has none."""
    from rasterio.enums import ColorInterp, Resampling
    from rasterio.transform import Affine
    from rasterio.vrt import WarpedVRT

    from geosource.space.crs import metres_per_unit

    if basemap.raster is None or basemap.raster_crs is None:
        raise ValueError("This basemap is not a raster.")
    source = basemap.raster_crs
    if crs.is_engineering:  # plain coordinates differ only in their unit, so any one system serves
        box = box * metres_per_unit(crs) / metres_per_unit(source)
        source = crs = pyproj.CRS("EPSG:3857")
    cell = (box[2:] - box[:2]).max() / _MOST_PIXELS_ACROSS
    width, height = np.maximum(np.round((box[2:] - box[:2]) / cell), 1).astype(int).tolist()
    with raster_file(basemap.raster) as raster:
        has_palette = raster.colorinterp[0] == ColorInterp.palette
        with WarpedVRT(
            raster,
            src_crs=source.to_wkt(),
            crs=crs.to_wkt(),
            transform=Affine(cell, 0, box[0], 0, -cell, box[3]),
            width=width,
            height=height,
            resampling=Resampling.nearest if has_palette else Resampling.bilinear,
            add_alpha=ColorInterp.alpha not in raster.colorinterp,
        ) as warped:
            values = warped.read([1, 2, 3] if raster.count >= 3 else [1, 1, 1])
            known = warped.read(warped.colorinterp.index(ColorInterp.alpha) + 1) > 0
        known &= np.isfinite(values).all(axis=0)
        if has_palette:
            table = raster.colormap(1)
            palette = np.array([table[index][:3] for index in range(len(table))], np.uint8)
            colours = palette[values[0].clip(0, len(palette) - 1)]
        else:
            colours = _as_bytes(values, known).transpose(1, 2, 0)
    return np.where(known[..., None], colours, 255).astype(np.uint8)


def _as_bytes(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Bands as they are, or if they are heights or reflectances, stretched from black to white."""
    if values.dtype == np.uint8 or not known.any():
        return values
    ends = np.percentile(values[:, known], [2, 98])
    return np.interp(np.nan_to_num(values), ends, [0, 255])
