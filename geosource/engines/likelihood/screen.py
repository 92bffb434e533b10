"""Many observations pooled into thin rings, where a refit finds its peaks at little cost.

The peaks are then polished on the observations themselves, so the rings leave no error in a fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geosource.engines import regression
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.designs import Design, Exposure
from geosource.engines.likelihood.surface_kernel import BINOMIAL, SETS, Likelihood

MARGIN = 1.5  # see `Search.margin`; wider than usual, since the rings give only rough heights
_RING = 0.03  # its width, as a share of its distance
_WORTH_IT = 3  # observations to each pooled one
_FEWEST_TO_A_SITE = 30
_SMOOTH = ("gaussian", "exponential", "reciprocal")


@dataclass(frozen=True)
class PooledRings:
    """The pooled design. People have two observations to a ring: its cases, and its controls."""

    pooling: sparse.csr_array  # (ring, observation)
    likelihood: Likelihood
    exposure: Exposure

    def pooled(self, outcomes: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of outcomes, and of how many times each counts, by ring."""
        cases = np.array([self.pooling @ row for row in outcomes * times])
        if self.likelihood.family != BINOMIAL:
            return cases, np.ones((1, cases.shape[1]))
        controls = np.array([self.pooling @ row for row in times]) - cases
        return np.repeat([[1.0, 0.0]], cases.shape[1], axis=1), np.hstack([cases, controls])


def _depends_on_distance_alone(curve: Curve, design: Design, exposure: Exposure) -> bool:
    is_plain = curve.name in _SMOOTH and not (curve.direction or curve.dose_form)
    is_one_to_one = len(exposure.distance) == 1 and exposure.owner is None and not exposure.opposed
    is_always_active = exposure.active is None or bool(np.all(exposure.active == 1))
    has_small_sets = design.family == SETS and (
        design.has_people or len(design.outcome) < _FEWEST_TO_A_SITE * len(design.set_ends)
    )
    has_strata = bool(design.covariates or design.levels) or has_small_sets
    return is_plain and is_one_to_one and is_always_active and not has_strata


def pooled_rings(
    curve: Curve, design: Design, exposure: Exposure, exact: Likelihood
) -> PooledRings | None:
    """None if rings cannot stand for these observations, or would save little."""
    if not _depends_on_distance_alone(curve, design, exposure):
        return None
    distance = exposure.distance[0]
    weight = design.offset
    copies = 1 + (design.family == BINOMIAL)
    steps = np.floor(np.log(np.maximum(distance / curve.radius, 1e-9)) / _RING)
    rings, ring = np.unique(steps, return_inverse=True)
    size = copies * len(rings)
    if len(distance) < _WORTH_IT * size:
        return None
    if design.family == SETS:  # the sites become one, each weighted by its cases
        totals = np.bincount(design.set_of, design.outcome)
        weight = regression.rescale(weight, totals, design.set_of) + 1e-100
    pooling = sparse.csr_array((np.ones(len(ring)), (ring, np.arange(len(ring)))))
    middles = pooling @ (weight * distance) / (pooling @ weight)
    likelihood = exact._replace(
        offset=np.ones(size) if design.family == BINOMIAL else pooling @ weight,
        linear=np.ones((len(exact.linear), size)),
        set_ends=np.array([size] if design.family == SETS else [], np.int64),
    )
    return PooledRings(pooling, likelihood, Exposure(np.tile(middles, copies)[None]))
