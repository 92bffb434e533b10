"""Samples: the cases, what they are compared with, their places and their covariates.

A sample's order never depends on the order of a file's rows, so neither does any simulated number.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

import numpy as np

from geosource.engines import distances
from geosource.engines.records import Estimate
from geosource.engines.regression import stacked
from geosource.engines.spatial import observations
from geosource.engines.spatial.observations import Observations
from geosource.inference import ratios

Design = Literal["counts", "change", "people"]


@dataclass(frozen=True, kw_only=True)
class Sample(ABC):
    """Observations, which are areas or people. Every array has an entry for each of them."""

    design: ClassVar[Design]
    rows: np.ndarray  # their positions among the areas or people that were read
    xy: np.ndarray  # in metres, on a plane
    site: np.ndarray  # when sources are pooled, each has its own overall level of risk
    covariates: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def covariate_rows(self) -> np.ndarray:
        """The covariates as a matrix: (covariate, observation)."""
        return stacked(self.covariates, len(self))

    @property
    def places(self) -> np.ndarray:
        """The points that distances are measured to: areas' centres, or people's addresses."""
        return self.xy

    @property
    @abstractmethod
    def population(self) -> np.ndarray:
        """How many people live at each of the `places`, in proportion."""

    @property
    @abstractmethod
    def counts(self) -> dict[str, np.ndarray]:
        """The columns that a table of bands adds up, by their names in results.json."""

    @property
    @abstractmethod
    def null_fit(self) -> Observations:
        """The cases fitted to the covariates and each site's level, with no effect of a source."""

    @abstractmethod
    def ratio(self, chosen: np.ndarray) -> Estimate:
        """Risk in some observations over risk in the rest, adjusted for the covariates.

        Its 95% limits allow for chance alone.
        """

    def take(self, kept: np.ndarray) -> Self:
        """The observations at these positions, in that order."""
        arrays = {
            name: getattr(self, name)[kept]
            for name in self.__dataclass_fields__
            if isinstance(getattr(self, name), np.ndarray)
        }
        covariates = {name: column[kept] for name, column in self.covariates.items()}
        return replace(self, covariates=covariates, **arrays)

    @abstractmethod
    def around(self, centre: np.ndarray, radius: float) -> tuple[Self, np.ndarray]:
        """The observations within a radius of a point, and the distance of each of their `places`."""


@dataclass(frozen=True, kw_only=True)
class AreaCounts(Sample):
    """Observed and expected cases in areas, all of which expect some."""

    design: ClassVar[Design] = "counts"
    observed: np.ndarray
    expected: np.ndarray

    @property
    def population(self) -> np.ndarray:
        return self.expected

    @property
    def counts(self) -> dict[str, np.ndarray]:
        return {"observed": self.observed, "expected": self.expected}

    @cached_property
    def null_fit(self) -> Observations:
        return observations.counts(
            self.observed, self.expected, self.xy, self.covariate_rows, self.site
        )

    def ratio(self, chosen: np.ndarray) -> Estimate:
        return ratios.exact_rate_ratio(self.null_fit, chosen)

    def sorted(self) -> Self:
        """The same areas in the order of their places, and where those tie, of their counts."""
        counts = [column.astype(np.float32) for column in self.counts.values()]
        return self.take(np.lexsort([*counts, *self.xy.round(3).T]))

    def around(self, centre: np.ndarray, radius: float) -> tuple[Self, np.ndarray]:
        strip = np.flatnonzero(distances.within(np.abs(self.xy[:, 0] - centre[0]), radius))
        distance = np.linalg.norm(self.xy[strip] - centre, axis=1)
        inside = np.flatnonzero(distances.within(distance, radius))
        nearest_first = inside[np.argsort(distances.tie_groups(distance[inside]), kind="stable")]
        return self.take(strip[nearest_first]), distance[nearest_first]


@dataclass(frozen=True, kw_only=True)
class BeforeAfter(AreaCounts):
    """Counts before a source opened, and after. `observed` and `expected` are the later ones.

    Given an area's cases over both periods, its later ones are binomial. So whatever lasts about
    the area cancels, and a covariate adjusts only the change.
    """

    design: ClassVar[Design] = "change"
    observed_before: np.ndarray
    expected_before: np.ndarray

    @property
    def counts(self) -> dict[str, np.ndarray]:
        earlier = {"observed_before": self.observed_before, "expected_before": self.expected_before}
        return super().counts | earlier

    @cached_property
    def null_fit(self) -> Observations:
        return observations.proportions(
            self.observed,
            self.observed + self.observed_before,
            self.xy,
            self.covariate_rows,
            self.site,
            odds=self.expected / self.expected_before,
        )

    def ratio(self, chosen: np.ndarray) -> Estimate:
        [slope] = ratios.slopes(self.null_fit, chosen[None])
        return slope.ratio()

    @property
    def before(self) -> AreaCounts:
        """The earlier period on its own."""
        return replace(self.after, observed=self.observed_before, expected=self.expected_before)

    @property
    def after(self) -> AreaCounts:
        """The later period on its own."""
        return AreaCounts(
            rows=self.rows,
            xy=self.xy,
            site=self.site,
            covariates=self.covariates,
            observed=self.observed,
            expected=self.expected,
        )


@dataclass(frozen=True)
class Addresses:
    """Where some people lived. Without residential histories, each has one address."""

    xy: np.ndarray
    owner: np.ndarray  # each address's person, in ascending order
    share: np.ndarray  # each address's weight; a person's add up to 1

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each person's weighted mean of a value by address."""
        return np.bincount(self.owner, self.share * values)

    def first_by(self, key: np.ndarray) -> np.ndarray:
        """Each person's address with the least `key`."""
        order = np.lexsort((key, self.owner))
        return order[np.flatnonzero(np.diff(self.owner[order], prepend=-1))]

    def of(self, people: np.ndarray) -> "Addresses":
        """The addresses of the people at these positions, who are numbered afresh in that order."""
        rank = np.full(self.owner[-1] + 1, -1)
        rank[people] = np.arange(len(people))
        kept = np.flatnonzero(rank[self.owner] >= 0)
        kept = kept[np.argsort(rank[self.owner[kept]], kind="stable")]
        return Addresses(self.xy[kept], rank[self.owner[kept]], self.share[kept])


@dataclass(frozen=True, kw_only=True)
class CaseControl(Sample):
    """Cases and controls. `xy` is each person's address with most weight."""

    design: ClassVar[Design] = "people"
    is_case: np.ndarray
    addresses: Addresses
    sets: np.ndarray | None = None  # matched sets, in runs, each with one case
    design_effect: float = 1.0  # so many clustered controls tell as much as one drawn on its own

    @property
    def places(self) -> np.ndarray:
        return self.addresses.xy

    @property
    def population(self) -> np.ndarray:
        return self.addresses.share

    @property
    def counts(self) -> dict[str, np.ndarray]:
        return {"cases": 1.0 * self.is_case, "controls": 1.0 - self.is_case}

    @cached_property
    def null_fit(self) -> Observations:
        return observations.people(
            self.is_case, self.xy, self.covariate_rows, self.sets, self.design_effect
        )

    def ratio(self, chosen: np.ndarray) -> Estimate:
        return self.odds_ratios(np.where(chosen, 0, 1), 2)[0]

    def odds_ratios(self, group: np.ndarray, groups: int) -> list[Estimate]:
        """Each group's odds ratio against the last that has people, with profile-likelihood limits.

        They allow for the covariates and any matching, and take controls to be independent.
        """
        independent = replace(self, design_effect=1.0) if self.design_effect > 1 else self
        return ratios.odds_ratios(independent.null_fit, group, groups)

    def take(self, kept: np.ndarray) -> Self:
        return replace(super().take(kept), addresses=self.addresses.of(kept))

    def around(self, centre: np.ndarray, radius: float) -> tuple[Self, np.ndarray]:
        is_close = distances.within(np.linalg.norm(self.places - centre, axis=1), radius)
        inside = self.addresses.mean(is_close) > 0
        if self.sets is not None:  # a set that has lost its case, or every control, tells nothing
            has_case = np.bincount(self.sets, inside & self.is_case) > 0
            has_control = np.bincount(self.sets, inside & ~self.is_case) > 0
            inside &= (has_case & has_control)[self.sets]
        nearby = self.take(np.flatnonzero(inside))
        return nearby, np.linalg.norm(nearby.places - centre, axis=1)
