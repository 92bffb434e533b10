"""What published expected counts say of the cases behind the rates, and how to keep that harmless.

At a map's own rates, an expected count is a weighted sum of each stratum's cases, and anybody with
the census knows the weights. So a few expected counts may be solved for the count of children.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.engines import ratios
from geosource.outputs.disclosure import merge_bands
from geosource.outputs.suppression import rates_are_safe
from geosource.prepare.outcome import Outcome, RateBasis

_FIGURES = (3, 2)  # of an expected count; one figure could move a ratio by half


def _last_place(values: np.ndarray, figures: int = 3) -> np.ndarray:
    """The unit that values are rounded to. With three figures, it is that of `wording.number`."""
    unit = 10.0 ** (np.floor(np.log10(np.where(values > 0, values, 1))) + 1 - figures)
    return np.where((values >= 0.1) & (figures == 3), unit.clip(0.01, 1), unit)


def _limits(values: np.ndarray, figures: int = 3) -> np.ndarray:
    """The least and the most (value, 2) that would be printed as each of some values is."""
    unit = _last_place(values, figures)
    return np.asarray((np.round(values / unit)[:, None] + [-0.5, 0.5]) * unit[:, None])


def _limits_beside_ratio(observed: float, expected: float) -> tuple[float, float]:
    """The limits of an expected count that is printed beside the ratio and interval which it gives."""
    printed = np.array(ratios.poisson_limits(observed, expected))
    printed = printed[printed > 0]
    implied = (printed * expected)[:, None] / _limits(printed)
    [(low, high)] = _limits(np.array([expected]))
    return implied[:, 1].max(initial=low), implied[:, 0].min(initial=high)


def safely_rounded(
    basis: RateBasis, weights: np.ndarray, observed: Sequence[float], min_count: int
) -> np.ndarray | None:
    """The expected counts to print and divide by: exact ones, or as rounded as keeps the rates safe.

    None if no rounding does. `weights` has a row for each, from `RateBasis.weights_of`.
    """
    means = weights @ basis.cases
    closest = np.array([_limits_beside_ratio(*pair) for pair in zip(observed, means)])
    if rates_are_safe(basis.cases, weights, closest, min_count):
        return np.asarray(means)
    for figures in _FIGURES:
        limits = _limits(means, figures)
        if rates_are_safe(basis.cases, weights, limits, min_count):
            return np.asarray(limits.mean(axis=1).round(12))
    return None


@dataclass(frozen=True)
class BandRates:
    """The cases behind the rates, and their weights in each band's expected counts."""

    cases: np.ndarray  # by stratum
    weights: Mapping[str, np.ndarray]  # (band, stratum), by the column of expected counts

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        rows: np.ndarray,
        band: np.ndarray,
        bands: int,
        expected: Mapping[str, np.ndarray],
    ) -> "BandRates | None":
        """For the areas at `rows`, each in its `band`. None if the rates owe nothing to the cases."""
        if (basis := outcome.rate_basis) is None:
            return None
        weights = {
            column: np.array(
                [
                    basis.weights_of(rows[band == each], expected=means[band == each])
                    for each in range(bands)
                ]
            )
            for column, means in expected.items()
        }
        return cls(basis.cases, weights)

    def are_safe(self, merged: pd.DataFrame, min_count: int) -> bool:
        """Whether some merged bands may be published, with their total and its ratio."""
        starts = (merged["bands"].cumsum() - merged["bands"]).to_numpy(int)
        by_band = [np.add.reduceat(each, starts) for each in self.weights.values()]
        weights = np.vstack([*by_band, self.weights["expected"].sum(axis=0)])
        means = weights @ self.cases
        limits = _limits(means)
        limits[-1] = _limits_beside_ratio(merged["observed"].sum(), means[-1])
        return rates_are_safe(self.cases, weights, limits, min_count)


def safely_merged(
    bands: pd.DataFrame, counts: Sequence[str], min_count: int, rates: BandRates | None
) -> pd.DataFrame | None:
    """Bands merged until no count is small, and then from the outside until none can be worked out.

    The column `bands` says how many each was made of. None if even the totals may not be shown.
    """
    merged = merge_bands(bands.assign(bands=1), counts, min_count)
    while merged is not None and rates is not None and not rates.are_safe(merged, min_count):
        if len(merged) == 1:
            return None
        sums = dict.fromkeys(merged.columns, "sum") | {"inner": "min", "outer": "max"}
        merged = merged.groupby(np.arange(len(merged)).clip(max=len(merged) - 2)).agg(sums)
    return merged
