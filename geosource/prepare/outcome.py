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
    # Each stratum's weight in the expected count of some areas, by their `positions`, and of a
    # level of `--by`, or of everybody.
    weights: Callable[[np.ndarray, int | None], np.ndarray]
    positions: np.ndarray  # each area's, before any was left out

    def take(self, rows: np.ndarray) -> "RateBasis":
        """The same, for an outcome with only some of its areas."""
        return replace(self, areas=self.areas[rows], positions=self.positions[rows])

    def weights_of(self, rows: np.ndarray, subgroup: int | None = None) -> np.ndarray:
        """Each stratum's weight in the expected count of the areas at these positions."""
        return self.weights(self.positions[rows], subgroup)


def basis_of_one_rate(observed: np.ndarray, expected: np.ndarray, areas: np.ndarray) -> RateBasis:
    """The basis of expected counts that share out the cases of some areas, by whatever rule."""
    share = expected / expected[areas].sum()
    return RateBasis(
        cases=observed[areas].sum(keepdims=True),
        areas=areas,
        weights=lambda rows, _: share[rows].sum(keepdims=True),
        positions=np.arange(len(areas)),
    )


def add_up_alike(observed: np.ndarray, expected: np.ndarray) -> bool:
    """Whether expected counts add up to the cases, as they do if they were fitted to them."""
    total = observed.sum()
    return bool(total > 0 and abs(expected.sum() - total) <= 0.05 + 0.0005 * total)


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

    def counts_behind(self, rows: np.ndarray) -> tuple[float, ...]:
        """What these areas' expected total gives away: the cases behind the rates, and the differences."""
        fitted = self.rate_basis.areas if self.rate_basis else self.fitted_to
        shared = float(self.observed[rows] @ fitted[rows])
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
