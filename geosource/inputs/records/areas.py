"""Small areas: polygons or a table of centres, and where each is taken to lie."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted
from geosource.inputs.places import coordinates
from geosource.inputs.schema.area_ids import own_id_column
from geosource.inputs.table import Placed, Table
from geosource.space.contours import footprint
from geosource.space.grid import outlines
from geosource.space.ground import Ground

MOST_AREAS = 2_000_000
_POINTS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Areas:
    """Areas with ids, in input order."""

    table: Placed
    ground: Ground
    centres: np.ndarray  # (n, 2) on the plane
    polygons: np.ndarray | None  # on the plane, and valid
    centre_rule: str  # how the centres were found, as a phrase
    left_out: tuple[tuple[str, Any, str], ...] = ()  # the id, geometry and reason of each, for maps

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def footprint(self) -> shapely.Geometry | None:
        """The rough outline of all the polygons, on the plane."""
        return None if self.polygons is None else footprint(self.polygons)

    def holding(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The area that holds each point (-1: none), and how many do. On a boundary, the first by id."""
        shapes = shapely.points(self.centres) if self.polygons is None else self.polygons
        by_id = np.argsort(self.table.ids, kind="stable")
        rank, point = shapely.STRtree(points).query(shapes[by_id], predicate="intersects")
        first = np.full(len(points), len(self))
        np.minimum.at(first, point, rank)
        return np.append(by_id, -1)[first], np.bincount(point, minlength=len(points))

    def postcodes_within(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The postcodes in use in the polygons: places on the plane, areas and weights."""
        if self.polygons is None or self.table.reader.postcodes is None:
            return None
        directory = self.table.reader.postcodes
        self.table.audit.heeded.add("postcodes")
        box = shapely.total_bounds(self.polygons)
        extent = outlines(self.ground, box[None] + [-50, -50, 50, 50], directory.crs)
        west, south, east, north = shapely.total_bounds(extent)
        x, y = directory.xy.T
        rows = np.flatnonzero(
            (directory.weight > 0) & (x >= west) & (x <= east) & (y >= south) & (y <= north)
        )
        xy = self.ground.xy_to_plane(directory.xy[rows], directory.crs)
        parts = np.array_split(xy, len(xy) // _POINTS_AT_ONCE + 1)
        area = np.concatenate([self.holding(shapely.points(part))[0] for part in parts])
        return xy[area >= 0], area[area >= 0], directory.weight[rows][area >= 0]

    def without(self, rows: np.ndarray, reason: str) -> "Areas":
        """The areas less some, which are counted as left out."""
        gone = zip(self.table.ids[rows], self.table.geometry[rows], repeat(reason))
        return replace(
            self,
            left_out=(*self.left_out, *gone),
            table=self.table.without(rows, reason),
            centres=self.centres[~rows],
            polygons=None if self.polygons is None else self.polygons[~rows],
        )


def read_areas(table: Table, id_column: str | None, x: str | None, y: str | None) -> Areas:
    """Place a table's areas. On polygons, `x` and `y` name centres, and are never guessed."""
    if len(table) > MOST_AREAS:
        raise InputError(
            f"{table.name} is past the limit of {MOST_AREAS:,} areas. Cut it to a region."
        )
    table = table.with_ids(id_column)
    table = table if x or y else places.with_squares(table)
    outlined = places.has_outlines(table)
    table = places.located(places.placed(table) if outlined else places.placed(table, x, y))
    ground = Ground.under(places.middles(table.geometry), table.crs)
    if not outlined:
        centres = ground.xy_to_plane(places.point_coordinates(table), table.crs)
        return Areas(table, ground, centres, None, "the centre given for it")
    cure = "Give only polygons, or only points."
    table.check(shapely.get_dimensions(table.geometry) != 2, None, "an area is not a polygon", cure)
    polygons = ground.to_plane(table.geometry, table.crs)
    # Centroids come before repair, as in other software: repair moves them a little.
    centres = shapely.get_coordinates(shapely.centroid(polygons))
    invalid = ~shapely.is_valid(polygons)
    if invalid.any():
        polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure")
        bounds = shapely.bounds(polygons)
        astray = invalid & ~((centres >= bounds[:, :2]) & (centres <= bounds[:, 2:])).all(axis=1)
        centres[astray] = places.middles(shapely.centroid(polygons[astray]))
        table.audit.note(f"{table.name}: {counted(invalid.sum(), 'invalid polygon')} repaired.")
    pair = coordinates.given_pair(table, x, y)
    if pair is None:
        return _weighted(Areas(table, ground, centres, polygons, "the centroid of its polygon"))
    centres = _given_centres(table, pair.x, pair.y, ground, polygons)
    return Areas(table, ground, centres, polygons, f"the centre in columns {pair.x} and {pair.y}")


def _weighted(areas: Areas) -> Areas:
    """Move each centre to the mean of its area's postcodes in use, which stand for its people."""
    if (postcodes := areas.postcodes_within()) is None:
        return areas
    xy, area, weight = postcodes
    sums = np.array([np.bincount(area, weight * each, len(areas)) for each in (*xy.T, 1)])
    has = sums[2] > 0
    if not has.any():
        return areas
    centres = areas.centres.copy()
    centres[has] = (sums[:2, has] / sums[2, has]).T
    rest = (
        ""
        if has.all()
        else f" (for {counted((~has).sum(), 'area')} with none, the polygon's centroid)"
    )
    return replace(
        areas, centres=centres, centre_rule=f"the population-weighted centre of its postcodes{rest}"
    )


def _given_centres(
    table: Table, x: str | None, y: str | None, ground: Ground, polygons: np.ndarray
) -> np.ndarray:
    points = places.moved_to(places.placed(table, x, y), ground.crs)
    cure = "Fill it in, or leave out --x and --y to use the polygons' centroids."
    table.check(shapely.is_missing(points.geometry), None, "the centre is missing", cure)
    centres = ground.xy_to_plane(places.point_coordinates(points), ground.crs)
    gaps = shapely.distance(polygons, shapely.points(centres))
    if np.mean(gaps > np.sqrt(shapely.area(polygons))) > 0.5:
        raise InputError(
            f"{table.name}: most centres in {x!r} and {y!r} lie far from their own polygons. "
            "They must be in the layer's coordinate system; or leave out --x and --y."
        )
    if (gaps > 0).any():
        outside = counted((gaps > 0).sum(), "centre")
        table.audit.warn(f"{table.name} has {outside} outside the area's own polygon.")
    return centres


def with_ids(areas: Areas) -> Areas:
    """The areas with ids for other files to join to, if a single column looks like a publisher's."""
    table = areas.table
    if table.id_column is None and not table.is_named("id") and (column := own_id_column(table)):
        table = table.labelled(table.used("id", column, "its heading and its values"))
    if table.id_column is not None:
        table = replace(table, reader=replace(table.reader, area_ids=table.ids))
    return replace(areas, table=table)
