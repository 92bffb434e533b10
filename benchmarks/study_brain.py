"""The laterality design: does it recover Grell and others' curve, and hold its size?"""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.harness import table
from geosource.engines import density
from geosource.engines.bandwidth import smoothed_cross_validation
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator
from geosource.examples.brain import EARS, EDGES, RISKS, simulate_tumours
from geosource.studies.brain.models import ramp_pairs

NO_EFFECT = (1.0,) * 5


def model_for(tumours: pd.DataFrame, curve: str, dose_form: str | None = None) -> Model:
    side = tumours["side"].map({"left": 0, "right": 1, "both": 2}).to_numpy()
    distance = cdist(EARS, tumours[list("xyz")])
    pairs = ramp_pairs(distance[0, side == 0], distance[1, side == 1])
    dose = tumours["call_time"].to_numpy() ** 0.25
    return Model(
        Curve(curve, distance.max(), EDGES, dose_form=dose_form, ramp_pairs=pairs),
        *designs.laterality(side, distance, {}, dose),
    )


def medians(curve: str, studies: int) -> dict[str, float]:
    rng = np.random.default_rng(1)
    rows = []
    for _ in range(studies):
        model = model_for(simulate_tumours(rng), curve)
        best = model.maximise()
        rows.append([*model.natural(best.theta), best.deviance])
    return dict(zip([*model.names, "D"], np.median(rows, axis=0).tolist()))


def false_alarms(test: str, lean: float, studies: int) -> float:
    """With no effect of the phone; for the covariate's test, with the planted curve."""
    rng = np.random.default_rng(2)
    alarms = 0
    for study in range(studies):
        tumours = simulate_tumours(
            rng, risks=RISKS if test == "covariate" else NO_EFFECT, lean=lean
        )
        replicator = Replicator(study)
        if test == "density_difference":
            points = tumours[list("xyz")].to_numpy()
            left = (tumours["side"] == "left").to_numpy()
            p = density.difference_test(
                points, left, smoothed_cross_validation(points), replicator, 39
            ).p
        elif test == "covariate":
            pair = (model_for(tumours, "decreasing-bands", form) for form in ("linear", None))
            p = ratio_test(*pair, replicator, 39).p
        else:
            p = ratio_test(model_for(tumours, test), None, replicator, 39).p
        alarms += p <= 0.05
    return alarms / studies


def main() -> None:
    rows = [{"Curve": name} | medians(name, 1000) for name in ("bands", "decreasing-bands")]
    table(f"Medians of 1,000 simulated studies; the planted risks are {RISKS[:4]}", rows)
    sizes = {
        "bands": 2000,
        "decreasing-bands": 2000,
        "covariate": 2000,
        "ramp": 400,
        "density_difference": 400,
    }
    rows = [
        {"Test": test, "Studies": studies}
        | {
            name: f"{false_alarms(test, lean, studies):.1%}"
            for name, lean in (("Even", 0), ("Three in four on the right", 1.5))
        }
        for test, studies in sizes.items()
    ]
    table("False alarms at 5%", rows)
