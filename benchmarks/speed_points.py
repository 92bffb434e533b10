"""A global refit on chorley beside 20 SciPy starts."""

import numpy as np
import pandas as pd

from benchmarks.harness import data_file, median_times, table
from benchmarks.peers import many_starts
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator


def main() -> None:
    people = pd.read_csv(data_file("chorley/chorley.csv"))
    distance = np.hypot(people["easting"] - 354_500, people["northing"] - 413_600).to_numpy()
    model = Model(
        Curve("gaussian", distance.max()),
        designs.case_control(people["case"].to_numpy(), {}),
        designs.Exposure(distance[None]),
    )
    outcomes = model.design.simulate(model.null_means(), 1, np.random.default_rng(0), 20)
    slow, ours = median_times(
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
