"""Poisson and logistic regression with a level for each stratum, and the scores that they leave.

Throughout, a matrix of `columns` or `covariates` has a row for each variable, and `stratum` numbers
each observation's group from 0.
"""

from dataclasses import dataclass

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
    if len(covariates) == 0:
        return columns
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


def standardised_scores(
    scores: np.ndarray, covariates: np.ndarray, weight: np.ndarray, stratum: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Residualised scores whose test statistics have variance 1, and what each was divided by.

    A score that the strata and covariates explain wholly can test nothing. It becomes all zeros,
    and its divisor is infinite.
    """
    residuals = residualise(scores, covariates, weight, stratum)
    variance = residuals**2 @ weight
    is_constant = (variance <= 1e-14 * (scores**2 @ weight)) | (variance <= 1e-200)
    sd = np.sqrt(np.where(is_constant, np.inf, variance))
    return residuals / sd[:, None], sd


@dataclass(frozen=True)
class Regression:
    """A maximum-likelihood fit: each observation's fitted cases, and each column's slope."""

    means: np.ndarray
    slopes: np.ndarray
    covariance: np.ndarray  # of the slopes


def count_variance(means: np.ndarray, totals: np.ndarray | None) -> np.ndarray:
    """The variance of Poisson counts with these means, or of binomial ones out of `totals`."""
    if totals is None:
        return means
    return np.asarray(means * (1 - means / np.maximum(totals, 1e-300)))


def regress(
    cases: np.ndarray,
    offset: np.ndarray,
    columns: np.ndarray,
    stratum: np.ndarray,
    totals: np.ndarray | None = None,
) -> Regression:
    """Fit by damped Newton steps: Poisson regression, or logistic if there are `totals`.

    `offset` is a known factor of each mean (the expected count), or of each odds. With one case in
    each stratum, Poisson regression is conditional logistic regression.
    """
    stratum_cases = np.bincount(stratum, cases)
    slopes = np.zeros(len(columns))
    if totals is None:
        level = rescale(offset, stratum_cases, stratum)
        if len(columns) == 0:
            return Regression(level, slopes, np.empty((0, 0)))
    else:
        share = (stratum_cases + 1e-9) / (np.bincount(stratum, totals) + 2e-9)
        level = np.exp(special.logit(share)[stratum] + centre(np.log([offset]), totals, stratum)[0])

    def fitted() -> np.ndarray:
        if totals is None:
            return rescale(level, stratum_cases, stratum)
        return np.asarray(totals * level / (1 + level))

    for _ in range(200):
        means = fitted()
        weight = count_variance(means, totals)
        residual = cases - means
        centred = centre(columns, weight, stratum)
        covariance = np.linalg.pinv((centred * weight) @ centred.T, rcond=1e-13, hermitian=True)
        step = covariance @ (centred @ residual)
        shifts = np.bincount(stratum, residual) / np.maximum(np.bincount(stratum, weight), 1e-6)
        change = shifts[stratum] + step @ centred
        damping = max(1.0, np.abs(change).max() / 2)
        slopes += step / damping
        level = level * np.exp(change / damping)
        if change @ residual < 1e-11:
            break
    return Regression(fitted(), slopes, covariance)


def null_means(
    observed: np.ndarray, expected: np.ndarray, covariates: np.ndarray, stratum: np.ndarray
) -> np.ndarray:
    """Expected counts, fitted by Poisson regression to the covariates and each stratum's total."""
    return regress(observed, expected, covariates, stratum).means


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

    def slope(log_shape: float) -> float:
        shape = np.exp(log_shape)
        terms = special.digamma(observed + shape) - special.digamma(shape) - np.log1p(means / shape)
        return float(np.sum(terms + (means - observed) / (shape + means)))

    best = optimize.minimize_scalar(deviance, bounds=(-3, 13), method="bounded").x
    # The peak is so flat that rounding moves it, from one system to another. The slope's root is sharp.
    if slope(best - 0.01) > 0 > slope(best + 0.01):
        best = optimize.brentq(slope, best - 0.01, best + 0.01)
    return float(np.exp(-best))
