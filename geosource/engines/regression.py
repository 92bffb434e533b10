"""Poisson regression under the null, and how much more than Poisson the counts vary."""

import numpy as np
from scipy import optimize, special


def stacked(columns: dict[str, np.ndarray], size: int) -> np.ndarray:
    """Named columns of this length as rows of a matrix, which may have none."""
    return np.array(list(columns.values()), float).reshape(len(columns), size)


def centre(columns: np.ndarray, weight: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Each row of `columns` less its weighted mean in each stratum."""
    totals = np.maximum(np.bincount(stratum, weight), 1e-300)
    means = [(np.bincount(stratum, weight * column) / totals)[stratum] for column in columns]
    return columns - np.reshape(means, columns.shape)


def residualise(
    columns: np.ndarray, covariates: np.ndarray, weight: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    """What weighted least squares on the strata and covariates leaves of each row of `columns`."""
    columns = centre(columns, weight, stratum)
    covariates = centre(covariates, weight, stratum)
    root = np.sqrt(weight)
    slopes = np.linalg.lstsq((covariates * root).T, (columns * root).T, rcond=1e-10)[0]
    return columns - slopes.T @ covariates


def independent_rows(covariates: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Which covariates say something that the strata and the earlier covariates do not."""
    keep = np.zeros(len(covariates), bool)
    for index, column in enumerate(covariates):
        rest = residualise(column[None], covariates[keep], np.ones(len(column)), stratum)
        keep[index] = np.linalg.norm(rest) > 1e-8 * np.linalg.norm(column)
    return keep


def rescale(expected: np.ndarray, totals: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Expected counts scaled to add up to each stratum's total."""
    sums = np.bincount(stratum, expected, len(totals))
    return expected * (totals / np.maximum(sums, 1e-300))[stratum]


def null_means(
    observed: np.ndarray, expected: np.ndarray, covariates: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    """Fitted counts of a Poisson regression on covariates, with an intercept for each stratum."""
    totals = np.bincount(stratum, observed)
    means = rescale(expected, totals, stratum)
    for _ in range(100 if len(covariates) else 0):
        centred = centre(covariates, means, stratum)
        score = centred @ (observed - means)
        slopes = np.linalg.lstsq((centred * means) @ centred.T, score, rcond=1e-13)[0]
        change = slopes @ centred
        means = rescale(means * np.exp(change / max(1.0, np.abs(change).max())), totals, stratum)
        if slopes @ score < 1e-12:
            break
    return means


def gamma_variance(observed: np.ndarray, means: np.ndarray) -> float:
    """Variance of the mean-1 gamma noise (one over its shape), by negative binomial likelihood."""
    observed = observed[means > 0]
    means = means[means > 0]
    if np.sum((observed - means) ** 2 - observed) <= 0:  # the score at no noise
        return 0.0

    def deviance(log_shape: float) -> float:
        shape = np.exp(log_shape)
        terms = special.gammaln(observed + shape) - special.gammaln(shape) - observed * log_shape
        return -float(np.sum(terms - (observed + shape) * np.log1p(means / shape)))

    return float(np.exp(-optimize.minimize_scalar(deviance, bounds=(-3, 13), method="bounded").x))
