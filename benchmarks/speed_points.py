"""A global refit on chorley beside 20 SciPy starts, and how a whole points study scales."""

import numpy as np
import pandas as pd

from benchmarks.harness import best_times, data_file, in_new_process, table
from benchmarks.peers import many_starts
from geosource import analyse_points
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator


def study(size: int, simulations: int = 99) -> None:
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, 4, (2, size))
    odds = 0.2 * (1 + 2 * np.exp(-(x**2 + y**2)))
    people = pd.DataFrame({"x": x, "y": y, "case": rng.random(size) < odds / (1 + odds)})
    analyse_points(
        people,
        crs="local:km",
        source="0,0",
        radius="20km",
        simulations=simulations,
        bootstrap=simulations,
        seed=1,
    )


def main() -> None:
    rows = []
    for size in (10_000, 100_000):
        code = (
            "import time; from benchmarks.speed_points import *; study(200); t = time.time(); "
            f"study({size}); print(time.time() - t)"
        )
        _, memory, seconds = in_new_process(code)
        rows.append({"People": f"{size:,}", "Seconds": float(seconds), "GB": memory})
    table("A points study with 99 refits and 99 resamples", rows)
    people = pd.read_csv(data_file("chorley/chorley.csv"))
    distance = np.hypot(people["easting"] - 354_500, people["northing"] - 413_600).to_numpy()
    model = Model(
        Curve("gaussian", distance.max()),
        designs.case_control(people["case"].to_numpy(), {}),
        designs.Exposure(distance[None]),
    )
    outcomes = model.design.simulate(model.null_means(), 1, np.random.default_rng(0), 20)
    slow, ours = best_times(
        lambda: [many_starts(model, each) for each in outcomes],
        lambda: ratio_test(model, None, Replicator(1), 999),
        rounds=4,
    )
    table(
        "One refit on chorley",
        [
            {
                "SciPy, ms": slow * 50,
                "geosource, ms": ours / 0.999,
                "Times as fast": slow / 20 / (ours / 999),
            }
        ],
    )
