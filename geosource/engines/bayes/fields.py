"""The spatial effects: a dense exponential correlation, or a scaled autoregression on a graph."""

from functools import cached_property

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph, linalg
from scipy.spatial.distance import cdist

from geosource.engines.bayes.priors import Prior

MOST_DENSE = 1_500
_KNOT_STEP = 0.1  # in log psi
_NUGGET = 1e-6  # lets centres coincide
_EXACT_VARIANCES = 1_000


def correlation_roots(xy: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Knots in log psi, and the Cholesky factor of exp(-psi d) at each."""
    span = max(np.log(high / low), 1e-6)
    knots = np.log(low) + np.linspace(0, span, int(np.clip(np.ceil(span / _KNOT_STEP) + 1, 2, 60)))
    apart = cdist(xy, xy)
    roots = np.empty((len(knots), len(xy), len(xy)), np.float32)
    for root, knot in zip(roots, knots):
        factor = np.linalg.cholesky(
            (1 - _NUGGET) * np.exp(-np.exp(knot) * apart) + _NUGGET * np.eye(len(xy))
        )
        root[:] = np.where(np.abs(factor) < 1e-12, 0, factor)  # denormal numbers are slow
    return knots, roots


class Autoregression:
    """An intrinsic autoregression, each component scaled to a typical variance of 1 (Riebler and others)."""

    def __init__(self, neighbours: sparse.csr_array) -> None:
        self.links = np.ascontiguousarray(np.transpose(sparse.triu(neighbours).nonzero()), np.int64)
        self.component = csgraph.connected_components(neighbours)[1].astype(np.int64)
        self.sizes = np.bincount(self.component)
        self.laplacian = sparse.csc_array(csgraph.laplacian(neighbours))
        self.anchors = np.unique(self.component, return_index=True)[1]
        size = len(self.component)
        # In a very large graph, the typical variance is taken over evenly spaced areas.
        probes = np.union1d(self.anchors, np.arange(0, size, -(-size // _EXACT_VARIANCES)))
        variances = np.array([self._solve(np.eye(1, size, each)[0])[each] for each in probes])
        variances[self.sizes[self.component[probes]] == 1] = 1
        part = self.component[probes]
        count = np.bincount(self.component[probes])
        self.scales = np.exp(np.bincount(part, np.log(variances)) / count)
        self._trace = np.sum(
            (self.sizes * np.bincount(part, variances) / count / self.scales)[self.sizes > 1]
        )

    @cached_property
    def _factor(self) -> linalg.SuperLU:
        """The factors of the Laplacian, with one area of each component pinned."""
        pins = np.isin(np.arange(len(self.component)), self.anchors).astype(float)
        return linalg.splu(sparse.csc_array(self.laplacian + sparse.diags_array(pins)))

    def __getstate__(self) -> dict[str, object]:
        """The factors cannot be pickled, and are found again when they are wanted."""
        return {name: value for name, value in vars(self).items() if name != "_factor"}

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(
            values - (np.bincount(self.component, values) / self.sizes)[self.component]
        )

    def _solve(self, values: np.ndarray) -> np.ndarray:
        """The Laplacian's pseudo-inverse times a vector."""
        return self._centred(self._factor.solve(self._centred(values)))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One draw from the unscaled field, as the kernel takes it."""
        noise = rng.normal(size=len(self.links))
        size = len(self.component)
        forces = np.bincount(self.links[:, 0], noise, size) - np.bincount(
            self.links[:, 1], noise, size
        )
        return np.asarray(
            self._solve(forces)
            + (rng.normal(size=len(self.sizes)) / np.sqrt(self.sizes))[self.component]
        )

    def mixing_prior(self) -> Prior:
        """The penalised-complexity prior of the spatial share, with Pr(share < 0.5) = 2/3."""
        size = len(self.component)
        rank = len(self.component) - len(self.sizes)
        if rank == 0:
            return Prior("uniform", 0, 1)
        precision = sparse.diags_array(self.scales[self.component]) @ self.laplacian
        base = (
            np.log(np.abs(self._factor.U.diagonal())).sum()
            + np.log(self.sizes).sum()
            + (self.sizes - 1) @ np.log(self.scales)
        )
        shares = np.linspace(0, 1, 21)
        divergence = [0.0]
        for share in shares[1:]:
            mixed = linalg.splu(
                sparse.csc_array((1 - share) * precision + share * sparse.eye_array(size))
            )
            log_ratio = (
                np.log(np.abs(mixed.U.diagonal())).sum() - len(self.sizes) * np.log(share) - base
            )
            divergence.append(share * (self._trace - rank) - log_ratio)
        reach = np.maximum.accumulate(np.sqrt(np.maximum(divergence, 0))) + 1e-6 * shares
        reach /= reach[-1]
        rate = optimize.brentq(
            lambda r: np.expm1(-r * reach[10]) / np.expm1(-r) - 2 / 3, -200.1, 500
        )
        levels = np.expm1(-rate * reach) / np.expm1(-rate)
        return Prior("tabulated", table=tuple(np.interp(np.linspace(0, 1, 201), levels, shares)))
