"""Poisson regression whose variance is a multiple of its mean: Wakefield and Morris's table 2."""

from dataclasses import dataclass

import numpy as np

from geosource.engines import regression
from geosource.engines.records import Estimate


@dataclass(frozen=True)
class QuasiFit:
    """The level rho and each covariate's phi, with 95% Wald limits, and Pearson's dispersion."""

    parameters: dict[str, Estimate]
    dispersion: float


def quasi_poisson(
    observed: np.ndarray, expected: np.ndarray, covariates: dict[str, np.ndarray]
) -> QuasiFit | None:
    """With no term for a source. None if there are no cases, or too few areas."""
    columns = regression.stacked(covariates, len(observed))
    one = np.zeros(len(observed), np.int64)
    usable = regression.independent_rows(columns, one)
    names = ["rho", *(f"phi_{name}" for name, use in zip(covariates, usable) if use)]
    if observed.sum() == 0 or len(observed) <= len(names):
        return None
    scales = np.append(1.0, columns[usable].std(axis=1))
    rows = np.vstack([np.ones(len(observed)), columns[usable]]) / scales[:, None]
    means = np.maximum(regression.null_means(observed, expected, rows[1:], one), 1e-300)
    values = np.linalg.lstsq(rows.T, np.log(means / expected))[0]
    dispersion = float(np.sum((observed - means) ** 2 / means)) / (len(observed) - len(names))
    errors = np.sqrt(dispersion * np.diag(np.linalg.pinv((rows * means) @ rows.T, rcond=1e-15)))
    ends = (values[:, None] + 1.959963984540054 * np.outer(errors, [0, -1, 1])) / scales[:, None]
    ends[0] = np.exp(ends[0].clip(-700, 700))
    return QuasiFit({name: Estimate(*row) for name, row in zip(names, ends.tolist())}, dispersion)
