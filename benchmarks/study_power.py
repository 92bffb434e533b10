"""Bithell's figures 1 to 3: expected significance levels against three curves."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import figure_path, table
from geosource.engines.focused import Region
from geosource.engines.power import BOUND, PowerSimulation, TestPower
from geosource.engines.replicates import Replicator

DISTANCE = np.sqrt(np.arange(1, 26)) - 0.5
# Each curve, the decay that is tabled, and the largest that is drawn.
CURVES: dict[str, tuple[Callable[[float], np.ndarray], float, float]] = {
    "reciprocal": (lambda decay: 1 + 10 / (1 + decay * DISTANCE), 2.0, 10.0),
    "exponential": (lambda decay: 1 + 10 * np.exp(-decay * DISTANCE), 0.5, 5.0),
    "gaussian": (lambda decay: 1 + 2 * np.exp(-((decay * DISTANCE) ** 2)), 1.0, 2.0),
}
SIMULATED = {"stone_mlr": "k+", "stone_pmax": "k."}
SCORES = {"lrs_distance": "--", "lrs_rank": ":", BOUND: "-"}


def sensitivities(risk: np.ndarray, count: int) -> dict[str, TestPower]:
    """In the paper's design: 25 areas that each expect 4 cases, given the total."""
    region = Region.of(np.full(25, 4.0), np.full(25, 4.0), DISTANCE, np.array([2, 4.5]), 2)
    trial = PowerSimulation(region, "conditional", 0.0, Replicator(1), count, best_for=risk)
    return {each.test: each for each in trial.against(risk)}


def main() -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    rows = []
    for axes, (name, (curve, tabled, most)) in zip(figure.subplots(1, 3), CURVES.items()):
        found = sensitivities(curve(tabled), 200_000)
        rows.append(
            {"Curve, decay": f"{name}, {tabled:g}"}
            | {test: f"{np.log10(found[test].esl):.2f}" for test in (*SIMULATED, *SCORES)}
        )
        decays = np.linspace(most / 30, most, 30)
        along = [sensitivities(curve(decay), 30_000) for decay in decays]
        for test, style in (SIMULATED | SCORES).items():
            levels = [
                each[test].esl if test in SIMULATED else each[test].normal_esl for each in along
            ]
            axes.plot(decays, np.log10(levels), style, label=test)
        axes.set(title=name, xlabel="Decay parameter", ylabel="log10 expected significance level")
    axes.legend()
    figure.savefig(figure_path("bithell.png"), dpi=110)
    table("log10 of the expected significance level, from 200,000 draws", rows)
