"""How much the bayes demo's Bayes factor varies from seed to seed, beside the release's."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import table
from benchmarks.versions import versions
from geosource.examples import write_demo

SEEDS = 8
_RUN = """
import geosource
for seed in range({seeds}):
    print(geosource.fit_bayes(
        {folder!r} + "/districts.geojson", sources={folder!r} + "/incinerator.geojson",
        radius="7.5km", covariate="deprivation", seed=seed, quick={quick},
    ).to_dict()["bayes_factor"])
"""


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_demo("bayes", Path(folder))
        # The release's factor rests on its main fit alone, so its other fits are skipped.
        for version, quick in zip(versions(), (True, False)):
            said = version.python(_RUN.format(seeds=SEEDS, folder=folder, quick=quick)).said
            logs = np.log([float(each) for each in said.splitlines()[-SEEDS:]])
            spread = {"Mean log": logs.mean(), "Standard deviation": logs.std(ddof=1)}
            rows.append({"Version": version.name} | spread)
    table(f"The natural log of the factor over {SEEDS} seeds, each under its own priors", rows)
