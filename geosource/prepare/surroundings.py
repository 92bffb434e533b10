"""The study's radius and bands, and the layers and raster grid that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inference.contrasts import Rings
from geosource.inputs.reader import Reader
from geosource.inputs.records.sources import Sources, check_reach, read_sources
from geosource.inputs.table import Placed
from geosource.options.data import Siting
from geosource.space.grid import Grid
from geosource.space.ground import Ground
from geosource.space.units import round_number, typed_unit, usual_edges

_USUAL_CELLS = 3_000_000


@dataclass(frozen=True)
class Reach:
    """Which of some points lie within the radius of a source, or of the nearest of several."""

    rows: np.ndarray  # their positions among the points, in ascending order
    metres: np.ndarray
    bearing: np.ndarray  # radians clockwise from north
    source: np.ndarray  # each one's position among the sources
    site: np.ndarray  # the same, numbered by the sources' names so that their order cannot matter
    is_pooled: bool  # whether it is the reach of several sources

    def take(self, kept: np.ndarray) -> "Reach":
        """Some of the points."""
        arrays = (self.rows, self.metres, self.bearing, self.source, self.site)
        rows, metres, bearing, source, site = (each[kept] for each in arrays)
        return Reach(rows, metres, bearing, source, site, self.is_pooled)

    def source_of(self, points: int) -> np.ndarray:
        """The source of each of all the points, or -1 for one that is out of reach."""
        source = np.full(points, -1)
        source[self.rows] = self.source
        return source

    def metres_of(self, points: int) -> np.ndarray:
        """The distance of each of all the points, or infinity for one that is out of reach."""
        metres = np.full(points, np.inf)
        metres[self.rows] = self.metres
        return metres


@dataclass(frozen=True)
class Surroundings:
    """The sources, and the regions and bands round them. Lengths are metres."""

    ground: Ground
    sources: Sources
    radius: float
    edges: np.ndarray  # outer edges of the bands; the last is the radius
    near: float
    idle: tuple[int, ...] = ()  # sources with no observation anywhere near, as in a national list
    is_radius_chosen: bool = True  # False if the study merely reaches as far as the data do

    @property
    def rings(self) -> Rings:
        """The bands, as a contrast takes them."""
        return Rings(self.edges, self.near, self.is_radius_chosen)

    @property
    def phrase(self) -> str:
        """The sources, for a sentence."""
        names = self.sources.names
        if len(names) != 1:
            return f"{len(names)} sources"
        return "the source" if names[0] == "Source 1" else names[0]

    def reach(self, index: int, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points in one source's region: their positions, distances and bearings."""
        return self.ground.reach(xy, self.sources.shapes[index], self.radius)

    def nearest(
        self, xy: np.ndarray, among: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's nearest source (-1 outside every region), its distance and bearing."""
        index = np.full(len(xy), -1)
        least = np.full(len(xy), np.inf)
        way = np.zeros(len(xy))
        low = xy.min(axis=0, initial=np.inf)
        high = xy.max(axis=0, initial=-np.inf)
        boxes = self._every_box
        close = ((boxes[:, :2] <= high) & (boxes[:, 2:] >= low)).all(axis=1)
        if among is not None:
            close &= np.isin(np.arange(len(close)), among)
        for source in sorted(np.flatnonzero(close).tolist(), key=self.sources.names.__getitem__):
            rows, distance, bearing = self.reach(source, xy)
            closer = distance < least[rows] * (1 - 1e-9)
            rows = rows[closer]
            index[rows] = source
            least[rows] = distance[closer]
            way[rows] = bearing[closer]
        return index, np.where(index < 0, np.nan, least), way

    def reach_of(self, index: int, xy: np.ndarray) -> Reach:
        """The points in one source's region."""
        rows, metres, bearing = self.reach(index, xy)
        site = np.zeros(len(rows), np.int64)
        return Reach(rows, metres, bearing, site + index, site, is_pooled=False)

    def reach_of_all(self, xy: np.ndarray, among: Sequence[int] | None = None) -> Reach:
        """The points in the region of any source, or of any `among` some. With none, every point."""
        if len(self.sources) == 0:
            zeros = np.zeros(len(xy), np.int64)
            unknown = np.full(len(xy), np.nan)
            return Reach(np.arange(len(xy)), unknown, unknown, zeros, zeros, is_pooled=False)
        source, metres, bearing = self.nearest(xy, among)
        rows = np.flatnonzero(source >= 0)
        by_name = np.argsort(np.argsort(self.sources.names))
        is_pooled = len(self.sources) > 1 or among is not None
        return Reach(
            rows, metres[rows], bearing[rows], source[rows], by_name[source[rows]], is_pooled
        )

    def holds(self, xy: np.ndarray) -> np.ndarray:
        """Which points are in the study region. With no source, all are."""
        return np.asarray((self.nearest(xy)[0] >= 0) | (len(self.sources) == 0))

    def measure(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distances and bearings (source, point) from every source, however far."""
        pairs = np.array([self.ground.measure(xy, shape) for shape in self.sources.shapes])
        pairs = pairs.reshape(len(self.sources), 2, len(xy))
        return pairs[:, 0], pairs[:, 1]

    @cached_property
    def boxes(self) -> np.ndarray:
        """The bounds, on the plane, of the region of each source that is not idle."""
        return np.delete(self._every_box, self.idle, axis=0)

    @cached_property
    def _every_box(self) -> np.ndarray:
        return np.reshape(
            [self.ground.box_round(shape, self.radius) for shape in self.sources.shapes], (-1, 4)
        )

    def curve_radius(self, distance: np.ndarray) -> float:
        """The radius that bounds a curve's reach: the study's, unless the data stop well short."""
        farthest = float(distance.max())
        return self.radius if not 0 < farthest < 0.8 * self.radius else farthest

    def grid(self, cell_size: float | None, detail: float = np.inf) -> Grid:
        """The raster's grid: fine enough to show `detail` metres, if that keeps it small."""
        if cell_size:
            return Grid.covering(self.ground, self.boxes, cell_size)
        area = np.prod(self.boxes[:, 2:] - self.boxes[:, :2], axis=1).sum()
        span = np.ptp(self.boxes.reshape(-1, 2), axis=0).max()
        cell = max(min(self.radius / 150, detail / 5), np.sqrt(area / _USUAL_CELLS), span / 20_000)
        return Grid.covering(self.ground, self.boxes, round_number(cell))


def read_surroundings(
    siting: Siting, reader: Reader, ground: Ground, xy: np.ndarray, *, homes: bool = False
) -> Surroundings:
    """Read the sources, and settle the radius and bands for observations at `xy`.

    Among `homes`, a default radius is rounded up, so that its ring passes through none of them.
    """
    radius = siting.radius
    edges = list(siting.bands)
    sources = read_sources(siting.sources, siting.source_name, siting.source, ground, reader)
    check_reach(sources, xy, ground, radius)
    reader.audit.note(ground.describe())
    if radius is None:
        radius = max(float(ground.measure(xy, shape)[0].max()) for shape in sources.shapes)
        if radius == 0:
            raise InputError(
                "Every observation lies at the source, so distance says nothing. Add others."
            )
        if homes:
            step = 10 ** (np.floor(np.log10(radius)) - 1)
            radius = float(step * np.ceil(radius / step))
        reader.audit.warn(
            "No --radius was given, so the study reaches out to the farthest observation. "
            "Choose a radius beforehand, from how far the exposure could plausibly reach."
        )
        edges = [edge for edge in edges if edge < radius]
    elif edges and edges[-1] > radius * (1 + 1e-9):
        raise InputError("--bands reach past --radius. Drop the outer bands, or widen the radius.")
    inner = (
        [edge for edge in edges if edge < radius * (1 - 1e-9)]
        if siting.bands
        else usual_edges(radius, typed_unit(radius))
    )
    near = min(inner or [0.4 * radius], key=lambda edge: abs(edge - 0.4 * radius))
    near = siting.near or near
    if near >= radius:
        raise InputError("--near must be less than the radius, so that some of the region is far.")
    idle = _idle(ground, sources, radius, xy)
    is_chosen = siting.radius is not None
    return Surroundings(ground, sources, radius, np.array([*inner, radius]), near, idle, is_chosen)


def _idle(ground: Ground, sources: Sources, radius: float, xy: np.ndarray) -> tuple[int, ...]:
    """The sources whose box holds no observation; but none, if that is all of them."""
    x, y = xy[np.argsort(xy[:, 0])].T
    found = []
    for index, shape in enumerate(sources.shapes):
        west, south, east, north = ground.box_round(shape, radius)
        strip = y[slice(*np.searchsorted(x, [west, east]))]
        if not np.any((strip >= south) & (strip <= north)):
            found.append(index)
    return tuple(found) if len(found) < len(sources) else ()


def no_surroundings(siting: Siting, reader: Reader, ground: Ground, xy: np.ndarray) -> Surroundings:
    """For a study with no source. Half the region's diameter stands for the radius."""
    if siting.radius:
        raise InputError(
            "--radius is measured from a source. Give --source or --sources, or leave it out."
        )
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(xy)))
    radius = max(float(np.linalg.norm(hull - hull[:, None], axis=2).max()) / 2, 1e-3)
    nothing = Placed("", pd.DataFrame(), reader, np.empty(0, object), ground.crs)
    sources = Sources((), np.empty(0, object), nothing)
    return Surroundings(ground, sources, radius, np.array([radius]), radius)


def band_sums(band: np.ndarray, edges: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Each band's edges, and the sums of some columns within it."""
    sums = {name: np.bincount(band, values, len(edges)) for name, values in columns.items()}
    return pd.DataFrame({"inner": np.concatenate([[0.0], edges[:-1]]), "outer": edges} | sums)
