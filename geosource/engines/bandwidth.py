"""A kernel density's bandwidth matrix, by smoothed cross-validation, in any dimension.

The criterion is Hall, Marron and Park's. The data are sphered, and the pilot is the two-stage
scalar one of Chacon and Duong, Unconstrained pilot selectors for smoothed cross-validation.
"""

import numpy as np
from scipy import optimize, special

_MOST_POINTS = 1000  # the criterion sums over pairs; a larger sample is thinned and rescaled


def smoothed_cross_validation(points: np.ndarray) -> np.ndarray | None:
    """The kernel's covariance matrix. None if the points are too few, or lie in a plane."""
    count, dimensions = points.shape
    if count < 3 * dimensions + 1:
        return None
    variances, axes = np.linalg.eigh(np.cov(points.T))
    if variances[0] <= 1e-9 * variances[-1]:
        return None
    root = axes * np.sqrt(variances) @ axes.T
    kept = points[np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)]
    thinning = (len(kept) / count) ** (2 / (dimensions + 4))
    return np.asarray(thinning * root @ _for_sphered(kept @ np.linalg.inv(root)) @ root)


def _for_sphered(points: np.ndarray) -> np.ndarray:
    count, dimensions = points.shape
    first, second = np.triu_indices(count, 1)
    gaps = points[first] - points[second]
    pilot = _pilot_variance(gaps, count) * np.eye(dimensions)
    lower = np.tril_indices(dimensions)

    def matrix(entries: np.ndarray) -> np.ndarray:
        root = np.zeros((dimensions, dimensions))
        root[lower] = entries
        np.fill_diagonal(root, np.exp(np.diag(root)))
        return root @ root.T

    def criterion(entries: np.ndarray) -> float:
        bandwidth = matrix(entries)
        variance = np.linalg.det(4 * np.pi * bandwidth) ** -0.5 / count
        bias = _pair_mean(gaps, count, 2 * bandwidth + pilot)
        bias += unsmoothed - 2 * _pair_mean(gaps, count, bandwidth + pilot)
        return float(np.log(variance + bias))

    unsmoothed = _pair_mean(gaps, count, pilot)
    normal = np.log(4 / (dimensions + 2) / count) / (dimensions + 4) * np.eye(dimensions)
    return matrix(optimize.minimize(criterion, normal[lower], method="L-BFGS-B").x)


def _pair_mean(gaps: np.ndarray, count: int, covariance: np.ndarray) -> float:
    """A normal density's mean over all ordered pairs, each point with itself too."""
    squares = np.einsum("ij,ij->i", gaps @ np.linalg.inv(covariance), gaps)
    total = count + 2 * np.exp(-squares / 2).sum()
    return float(total / count**2 / np.sqrt(np.linalg.det(2 * np.pi * covariance)))


def _pilot_variance(gaps: np.ndarray, count: int) -> float:
    """The variance that best estimates the fourth derivatives, given an estimate of the sixth.

    The criterion applies its pilot twice, so this is twice the pilot's own variance.
    """
    d = gaps.shape[1]
    peak = (2 * np.pi) ** (-d / 2)
    earlier = 2 * (2 / (d + 6) / count) ** (2 / (d + 8))
    halves = np.append(0, np.sum(gaps**2, axis=1) / (2 * earlier))
    # The third Laplacian of a normal density is a Laguerre polynomial times that density.
    bends = 48 * special.eval_genlaguerre(3, d / 2 - 1, halves) * np.exp(-halves)
    sixth = peak * (2 * bends.sum() - bends[0]) / count**2 / earlier ** (d / 2 + 3)
    own = (2 * d + 8) * 3 * d * (d + 2) * peak**2
    cross = 3 * (d + 2) * peak * sixth
    power = 2 * own / (cross + np.sqrt(cross**2 + 4 * own * sixth**2)) / count
    return float(power ** (2 / (d + 6)))
