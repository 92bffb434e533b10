"""False alarms and power of before against after, and coverage of the risk per unit of exposure."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks import deciding, worlds
from benchmarks.harness import table
from geosource.engines.records import LEVEL
from geosource.inference.decision import decide
from geosource.inference.trend import Trend
from geosource.prepare.samples import distance_of_areas

_RADIUS = 10_000
_SIMULATIONS = 199


def _places(rng: np.random.Generator, size: int) -> np.ndarray:
    return worlds.homes(rng, size, worlds.in_disc(rng, 8, 0.85))


def _frame(xy: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    x, y = (400_000 + _RADIUS * xy).T
    return pd.DataFrame({"x": x, "y": y} | columns)


@dataclass(frozen=True)
class Years:
    """250 districts that expect about 10 cases in each period. Noise has a range of 0.2 radii."""

    old: float = 1.0  # the excess at the source in both periods
    new: float = 0.0
    lasting: float = 0.0  # the standard deviation of noise that both periods share
    passing: float = 0.0  # and of noise in the change

    def draw(self, rng: np.random.Generator) -> dict:
        xy = _places(rng, 250)
        near = worlds.excess("middling", np.hypot(*xy.T))
        expected = rng.gamma(4, 2.5, len(xy))
        before = expected * (1 + self.old * near) * np.exp(worlds.field(rng, xy, self.lasting, 0.2))
        after = before * (1 + self.new * near) * np.exp(worlds.field(rng, xy, self.passing, 0.2))
        counts = {"then": rng.poisson(before), "observed": rng.poisson(after), "expected": expected}
        earlier = {"observed_before": "then", "expected_before": "expected"}
        return {"data": _frame(xy, **counts), "source": "400000,400000", "radius": "10km"} | earlier


@dataclass(frozen=True)
class Plume:
    """250 districts that expect about 10 cases, or 200 cases and 600 controls."""

    slope: float = 0.1  # of log risk, on an exposure that runs from 0 to 5
    sd: float = 0.0
    reach: float = 0.2
    people: bool = False

    def draw(self, rng: np.random.Generator) -> dict:
        xy = _places(rng, 8_000 if self.people else 250)
        dose = 5 * np.exp(-np.sum(((xy - [0.1, 0]) / [0.5, 0.25]) ** 2, axis=1))
        risk = np.exp(self.slope * dose + worlds.field(rng, xy, self.sd, self.reach))
        if self.people:
            rows = np.append(
                600 + rng.choice(7_400, 200, p=risk[600:] / risk[600:].sum()), range(600)
            )
            frame = _frame(xy[rows], dose=dose[rows], case=np.arange(800) < 200)
        else:
            expected = rng.gamma(4, 2.5, len(xy))
            frame = _frame(xy, dose=dose, expected=expected, observed=rng.poisson(expected * risk))
        return {"data": frame, "exposure": "dose"}


CHANGES = {
    "gradient there before": Years(),
    "gradient there before, with lasting noise": Years(lasting=0.4),
    "gradient there before, with noise in the change": Years(lasting=0.4, passing=0.2),
    "a new excess": Years(new=1.0, lasting=0.4),
}
TRENDS = {
    "areas": Plume(),
    "areas, unshared noise": Plume(sd=0.3, reach=0),
    "areas, shared noise": Plume(sd=0.3),
    "people": Plume(0.2, people=True),
    "people, shared noise": Plume(0.2, sd=0.4, people=True),
    "areas, no trend": Plume(0.0),
    "areas, no trend, shared noise": Plume(0.0, sd=0.3),
}


def _studies(world: Years | Plume, count: int) -> Iterator[tuple]:
    """The inputs, as the commands read them, and a replicator. Each world has its own random stream."""
    rng = np.random.default_rng(zlib.crc32(repr(world).encode()))
    for seed in range(count):
        context, _, inputs = deciding.read(world.draw(rng) | {"crs": "EPSG:27700"}, seed)
        yield inputs, context.replicator


def share_found(world: Years, count: int) -> float:
    """Of studies with evidence of a change."""
    p = []
    for inputs, replicator in _studies(world, count):
        sample = inputs.periods.in_reach
        metres = inputs.reach.metres_of(len(inputs.counts.areas))[sample.rows]
        contrast = distance_of_areas(sample, inputs.counts.surroundings, metres)
        p.append(decide(sample, contrast, replicator, simulations=_SIMULATIONS).p)
    return np.mean(np.array(p) <= LEVEL)


def coverage(world: Plume, count: int) -> np.ndarray:
    """The shares whose interval, and whose plain interval, cover the truth; and with evidence."""
    rows = []
    for inputs, replicator in _studies(world, count):
        exposure = inputs.exposure
        trend = Trend(
            decide(exposure.sample, exposure.contrast, replicator, simulations=_SIMULATIONS)
        )
        ratios = trend.ratio(1.0), trend.plain_ratio
        covers = [each.lower <= np.exp(world.slope) <= each.upper for each in ratios]
        rows.append([*covers, trend.decision.p <= LEVEL])
    return np.mean(rows, axis=0)


def main(count: int = 1_000) -> None:
    rows = [
        {"World": name, "Evidence": f"{share_found(world, count):.1%}"}
        for name, world in CHANGES.items()
    ]
    table(f"Before and after: {count:,} data sets each", rows)
    titles = ("Interval covers", "Plain one", "Evidence")
    rows = [
        {"World": name} | {k: f"{v:.1%}" for k, v in zip(titles, coverage(world, count))}
        for name, world in TRENDS.items()
    ]
    table(f"Exposure: {count:,} data sets each", rows)
