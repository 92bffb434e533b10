"""The risk raster: a Cloud-Optimized GeoTIFF, computed and written window by window."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window

from geosource.outputs.gis.styles import as_qml, cautious_band, raster_style
from geosource.outputs.maps.layers import Surface
from geosource.outputs.verify import check_tiles, tile_checksum
from geosource.space.grid import outlines
from geosource.space.ground import Ground
from geosource.space.masks import covered

_TILE = 256


def write_raster(surface: Surface, ground: Ground, path: Path) -> None:
    """Write the raster, and its QGIS style beside it. Empty tiles take no space."""
    grid = surface.grid
    draft = path.with_suffix(".draft.tif")
    bands = [band for band in surface.bands if band.stored]
    profile = {
        "driver": "GTiff",
        "width": grid.width,
        "height": grid.height,
        "count": len(bands),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": grid.crs.to_wkt(),
        "transform": Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north),
    }
    packing = {"compress": "deflate", "sparse_ok": True, "bigtiff": "if_safer"}
    checksums = {}
    with rasterio.Env(GDAL_CACHEMAX=128 * 2**20):
        with rasterio.open(draft, "w", tiled=True, zlevel=1, **profile, **packing) as raster:
            raster.descriptions = tuple(band.name for band in bands)
            for number, band in enumerate(bands, start=1):
                raster.update_tags(number, meaning=band.title)
            for window, block in blocks(surface, ground):
                raster.write(block, window=window)
                checksums[window] = tile_checksum(block)
        # The default resampling overshoots, and would show probabilities above 1.
        rasterio.shutil.copy(
            draft, path, driver="COG", resampling="average", blocksize=_TILE, level=2, **packing
        )
        rasterio.shutil.delete(draft)
        check_tiles(path, checksums)
    style = as_qml(raster_style(surface, cautious_band(surface)))
    path.with_suffix(".qml").write_text(style, encoding="utf-8")


def blocks(surface: Surface, ground: Ground) -> Iterator[tuple[Window, np.ndarray]]:
    """Each tile's values (band, row, column), blank where nobody was studied."""
    grid = surface.grid
    mask = None
    if surface.mask is not None:
        mask = shapely.STRtree(ground.from_plane(surface.mask.polygons(), grid.crs))
    for rows, columns in _tiles(surface, ground):
        shape = (len(rows), len(columns))
        studied = np.ones(shape, bool)
        if mask is not None:
            west = grid.west + columns.start * grid.cell
            north = grid.north - rows.start * grid.cell
            tile = shapely.box(west, north - _TILE * grid.cell, west + _TILE * grid.cell, north)
            studied = covered(mask.geometries[mask.query(tile)], west, north, grid.cell, shape)
        if studied.any():
            middles = grid.centres(rows, columns)[studied.ravel()]
            values = surface.values(ground.xy_to_plane(middles, grid.crs))
            block = np.full((len(values), *shape), np.nan, "float32")
            block[:, studied] = values
            yield Window(columns.start, rows.start, len(columns), len(rows)), block


def _tiles(surface: Surface, ground: Ground) -> Iterator[tuple[range, range]]:
    """The rows and columns of each tile that may hold a value."""
    grid = surface.grid
    span = surface.grid.cell * _TILE
    wanted = set()
    for west, south, east, north in shapely.bounds(outlines(ground, surface.boxes, grid.crs)):
        rows = range(int((grid.north - north) // span), int((grid.north - south) // span) + 1)
        columns = range(int((west - grid.west) // span), int((east - grid.west) // span) + 1)
        wanted |= {(row * _TILE, column * _TILE) for row in rows for column in columns}
    for top, left in sorted(wanted):
        if 0 <= top < grid.height and 0 <= left < grid.width:
            yield (
                range(top, min(top + _TILE, grid.height)),
                range(left, min(left + _TILE, grid.width)),
            )
