"""Risk ratios and odds ratios by regression, with 95% limits that allow for chance alone.

Each is fitted together with the covariates and the sites' levels. Dividing by a fit that was made
without it would let a covariate take up part of the effect.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import optimize, special

from geosource.engines import regression
from geosource.engines.ratios import rate_ratio
from geosource.engines.records import Estimate
from geosource.engines.spatial.noise import widened
from geosource.engines.spatial.observations import Observations

NO_ESTIMATE = Estimate(np.nan, np.nan, np.nan)
REFERENCE = Estimate(1.0, np.nan, np.nan)  # the group that others are compared with
_Z = float(special.ndtri(0.975))
# A log ratio this large, over a column's range, means that the column separates the cases.
_SEPARATED = 15.0


@dataclass(frozen=True)
class Slope:
    """A log ratio of risks or odds, for one unit of a column."""

    value: float
    standard_error: float  # as the Poisson, binomial or conditional model has it
    noise: float = 0.0  # the standard deviation that noise adds

    def ratio(self, step: float = 1.0) -> Estimate:
        """The ratio for a step of the column, with Wald's limits widened by the noise."""
        if not np.isfinite(self.value):
            return Estimate(float(np.exp(self.value)), np.nan, np.nan)
        margins = _Z * self.standard_error * np.array([0, -1, 1])
        with np.errstate(over="ignore"):
            ends = np.exp(step * (self.value + margins))
        return widened(Estimate(*ends.tolist()), step * self.noise)


def estimable(data: Observations, columns: np.ndarray) -> np.ndarray:
    """The positions of the columns that say something which the covariates and strata do not."""
    usable = regression.independent_rows(np.vstack([data.covariates, columns]), data.stratum)
    return np.flatnonzero(usable[len(data.covariates) :] & data.is_informative)


def slopes(data: Observations, columns: np.ndarray) -> list[Slope]:
    """The regression on some columns at once. A slope that cannot be estimated is NaN."""
    columns = columns.astype(float)
    found = [Slope(np.nan, np.nan)] * len(columns)
    kept = estimable(data, columns)
    if len(kept) == 0:
        return found
    spans = np.ptp(columns[kept], axis=1)
    fit = data.regress(columns[kept] / spans[:, None])
    errors = np.sqrt(np.diag(fit.covariance).clip(0))
    for row, value, error, span in zip(kept, fit.slopes, errors, spans):
        if abs(value) > _SEPARATED:
            value = np.copysign(np.inf, value)
        found[row] = Slope(float(value / span), float(error / span))
    return found


def exact_rate_ratio(data: Observations, chosen: np.ndarray) -> Estimate:
    """The rate in some areas over that in the rest, with exact limits given the total.

    The limits are widened by what it costs to estimate any covariates and sites' levels.
    """
    if len(estimable(data, chosen[None])) == 0:
        return NO_ESTIMATE
    inside = data.cases[chosen].sum()
    outside = data.cases[~chosen].sum()
    fit = data.regress(chosen[None].astype(float))
    if min(inside, outside) == 0 or abs(fit.slopes[0]) > _SEPARATED:
        return rate_ratio(inside, data.means[chosen].sum(), outside, data.means[~chosen].sum())
    exact = rate_ratio(inside, inside / np.exp(fit.slopes[0]), outside, outside)
    cost = fit.covariance[0, 0] - 1 / inside - 1 / outside
    return widened(exact, np.sqrt(cost)) if cost > 1e-6 * fit.covariance[0, 0] else exact


def odds_ratios(data: Observations, group: np.ndarray, groups: int) -> list[Estimate]:
    """Each group's odds against the last that has people, with profile-likelihood limits.

    There are none unless that last group has both cases and controls.
    """
    found = [NO_ESTIMATE] * groups
    *others, last = np.unique(group)
    if not 0 < data.cases[group == last].mean() < 1:
        return found
    columns = (group == np.reshape(others, (-1, 1))).astype(float)
    kept = estimable(data, columns)
    if len(kept) == 0:
        return found
    found[last] = REFERENCE
    fit = data.regress(columns[kept])
    for position, row in enumerate(kept):
        log_ratios = _profile(data, columns[kept], fit, position)
        found[others[row]] = Estimate(*np.exp(astuple(log_ratios)).tolist())
    return found


def _profile(
    data: Observations, columns: np.ndarray, best: regression.Regression, position: int
) -> Estimate:
    """One slope, and where the profile log-likelihood has fallen by 1.92 on each side of it."""
    slope = float(best.slopes[position])
    rest = np.delete(columns, position, axis=0)
    fitted_risk = np.exp(best.slopes @ np.vstack([columns, data.covariates]))
    top = _log_likelihood(data, best.means)

    def shortfall(value: float) -> float:
        risk = fitted_risk * np.exp((value - slope) * columns[position])
        fall = top - _log_likelihood(data, data.regress(rest, risk).means)
        return float(np.sqrt(2 * max(fall, 0)) - _Z)

    def limit(side: int) -> float:
        inner = float(np.clip(slope, -_SEPARATED, _SEPARATED))
        stride = side * min(1.2 * _Z * np.sqrt(abs(best.covariance[position, position])), 4.0)
        while side * inner < _SEPARATED and stride != 0:
            if shortfall(inner + stride) > 0:
                return float(optimize.brentq(shortfall, inner, inner + stride, xtol=1e-6))
            inner += stride
            stride *= 1.5
        return side * np.inf

    estimate = np.copysign(np.inf, slope) if abs(slope) > _SEPARATED else slope
    return Estimate(estimate, limit(-1), limit(1))


def _log_likelihood(data: Observations, means: np.ndarray) -> float:
    """But for a constant. In matched sets, the fitted means of each set add up to its one case."""
    height = special.xlogy(data.cases, means).sum()
    if data.totals is not None:
        height += special.xlogy(
            data.totals - data.cases, np.maximum(data.totals - means, 1e-300)
        ).sum()
    return float(height)
