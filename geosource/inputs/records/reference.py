"""A reference population as weighted places: from points, polygons, a raster, or an even spread."""

import numpy as np
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.files import Source, read_table
from geosource.inputs.rasters import holds_raster, read_raster
from geosource.inputs.reader import Reader
from geosource.space.ground import Ground

_LATTICE_POINTS = 40_000
_MOST_RASTER_CELLS = 4_000_000


def lattice(region: shapely.Geometry) -> np.ndarray:
    """Places spread evenly over a region."""
    west, south, east, north = region.bounds
    step = np.sqrt(max(region.area, (east - west) * (north - south) / 50) / _LATTICE_POINTS)
    xy = np.reshape(
        np.meshgrid(
            np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
        ),
        (2, -1),
    ).T
    return xy[shapely.intersects_xy(region, *xy.T)]


def read_polygons(source: Source, option: str, ground: Ground, reader: Reader) -> shapely.Geometry:
    """A layer's polygons as one shape on the plane."""
    table = places.moved_to(
        places.located(places.placed(read_table(source, option, reader))), ground.crs
    )
    table.check(
        shapely.get_dimensions(table.geometry) != 2,
        None,
        "a shape is not a polygon",
        f"{option} takes polygons.",
    )
    return shapely.union_all(shapely.make_valid(ground.to_plane(table.geometry, ground.crs)))


def read_reference(
    source: Source, population: str | None, ground: Ground, reader: Reader
) -> tuple[np.ndarray, np.ndarray]:
    """Places on the plane, and the people at each."""
    if holds_raster(source):
        return _from_raster(source, ground, reader)
    table = places.moved_to(
        places.located(places.placed(read_table(source, "--reference", reader))), ground.crs
    )
    column = table.role("population", ("population", "pop", "people"), population)
    if not places.has_outlines(table):
        reader.audit.note(
            f"{table.name}: each point stands for "
            f"{f'the people in {column!r}' if column else 'one person'}."
        )
        return ground.xy_to_plane(places.point_coordinates(table), ground.crs), table.counts(
            column
        ) if column else np.ones(len(table))
    people = table.counts(table.choose(column, (), "--population", "each polygon's population"))
    polygons = shapely.make_valid(ground.to_plane(table.geometry, ground.crs))
    spread = lattice(shapely.box(*shapely.total_bounds(polygons)))
    polygon, point = shapely.STRtree(shapely.points(spread)).query(polygons, predicate="contains")
    missed = np.setdiff1d(np.arange(len(polygons)), polygon)  # too small to hold a lattice point
    xy = np.vstack(
        [spread[point], shapely.get_coordinates(shapely.point_on_surface(polygons[missed]))]
    )
    polygon = np.append(polygon, missed)
    reader.audit.note(f"{table.name}: each polygon's people are spread evenly over it.")
    return xy, (people / np.bincount(polygon))[polygon]


def _from_raster(source: Source, ground: Ground, reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    raster = read_raster(str(source), "--reference", ground, reader, or_first=True)
    name = raster.path.name
    if raster.size[0] * raster.size[1] > _MOST_RASTER_CELLS:
        raise InputError(
            f"{name} is past the limit of {_MOST_RASTER_CELLS:,} cells. Clip it to the region."
        )
    xy, people = raster.positive_cells()
    account = reader.audit.accounts[-1]
    account.rows = len(people)
    account.totals["people"] = people.sum()
    reader.audit.note(f"{name} was read as people per cell.")
    return xy, people
