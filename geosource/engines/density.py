"""Gaussian kernel densities and relative risk, in any number of dimensions."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial.distance import cdist

from geosource.engines.labels import Shuffler
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, chunk_size, monte_carlo_p

_FEWEST_NEARBY = 10.0  # people, weighted by the kernel, below which a ratio is not given


def kernel_matrix(at: np.ndarray, points: np.ndarray, bandwidth: np.ndarray) -> np.ndarray:
    """The kernel (place, point), whose covariance matrix is `bandwidth`."""
    root = np.linalg.cholesky(bandwidth)
    whiten = np.linalg.inv(root).T
    peak = (2 * np.pi) ** (-len(root) / 2) / np.prod(np.diag(root))
    return np.asarray(peak * np.exp(-cdist(at @ whiten, points @ whiten, "sqeuclidean") / 2))


def density(at: np.ndarray, points: np.ndarray, bandwidth: np.ndarray) -> np.ndarray:
    """The exact kernel density of `points` at some places."""
    parts = np.array_split(at, 1 + len(at) * len(points) // 2_000_000)
    return np.concatenate([kernel_matrix(part, points, bandwidth).mean(axis=1) for part in parts])


def highest_density_levels(
    points: np.ndarray, bandwidth: np.ndarray, shares: tuple[float, ...]
) -> np.ndarray:
    """The densities above which these shares of the estimate lie (Hyndman's quantile method)."""
    # Points moved one step along each of the kernel's axes have the estimate's mean and spread.
    steps = np.linalg.cholesky(len(bandwidth) * bandwidth).T
    spread = (points[:, None] + np.vstack([steps, -steps])).reshape(-1, len(bandwidth))
    return np.asarray(np.quantile(density(spread, points, bandwidth), 1 - np.array(shares)))


def difference_test(
    points: np.ndarray,
    is_first: np.ndarray,
    bandwidth: np.ndarray,
    replicator: Replicator,
    count: int,
) -> Significance:
    """Permute the integrated squared difference of two groups' densities.

    The test is exact as long as `bandwidth` was chosen without the labels.
    """
    overlap = kernel_matrix(points, points, 2 * bandwidth)
    peak = overlap[0, 0]  # keeps the statistic near 1, whatever the unit of length
    overlap *= len(points) / peak
    observed = float(_squared_differences(overlap, is_first[None].astype(float))[0])
    task = partial(_permuted_differences, overlap, Shuffler(is_first, np.empty(0)))
    simulated = replicator.collect("density test", task, count, chunk_size(4 * len(points)))
    p = monte_carlo_p(observed, simulated)
    return Significance(
        "density_difference", "permutation", observed * peak / len(points), p, count
    )


def _squared_differences(overlap: np.ndarray, labels: np.ndarray) -> np.ndarray:
    first = labels[0].sum()
    weights = labels / first - (1 - labels) / (labels.shape[1] - first)
    return np.asarray(np.sum(weights @ overlap * weights, axis=1))


def _permuted_differences(
    overlap: np.ndarray, labels: Shuffler, rng: np.random.Generator, count: int
) -> np.ndarray:
    return _squared_differences(overlap, labels.draw(rng, count))


def normal_bandwidth(points: np.ndarray, count: int) -> float:
    """The normal-reference standard deviation of a round kernel, for a sample of `count`."""
    dimensions = points.shape[1]
    return float(
        np.sqrt(points.var(axis=0).mean())
        * (4 / (dimensions + 2) / count) ** (1 / (dimensions + 4))
    )


@dataclass(frozen=True)
class RiskSurface:
    """Cases' density over controls', on a lattice; NaN where too few people live."""

    origin: np.ndarray
    spacing: float
    bandwidth: float
    ratio: np.ndarray
    p: np.ndarray  # pointwise and one-sided, for a raised ratio

    def at(self, places: np.ndarray) -> np.ndarray:
        """The ratio and the p-value (2, place), interpolated."""
        where = ((places - self.origin) / self.spacing).T
        return np.array(
            [
                ndimage.map_coordinates(each, where, order=1, cval=np.nan)
                for each in (self.ratio, self.p)
            ]
        )


def risk_surface(
    places: np.ndarray,
    spread: sparse.csr_array,
    labels: Shuffler,
    bandwidth: float,
    replicator: Replicator,
    count: int,
) -> RiskSurface:
    """Kernel relative risk, with p-values from relabelling people (after Kelsall and Diggle).

    `spread` (place, person) holds each person's weights over the places.
    """
    most = int(60_000 ** (1 / places.shape[1]))
    spacing = max(bandwidth / 5, (np.ptp(places, axis=0).max() + 4 * bandwidth) / most)
    origin = places.min(axis=0) - 2 * bandwidth - spacing
    shape = tuple(np.ceil((places.max(axis=0) + 2 * bandwidth - origin) / spacing).astype(int) + 2)
    smooth = partial(
        _smooth,
        sparse.csr_array(_binning((places - origin) / spacing, shape) @ spread),
        shape,
        bandwidth / spacing,
    )
    is_case = labels.is_case.astype(float)
    cases = smooth(is_case)
    everyone = smooth(np.ones(len(is_case)))
    task = partial(_exceedances, smooth, labels, cases * (1 - 1e-9))
    reached = sum(
        replicator.chunks("kernel surface", task, count, chunk_size(20 * cases.size + len(is_case)))
    )
    peopled = (
        everyone * max(2 * np.pi * (bandwidth / spacing) ** 2, 1) ** (len(shape) / 2)
        >= _FEWEST_NEARBY
    )
    ratio = (
        cases / np.maximum(everyone - cases, 1e-6 * everyone + 1e-300) * (1 / is_case.mean() - 1)
    )
    return RiskSurface(
        origin,
        spacing,
        bandwidth,
        np.where(peopled, ratio, np.nan),
        np.where(peopled, (reached + 1) / (count + 1), np.nan),
    )


def _binning(position: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    """Linear binning (node, place): each place is shared among the corners of its cell."""
    below = np.floor(position).astype(int)
    nodes = []
    weights = []
    for corner in product((0, 1), repeat=len(shape)):
        nodes.append(np.ravel_multi_index(tuple((below + corner).T), shape))
        weights.append(np.prod(1 - np.abs(position - below - corner), axis=1))
    columns = np.tile(np.arange(len(position)), len(nodes))
    return sparse.csr_array(
        (np.concatenate(weights), (np.concatenate(nodes), columns)),
        (int(np.prod(shape)), len(position)),
    )


def _smooth(
    binning: sparse.csr_array, shape: tuple[int, ...], width: float, weights: np.ndarray
) -> np.ndarray:
    return np.asarray(
        ndimage.gaussian_filter((binning @ weights).reshape(shape), width, mode="constant")
    )


def _exceedances(
    smooth: partial[np.ndarray],
    labels: Shuffler,
    floor: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    return np.sum([smooth(row) >= floor for row in labels.draw(rng, count)], axis=0)
