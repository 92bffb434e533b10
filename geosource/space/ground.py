"""Distances on the ground, whatever the data's coordinate system."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion

from geosource.space import crs as systems
from geosource.space import seam

LARGEST_SCALE_ERROR = 0.005
_NEGLIGIBLE_SCALE_ERROR = 1e-5
_STEP = 10.0  # metres, over which the way of an axis is measured
_SAME_NORTH = 5_000.0  # metres
_NEAR_THE_EDGE = 5  # degrees of longitude


@dataclass(frozen=True)
class Ground:
    """A plane in metres for one study's data.

    The plane is the data's own projection if that is true to 0.5% over the data. Otherwise it is
    an equidistant projection round the data's middle, and distances are geodesics.
    """

    crs: pyproj.CRS  # the data's
    working: pyproj.CRS  # the plane's, but for its unit
    scale_error: float  # the plane's largest, over the data
    middle_longitude: float = 0.0  # of the range that the data use: 180 if they run from 0 to 360
    is_at_edge: bool = False  # whether the data's coordinates jump, within or near the study

    @classmethod
    def under(cls, xy: np.ndarray, crs: pyproj.CRS) -> "Ground":
        """The plane for data at these coordinates."""
        if crs.is_engineering:
            return cls(crs, crs, 0.0)
        sample = _extremes(xy, crs)
        middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
        degrees = systems.transform_xy(sample, crs, crs.geodetic_crs)
        edge = seam.edge_of(crs)
        from_edge = seam.unwrapped(degrees, edge, seam.full_turn(crs))[:, 0] - edge
        is_at_edge = bool(
            np.abs(from_edge).min() < _NEAR_THE_EDGE or seam.is_wide(np.ptp(xy[:, 0]), crs)
        )
        if crs.is_projected and not is_at_edge:
            error = _scale_error(np.vstack([sample, middle]), crs)
            if error < LARGEST_SCALE_ERROR:
                return cls(crs, crs, error)
        working = _equidistant(degrees, crs)
        error = _scale_error(systems.transform_xy(sample, crs, working), working)
        return cls(crs, working, error, _middle_longitude(xy, crs), is_at_edge)

    @property
    def is_local(self) -> bool:
        """Whether the coordinates have no place on Earth."""
        return bool(self.crs.is_engineering)

    @property
    def raster_crs(self) -> pyproj.CRS:
        """The data's CRS, unless that is in degrees or would tear the raster."""
        return self.working if self.crs.is_geographic or self.is_at_edge else self.crs

    @property
    def _geodesic(self) -> bool:
        return self.working is not self.crs and self.scale_error > _NEGLIGIBLE_SCALE_ERROR

    def describe(self) -> str:
        """How distances are measured, as a sentence."""
        name = systems.describe(self.crs)
        if self.is_local:
            return f"Coordinates are plain Cartesian ones ({name}), with no place on Earth."
        if self.working is self.crs:
            return f"Distances are measured in {name}, true to {self.scale_error:.2%} here."
        return f"{name} is not true to scale here, so distances are measured along the ground."

    def xy_to_plane(self, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
        """Coordinates in metres on the plane."""
        return systems.transform_xy(xy, crs, self.working) * systems.metres_per_unit(self.working)

    def xy_from_plane(self, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
        """The inverse of `xy_to_plane`."""
        moved = systems.transform_xy(xy / systems.metres_per_unit(self.working), self.working, crs)
        if self.middle_longitude and crs == self.crs:
            return seam.unwrapped(moved, self.middle_longitude, seam.full_turn(crs))
        return moved

    def xy_back_to_plane(self, xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
        """As `xy_to_plane`, but quicker for a CRS that `xy_from_plane` has already gone to."""
        moved = systems.transform_xy_back(xy, self.working, crs)
        return moved * systems.metres_per_unit(self.working)

    def to_plane(self, geometries: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
        """Geometries on the plane, where a polygon that was cut at the antimeridian is whole."""
        moved = shapely.transform(geometries, lambda xy: self.xy_to_plane(xy, crs))
        was_cut = seam.is_torn(geometries, crs) & (shapely.get_num_geometries(geometries) > 1)
        if was_cut.any():
            was_cut &= (shapely.get_dimensions(moved) == 2) & np.isfinite(shapely.area(moved))
            moved[was_cut] = seam.joined(moved[was_cut])
        return moved

    def from_plane(self, geometries: np.ndarray, crs: pyproj.CRS | None = None) -> np.ndarray:
        """Geometries in the data's CRS, or another, cut where its coordinates jump."""
        target = crs or self.crs
        moved = shapely.transform(geometries, lambda xy: self.xy_from_plane(xy, target))
        if np.ndim(moved) and target != self.working:
            for row in np.flatnonzero(seam.is_torn(moved, target)):
                moved[row] = self._cut(geometries[row], target)
        return moved

    def _cut(self, shape: shapely.Geometry, crs: pyproj.CRS) -> shapely.Geometry:
        datum = crs.geodetic_crs
        turn = seam.full_turn(crs)
        middle = seam.edge_of(crs) - turn / 2 + (self.middle_longitude if crs == self.crs else 0)
        degrees = shapely.transform(shape, lambda xy: self.xy_from_plane(xy, datum))
        parts = seam.cut(degrees, middle + turn / 2, turn)
        parts = shapely.transform(parts, lambda xy: seam.unwrapped(xy, middle, turn))
        return systems.transform(parts, datum, crs)

    def measure(self, xy: np.ndarray, source: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
        """Metres from the nearest part of a source to each point, and the true bearing in radians."""
        if source.geom_type == "Point":
            start = np.broadcast_to(shapely.get_coordinates(source), xy.shape)
        else:
            from geosource.space.segments import nearest_points

            start = nearest_points(source, xy)
        if not self._geodesic:
            return np.hypot(*(xy - start).T), self._true_bearings(start, xy - start)
        ends = [
            _in_degrees(self.xy_from_plane(part, self.working), self.working)
            for part in (start, xy)
        ]
        bearing, _, distance = self.working.get_geod().inv(*ends[0].T.copy(), *ends[1].T.copy())
        return distance, np.radians(bearing)

    def _true_bearings(self, start: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The bearings from true north of steps on the plane, whose axes may point any way."""
        if len(start) == 0 or (start == start[0]).all():
            places = start[:1]
            nearest = np.zeros(len(start), int)
        else:  # north turns by a few hundredths of a degree from one of these to the next
            squares = np.round(np.nan_to_num(start) / _SAME_NORTH) @ [1, 1j]
            _, firsts, nearest = np.unique(squares, return_index=True, return_inverse=True)
            places = start[firsts]
        axes = self._axes(places)
        east, north = np.einsum("ijk,ik->ji", axes[nearest], steps)
        return np.asarray(np.arctan2(east, north))

    def _axes(self, xy: np.ndarray) -> np.ndarray:
        """At each point, the matrix that turns a step on the plane into metres east and north."""
        if self.is_local or len(xy) == 0:
            return np.tile(np.eye(2), (len(xy), 1, 1))
        stepped = np.vstack([xy + shift for shift in ((0, 0), (_STEP, 0), (0, _STEP))])
        degrees = _in_degrees(self.xy_from_plane(stepped, self.working), self.working)
        starts = np.tile(degrees[: len(xy)], (2, 1))
        bearing, _, length = self.working.get_geod().inv(
            *starts.T.copy(), *degrees[len(xy) :].T.copy()
        )
        ways = length / _STEP * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
        return np.asarray(ways.reshape(2, 2, -1).transpose(2, 0, 1))

    def turn_to_north(self, place: np.ndarray) -> np.ndarray:
        """The rotation, or reflection, of the plane that puts north up and east right at a place."""
        left, _, right = np.linalg.svd(self._axes(place.reshape(1, 2))[0])
        return np.asarray(left @ right)

    def centred_on(self, place: np.ndarray) -> pyproj.CRS:
        """A projection in metres from a place on the plane, at which north is up."""
        datum = self.working.geodetic_crs
        return _equidistant(self.xy_from_plane(place.reshape(1, 2), datum), self.working)

    def reach(
        self, xy: np.ndarray, source: shapely.Geometry, radius: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The positions of the points within `radius` of a source, their distances and bearings."""
        west, south, east, north = self.box_round(source, radius)
        x, y = xy.T
        rows = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        distance, bearing = self.measure(xy[rows], source)
        inside = distance <= radius * (1 + 1e-9)
        return rows[inside], distance[inside], bearing[inside]

    def box_round(self, source: shapely.Geometry, radius: float) -> np.ndarray:
        """Bounds on the plane of everything within `radius` of a source."""
        margin = radius * (1.001 + 2 * self.scale_error * self._geodesic)
        return np.array(source.bounds) + margin * np.array([-1, -1, 1, 1])

    def ring(self, source: shapely.Geometry, radius: float) -> shapely.Geometry:
        """The polygon, on the plane, of everything within `radius` of a source."""
        if not self._geodesic:
            return source.buffer(radius, quad_segs=24)
        middle = shapely.get_coordinates(source.centroid)
        centre = self.xy_from_plane(middle, datum := self.working.geodetic_crs)
        if source.geom_type == "Point" and seam.full_turn(datum) == 360:
            bearings = np.linspace(
                90, 450, 4 * 24, endpoint=False
            )  # needs no projection of its own
            starts = np.repeat(centre, len(bearings), axis=0).T.copy()
            ends = self.working.get_geod().fwd(*starts, bearings, np.full(len(bearings), radius))
            return shapely.Polygon(self.xy_to_plane(np.column_stack(ends[:2]), datum))
        round_it = _equidistant(centre, self.crs)
        return self.to_plane(
            shapely.buffer(self.from_plane(source, round_it), radius, quad_segs=24), round_it
        )


def _extremes(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The furthest points to the west, south, east and north, also across the date line."""
    ordered = xy
    if seam.is_wide(np.ptp(xy[:, 0]), crs):
        degrees = systems.transform_xy(xy, crs, crs.geodetic_crs)
        turn = seam.full_turn(crs)
        ordered = seam.unwrapped(degrees, seam.mean_longitude(degrees[:, 0], turn), turn)
    return xy[np.concatenate([ordered.argmin(axis=0), ordered.argmax(axis=0)])]


def _middle_longitude(xy: np.ndarray, crs: pyproj.CRS) -> float:
    half = seam.full_turn(crs) / 2
    if not crs.is_geographic or np.abs(xy[:, 0]).max() <= half:
        return 0.0
    return half if xy[:, 0].max() > half else -half


def _equidistant(degrees: np.ndarray, crs: pyproj.CRS) -> pyproj.CRS:
    """An azimuthal equidistant projection round some points, also across the date line."""
    degrees = degrees * np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    longitude = float(np.degrees(np.angle(np.exp(1j * np.radians(degrees[:, 0])).mean())))
    centre = AzimuthalEquidistantConversion(round(degrees[:, 1].mean(), 3), round(longitude, 3))
    return pyproj.CRS(ProjectedCRS(centre, "Local equidistant", geodetic_crs=crs.geodetic_crs))


def _in_degrees(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Longitudes and latitudes on a CRS's own datum. Some datums count in grads."""
    datum = crs.geodetic_crs
    return systems.transform_xy(xy, crs, datum) * np.degrees(
        datum.axis_info[0].unit_conversion_factor
    )


def _scale_error(xy: np.ndarray, crs: pyproj.CRS) -> float:
    """The worst ratio of map to ground length, less 1, for short steps in eight directions."""
    angles = np.arange(8) * np.pi / 8
    stride = 100 / systems.metres_per_unit(crs) * np.column_stack([np.cos(angles), np.sin(angles)])
    start = np.repeat(xy, len(angles), axis=0)
    ends = (start, start + np.tile(stride, (len(xy), 1)))
    first, second = (_in_degrees(end, crs) for end in ends)
    lengths = crs.get_geod().inv(*first.T.copy(), *second.T.copy())[2]
    return float(np.nan_to_num(np.abs(100 / lengths - 1), nan=np.inf).max())
