"""Studies that might be run: a set of areas, and the supposed risks in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geosource.engines import distances
from geosource.engines.focused import Region
from geosource.engines.spatial.null import SpatialNull
from geosource.inference.contrasts import Distance, Rings
from geosource.inference.samples import AreaCounts
from geosource.prepare.alternatives import Alternative
from geosource.prepare.counts import Counts


@dataclass(frozen=True)
class Plan:
    """Areas round one source, or each at its nearest of several."""

    counts: Counts
    radius: float
    source: np.ndarray
    xy: np.ndarray
    distance: np.ndarray
    expected: np.ndarray
    covariates: np.ndarray  # (covariate, area)
    score: np.ndarray  # the user's own: (0 or 1, area)
    shapes: np.ndarray  # (alternative, area)

    @classmethod
    def of(
        cls, counts: Counts, alternatives: list[Alternative], radius: float, members: list[int]
    ) -> "Plan":
        """The areas within `radius` of some of the sources."""
        centres = counts.areas.centres
        source, distance, _ = replace(counts.surroundings, radius=radius).nearest(centres, members)
        rows = np.flatnonzero(source >= 0)
        return cls(
            counts,
            radius,
            source[rows],
            centres[rows],
            distance[rows],
            counts.outcomes[0].expected[rows],
            counts.covariate_rows(rows),
            np.empty((0, len(rows))) if counts.score is None else counts.score[None, rows],
            np.array([each.shape(rows, distance[rows]) for each in alternatives]),
        )

    @property
    def obstacle(self) -> str:
        """Why no trend could be tested, if none could."""
        if len(self.distance) == 0:
            return "No area lies within the radius."
        if distances.all_alike(self.distance):
            return "All its areas lie at one distance, so no trend can be tested."
        if np.round(np.bincount(self.source, self.expected)).sum() == 0:
            return "Less than half a case is expected there."
        return ""

    @cached_property
    def region(self) -> Region:
        """The areas as the tests see them, with as many cases as are expected."""
        surroundings = self.counts.surroundings
        scale = self.radius / surroundings.radius
        return Region.of(
            self.expected,
            self.expected,
            self.distance,
            surroundings.edges * scale,
            surroundings.near * scale,
            covariates=self.covariates,
            score=self.score[0] if len(self.score) else None,
            stratum=self.source,
        )

    @property
    def null(self) -> SpatialNull:
        """The adaptive test's shapes and the papers' scores, in the order of the `region`."""
        region = self.region
        sample = AreaCounts(
            rows=region.order,
            xy=self.xy[region.order],
            site=region.stratum,
            covariates=dict(zip(self.counts.covariates, region.covariates)),
            observed=region.observed,
            expected=region.expected,
        )
        rings = Rings(region.edges, self.counts.surroundings.near)
        contrast = Distance.of(sample, region.distance, rings)
        return replace(contrast, other_scores=region.scores).null_for(sample)

    def merged(self, size: int) -> "Plan":
        """With neighbours joined about `size` at a time. Risks stay where they were."""
        group = np.empty(len(self.source), int)
        groups = []
        for source in np.unique(self.source):
            groups += _cut(self.xy, np.flatnonzero(self.source == source), size)
        for number, rows in enumerate(groups):
            group[rows] = number
        expected = np.bincount(group, self.expected)

        def mean(values: np.ndarray) -> np.ndarray:
            sums = [np.bincount(group, each * self.expected) for each in values]
            return np.reshape(sums, (len(values), len(groups))) / expected

        source = self.source[[rows[0] for rows in groups]]
        xy = mean(self.xy.T).T
        distance = np.empty(len(groups))
        surroundings = self.counts.surroundings
        for each in np.unique(source):
            shape = surroundings.sources.shapes[each]
            distance[source == each] = surroundings.ground.measure(xy[source == each], shape)[0]
        parts = (mean(each) for each in (self.covariates, self.score, self.shapes))
        return Plan(self.counts, self.radius, source, xy, distance, expected, *parts)


def _cut(xy: np.ndarray, rows: np.ndarray, size: int) -> list[np.ndarray]:
    """Compact groups of about `size`, by halving across the longer side."""
    if (groups := round(len(rows) / size)) < 2:
        return [rows]
    axis = np.ptp(xy[rows], axis=0).argmax()
    rows = rows[np.lexsort([xy[rows, 1 - axis], xy[rows, axis]])]
    half = len(rows) * (groups // 2) // groups
    return _cut(xy, rows[:half], size) + _cut(xy, rows[half:], size)
