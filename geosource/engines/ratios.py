"""Ratios of counts, with exact limits."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geosource.engines.records import Estimate


def poisson_limits(observed: ArrayLike, expected: ArrayLike) -> tuple[np.ndarray, ...]:
    """The standardised incidence ratio (SIR) and its exact 95% limits; NaN where none is expected."""
    cases = np.asarray(observed, float)
    scale = np.where(np.asarray(expected) > 0, expected, np.nan)
    lower = np.where(cases > 0, special.gammaincinv(np.maximum(cases, 1e-300), 0.025), 0.0)
    return cases / scale, lower / scale, special.gammaincinv(cases + 1, 0.975) / scale


def sir(observed: float, expected: float) -> Estimate:
    """Observed over expected, with exact Poisson limits.

    >>> round(sir(24, 18.5).lower, 2)
    0.83
    """
    return Estimate(*map(float, poisson_limits(observed, expected)))


def poisson_excess_p(observed: float, expected: float) -> float:
    """The chance of at least `observed` cases."""
    return float(special.gammainc(observed, expected)) if observed > 0 else 1.0


def rate_ratio(near: float, near_expected: float, far: float, far_expected: float) -> Estimate:
    """One SIR over another, with exact limits given the total (Clopper and Pearson)."""
    lower = special.betaincinv(near, far + 1, 0.025) if near > 0 else 0.0
    upper = special.betaincinv(near + 1, far, 0.975) if far > 0 else 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.array([np.divide(near, near + far), lower, upper])
        return Estimate(*map(float, share / (1 - share) * far_expected / near_expected))
