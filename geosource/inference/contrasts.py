"""Contrasts: who in a sample is supposed to be at more risk. Each gives scores to test, and bands."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from geosource.engines import distances
from geosource.engines.spatial import shapes
from geosource.engines.spatial.null import SpatialNull
from geosource.engines.spatial.observations import Observations
from geosource.inference.samples import CaseControl, Sample

TREND = "exposure_trend"


@dataclass(frozen=True, kw_only=True)
class Contrast(ABC):
    """Every array has an entry for each observation of one sample."""

    scores: dict[str, np.ndarray]  # the test takes the best of these, and allows for the choice
    other_scores: dict[str, np.ndarray] = field(default_factory=dict)  # tested one by one
    dose: np.ndarray  # one measure of how near, or how exposed, each observation is
    xy: np.ndarray  # where each observation meets the noise that neighbours share
    radius: float  # in metres; it sets how far that noise may reach
    sources: int = 1  # how many sources the scores of one site peak at

    @property
    @abstractmethod
    def band(self) -> np.ndarray:
        """Each observation's band, counted from the nearest or the most exposed."""

    @property
    @abstractmethod
    def band_limits(self) -> np.ndarray:
        """Each band's lower and upper limit: (band, 2)."""

    @abstractmethod
    def misplaced(self, sample: Sample, offsets: np.ndarray) -> Self:
        """The contrast as it would be, had each of the sample's `places` been so far out."""

    def null_for(self, sample: Sample) -> SpatialNull:
        """The scores' distribution when the source has no effect, but risk is noisy."""
        return self.null_of(replace(sample.null_fit, xy=self.xy))

    def null_of(self, data: Observations) -> SpatialNull:
        """The same for the sample's observations after some correction to them."""
        return SpatialNull(
            data, self.scores, self.radius, others=self.other_scores, foci=self.sources
        )


@dataclass(frozen=True)
class Rings:
    """The bands of distance round a source, in metres."""

    edges: np.ndarray  # each band's outer one; the last is the study's radius
    near: float  # where near ends and far begins
    is_radius_chosen: bool = True  # False if the study merely reaches as far as the data do

    @property
    def radius(self) -> float:
        """The study's radius."""
        return float(self.edges[-1])


@dataclass(frozen=True, kw_only=True)
class Distance(Contrast):
    """Distance from a source, or from the nearest of several. Build one with `Distance.of`."""

    metres: np.ndarray
    rings: Rings
    # The distance of any points that stand for the sample's places, for trying errors in those.
    measure: Callable[[np.ndarray], np.ndarray] | None = None

    @classmethod
    def of(cls, sample: Sample, metres: np.ndarray, rings: Rings) -> "Distance":
        """The adaptive test's shapes, given the distance of each of the sample's `places`."""
        if isinstance(sample, CaseControl):
            return _over_addresses(sample, metres, rings)
        scores = shapes.of_distance(metres, rings.radius, sample.site)
        return cls(
            scores=scores,
            dose=_nearness(metres, rings),
            xy=sample.xy,
            radius=rings.radius,
            metres=metres,
            rings=rings,
        )

    @property
    def band(self) -> np.ndarray:
        return distances.band_of(self.metres, self.rings.edges)

    @property
    def band_limits(self) -> np.ndarray:
        return np.column_stack([[0.0, *self.rings.edges[:-1]], self.rings.edges])

    def within(self, limit: float) -> np.ndarray:
        """Which observations are no farther than this."""
        return distances.within(self.metres, limit)

    def misplaced(self, sample: Sample, offsets: np.ndarray) -> Self:
        if self.measure is None:
            raise ValueError("These distances cannot be measured again.")
        # Whoever leaves the radius stays in the study, at its edge.
        metres = np.fmin(self.measure(sample.places + offsets), self.radius)
        moved = Distance.of(sample, metres, self.rings)
        return replace(self, scores=moved.scores, xy=moved.xy, metres=moved.metres)


def _nearness(metres: np.ndarray, rings: Rings) -> np.ndarray:
    """1 at the source, falling to about a third where near usually ends."""
    return np.asarray(np.exp(-((metres / (0.4 * rings.radius)) ** 2)))


def _over_addresses(sample: CaseControl, metres: np.ndarray, rings: Rings) -> Distance:
    """A person's score is the weighted mean over their addresses, and their distance the least.

    They meet the noise at the address that does most to bring them near.
    """
    addresses = sample.addresses
    metres = np.minimum(metres, rings.radius)
    closeness = 1 / distances.off_zero(metres)
    harmonic_mean = 1 / addresses.mean(closeness)
    scores = {shapes.RANK: 1 / distances.mid_ranks(harmonic_mean)}
    for name, curve in shapes.curves(metres, rings.radius).items():
        scores[name] = addresses.mean(curve)
    return Distance(
        scores=scores,
        xy=addresses.xy[addresses.first_by(-addresses.share * closeness)],
        radius=rings.radius,
        dose=addresses.mean(_nearness(metres, rings)),
        metres=metres[addresses.first_by(metres)],
        rings=rings,
    )


@dataclass(frozen=True, kw_only=True)
class Exposure(Contrast):
    """A modelled exposure. Log risk is a straight line in its dose: the values, or their doublings."""

    values: np.ndarray
    step: float  # of the dose, for which a ratio is reported
    edges: np.ndarray  # of the bands, in ascending order and without the two ends

    @classmethod
    def of(
        cls,
        sample: Sample,
        values: np.ndarray,
        *,
        dose: np.ndarray,
        step: float,
        edges: np.ndarray,
        radius: float,
    ) -> "Exposure":
        """The dose is the one score."""
        score = dose - np.median(dose)
        scores = {TREND: score / np.abs(score).max()}
        return cls(
            scores=scores,
            xy=sample.xy,
            radius=radius,
            values=values,
            dose=dose,
            step=step,
            edges=edges,
        )

    @property
    def band(self) -> np.ndarray:
        return len(self.edges) - np.searchsorted(self.edges, self.values)

    @property
    def band_limits(self) -> np.ndarray:
        return np.column_stack([[-np.inf, *self.edges], [*self.edges, np.inf]])[::-1]

    def misplaced(self, sample: Sample, offsets: np.ndarray) -> Self:
        """An observation that is moved takes the exposure of whichever is nearest to its new place."""
        _, nearest = KDTree(self.xy).query(self.xy + offsets[: len(self.xy)])
        return replace(self, scores={TREND: self.scores[TREND][nearest]})
