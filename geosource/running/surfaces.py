"""Rasters and volumes as xarray's labelled arrays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from geosource.errors import InputError
from geosource.outputs.findings import Findings
from geosource.space.grid import Grid

if TYPE_CHECKING:
    import xarray

_MOST_CELLS = 250_000_000


def surface_of(findings: Findings, name: str | None) -> "xarray.DataArray":
    """One band of a study's raster, or one of its volumes, with the values that `save` writes."""
    from geosource.outputs.gis.raster import blocks

    if findings.volumes:
        volume = findings.volumes[chosen_band([each.name for each in findings.volumes], name)]
        values = volume.grid.filled(volume.values())
        return labelled_volume(values, volume.grid.affine, volume.name, volume.title)
    surface = findings.surface
    if surface is None or findings.ground is None:
        raise InputError("This study has no surface, since it fitted no curve or map of risk.")
    band = chosen_band([each.name for each in surface.bands if each.stored], name)
    check_size(surface.grid)
    values = np.full((surface.grid.height, surface.grid.width), np.nan, np.float32)
    for window, block in blocks(surface, findings.ground):
        values[window.toslices()] = block[band]
    theme = surface.bands[band]
    return labelled_raster(values, surface.grid, theme.name, theme.title)


def chosen_band(names: Sequence[str], name: str | None) -> int:
    """The position of the band with this name, or else of the first."""
    if name is not None and name not in names:
        raise InputError(f"There is no surface {name!r}. Choose from {', '.join(names)}.")
    return 0 if name is None else names.index(name)


def check_size(grid: Grid) -> None:
    """Stop at a raster that would not fit in memory. On disk, its empty tiles take no space."""
    if grid.width * grid.height > _MOST_CELLS:
        raise InputError(
            f"The surface is past the limit of {_MOST_CELLS:,} cells in memory. Give a larger "
            "`cell_size`, or read windows of the saved risk.tif with rasterio."
        )


def labelled_raster(values: np.ndarray, grid: Grid, name: str, title: str) -> "xarray.DataArray":
    """A raster with its cells' centres, and its CRS as the CF conventions and rioxarray keep it."""
    import xarray

    crs = pyproj.CRS(grid.crs)
    transform = (grid.west, grid.cell, 0, grid.north, 0, -grid.cell)
    reference = {
        "crs_wkt": crs.to_wkt(),
        "spatial_ref": crs.to_wkt(),
        "GeoTransform": " ".join(str(float(each)) for each in transform),
    }
    coordinates = {
        "y": grid.centres(columns=range(1))[:, 1],
        "x": grid.centres(rows=range(1))[:, 0],
        "spatial_ref": ((), 0, reference),
    }
    about = {"long_name": title, "crs": crs.to_string(), "grid_mapping": "spatial_ref"}
    return xarray.DataArray(values, coordinates, ("y", "x"), name, about)


def labelled_volume(
    values: np.ndarray, affine: np.ndarray, name: str, title: str
) -> "xarray.DataArray":
    """A volume. Its axes are x, y and z in mm; or if it is tilted, its voxels' indices i, j and k."""
    import xarray

    about = {"long_name": title, "affine": affine}
    steps = np.diag(affine)[:3]
    if not np.allclose(affine[:3, :3], np.diag(steps)):
        return xarray.DataArray(values, dims=("i", "j", "k"), name=name, attrs=about)
    coordinates = [
        (axis, start + step * np.arange(size), {"units": "mm"})
        for axis, start, step, size in zip("xyz", affine[:3, 3], steps, values.shape)
    ]
    return xarray.DataArray(values, coordinates, name=name, attrs=about)
