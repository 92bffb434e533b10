"""Ties, ranks and bands of distance, and the risk scores made from them."""

import numpy as np


def tie_groups(distance: np.ndarray) -> np.ndarray:
    """Number the distinct distances from the nearest. Rounding error does not break a tie."""
    order = np.argsort(distance)
    steps = np.diff(distance[order]) > 1e-9 * distance.max()
    groups = np.empty(len(distance), np.int64)
    groups[order] = np.concatenate([[0], np.cumsum(steps)])
    return groups


def all_alike(distance: np.ndarray) -> bool:
    """Whether there is only one distance, so that no trend can be seen."""
    return not tie_groups(distance).any()


def mid_ranks(distance: np.ndarray) -> np.ndarray:
    """Ranks from 1; equal distances share their mean rank.

    >>> mid_ranks(np.array([5.0, 2.0, 2.0])).tolist()
    [3.0, 1.5, 1.5]
    """
    groups = tie_groups(distance)
    sizes = np.bincount(groups)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[groups]


def at_source(distance: np.ndarray) -> np.ndarray:
    """Which distances are zero, but for rounding error."""
    return distance <= 1e-9 * distance.max()


def off_zero(distance: np.ndarray) -> np.ndarray:
    """Distances with each zero replaced by half the smallest positive one."""
    zero = at_source(distance)
    return np.where(zero, 1.0 if zero.all() else distance[~zero].min() / 2, distance)


def within(distance: np.ndarray, limit: float) -> np.ndarray:
    """Which distances are at or inside a limit, but for rounding error."""
    return distance <= limit * (1 + 1e-9)


def band_of(distance: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The band of each distance. A band includes its outer edge."""
    return np.searchsorted(np.asarray(edges) * (1 + 1e-9), distance)


def risk_scores(
    distance: np.ndarray, edges: np.ndarray, near: float, stratum: np.ndarray
) -> dict[str, np.ndarray]:
    """The linear risk scores (Bithell, section 3.2), by test. Ranks run within each stratum."""
    rank = np.empty(len(distance))
    for each in np.unique(stratum):
        rank[stratum == each] = mid_ranks(distance[stratum == each])
    return {
        "near_far": within(distance, near).astype(float),
        "band_trend": len(edges) - 1.0 - band_of(distance, edges),
        "lrs_distance": 1 / off_zero(distance),
        "lrs_rank": 1 / rank,
    }
