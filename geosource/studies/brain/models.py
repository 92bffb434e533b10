"""Grell and others' models, put to the likelihood engine in the laterality design."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.describe import fits
from geosource.engines import distances
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.inference import Fit, RatioTest, fit_model, ratio_test
from geosource.engines.likelihood.model import Model
from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.options.common import Effort
from geosource.options.methods import Laterality
from geosource.running.context import Context
from geosource.studies.brain.patients import Patients

PAPER_EDGES = (55.0, 75.0, 95.0, 115.0)
_RAMP_STEP = 5.0
_SHARES = np.linspace(1, 0.7, 7)


@dataclass(frozen=True)
class Fitted:
    """One model, and the test of its covariate if it has one."""

    fit: Fit
    covariate_test: RatioTest | None = None


@dataclass(frozen=True)
class Models:
    """Every model that could be fitted, by name."""

    edges: tuple[float, ...]
    fitted: dict[str, Fitted]
    chosen: Fitted | None  # the one that decides the finding
    with_both: Fit | None  # that one, with people who use both sides as a third group
    misreporting: pd.DataFrame


def model_of(patients: Patients, curve: Curve, share: float = 1.0, both: bool = False) -> Model:
    """A curve in the laterality design. `share` is the weight of the preferred ear."""
    rows = np.arange(len(patients.tumours.side)) if both else patients.sided
    design, exposure = designs.laterality(
        patients.tumours.side[rows],
        patients.distance[:, rows],
        {name: column[rows] for name, column in patients.strata.items()},
        None if patients.dose is None else patients.dose[rows],
        share,
    )
    return Model(curve, design, exposure)


def ramp_pairs(*own: np.ndarray) -> tuple[tuple[float, float], ...]:
    """The paper's grid: each side has a user within d0 of their ear, and one beyond d1."""
    first = max(each.min() for each in own)
    last = min(each.max() for each in own)
    ends = _RAMP_STEP * np.arange(np.ceil(first / _RAMP_STEP), np.ceil(last / _RAMP_STEP))
    return tuple((d0, d1) for d0 in ends.tolist() for d1 in ends.tolist() if d1 > d0 + _RAMP_STEP)


def curves_of(
    patients: Patients, edges: tuple[float, ...], chosen: str, form: str
) -> dict[str, Curve]:
    """The paper's three curves and the chosen one; then, with a covariate, (8), (9) and that one."""
    own = patients.own_and_other[0]
    pairs = ramp_pairs(own[patients.is_left], own[~patients.is_left])
    base = Curve("bands", float(patients.distance.max()), edges, ramp_pairs=pairs)
    curves = {
        name: replace(base, name=name) for name in ("bands", "decreasing-bands", "ramp", chosen)
    }
    for name in ("decreasing-bands", "ramp", chosen) if patients.dose_name else ():
        curves[f"{name} + {patients.dose_name}"] = replace(
            base, name=name, dose_form=form, dose_name=patients.dose_name or ""
        )
    return curves


def fit_models(
    context: Context, laterality: Laterality, form: str, effort: Effort, patients: Patients
) -> Models:
    """Fit and test them all."""
    edges = _edges(context.audit, laterality.bands, patients)
    fitted = {}
    name = laterality.curve
    share = laterality.preferred_share
    for label, curve in curves_of(patients, edges, name, form).items():
        try:
            with context.bars.stage(f"fitting {label}"):
                fitted[label] = _fit(context, effort, patients, curve, share, label)
        except CannotFit as reason:
            context.audit.warn(f"The model {label!r} was not fitted, since {reason}.")
    chosen = fitted.get(f"{name} + {patients.dose_name}" if patients.dose_name else name)
    if chosen is None:
        return Models(edges, fitted, None, None, pd.DataFrame())
    curve = chosen.fit.model.curve
    with_both = None
    if patients.counts["both"]:
        try:
            with_both = _tested(
                context, effort, model_of(patients, curve, share, both=True), "both sides"
            )
        except CannotFit as reason:
            context.audit.warn(f"Users of both sides could not be added, since {reason}.")
    return Models(edges, fitted, chosen, with_both, _misreporting(patients, curve))


def _tested(context: Context, effort: Effort, model: Model, label: str) -> Fit:
    replicator = context.replicator.branch(label)
    fit = fit_model(model, replicator, effort.refits, effort.bootstrap)
    for sentence in fits.failure_sentences(fit):
        context.audit.warn(f"{label.capitalize()}: {sentence}")
    return fit


def _fit(
    context: Context, effort: Effort, patients: Patients, curve: Curve, share: float, label: str
) -> Fitted:
    if curve.name == "ramp" and not curve.ramp_pairs:
        raise CannotFit("the tumours span too short a range of distance")
    fit = _tested(context, effort, model_of(patients, curve, share), label)
    if curve.dose_form is None:
        return Fitted(fit)
    simpler = model_of(patients, replace(curve, dose_form=None), share)
    replicator = context.replicator.branch(label).branch("covariate")
    return Fitted(fit, ratio_test(fit.model, simpler, replicator, effort.refits))


def _edges(audit: Audit, metres: tuple[float, ...], patients: Patients) -> tuple[float, ...]:
    """The change points. An empty band is refused if the user chose it, and merged otherwise."""
    given = [round(1000 * edge, 9) for edge in metres]
    edges = np.array(given or PAPER_EDGES)
    own = patients.own_and_other[0]
    held = np.unique(distances.band_of(own, edges))
    if len(held) <= len(edges):
        empty = min(set(range(len(edges) + 1)) - set(held))
        where = (
            f"beyond {edges[-1]:g}"
            if empty == len(edges)
            else f"in the band out to {edges[empty]:g}"
        )
        fault = (
            f"A band is empty: no tumour lies {where} mm from the preferred ear (they lie from "
            f"{own.min():.0f} to {own.max():.0f} mm)."
        )
        if given:
            raise InputError(f"{fault} Choose other --bands, such as 55mm,75mm,95mm,115mm.")
        audit.warn(f"{fault} It was merged with its neighbour.")
    return tuple(edges[held[:-1]].tolist())


def _misreporting(patients: Patients, curve: Curve) -> pd.DataFrame:
    """The curve refitted as ever more of the use is put on the other ear."""
    own = patients.own_and_other[0]
    rows = []
    at = np.percentile(own, [5, 25, 50]).round()
    for share in _SHARES:
        model = model_of(patients, curve, share)
        try:
            best = model.maximise()
        except CannotFit:
            continue
        risks = model.relative_risk(best.theta, at_distances(patients, at))[0]
        rows += [
            {
                "preferred_share": round(share, 2),
                "distance": each,
                "risk": risk,
                "deviance": best.deviance,
            }
            for each, risk in zip(at, risks)
        ]
    return pd.DataFrame(rows)


def at_distances(patients: Patients, distance: np.ndarray) -> designs.Exposure:
    """Places at these distances from the ear, for a patient with the median covariate."""
    dose = None if patients.dose is None else np.full(len(distance), np.median(patients.dose))
    return designs.Exposure(distance[None], dose=dose)
