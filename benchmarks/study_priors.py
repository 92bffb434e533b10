"""How often `bayes` finds a modest excess, and how often it takes noise for one."""

import numpy as np
import pandas as pd

from benchmarks.deciding import decide
from benchmarks.harness import table
from benchmarks.worlds import Districts, Study
from geosource import fit_bayes
from geosource.engines.records import LEVEL

STUDIES = 100
AREAS = 60
WORLDS = {
    "A 35% excess, of width 0.3 R": (Districts(50, AREAS), 0.35),
    "No effect": (Districts(50, AREAS), 0.0),
    "No effect, noise of sd 0.4, range 0.25 R": (Districts(20, AREAS, sd=0.4, reach=0.25), 0.0),
}


def drawn(world: Districts, alpha: float, seed: int) -> Study:
    rng = np.random.default_rng([13, seed])
    study = world.draw(rng)
    frame = study["data"]
    shape = np.exp(-((np.hypot(frame["x"], frame["y"]) / 0.3) ** 2))
    frame["observed"] += rng.poisson(frame["expected"] * alpha * shape)
    return study


def finding(study: Study, seed: int, prior: str | None = None) -> str:
    """By the public function, with short chains and without the fits for comparison."""
    options = {name: value for name, value in study.items() if name != "data"}
    result = fit_bayes(
        study["data"], **options, prior=prior, draws=150, quick=True, seed=seed, jobs=1
    )
    return result.to_dict()["finding"]


def row(name: str) -> dict[str, object]:
    studies = [drawn(*WORLDS[name], seed) for seed in range(STUDIES)]
    found = pd.Series([finding(study, seed) for seed, study in enumerate(studies)])
    of_areas = [decide(study, seed) for seed, study in enumerate(studies)]
    return {
        "World": name,
        "Evidence": sum(found == "evidence"),
        "Inconclusive": sum(found == "inconclusive"),
        "Evidence by areas": sum(each.finding == "evidence" for each in of_areas),
        "By plain 1/rank": sum(each.plain_p() <= LEVEL for each in of_areas),
    }


def main() -> None:
    table(f"Of {STUDIES} data sets", [row(name) for name in WORLDS])
    excess = next(iter(WORLDS.values()))
    found = [finding(drawn(*excess, seed), seed, "paper") for seed in range(30)]
    table("The paper's priors, on 30 with that excess", [{"Evidence": found.count("evidence")}])
