"""From the settings and the data to the parts of a likelihood model."""

import numpy as np

from geosource.engines.distances import band_of, within
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.regression import independent_rows, stacked
from geosource.errors import InputError
from geosource.options.methods import Fitting
from geosource.prepare.surroundings import Surroundings

_MOST_JOINT_SOURCES = (100, 10)  # with shared parameters, and with separate ones


def check_independent(covariates: dict[str, np.ndarray], stratum: np.ndarray) -> None:
    """Stop if a covariate adds nothing to the others."""
    for name, keep in zip(covariates, independent_rows(stacked(covariates, len(stratum)), stratum)):
        if not keep:
            raise InputError(
                f"The covariate {name!r} is constant, or collinear with the other covariates or the "
                "matching, so its effect cannot be estimated. Leave it out."
            )


def curve_for(
    fitting: Fitting, surroundings: Surroundings, distance: np.ndarray, *, joint: bool = False
) -> Curve:
    """The curve that was asked for, for one source or `joint`ly for all. Empty bands are merged."""
    distance = distance[within(distance, surroundings.radius)]
    names = surroundings.sources.names
    edges = surroundings.edges
    is_separate = joint and len(names) > 1 and fitting.parameters == "separate"
    if joint and len(names) > _MOST_JOINT_SOURCES[is_separate]:
        raise InputError(
            f"One model takes at most {_MOST_JOINT_SOURCES[0]} sources, or "
            f"{_MOST_JOINT_SOURCES[1]} with separate parameters. Study them in groups."
        )
    if len(distance) == 0:
        raise CannotFit("nobody lived within the radius while a source operated")
    held = edges[np.unique(band_of(distance, edges))][:-1]
    separate = names if is_separate else ()
    return Curve(
        fitting.curve,
        surroundings.curve_radius(distance),
        tuple(held.tolist()),
        fitting.direction,
        separate,
    )
