"""Expected counts by indirect standardisation, and a deprivation score (Wakefield and Morris, 2)."""

import numpy as np


def census_weights(censuses: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Each census's share in each year's population: straight lines between, and level beyond.

    >>> census_weights(np.array([2001, 2011]), np.array([2000, 2006])).tolist()
    [[1.0, 0.5], [0.0, 0.5]]
    """
    return np.array([np.interp(years, censuses, row) for row in np.eye(len(censuses))])


def reference_rates(cases: np.ndarray, person_years: np.ndarray, by_year: bool) -> np.ndarray:
    """Rates (stratum, year) from sums of that shape; NaN where there are no people."""
    shape = cases.shape
    if not by_year:
        cases = cases.sum(axis=1, keepdims=True)
        person_years = person_years.sum(axis=1, keepdims=True)
    return np.broadcast_to(cases / np.where(person_years > 0, person_years, np.nan), shape)


def deprivation_score(columns: np.ndarray) -> np.ndarray:
    """The sum of the standardised scores of (variable, area)."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    return np.asarray((centred / columns.std(axis=1, ddof=1, keepdims=True)).sum(axis=0))


def quintiles(score: np.ndarray) -> np.ndarray:
    """Fifths of the areas, from 1 (the lowest scores) to 5. Equal scores share a fifth."""
    score = score.round(10)
    return (
        np.searchsorted(np.quantile(score, [0.2, 0.4, 0.6, 0.8], method="inverted_cdf"), score) + 1
    )
