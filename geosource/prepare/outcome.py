"""One disease's observed and expected counts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geosource.inputs.table import Table

_MOST_CASES = 1e9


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
        return replace(self._mapped(lambda counts: counts[rows]), fitted_to=self.fitted_to[rows])

    def since(self, first_year: np.ndarray) -> "Outcome":
        """The same without the years before `first_year`: one for all areas, or one for each."""
        counted = (np.array(self.years) >= np.reshape(first_year, (-1, 1)))[:, :, None]
        return self._mapped(lambda counts: counts * counted)

    def _mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Outcome":
        cruder = {name: change(means) for name, means in self.cruder.items()}
        return replace(self, cases=change(self.cases), means=change(self.means), cruder=cruder)


def named_columns(table: Table, names: tuple[str, ...], option: str) -> list[str]:
    """The columns that a repeatable option names; one value may also list several, with commas."""
    parts = [part for name in names for part in ([name] if table.find([name]) else name.split(","))]
    return [table.column(part, option) for part in parts]


def observed_counts(
    table: Table,
    names: tuple[str, ...],
    usual_names: tuple[str, ...] = ("observed", "cases", "obs", "deaths", "count"),
) -> dict[str, np.ndarray]:
    """The columns of cases that `--observed` names, or one with a usual name, or none."""
    usual = table.find(usual_names)
    counts = {
        column: table.counts(column)
        for column in named_columns(table, names, "--observed") or filter(None, [usual])
    }
    for column, observed in counts.items():
        table.check(
            observed > _MOST_CASES,
            column,
            "a count is over a thousand million",
            "Check the column.",
        )
        if np.abs(observed - np.round(observed)).max() > 1e-9:
            table.audit.warn(
                f"The counts in {column!r} are not whole numbers. They are used as they are; "
                "simulations use the rounded total."
            )
    return counts
