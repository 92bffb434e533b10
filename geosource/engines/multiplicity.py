"""P-values adjusted for having made several tests. NaN marks a test that was not made."""

import numpy as np


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment, which holds the chance of any false alarm.

    >>> holm(np.array([0.01, 0.04, 0.03])).round(3).tolist()
    [0.03, 0.06, 0.06]
    """
    order = _made(p)
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def benjamini_hochberg(p: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's adjustment, which holds the share of alarms that are false."""
    order = _made(p)[::-1]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum.accumulate(p[order] * len(order) / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def _made(p: np.ndarray) -> np.ndarray:
    return np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
