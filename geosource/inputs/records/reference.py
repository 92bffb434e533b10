"""A reference population as weighted places: from points, polygons, a raster, or an even spread."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.files import Source, existing, open_account, read_table
from geosource.inputs.reader import Reader
from geosource.space.ground import Ground
from geosource.system.paths import plain_file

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
    if not isinstance(source, pd.DataFrame) and str(source).lower().endswith((".tif", ".tiff")):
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
    import rasterio

    path, _ = existing(source, "--reference", reader)
    try:
        with plain_file(path) as plain, rasterio.open(plain, driver="GTiff") as raster:
            if raster.width * raster.height > _MOST_RASTER_CELLS:
                raise InputError(
                    f"{path.name} is past the limit of {_MOST_RASTER_CELLS:,} cells. Clip it "
                    "to the region."
                )
            people = raster.read(1, masked=True).astype(float).filled(0)
            rows, columns = np.nonzero(people > 0)
            xy = np.column_stack(raster.xy(rows, columns))
            crs = (
                pyproj.CRS(raster.crs.to_wkt())
                if raster.crs
                else places.stated_crs(path.name, reader)
            )
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{path.name} cannot be read ({error}). Give a GeoTIFF of people per cell."
        ) from None
    open_account("--reference", reader, path.name, len(rows)).totals["people"] = people[
        rows, columns
    ].sum()
    reader.audit.note(f"{path.name}: band 1 was read as people per cell.")
    return ground.xy_to_plane(xy, crs), people[rows, columns]
