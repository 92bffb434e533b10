"""How much the bayes demo's Bayes factor varies from seed to seed."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import table
from geosource import fit_bayes
from geosource.examples import write_demo

SEEDS = 8


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_demo("bayes", folder := Path(name))
        study = {
            "sources": folder / "incinerator.geojson",
            "radius": "7.5km",
            "covariate": "deprivation",
        }
        results = [fit_bayes(folder / "districts.geojson", **study, seed=n) for n in range(SEEDS)]
    logs = np.log([result.to_dict()["bayes_factor"] for result in results])
    rows = [{"Mean": logs.mean(), "Standard deviation": logs.std(ddof=1)}]
    table(f"The natural log of the factor over {SEEDS} seeds", rows)
