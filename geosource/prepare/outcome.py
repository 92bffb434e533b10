"""One disease's observed and expected counts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

OBSERVED_NAMES = ("observed", "cases", "obs", "deaths", "count")
UNKNOWN_COUNT = "the area's count is not known"


@dataclass(frozen=True)
class Outcome:
    """Counts by area, year and sex. Without years or sexes, those axes have length 1."""

    name: str
    cases: np.ndarray
    means: np.ndarray
    basis: str  # where the expected counts came from, as a phrase
    fitted_to: np.ndarray  # the areas whose own cases gave the rates
    rate_cases: float  # how many cases those were, before any area was left out
    years: tuple[int, ...] = ()
    sexes: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    cruder: dict[str, np.ndarray] = field(default_factory=dict)  # `means` with less adjustment
    people: np.ndarray | None = None  # by area, in an average year, if they are known
    period: tuple[int, ...] = ()  # the years studied, if dates or `--period` give them

    @cached_property
    def observed(self) -> np.ndarray:
        """Cases by area."""
        return self.cases.sum(axis=(1, 2))

    @cached_property
    def expected(self) -> np.ndarray:
        """Expected cases by area."""
        return self.means.sum(axis=(1, 2))

    def counts_behind(self, rows: np.ndarray) -> tuple[float, ...]:
        """What these areas' expected total gives away: the cases behind the rates, and the differences."""
        shared = float(self.observed[rows] @ self.fitted_to[rows])
        return self.rate_cases, self.rate_cases - shared, float(self.observed[rows].sum()) - shared

    def take(self, rows: np.ndarray) -> "Outcome":
        """The same for some of the areas."""
        some = self._mapped(lambda counts: counts[rows])
        people = None if self.people is None else self.people[rows]
        return replace(some, fitted_to=self.fitted_to[rows], people=people)

    def since(self, first_year: np.ndarray) -> "Outcome":
        """The same without the years before `first_year`: one for all areas, or one for each."""
        counted = (np.array(self.years) >= np.reshape(first_year, (-1, 1)))[:, :, None]
        return self._mapped(lambda counts: counts * counted)

    def _mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Outcome":
        cruder = {name: change(means) for name, means in self.cruder.items()}
        return replace(self, cases=change(self.cases), means=change(self.means), cruder=cruder)
