"""How often `sir` finds evidence among 20 outcomes: with no effect, and with one outcome raised."""

import numpy as np
import pandas as pd

from benchmarks import worlds
from benchmarks.harness import table
from geosource import analyse_sir

# The standard deviation of log risk, and its reach in radii of the study area.
NOISES = {"none": (0.0, 0.0), "0.2, reach 0.25": (0.2, 0.25), "0.3, reach 0.5": (0.3, 0.5)}
_USUAL_CASES = np.geomspace(200, 2, 20)  # expected in the study area, from the commonest outcome


def findings(
    rng: np.random.Generator, noise: str, risk: float = 1.0, areas: int = 300
) -> list[str | None]:
    """One study's findings. The study area is a twelfth of the map, and `risk` is the sixth outcome's."""
    xy = worlds.in_disc(rng, areas, np.sqrt(12))
    is_inside = np.hypot(*xy.T) < 1
    size = rng.uniform(0.5, 1.5, areas)
    expected = _USUAL_CASES[:, None] * size / size[is_inside].sum()
    sd, reach = NOISES[noise]
    risks = np.exp(worlds.field(rng, xy, sd, reach, (len(expected),)) - sd**2 / 2)
    risks[5, is_inside] *= risk
    observed = {f"o{number}": row for number, row in enumerate(rng.poisson(expected * risks))}
    means = {f"e{number}": row for number, row in enumerate(expected)}
    result = analyse_sir(
        pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1]} | observed | means),
        observed=list(observed),
        expected=list(means),
        source="0,0",
        jobs=1,
        **worlds.PLACE,
    )
    return [row["finding"] for row in result.to_dict()["table"]]


def main(studies: int = 200) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for noise in NOISES:
        null = [findings(rng, noise) for _ in range(studies)]
        raised = [findings(rng, noise, risk=2.0)[5] for _ in range(studies // 4)]
        rows.append(
            {
                "Noise": noise,
                "Any evidence, no effect": np.mean(["evidence" in each for each in null]),
                "Any interval above 1": np.mean([set(each) != {"no_evidence"} for each in null]),
                "Finds a doubling of 60 cases": raised.count("evidence") / len(raised),
            }
        )
    table(f"20 outcomes: {studies} studies with no effect, and a quarter as many with one", rows)
