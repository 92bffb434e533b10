"""The paper's five models: time per refit beside SciPy's SLSQP, on the same likelihood and grid."""

import time
from itertools import pairwise

import numpy as np
from scipy import optimize

from benchmarks.harness import table
from benchmarks.study_brain import model_for
from geosource.engines.likelihood.inference import fit_model
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator
from geosource.examples.brain import simulate_tumours

MODELS = (
    ("bands", None),
    ("decreasing-bands", None),
    ("ramp", None),
    ("decreasing-bands", "linear"),
    ("ramp", "linear"),
)


def slsqp(model: Model, is_left: np.ndarray) -> float:
    """The greatest value of Grell and others' (5), with (6) to (9) written plainly."""
    curve = model.curve
    dosed = model.curve.dose_form is not None
    distance = model.exposure.distance.reshape(2, -1)
    dose = model.exposure.dose.reshape(2, -1)

    def height(risk, start, bounds, constraints=()):
        def cost(theta):
            left, right = risk(theta[1:]) * [[1], [np.exp(theta[0])]]
            return -np.log(np.where(is_left, left, right) / (left + right)).sum()

        start = [np.log(1 / is_left.mean() - 1), *start, *[0.1] * dosed]
        bounds = [(-5, 5), *bounds, *[(0, 100 / dose.mean())] * dosed]
        return -optimize.minimize(
            cost, start, method="SLSQP", bounds=bounds, constraints=constraints
        ).fun

    if curve.name == "ramp":
        shapes = (np.clip((d1 - distance) / (d1 - d0), 0, 1) for d0, d1 in curve.ramp_pairs)
        return max(
            height(
                lambda t, shape=shape: 1 + (t[0] + t[1] * dose if dosed else t[0]) * shape,
                [0.5],
                [(0, 100)],
            )
            for shape in shapes
        )
    band = np.searchsorted(curve.edges, distance)
    ordered = curve.name != "bands"
    inner = dose * (band < len(curve.edges))
    count = len(curve.edges)
    steps = np.array(
        [np.subtract(a, b) for a, b in pairwise(np.eye(1 + count + dosed)[1 : 1 + count])]
    )
    return height(
        lambda t: np.append(t[:count], 1)[band] * (1 + t[-1] * inner if dosed else 1),
        [1.2] * count,
        [(1 if ordered else 0.01, 101)] * count,
        [optimize.LinearConstraint(steps, 0)] * ordered,
    )


def main() -> None:
    tumours = simulate_tumours(np.random.default_rng(0))
    rng = np.random.default_rng(1)
    rows = []
    for curve, form in MODELS:
        model = model_for(tumours, curve, form)
        null = model.design.simulate(model.null_means(), 1, rng, 3 if curve == "ramp" else 100)
        began = time.process_time()
        fit = fit_model(model, Replicator(1), 1000, 1000)
        ours = (time.process_time() - began) / 2000
        began = time.process_time()
        heights = [slsqp(model, outcome > 0) for outcome in null]
        theirs = (time.process_time() - began) / len(null)
        rows.append(
            {
                "Model": curve + " + call time" * bool(form),
                "geosource, ms": 1000 * ours,
                "SLSQP, ms": 1000 * theirs,
                "Times as fast": theirs / ours,
                "SLSQP's best lead": float(np.max(heights - model.refit(null).log_likelihood)),
                "Failed": fit.test.failed + fit.failed_bootstraps,
            }
        )
    table(
        "CPU time per refit, over 1,000 bootstraps and 1,000 null refits with the intervals", rows
    )
    ours, theirs = (sum(row[side] for row in rows) for side in ("geosource, ms", "SLSQP, ms"))
    table("All five", [{"Times as fast": theirs / ours}])
