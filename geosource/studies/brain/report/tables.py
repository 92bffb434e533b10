"""The numbers, tables and volumes of a brain study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from geosource.describe import fits
from geosource.engines.likelihood.inference import Fit
from geosource.inputs.records.tumours import SIDES
from geosource.outputs.findings import Layer, Volume
from geosource.studies.brain.analysis import Answer
from geosource.studies.brain.models import Fitted, at_distances
from geosource.studies.brain.patients import Patients


def spline_frame(found: Answer) -> pd.DataFrame:
    """Each ear's log odds and their standard error, at 100 distances."""
    frames = []
    for ear, spline in found.splines.items():
        distance = np.linspace(spline.knots[0], spline.knots[-1], 100)
        log_odds, error = spline.at(distance)
        columns = {"distance": distance, "log_odds": log_odds, "standard_error": error}
        frames.append(pd.DataFrame({"ear": ear} | columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _model_numbers(name: str, model: Fitted) -> dict[str, Any]:
    test = model.covariate_test
    return {
        "model": name,
        **(fits.fit_numbers(model.fit) or {}),
        "covariate_form": model.fit.model.curve.dose_form,
        "covariate_test": test and test.row("covariate"),
    }


def numbers(found: Answer) -> dict[str, Any]:
    """results.json."""
    models = found.models
    patients = found.patients
    peak = np.abs(found.dbm_score).argmax()
    return {
        **found.verdict.numbers(),
        "patients": patients.counts,
        "ears": dict(zip(SIDES, patients.ears)),
        "tests": found.tests,
        "fit": fits.fit_numbers(models.chosen.fit if models.chosen else None),
        "models": [_model_numbers(*each) for each in models.fitted.items()],
        "with_both_sides": fits.fit_numbers(models.with_both),
        "misreporting": models.misreporting,
        "agreement": vars(found.agreement) | {"kappa": found.agreement.kappa},
        "bands": found.bands,
        "bandwidths": {side: each.bandwidth for side, each in found.densities.items()},
        "splines": spline_frame(found),
        "peak": dict(zip("xyz", patients.head.centres[peak]))
        | {"score": found.dbm_score[peak], "p": found.dbm_p[peak]},
    }


def layers(found: Answer) -> list[Layer]:
    """The tables of the GeoPackage. A brain has no place on a map."""
    tumours = found.patients.tumours
    fitted = found.models.fitted
    people = pd.DataFrame(
        {"id": tumours.table.ids, "side": np.array(SIDES)[tumours.side]}
        | dict(zip("xyz", tumours.xyz.T))
        | dict(zip(("left_ear_distance", "right_ear_distance"), found.patients.distance)),
        index=tumours.table.frame.index,
    )
    parameters = [
        {"model": name, "parameter": parameter} | vars(value) | {"standard_error": error}
        for name, model in fitted.items()
        for (parameter, value), error in zip(
            model.fit.parameters.items(), model.fit.standard_errors()
        )
    ]
    models = [
        {
            "model": name,
            "log_likelihood": model.fit.maximum.log_likelihood,
            "deviance": model.fit.maximum.deviance,
            "p": model.fit.test.p,
            "p_covariate": model.covariate_test.p if model.covariate_test else np.nan,
        }
        for name, model in fitted.items()
    ]
    return [
        Layer("tumours", people.sort_index()),
        Layer("tests", pd.DataFrame(map(vars, found.tests))),
        Layer("models", pd.DataFrame(models)),
        Layer("parameters", pd.DataFrame(parameters)),
        Layer("bands", found.bands),
        Layer("splines", spline_frame(found)),
        Layer("misreporting", found.models.misreporting),
    ]


def _risk(fit: Fit, patients: Patients, ears: np.ndarray) -> np.ndarray:
    """The chosen curve from the nearest of these ears. Nearer than any tumour, it says nothing."""
    distance = cdist(ears, patients.head.centres).min(axis=0)
    risk = fit.model.relative_risk(fit.maximum.theta, at_distances(patients, distance))[0]
    return np.where(distance >= patients.distance.min() - 1e-6, risk, np.nan)


def volumes(found: Answer) -> list[Volume]:
    """The NIfTI files."""
    patients = found.patients
    head = found.patients.head
    ears = found.patients.ears
    listed: list[tuple[str, str, Callable[[], np.ndarray]]] = []
    if chosen := found.models.chosen:
        risk = partial(_risk, chosen.fit, patients)
        listed += [
            ("risk", "Fitted relative risk from the nearer ear", partial(risk, ears)),
            ("risk_left", "Fitted relative risk of left-side users", partial(risk, ears[:1])),
            ("risk_right", "Fitted relative risk of right-side users", partial(risk, ears[1:])),
        ]
    for side, each in found.densities.items():
        title = f"Density of {side}-side users' tumours, per cubic mm"
        listed.append((f"density_{side}", title, partial(each.at, head.centres)))
    listed += [
        ("dbm_score", "Share of left-side users less right-side; not a risk", found.dbm_score.copy),
        ("dbm_p", "Two-sided p-value of dbm_score, allowing for the whole head", found.dbm_p.copy),
    ]
    return [Volume(name, title, head, values) for name, title, values in listed]
