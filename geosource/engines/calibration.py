"""Covariates that were measured with error: what the true ones are likely to be.

Each measurement is the true value plus independent normal error. Given the other columns, the true
values are taken to be normal too, so this is regression calibration.
"""

import numpy as np

from geosource.engines import regression


def calibrated(
    measured: np.ndarray, error_sd: float, known: np.ndarray, stratum: np.ndarray
) -> tuple[np.ndarray, float]:
    """The means of the true values, and their variance about those means.

    `known` are the rows that predict the true value. They must include whatever stands for the
    source, or the confounding that the error leaves would not be mended. The variance is NaN if the
    error is more than all the variation that they leave.
    """
    rest = regression.residualise(measured[None], known, np.ones(len(measured)), stratum)[0]
    freedom = max(len(measured) - len(known) - len(np.unique(stratum)), 1)
    reliability = 1 - error_sd**2 / max(float(rest @ rest) / freedom, 1e-300)
    variance = reliability * error_sd**2 if reliability > 0 else np.nan
    return measured - (1 - max(reliability, 0)) * rest, variance
