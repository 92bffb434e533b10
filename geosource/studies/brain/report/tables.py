"""The numbers, tables and volumes of a brain study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import fits, verdicts
from geosource.inference.verdict import Verdict, reason_from_p
from geosource.inputs.records.tumours import SIDES
from geosource.outputs.findings import Layer, Volume
from geosource.studies.brain.analysis import Analysis
from geosource.studies.brain.models import FittedModel


def verdict(analysis: Analysis) -> Verdict:
    """The finding, which the chosen curve's test decides."""
    chosen = analysis.models.chosen
    return Verdict(reason_from_p(chosen.fit.test.p if chosen else np.nan))


def _model_numbers(name: str, model: FittedModel) -> dict[str, Any]:
    test = model.covariate_test
    return {
        "model": name,
        **(fits.fit_numbers(model.fit) or {}),
        "covariate_form": model.fit.model.curve.dose_form,
        "covariate_test": test and test.row("covariate"),
    }


def numbers(analysis: Analysis) -> dict[str, Any]:
    """The content of results.json."""
    models = analysis.models
    patients = analysis.patients
    peak = analysis.side_map.peak
    return {
        **verdicts.numbers(verdict(analysis)),
        "patients": patients.counts,
        "ears": dict(zip(SIDES, patients.ears)),
        "tests": analysis.tests,
        "fit": fits.fit_numbers(models.chosen.fit if models.chosen else None),
        "models": [_model_numbers(name, model) for name, model in models.fitted.items()],
        "with_both_sides": fits.fit_numbers(models.with_both_sides),
        "misreporting": models.misreporting,
        "agreement": vars(analysis.agreement) | {"kappa": analysis.agreement.kappa},
        "bands": analysis.bands,
        "bandwidths": {side: each.bandwidth for side, each in analysis.densities.items()},
        "splines": analysis.splines,
        "peak": dict(zip("xyz", patients.head.centres[peak]))
        | {"score": analysis.side_map.score[peak], "p": analysis.side_map.p[peak]},
    }


def layers(analysis: Analysis) -> list[Layer]:
    """The tables of the GeoPackage. A brain has no place on a map."""
    tumours = analysis.patients.tumours
    fitted = analysis.models.fitted
    people = pd.DataFrame(
        {"id": tumours.table.ids, "side": np.array(SIDES)[tumours.side]}
        | dict(zip("xyz", tumours.xyz.T))
        | dict(zip(("left_ear_distance", "right_ear_distance"), analysis.patients.distance)),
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
        Layer("tests", pd.DataFrame(map(vars, analysis.tests))),
        Layer("models", pd.DataFrame(models)),
        Layer("parameters", pd.DataFrame(parameters)),
        Layer("bands", analysis.bands),
        Layer("splines", analysis.splines),
        Layer("misreporting", analysis.models.misreporting),
    ]


def volumes(analysis: Analysis) -> list[Volume]:
    """The NIfTI files. Their values are computed when they are written."""
    head = analysis.patients.head
    ears = analysis.patients.ears
    listed: list[tuple[str, str, Callable[[], np.ndarray]]] = []
    if chosen := analysis.models.chosen:
        risk = partial(analysis.risk_by_voxel, chosen.fit)
        listed += [
            ("risk", "Fitted relative risk from the nearer ear", partial(risk, ears)),
            ("risk_left", "Fitted relative risk of left-side users", partial(risk, ears[:1])),
            ("risk_right", "Fitted relative risk of right-side users", partial(risk, ears[1:])),
        ]
    for side, density in analysis.densities.items():
        title = f"Density of {side}-side users' tumours, per cubic mm"
        listed.append((f"density_{side}", title, partial(density.at, head.centres)))
    side_map = analysis.side_map
    listed += [
        ("dbm_score", "Share of left-side users less right-side; not a risk", side_map.score.copy),
        ("dbm_p", "Two-sided p-value of dbm_score, allowing for the whole head", side_map.p.copy),
    ]
    return [Volume(name, title, head, values) for name, title, values in listed]
