"""From the settings and the data to the parts of a likelihood model."""

import numpy as np

from geosource.engines.distances import band_of, within
from geosource.engines.likelihood.curves import CURVES, CannotFit, Curve
from geosource.engines.regression import independent_rows, stacked
from geosource.errors import InputError
from geosource.options.options import Options, choose
from geosource.prepare.surroundings import Surroundings

DEFAULT_REFITS = 999
_MOST_JOINT_SOURCES = (100, 10)  # with shared parameters, and with separate ones


def check_independent(covariates: dict[str, np.ndarray], stratum: np.ndarray) -> None:
    """Stop if a covariate adds nothing to the others."""
    for name, keep in zip(covariates, independent_rows(stacked(covariates, len(stratum)), stratum)):
        if not keep:
            raise InputError(
                f"The covariate {name!r} is constant, or collinear with the other covariates or the "
                "matching, so its effect cannot be estimated. Leave it out."
            )


def refits(options: Options) -> int:
    """How many simulated data sets to refit for a p-value."""
    return options.simulations or DEFAULT_REFITS


def bootstraps(options: Options) -> int:
    """How many resamples to draw."""
    return DEFAULT_REFITS if options.bootstrap is None else options.bootstrap


def curve_for(
    options: Options, surroundings: Surroundings, distance: np.ndarray, *, joint: bool = False
) -> Curve:
    """The curve that the options ask for, for one source or `joint`ly for all. Empty bands are merged."""
    name = choose("curve", options.curve, CURVES)
    if options.direction and name.endswith("bands"):
        raise InputError(
            "--direction needs a curve with a shape, not bands. Choose another --curve."
        )
    distance, edges, names = (
        distance[within(distance, surroundings.radius)],
        surroundings.edges,
        surroundings.sources.names,
    )
    if joint and len(names) > _MOST_JOINT_SOURCES[options.parameters == "separate"]:
        raise InputError(
            f"One model takes at most {_MOST_JOINT_SOURCES[0]} sources, or "
            f"{_MOST_JOINT_SOURCES[1]} with "
            "separate parameters. Study them in groups."
        )
    if len(distance) == 0:
        raise CannotFit("nobody lived within the radius while a source operated")
    held = edges[np.unique(band_of(distance, edges))][:-1]
    separate = names if joint and options.parameters == "separate" and len(names) > 1 else ()
    return Curve(
        name, surroundings.curve_radius(distance), tuple(held.tolist()), options.direction, separate
    )
