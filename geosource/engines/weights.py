"""The weight of each past address (Jeffery and others, section 2.3.2). Times are in years."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

Cdf = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class LogNormal:
    """An incubation distribution. A dispersion factor of 1.71 is a log-scale sd of log 1.71."""

    median: float
    dispersion: float

    def __call__(self, lag: np.ndarray) -> np.ndarray:
        return np.asarray(
            special.ndtr(np.log(np.maximum(lag, 1e-300) / self.median) / np.log(self.dispersion))
        )


def mass_between(
    since: np.ndarray, until: np.ndarray, cdf: Cdf, latency: float, lookback: float
) -> np.ndarray:
    """G(since) - G(until), for stays that began `since` and ended `until` years before diagnosis.

    Only lags from the latency to the look-back count. With `np.asarray` for G, weights are sojourn times.

    >>> (mass_between(np.array([25, 15, 8, 2]), np.array([15, 8, 2, 0]), np.asarray, 0, 20) / 20).tolist()
    [0.25, 0.35, 0.3, 0.1]
    """
    return np.asarray(
        cdf(np.clip(since, latency, lookback)) - cdf(np.clip(until, latency, lookback)), float
    )


def latest(owner: np.ndarray, since: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    """1 for each person's most recent eligible stay, and 0 for the rest. A tie goes to the later row."""
    rows = np.flatnonzero(eligible)
    rows = rows[np.lexsort((-rows, since[rows], owner[rows]))]
    weight = np.zeros(len(owner))
    weight[rows[np.diff(owner[rows], prepend=-1) != 0]] = 1
    return weight
