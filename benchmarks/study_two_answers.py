"""Are there more cases than expected, and does risk rise nearer in? Each answer's errors and power."""

import warnings
import zlib
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks import deciding, worlds
from benchmarks.harness import table
from benchmarks.worlds import Region
from geosource import fit_bayes
from geosource.studies.areas.analysis import excess_in

_TO_A_MAP = 20
_NOISES = {
    "no noise": {},
    "sd 0.2, range 0.25 R": {"sd": 0.2, "reach": 0.25},
    "sd 0.3, range 0.5 R": {"sd": 0.3, "reach": 0.5},
    "sd 0.3, range 1.5 R": {"sd": 0.3, "reach": 1.5},
}
_MAPS = {
    "500 areas, 32 inside": {},
    "75 areas, 5 inside": {"inside": 5, "outside": 70},
    "32 areas, ending at R": {"outside": 0},
}
SHAPES = {
    "peak": lambda d: np.exp(-((d / 0.42) ** 2)),
    "plateau": lambda d: 1.0 * (d < 0.4),
    "ring": lambda d: worlds.excess("ring", d),
}


def _stream(*key: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def _maps(world: Region, studies: int) -> Iterator[tuple[int, worlds.Study, np.ndarray]]:
    rng = _stream(world)
    for seed in range(0, studies, _TO_A_MAP):
        yield seed, *world.draws(rng, min(_TO_A_MAP, studies - seed))


def excess_found(world: Region, studies: int) -> float:
    """The share of studies with evidence of more cases than expected."""
    found = [
        excess.finding == "evidence"
        for _, study, observed in _maps(world, studies)
        for excess in deciding.excess_of_each(study, observed)
    ]
    return float(np.mean(found))


def either_found(world: Region, studies: int) -> float:
    """The share with evidence of either kind."""
    found = [
        result.whole.finding == "evidence"
        for seed, study, observed in _maps(world, studies)
        for result in deciding.decide_each(study, observed, seed)
    ]
    return float(np.mean(found))


def change_found(risk: float, studies: int) -> float:
    """The share with evidence of more cases than before, under lasting noise, on a wider map."""
    rng = _stream("change", risk)
    found = []
    for _ in range(studies):
        study, _ = Region(outside=168).draws(rng, 1)
        frame = study["data"]
        lasting = frame["expected"] * rng.lognormal(0, 0.3, len(frame))
        later = lasting * np.where(np.hypot(frame["x"], frame["y"]) < 1, risk, 1.0)
        frame = frame.assign(before=rng.poisson(lasting), observed=rng.poisson(later))
        earlier = {"observed_before": "before", "expected_before": "expected"}
        _, _, inputs = deciding.read(study | {"data": frame} | earlier)
        found.append(excess_in(inputs, inputs.reach.rows).finding == "evidence")
    return float(np.mean(found))


def bayes_found(risk: float, studies: int) -> float:
    """The share of Bayesian studies whose finding is evidence, on a wider map."""
    rng = _stream("bayes", risk)
    found = []
    for seed in range(studies):
        study, _ = Region(risk, sd=0.2, reach=0.25).draws(rng, 1)
        with warnings.catch_warnings(action="ignore"):
            result = fit_bayes(study.pop("data"), **study, quick=True, draws=200, seed=seed, jobs=1)
        found.append(result.to_dict()["finding"] == "evidence")
    return float(np.mean(found))


def _districts(rng: np.random.Generator, risk: Callable[[np.ndarray], np.ndarray], mean: float):
    xy = worlds.homes(rng, 250, worlds.some_towns(rng))
    expected = mean * rng.gamma(4, 1 / 4, len(xy))
    frame = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "expected": expected})
    return frame, expected * risk(np.hypot(*xy.T))


def near_ratio_covered(studies: int) -> float:
    """The share of intervals that hold a true 1.5, with a covariate that is correlated 0.7 with nearness."""
    rng = _stream("coverage")
    covered = []
    for seed in range(studies):
        frame, means = _districts(rng, lambda d: np.where(d <= 0.4, 1.5, 1.0), 10)
        is_near = 1.0 * (np.hypot(frame["x"], frame["y"]) <= 0.4)
        poverty = 0.7 * (is_near - is_near.mean()) / is_near.std() + 0.51**0.5 * rng.normal(
            size=250
        )
        frame = frame.assign(poverty=poverty, observed=rng.poisson(means * np.exp(0.2 * poverty)))
        study = worlds.PLACE | {"data": frame, "source": "0,0", "covariate": "poverty"}
        ratio = deciding.decide(study, seed, simulations=19).near_ratio
        covered.append(ratio.lower <= 1.5 <= ratio.upper)
    return float(np.mean(covered))


def called_a_ring(shape: str, studies: int) -> float:
    """Among the studies that find a rise of this shape, the share that put it some way out."""
    rng = _stream("ring", shape)
    reasons = []
    for seed in range(0, studies, _TO_A_MAP):
        frame, means = _districts(rng, lambda d: 1 + SHAPES[shape](d), 20)
        observed = rng.poisson(means, (min(_TO_A_MAP, studies - seed), len(frame)))
        study = worlds.PLACE | {"data": frame.assign(observed=observed[0]), "source": "0,0"}
        reasons += [
            each.whole.verdict.reason for each in deciding.decide_each(study, observed, seed)
        ]
    return reasons.count("small_p_ring") / sum(reason.startswith("small_p") for reason in reasons)


def main(studies: int = 500) -> None:
    rows = [
        {"Map": layout, "Noise": noise}
        | {
            title: f"{excess_found(Region(risk, **_MAPS[layout], **_NOISES[noise]), studies):.1%}"
            for title, risk in (("No effect", 1.0), ("Risk 1.5", 1.5))
        }
        for layout in _MAPS
        for noise in _NOISES
    ]
    table(f"Evidence of an excess: {studies:,} data sets each", rows)
    other_worlds(studies)


def other_worlds(studies: int) -> None:
    few = studies // 10
    shares = {
        "No effect and no noise: evidence of either kind": either_found(Region(), studies),
        "A plume over a town beside the source: the same": either_found(Region(plume=1.5), studies),
        "Before and after, doubled throughout: evidence": change_found(2.0, studies),
        "Before and after, with no change: the same": change_found(1.0, studies),
        "bayes, doubled throughout, in a tenth as many: evidence": bayes_found(2.0, few),
        "Near against far is covered, beside a covariate": near_ratio_covered(studies),
        **{f"A {shape} is called a ring": called_a_ring(shape, studies) for shape in SHAPES},
    }
    rows = [{"World": name, "Share": f"{share:.1%}"} for name, share in shares.items()]
    table(f"Other worlds: {studies:,} data sets each", rows)
