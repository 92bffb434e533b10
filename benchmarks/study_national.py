"""Simulated countries with overlapping sites: false alarms of the pooled and adjusted tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.harness import table
from geosource.engines.multiplicity import benjamini_hochberg, holm
from geosource.engines.replicates import Replicator
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.options.common import Effort
from geosource.options.data import AreaData
from geosource.options.declaration import parsed
from geosource.options.methods import Fitting, Testing
from geosource.prepare.counts import read_counts
from geosource.space.crs import parse_crs
from geosource.studies.areas.sites import Investigation

SITES = [(10, 10), (13, 11), (12, 15), (28, 27), (30, 30), (29, 9)]  # in km; the radius is 6


def rejections(
    studies: int, noise: float, alphas: list[float], differ: bool = True
) -> dict[str, float]:
    """The share of countries with p at most 0.05. Each source has its own Gaussian excess."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.uniform(0, 40, (900, 2)), columns=["x", "y"])
    frame = frame.assign(expected=rng.uniform(1, 7, 900), observed=1)
    given = {"source": tuple(f"{x},{y}" for x, y in SITES), "radius": "6km"}
    areas = read_table(frame, "AREAS", Reader(crs=parse_crs("local:km")))
    counts = read_counts(areas, parsed(AreaData, given))
    how = Testing(primary="lrs_rank:overdispersed"), Fitting(), Effort(simulations=119, bootstrap=0)
    nearest = counts.surroundings.nearest(counts.areas.centres)
    risk = 1 + np.array(alphas)[nearest[0]] * np.nan_to_num(np.exp(-((nearest[1] / 2000) ** 2)))
    rows = []
    for study in range(studies):
        cases = rng.poisson(frame["expected"] * risk * rng.lognormal(-(noise**2) / 2, noise, 900))
        outcome = replace(counts.outcomes[0], cases=cases[:, None, None].astype(float))
        found = Investigation(*how, Replicator(study), counts, outcome, nearest, primary_only=True)
        p = np.array([found.site(site).p for site in range(len(SITES))])
        pooled = replace(found, primary_only=not differ).pooled("all")
        row = {
            "Pooled": pooled.p,
            "Any site, Holm": holm(p).min(),
            "Any site, BH": benjamini_hochberg(p).min(),
        }
        rows.append(row | ({"Sites differ": found.sites_differ(pooled).p} if differ else {}))
    return (pd.DataFrame(rows) <= 0.05).mean().to_dict()


def main() -> None:
    truths = {"none": [0] * 6, "2 at every site": [2] * 6, "6 at one site": [0] * 5 + [6]}
    cases = [
        ("none", 0.0, 2000),
        ("none", 0.4, 2000),
        ("2 at every site", 0.4, 1000),
        ("6 at one site", 0.4, 200),
    ]
    rows = [
        {"Excess": truth, "Noise": noise, "Countries": studies}
        | {
            name: f"{share:.1%}"
            for name, share in rejections(studies, noise, truths[truth]).items()
        }
        for truth, noise, studies in cases
    ]
    table("Rejections at 5%, with six overlapping sites", rows)
