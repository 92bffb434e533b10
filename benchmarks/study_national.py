"""Simulated countries with overlapping sites: false alarms of the pooled and adjusted tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.deciding import decide_each, read
from benchmarks.harness import table
from geosource.engines.replicates import Replicator
from geosource.studies.areas.models import compare_sites, with_curve

_SIMULATIONS = 119
SITES = [(10, 10), (13, 11), (12, 15), (28, 27), (30, 30), (29, 9)]  # in km; the radius is 6


def rejections(
    studies: int, noise: float, alphas: list[float], differ: bool = True
) -> dict[str, float]:
    """The share of countries with p at most 0.05. Each source has its own Gaussian excess."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.uniform(0, 40, (900, 2)), columns=["x", "y"])
    frame = frame.assign(expected=rng.uniform(1, 7, 900), observed=1)
    options = {"data": frame, "crs": "local:km", "source": SITES, "radius": "6km"}
    options |= {"primary": "lrs_rank:overdispersed", "bootstrap": 0}
    distance = cdist(frame[["x", "y"]], SITES)
    peak = np.exp(-((distance.min(axis=1) / 2) ** 2)) * (distance.min(axis=1) <= 6)
    means = frame["expected"].to_numpy() * (1 + np.array(alphas)[distance.argmin(axis=1)] * peak)
    cases = rng.poisson(means * rng.lognormal(-(noise**2) / 2, noise, (studies, 900)))
    _, settings, _ = read(options, simulations=_SIMULATIONS)
    rows = []
    for seed, found in enumerate(decide_each(options, cases, 0, _SIMULATIONS)):
        row = {
            "Pooled": found.pooled.p,
            "Any site, Holm": min(site.adjusted_p for site in found.sites),
            "Any site, BH": found.false_discovery_p.min(),
        }
        if differ:
            pooled = with_curve(settings, found.counts, found.pooled, Replicator(seed), joint=False)
            fitted = replace(found, pooled=pooled)
            row["Sites differ"] = compare_sites(fitted, Replicator(seed), _SIMULATIONS).p
        rows.append(row)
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
