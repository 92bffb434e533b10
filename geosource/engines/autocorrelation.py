"""Moran's I: do neighbouring areas have alike residuals?"""

from functools import partial

import numpy as np
from scipy import sparse

from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, chunk_size, monte_carlo_p


def morans_i(
    residuals: np.ndarray, neighbours: sparse.csr_array, replicator: Replicator, count: int = 999
) -> Significance | None:
    """Moran's I on row-standardised weights, with a one-sided permutation p-value.

    Areas with no neighbour are left out. None if fewer than five remain.
    """
    linked = np.flatnonzero(neighbours.sum(axis=1))
    if len(linked) < 5 or np.ptp(residuals[linked]) < 1e-12:
        return None
    weights = neighbours[linked][:, linked]
    weights = sparse.csr_array(weights / weights.sum(axis=1)[:, None])
    values = residuals[linked] - residuals[linked].mean()
    values /= np.linalg.norm(values)
    observed = float(values @ (weights @ values))
    task = partial(_permuted, values, weights)
    simulated = replicator.collect("Moran's I", task, count, chunk_size(4 * len(values)))
    return Significance("moran", "permutation", observed, monte_carlo_p(observed, simulated), count)


def _permuted(
    values: np.ndarray, weights: sparse.csr_array, rng: np.random.Generator, count: int
) -> np.ndarray:
    shuffled = rng.permuted(np.tile(values, (count, 1)), axis=1).T
    return np.sum(shuffled * (weights @ shuffled), axis=0)
