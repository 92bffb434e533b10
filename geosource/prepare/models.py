"""From the settings and the data to the parts of a likelihood model."""

from dataclasses import replace

import numpy as np

from geosource.engines.distances import band_of, within
from geosource.engines.likelihood.curves import CannotFit, Curve, plan
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.regression import independent_rows, stacked
from geosource.errors import InputError
from geosource.inputs.audit import Audit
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


def with_fittable_sources(curve: Curve, exposure: Exposure, audit: Audit) -> Exposure:
    """The exposure with any source switched off that cannot have a curve of its own, if each is to."""
    if not curve.separate:
        return exposure
    active = np.ones(exposure.distance.shape) if exposure.active is None else exposure.active.copy()
    reasons = {}
    for source, name in enumerate(curve.separate):
        alone = Exposure(exposure.distance[[source]], active=active[[source]])
        try:
            plan(replace(curve, separate=()), alone, [])
        except CannotFit as reason:
            reasons[name] = reason
            active[source] = 0
    if len(reasons) == len(curve.separate):
        name = curve.separate[0]
        raise CannotFit(f"no source can have a curve of its own: for {name}, {reasons[name]}")
    for name, why in reasons.items():
        audit.warn(f"{name}: left out of the model with a curve for each source, since {why}.")
    return replace(exposure, active=active) if reasons else exposure
