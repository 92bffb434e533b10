"""How often `areas` and `points` find evidence, and their interval misses, in simulated worlds."""

import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.deciding import SIMULATIONS, decide, decide_each
from benchmarks.harness import table
from benchmarks.worlds import SHAPES, Districts, People
from geosource.engines import focused
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator
from geosource.inference.decision import Decision

_TO_A_MAP = 20
PLAIN = {
    "Areas": Districts(),
    "People": People(),
    "People, controls from 60 neighbourhoods": People(neighbourhoods=60),
}
NOISY = {
    "Areas, sd 0.2, range 0.15 R": Districts(20, sd=0.2, reach=0.15),
    "Areas, sd 0.4, range 0.25 R": Districts(50, sd=0.4, reach=0.25),
    "Areas, sd 0.6, range 0.25 R": Districts(5, sd=0.6, reach=0.25),
    "People, sd 0.6, range 0.15 R": People(sd=0.6, reach=0.15),
}
EXCESS = {f"Areas, {name}": Districts(shape=name) for name in SHAPES}
OTHER_PLAIN = {
    "30 areas": Districts(size=30),
    "Areas that expect 0.1 cases": Districts(0.1),
}
OTHER_NOISY = {
    "30 areas": Districts(20, 30, sd=0.4, reach=0.25),
    "100 areas, a confounder": Districts(size=100, sd=0.4, reach=0.25, confounded=True),
    "Four sites of 40 areas, pooled": Districts(10, 40, sd=0.4, reach=0.25, sites=4),
    "Matched sets, a confounder": People(100, 200, 0.4, 0.25, matched=True, confounded=True),
    "Histories": People(100, 200, sd=0.4, reach=0.25, moving=True),
}


def decisions(world: Districts | People, studies: int) -> Iterator[Decision]:
    """Each world has a random stream of its own. Where they can, sets of counts share a map."""
    rng = np.random.default_rng(zlib.crc32(repr(world).encode()))
    if isinstance(world, People) or world.confounded or world.sites > 1:
        yield from (decide(world.draw(rng), seed) for seed in range(studies))
        return
    simulations = 499 if world.shape else 199  # fewer would cost power, but not false alarms
    for seed in range(0, studies, _TO_A_MAP):
        counts = world.draws(rng, min(_TO_A_MAP, studies - seed))
        yield from (result.whole.decision for result in decide_each(*counts, seed, simulations))


def plain_rank_p(found: Decision, seed: int) -> float:
    """Bithell's 1/rank test of the same areas, in its overdispersed form."""
    sample = found.sample
    rings = found.contrast.rings
    region = focused.Region.of(
        sample.observed, sample.expected, found.contrast.metres, rings.edges, rings.near
    )
    tests = focused.focused_tests(
        region,
        Replicator(seed),
        forms=("overdispersed",),
        gamma_variance=focused.noise_beyond_nearest_tenth(region),
        simulations=SIMULATIONS,
    )
    return next(test.p for test in tests if test.primary)


def rates(world: Districts | People, studies: int) -> dict[str, float]:
    """Under a real excess, what the plain test finds. Under noise, how often intervals miss 1."""
    rows = []
    for number, found in enumerate(decisions(world, studies)):
        row = {"Evidence": found.verdict.finding == "evidence"}
        if world in EXCESS.values() and number % 4 == 0:
            row["By plain 1/rank, in a quarter"] = plain_rank_p(found, number) <= LEVEL
        elif world.sd:
            ratios = {"Interval misses": found.near_ratio, "Plain one": found.plain_near_ratio}
            for title, ratio in ratios.items():
                row[title] = ratio.lower > 1 or ratio.upper < 1
        rows.append(row)
    return pd.DataFrame(rows, dtype=float).mean().to_dict()


def main() -> None:
    for title, worlds, studies in (
        ("No effect", PLAIN, 1_000),
        ("No effect, and shared noise", NOISY, 1_000),
        ("A real excess", EXCESS, 1_000),
        ("No effect, in other designs", OTHER_PLAIN, 500),
        ("No effect, and shared noise, in other designs", OTHER_NOISY, 500),
    ):
        rows = [
            {"World": name} | {what: f"{rate:.1%}" for what, rate in rates(world, studies).items()}
            for name, world in worlds.items()
        ]
        table(f"{title}: {studies:,} data sets each", rows)
