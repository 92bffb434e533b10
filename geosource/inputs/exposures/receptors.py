"""Values at a model's receptors, spread to every place. Each place takes its nearest receptor's."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.inputs.exposures.zones import Zones
from geosource.inputs.rasters import HeldCells, Raster
from geosource.space.ground import Ground
from geosource.space.units import format_length

_ROUNDING = 0.02  # of a grid's spacing, by which a printed coordinate may be out
_LEAST_FILLED = 0.5  # of a grid's nodes; fewer are scattered points with round coordinates
_FEWEST = 4
_MOST_SCATTERED = 500_000


class Receptors(NamedTuple):
    """Distinct places, each with its value or NaN."""

    xy: np.ndarray
    crs: pyproj.CRS
    values: np.ndarray
    unit: str


class _Axis(NamedTuple):
    start: float
    spacing: float
    node: np.ndarray  # each receptor's, from 0


def spread(receptors: Receptors, path: Path, ground: Ground, audit: Audit) -> Raster | Zones:
    """An even grid as a raster with a receptor in the middle of each cell; any other as zones."""
    if len(receptors.xy) < _FEWEST:
        raise InputError(
            f"{path.name} has {len(receptors.xy)} receptors, which are too few for a map of exposure. "
            "Give the model's output on a grid."
        )
    across = _even_axis(receptors.xy[:, 0])
    up = _even_axis(receptors.xy[:, 1])
    if across and up:
        size = (int(across.node.max()) + 1, int(up.node.max()) + 1)
        if len(receptors.xy) >= _LEAST_FILLED * size[0] * size[1]:
            cells = np.full(size[::-1], np.nan)
            cells[size[1] - 1 - up.node, across.node] = (
                receptors.values
            )  # north first, as in a GeoTIFF
            west = across.start - across.spacing / 2
            north = up.start + (size[1] - 0.5) * up.spacing
            to_cells = (
                1 / across.spacing,
                0,
                -west / across.spacing,
                0,
                -1 / up.spacing,
                north / up.spacing,
            )
            audit.note(
                f"{path.name}: each receptor is the middle of a cell, in a grid of {size[0]:,} by {size[1]:,}."
            )
            return Raster(
                path, HeldCells(cells), receptors.crs, to_cells, size, receptors.unit, ground
            )
    return _nearest_zones(receptors, path, ground, audit)


def _even_axis(coordinates: np.ndarray) -> _Axis | None:
    """The evenly spaced lines on which these coordinates lie, if they fill every one."""
    lines = np.unique(coordinates)
    if len(lines) < 2:
        return None
    spacing = np.ptp(lines) / (len(lines) - 1)
    node = (coordinates - lines[0]) / spacing
    if np.abs(node - np.searchsorted(lines, coordinates)).max() > _ROUNDING:
        return None
    return _Axis(lines[0], spacing, node.round().astype(int))


def _nearest_zones(receptors: Receptors, path: Path, ground: Ground, audit: Audit) -> Zones:
    """The ground nearest to each receptor, out to half a step beyond the outermost."""
    from scipy.spatial import KDTree

    xy = ground.xy_to_plane(receptors.xy, receptors.crs)
    is_placed = np.isfinite(xy).all(axis=1)
    xy, rows = np.unique(xy[is_placed].round(6), axis=0, return_index=True)
    points = shapely.multipoints(xy)
    hull = points.convex_hull
    if hull.area <= 1e-6 * hull.length**2 or len(xy) > _MOST_SCATTERED:
        raise InputError(
            f"{path.name}: the receptors lie along one line, or over {_MOST_SCATTERED:,} are off any "
            "even grid. Give the model's output on a grid that covers the study."
        )
    gaps = KDTree(xy).query(xy, k=[2])[0][:, 0]
    is_outermost = shapely.dwithin(hull.exterior, shapely.points(xy), gaps / 10)
    reach = hull.buffer(np.median(gaps[is_outermost]) / 2, join_style="mitre", mitre_limit=1.5)
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=reach, ordered=True))
    audit.warn(
        f"{path.name}: the receptors are not on one even grid, so each place has the value of the "
        f"nearest. They are up to {format_length(float(f'{gaps.max():.2g}'))} apart."
    )
    shapes = shapely.intersection(shapely.make_valid(cells), reach)
    return Zones(path, shapes, receptors.values[is_placed][rows], receptors.unit)
