"""One disease's observed and expected counts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

OBSERVED_NAMES = ("observed", "cases", "obs", "deaths", "count")
UNKNOWN_COUNT = "the area's count is not known"


@dataclass(frozen=True)
class Subgroup:
    """An outcome's counts by area, in one level of `--by`."""

    by: str
    level: str
    observed: np.ndarray
    expected: np.ndarray


@dataclass(frozen=True)
class RateBasis:
    """The cases that gave an outcome's rates. An expected count is a weighted sum of them."""

    cases: np.ndarray  # by stratum, before any area was left out
    areas: np.ndarray  # whether each area's own cases are among them
    expected: np.ndarray  # by area, over the whole period
    positions: np.ndarray  # each area's, before any was left out
    # Each stratum's weight in an expected count, given the `positions` of its areas, how much each
    # of them counts, and any level of `--by`.
    weights: Callable[[np.ndarray, np.ndarray, int | None], np.ndarray]

    def take(self, rows: np.ndarray) -> "RateBasis":
        """The same, for an outcome with only some of its areas."""
        return replace(
            self,
            areas=self.areas[rows],
            expected=self.expected[rows],
            positions=self.positions[rows],
        )

    def weights_of(
        self, rows: np.ndarray, subgroup: int | None = None, *, expected: np.ndarray | None = None
    ) -> np.ndarray:
        """Each stratum's weight in the expected count of the areas at these positions.

        If they have `expected` counts for only some years, each area's weights shrink in proportion.
        """
        share = np.ones(len(rows))
        if expected is not None:
            share = expected / np.where(self.expected[rows] > 0, self.expected[rows], 1)
        return self.weights(self.positions[rows], share, subgroup)


def basis_of_one_rate(observed: np.ndarray, expected: np.ndarray, areas: np.ndarray) -> RateBasis:
    """The basis of expected counts that share out the cases of some areas, by whatever rule."""
    cases = observed[areas].sum(keepdims=True)
    return RateBasis(
        cases=cases,
        areas=areas,
        expected=expected,
        positions=np.arange(len(areas)),
        weights=lambda rows, share, _: expected[rows] @ share / cases,
    )


def may_be_fitted(observed: np.ndarray, expected: np.ndarray) -> bool:
    """Whether expected counts could have been fitted to these cases, and then coarsely rounded."""
    total = observed.sum()
    unit = next(
        (10.0**-places for places in range(4) if (expected.round(places) == expected).all()), 0
    )
    rounding = (
        4 * unit * np.sqrt(len(expected) / 12)
    )  # four standard deviations of their sum's error
    return bool(total > 0 and abs(expected.sum() - total) <= 0.1 + 0.01 * total + rounding)


@dataclass(frozen=True)
class Outcome:
    """Counts by area, year and sex. Without years or sexes, those axes have length 1."""

    name: str
    cases: np.ndarray
    means: np.ndarray
    basis: str  # where the expected counts came from, as a phrase
    fitted_to: np.ndarray  # the areas whose own cases gave the rates
    years: tuple[int, ...] = ()
    sexes: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    cruder: dict[str, np.ndarray] = field(default_factory=dict)  # `means` with less adjustment
    people: np.ndarray | None = None  # by area, in an average year, if they are known
    period: tuple[int, ...] = ()  # the years studied, if dates or `--period` give them
    subgroups: tuple[Subgroup, ...] = ()
    rate_basis: RateBasis | None = None  # None if the rates owe nothing to these cases

    @cached_property
    def observed(self) -> np.ndarray:
        """Cases by area."""
        return self.cases.sum(axis=(1, 2))

    @cached_property
    def expected(self) -> np.ndarray:
        """Expected cases by area."""
        return self.means.sum(axis=(1, 2))

    @property
    def rate_cases(self) -> float:
        """How many cases gave the rates, before any area was left out."""
        return float(self.rate_basis.cases.sum()) if self.rate_basis else 0.0

    @property
    def gave_rates(self) -> np.ndarray:
        """The areas whose cases may be behind the expected counts, even those that a user supplied."""
        return self.rate_basis.areas if self.rate_basis else self.fitted_to

    def counts_behind(self, rows: np.ndarray) -> tuple[float, ...]:
        """What these areas' expected total gives away: the cases behind the rates, and the differences."""
        shared = float(self.observed[rows] @ self.gave_rates[rows])
        return self.rate_cases, self.rate_cases - shared, float(self.observed[rows].sum()) - shared

    def take(self, rows: np.ndarray) -> "Outcome":
        """The same for some of the areas."""
        some = self._mapped(lambda counts: counts[rows])
        people = None if self.people is None else self.people[rows]
        subgroups = tuple(
            replace(each, observed=each.observed[rows], expected=each.expected[rows])
            for each in self.subgroups
        )
        return replace(
            some,
            fitted_to=self.fitted_to[rows],
            people=people,
            subgroups=subgroups,
            rate_basis=self.rate_basis and self.rate_basis.take(rows),
        )

    def since(self, first_year: np.ndarray) -> "Outcome":
        """The same without the years before `first_year`: one for all areas, or one for each."""
        counted = (np.array(self.years) >= np.reshape(first_year, (-1, 1)))[:, :, None]
        return self._mapped(lambda counts: counts * counted)

    def _mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Outcome":
        cruder = {name: change(means) for name, means in self.cruder.items()}
        return replace(self, cases=change(self.cases), means=change(self.means), cruder=cruder)
