"""Errors in variables: populations and covariates that are wrong by amounts that the user states."""

from dataclasses import replace

import numpy as np

from geosource.engines.bayes.model import Data
from geosource.engines.calibration import calibrated
from geosource.engines.spatial import shapes
from geosource.errors import InputError
from geosource.inputs.names import plain
from geosource.options.objections import KnownErrors


def with_errors(data: Data, stated: KnownErrors, radius: float) -> Data:
    """The data with each such covariate's expected true value, and the variances left unknown."""
    if not (stated.population_error or stated.covariate_error):
        return data
    if stated.population_error and data.expected is None:
        raise InputError(
            "--population-error is for areas, and these data are people. Leave it out."
        )
    by_plain_name = {plain(name): name for name in data.covariates}
    covariates = dict(data.covariates)
    variances = dict.fromkeys(data.covariates, 0.0)
    curves = list(shapes.curves(data.distance, radius).values()) if data.distance.any() else []
    for given, sd in stated.covariate_error:
        if (name := by_plain_name.get(plain(given))) is None:
            raise InputError(f"--covariate-error: {given} must also be a numeric --covariate.")
        known = [*curves, *(each for other, each in data.covariates.items() if other != name)]
        rows = np.reshape(known, (-1, len(data.outcome)))
        covariates[name], variances[name] = calibrated(data.covariates[name], sd, rows, data.site)
        if np.isnan(variances[name]):
            raise InputError(
                f"--covariate-error: an error of {sd:g} is more than all that {name} varies by, apart "
                "from distance and the other covariates. Give a smaller one, in its own unit."
            )
    errors = float(np.log1p(stated.population_error**2)), *variances.values()
    return replace(data, covariates=covariates, errors=errors)
