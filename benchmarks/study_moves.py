"""Distance-based mapping against a population, when most moves are short."""

import numpy as np

from benchmarks import worlds
from benchmarks.harness import table
from geosource.engines import dbm
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator

CASES = 100
RESAMPLES = 19
CIRCLE = dbm.circle_points(np.zeros(2), 1.0, 40)


def lattice(side: int) -> np.ndarray:
    xy = 2 * (np.indices((side, side)).reshape(2, -1).T + 0.5) / side - 1
    return xy[np.hypot(*xy.T) < 1]


CELLS = lattice(14)
PLACES = lattice(40)


def evidence(
    studies: int, step: float, in_towns: bool, exposed: int = 0, whole_people: bool = True
) -> float:
    """The share of maps with a significant zone. The `exposed` lived longest in one small circle."""
    rng = np.random.default_rng(2)
    hits = 0
    for study in range(studies):
        towns = worlds.some_towns(rng) if in_towns else None
        first = worlds.homes(rng, CASES, towns) if in_towns else worlds.in_disc(rng, CASES)
        stays = worlds.short_moves(rng, first, step, towns).sort_values(["id", "start"])
        years = stays.groupby("id")["start"].shift(-1).fillna(stays["end"]) - stays["start"]
        xy = stays[["x", "y"]].to_numpy(copy=True)
        owner = stays["id"].to_numpy()
        if exposed:
            longest = years.reset_index(drop=True).groupby(owner).idxmax().to_numpy()[:exposed]
            xy[longest] = worlds.in_disc(rng, 1, 0.7) + worlds.in_disc(rng, exposed, 0.15)
        population = PLACES, worlds.density(PLACES, towns)
        compared = dbm.AgainstPopulation(
            CELLS, CIRCLE, 0.1, xy, years.to_numpy(), *population, owner if whole_people else None
        )
        found = dbm.resampled_map(compared, "difference", Replicator(study), RESAMPLES)
        hits += found.p_map.min() <= LEVEL
    return hits / studies


def main() -> None:
    rows = [
        {
            "World": name,
            "Maps": studies,
            "Whole people": f"{evidence(studies, *world):.1%}",
            "Each address, of 200 maps": f"{evidence(200, *world, whole_people=False):.1%}",
        }
        for name, studies, *world in (
            ("Even spread, moves of 0.03 R", 1_000, 0.03, False),
            ("Towns, moves of 0.1 R", 1_000, 0.1, True),
            ("Even spread, moves of 0.03 R, 20 cases exposed", 200, 0.03, False, 20),
        )
    ]
    table("Maps with a significant zone", rows)
