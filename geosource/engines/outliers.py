"""Which of many counts stand out from what was expected of them."""

import numpy as np
from scipy import special

from geosource.engines.multiplicity import benjamini_hochberg
from geosource.engines.records import LEVEL

_MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745
_NOTICEABLE_RATIO = 1.2


def poisson_scores(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The normal deviate with the same mid-p-value as each count."""
    at_least = np.where(observed > 0, special.gammainc(np.maximum(observed, 1e-9), expected), 1.0)
    return _deviate(at_least, special.gammainc(observed + 1, expected))


def binomial_scores(cases: np.ndarray, people: np.ndarray, share: float) -> np.ndarray:
    """The normal deviate with the mid-p-value of cases among people, each with the chance `share`."""
    others = people - cases
    at_least = np.where(cases > 0, special.betainc(np.maximum(cases, 1e-9), others + 1, share), 1.0)
    more = np.where(others > 0, special.betainc(cases + 1, np.maximum(others, 1e-9), share), 0.0)
    return _deviate(at_least, more)


def _deviate(at_least: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.asarray(-special.ndtri(((at_least + more) / 2).clip(1e-15, 1 - 1e-15)))


def contrasts(scores: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """2 for a count that stands out, 1 for one that is only high, 0 for the usual; negative if low.

    To stand out, a count must pass Benjamini and Hochberg's test, with the scores shrunk by their
    own spread if they vary more than chance would make them. So a map of noise has no strong colour.
    """
    known = np.isfinite(scores) & np.isfinite(ratios)
    classes = np.full(len(scores), np.nan)
    if known.any():
        size = np.abs(scores[known])
        ratio = ratios[known]
        spread = max(float(np.median(size)) / _MEDIAN_OF_ABSOLUTE_NORMAL, 1.0)
        stands_out = benjamini_hochberg(2 * special.ndtr(-size / spread)) <= LEVEL
        differs = (size > 1) & ((ratio > _NOTICEABLE_RATIO) | (ratio < 1 / _NOTICEABLE_RATIO))
        classes[known] = np.sign(scores[known]) * np.where(stands_out, 2, differs)
    return classes
