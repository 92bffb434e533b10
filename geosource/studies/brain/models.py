"""Grell and others' models, fitted by the likelihood engine in the laterality design."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.inference import Fit, RatioTest, fit_model, ratio_test
from geosource.engines.likelihood.model import Model
from geosource.options.common import Effort
from geosource.options.studies import BrainSettings
from geosource.running.context import Context
from geosource.studies.brain.patients import Patients

_RAMP_STEP = 5.0
_PREFERRED_SHARES = np.linspace(1, 0.7, 7)


@dataclass(frozen=True)
class FittedModel:
    """One model's fit, and the test of its covariate if it has one."""

    fit: Fit
    covariate_test: RatioTest | None = None


@dataclass(frozen=True)
class Models:
    """Every model that could be fitted."""

    fitted: dict[str, FittedModel]  # by name
    chosen: FittedModel | None  # the one that decides the finding
    with_both_sides: Fit | None  # the chosen one, with users of both sides as a third group
    misreporting: pd.DataFrame  # the chosen one's risks, if some use was on the other ear


def fit_models(
    context: Context, settings: BrainSettings, patients: Patients, edges: tuple[float, ...]
) -> Models:
    """Fit and test the paper's models and the chosen one. `edges` divide the distance bands."""
    effort = settings.effort
    chosen_name = settings.laterality.curve
    share = settings.laterality.preferred_share
    fitted = {}
    for name, curve in _curves(patients, edges, chosen_name, settings.head.covariate_form).items():
        try:
            with context.bars.stage(f"fitting {name}"):
                fitted[name] = _fit_with_covariate_test(
                    context, effort, patients, curve, share, name
                )
        except CannotFit as reason:
            context.audit.warn(f"The model {name!r} was not fitted, since {reason}.")
    if patients.dose_name:
        chosen_name += f" + {patients.dose_name}"
    if chosen_name not in fitted:
        return Models(fitted, chosen=None, with_both_sides=None, misreporting=pd.DataFrame())
    chosen = fitted[chosen_name]
    curve = chosen.fit.model.curve
    with_both_sides = None
    if patients.counts["both"]:
        try:
            model = _model(patients, curve, share, with_both_sides=True)
            with_both_sides = _fit(context, effort, model, "both sides")
        except CannotFit as reason:
            context.audit.warn(f"Users of both sides could not be added, since {reason}.")
    return Models(fitted, chosen, with_both_sides, _misreporting(patients, curve))


def at_distances(patients: Patients, distance: np.ndarray) -> designs.Exposure:
    """Places at these distances from the ear, for a patient with the median covariate."""
    if patients.dose is None:
        return designs.Exposure(distance[None])
    return designs.Exposure(distance[None], dose=np.full(len(distance), np.median(patients.dose)))


def ramp_pairs(left: np.ndarray, right: np.ndarray) -> tuple[tuple[float, float], ...]:
    """The paper's grid of a ramp's ends, from each side's tumours' distances to the preferred ear.

    Each side must have a tumour within the first end, d0, and one beyond the second, d1.
    """
    first = max(left.min(), right.min())
    last = min(left.max(), right.max())
    ends = _RAMP_STEP * np.arange(np.ceil(first / _RAMP_STEP), np.ceil(last / _RAMP_STEP))
    return tuple((d0, d1) for d0 in ends.tolist() for d1 in ends.tolist() if d1 > d0 + _RAMP_STEP)


def _curves(
    patients: Patients, edges: tuple[float, ...], chosen: str, dose_form: str
) -> dict[str, Curve]:
    """The paper's three curves and the chosen one; then its (8), (9) and that one with a covariate."""
    distance = patients.ipsilateral
    pairs = ramp_pairs(distance[patients.prefers_left], distance[~patients.prefers_left])
    base = Curve("bands", float(patients.distance.max()), edges, ramp_pairs=pairs)
    curves = {}
    for name in ("bands", "decreasing-bands", "ramp", chosen):
        curves[name] = replace(base, name=name)
    if patients.dose_name:
        for name in ("decreasing-bands", "ramp", chosen):
            curves[f"{name} + {patients.dose_name}"] = replace(
                base, name=name, dose_form=dose_form, dose_name=patients.dose_name
            )
    return curves


def _model(patients: Patients, curve: Curve, share: float, with_both_sides: bool = False) -> Model:
    """A curve in the laterality design. `share` of a patient's use is on the preferred ear."""
    rows = np.arange(len(patients.tumours.side)) if with_both_sides else patients.one_sided
    design, exposure = designs.laterality(
        side=patients.tumours.side[rows],
        distance=patients.distance[:, rows],
        covariates={name: column[rows] for name, column in patients.strata.items()},
        dose=None if patients.dose is None else patients.dose[rows],
        share=share,
    )
    return Model(curve, design, exposure)


def _fit(context: Context, effort: Effort, model: Model, name: str) -> Fit:
    fit = fit_model(model, context.replicator.branch(name), effort.refits, effort.bootstrap)
    if failed := fit.test.failed + fit.failed_bootstraps:
        context.audit.warn(
            f"{name.capitalize()}: {failed:,} of the curve's refits did not converge, and were "
            "left out."
        )
    return fit


def _fit_with_covariate_test(
    context: Context, effort: Effort, patients: Patients, curve: Curve, share: float, name: str
) -> FittedModel:
    if curve.name == "ramp" and not curve.ramp_pairs:
        raise CannotFit("the tumours span too short a range of distance")
    fit = _fit(context, effort, _model(patients, curve, share), name)
    if curve.dose_form is None:
        return FittedModel(fit)
    without_covariate = _model(patients, replace(curve, dose_form=None), share)
    replicator = context.replicator.branch(name).branch("covariate")
    return FittedModel(fit, ratio_test(fit.model, without_covariate, replicator, effort.refits))


def _misreporting(patients: Patients, curve: Curve) -> pd.DataFrame:
    """The curve at three distances, refitted as ever more of the use is put on the other ear."""
    distances = np.percentile(patients.ipsilateral, [5, 25, 50]).round()
    rows = []
    for share in _PREFERRED_SHARES:
        model = _model(patients, curve, share)
        try:
            best = model.maximise()
        except CannotFit:
            continue
        risks = model.relative_risk(best.theta, at_distances(patients, distances))[0]
        for distance, risk in zip(distances, risks):
            rows.append(
                {
                    "preferred_share": round(share, 2),
                    "distance": distance,
                    "risk": risk,
                    "deviance": best.deviance,
                }
            )
    return pd.DataFrame(rows)
