"""Whole maps of counts or of people, on which the adaptive test can be run round any point."""

from dataclasses import dataclass

import numpy as np

from geosource.engines import distances
from geosource.engines.focused import Region
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, cells, observations, placebo, shapes
from geosource.engines.spatial.null import SpatialNull

_LEAST_BEYOND = 0.2  # the share of the people who must live outside every study region
# Placebos keep this share of the radius from every source. If they kept out of its whole region, a
# source anywhere in the map's one hot spot would have no rival.
_CLEAR = 0.1


def region_null(region: Region, xy: np.ndarray, radius: float) -> SpatialNull:
    """The shapes and the papers' scores of a region, whose areas lie at `xy` in its own order."""
    data = observations.counts(
        region.observed, region.expected, xy, region.covariates, region.stratum
    )
    scores = shapes.of_distance(region.distance, radius, region.stratum)
    return SpatialNull(data, scores, radius, others=region.scores)


@dataclass(frozen=True)
class AreaMap:
    """Counts in areas, all of which expect some cases."""

    observed: np.ndarray
    expected: np.ndarray
    xy: np.ndarray
    covariates: np.ndarray  # (covariate, area)
    radius: float

    @property
    def population(self) -> np.ndarray:
        """How many people live at each of `xy`, in proportion."""
        return self.expected

    def null_at(self, centre: np.ndarray) -> SpatialNull | None:
        """The scores of the areas within the radius of a point."""
        strip = np.flatnonzero(distances.within(np.abs(self.xy[:, 0] - centre[0]), self.radius))
        distance = np.linalg.norm(self.xy[strip] - centre, axis=1)
        inside = np.flatnonzero(distances.within(distance, self.radius))
        if len(inside) < 2:
            return None
        inside = inside[np.argsort(distances.tie_groups(distance[inside]), kind="stable")]
        rows = strip[inside]
        data = observations.counts(
            self.observed[rows], self.expected[rows], self.xy[rows], self.covariates[:, rows]
        )
        return SpatialNull(data, shapes.of_distance(distance[inside], self.radius), self.radius)


@dataclass(frozen=True)
class PeopleMap:
    """Cases and controls, each with one address or several."""

    is_case: np.ndarray
    xy: np.ndarray  # of each address
    owner: np.ndarray
    share: np.ndarray  # an owner's add up to 1
    covariates: np.ndarray  # (covariate, person)
    sets: np.ndarray | None  # matched sets, in runs
    design_effect: float
    radius: float

    @property
    def population(self) -> np.ndarray:
        """How many people live at each of `xy`, in proportion."""
        return self.share

    def null_at(self, centre: np.ndarray) -> SpatialNull | None:
        """The scores of the people who lived within the radius of a point."""
        return self.null_for(np.linalg.norm(self.xy - centre, axis=1))

    def null_for(
        self, distance: np.ndarray, others: dict[str, np.ndarray] | None = None, foci: int = 1
    ) -> SpatialNull | None:
        """The same, given each address's distance. `others` are further scores, by person.

        A person's score is the weighted mean over their addresses. Their noise is that of the
        address which does most to bring them near.
        """
        size = len(self.is_case)
        closeness = self.share / distances.off_zero(np.minimum(distance, self.radius))
        order = np.lexsort((-closeness, self.owner))
        home = order[np.searchsorted(self.owner[order], np.arange(size))]
        inside = self.share * distances.within(distance, self.radius)
        rows = np.flatnonzero(self._comparable(np.bincount(self.owner, inside, size) > 0))
        if len(np.unique(self.is_case[rows])) < 2:
            return None
        harmonic = 1 / np.bincount(self.owner, closeness, size)[rows]
        scores = {shapes.RANK: 1 / distances.mid_ranks(harmonic)}
        for name, curve in shapes.curves(distance, self.radius).items():
            scores[name] = np.bincount(self.owner, self.share * curve, size)[rows]
        data = observations.people(
            self.is_case[rows],
            self.xy[home[rows]],
            self.covariates[:, rows],
            None if self.sets is None else self.sets[rows],
            self.design_effect,
        )
        others = {name: score[rows] for name, score in (others or {}).items()}
        return SpatialNull(data, scores, self.radius, others=others, foci=foci)

    def _comparable(self, inside: np.ndarray) -> np.ndarray:
        """Those inside, less any whose matched set has lost its case or all its controls."""
        if self.sets is None:
            return inside
        cases, controls = (
            np.bincount(self.sets, inside & group) for group in (self.is_case, ~self.is_case)
        )
        return np.asarray(inside & ((cases > 0) & (controls > 0))[self.sets])


Map = AreaMap | PeopleMap


def placebo_at(
    whole: Map, place: int, replicator: Replicator, rival: adaptive.AdaptiveTest | None = None
) -> adaptive.AdaptiveTest | None:
    """The adaptive test round one of the map's own places."""
    null = whole.null_at(whole.xy[place])
    return placebo.tested(null, replicator, rival) if null and null.shapes else None


def placebo_places(whole: Map, clearance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Where placebos go, given each place's distance from the nearest source.

    There are none unless the map reaches well beyond the sources' regions.
    """
    place, first = cells.places(whole.xy)
    population = np.bincount(place, whole.population)
    clearance = clearance[first] / whole.radius
    beyond = (clearance > 1) & (population > 0)
    if beyond.sum() < placebo.FEWEST or population @ beyond < _LEAST_BEYOND * population.sum():
        return first[:0]
    return np.asarray(first[placebo.choose(population * (clearance > _CLEAR), rng)])
