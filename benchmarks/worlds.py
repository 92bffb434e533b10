"""Simulated worlds in which a finding must hold. The source is at the origin, and the radius is 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.spatial.distance import cdist

# Where each shape of excess is highest, and its width.
SHAPES = {"sharp": (0, 0.08), "middling": (0, 0.2), "broad": (0, 0.42), "ring": (0.3, 0.12)}
PLACE = {"crs": "local:km", "radius": "1km"}
_TOWNS = 8
_TOWN_SIZE = 0.06

Study = dict[str, Any]  # the options of a public function, with its `data`


def in_disc(rng: np.random.Generator, size: int, radius: float = 1.0) -> np.ndarray:
    distance = radius * np.sqrt(rng.random(size))
    turn = rng.uniform(0, 2 * np.pi, size)
    return distance[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])


def some_towns(rng: np.random.Generator) -> np.ndarray:
    return in_disc(rng, _TOWNS, 0.85)


def homes(rng: np.random.Generator, size: int, towns: np.ndarray) -> np.ndarray:
    """Places in the disc, half of them in the towns."""
    xy = in_disc(rng, size)
    urban = towns[rng.integers(len(towns), size=size)] + rng.normal(0, _TOWN_SIZE, (size, 2))
    moved = (rng.random(size) < 0.5) & (np.hypot(*urban.T) < 1)
    return np.where(moved[:, None], urban, xy)


def field(
    rng: np.random.Generator, xy: np.ndarray, sd: float, reach: float, rows: tuple[int, ...] = ()
) -> np.ndarray:
    """Normal noise with correlation exp(-distance / reach); independent if the reach is 0."""
    if sd == 0 or reach == 0:
        return rng.normal(0, sd, (*rows, len(xy)))
    if rows or len(xy) <= 500:
        root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / reach) + 1e-9 * np.eye(len(xy)))
        return sd * rng.normal(size=(*rows, len(xy))) @ root.T
    # Too many places to factorise: add up waves from that correlation's spectrum.
    waves = rng.normal(size=(2, 300)) / np.abs(rng.normal(size=300)) / reach
    phases = (xy @ waves + rng.uniform(0, 2 * np.pi, 300)).astype(np.float32)
    return sd * np.sqrt(2 / 300) * np.cos(phases).sum(axis=1, dtype=float)


def excess(name: str, distance: np.ndarray) -> np.ndarray:
    middle, width = SHAPES[name]
    return np.exp(-(((distance - middle) / width) ** 2))


def height_for_power(shape: np.ndarray, expected: np.ndarray, power: float = 0.9) -> float:
    """The alpha at which the shape's own score test has this power, given the total.

    By normal theory, with the critical value corrected for skewness.
    """
    total = expected.sum()
    share = expected / expected.sum()
    score = shape - share @ shape
    sd = np.sqrt(share @ score**2 / total)
    skew = share @ score**3 / total**2 / sd**3
    critical = sd * (1.645 + min(skew, 2) * (1.645**2 - 1) / 6)

    def shortfall(alpha: float) -> float:
        raised = share * (1 + alpha * shape) / (1 + alpha * share @ shape)
        mean = raised @ score
        return (
            special.ndtr((mean - critical) / np.sqrt(raised @ (score - mean) ** 2 / total)) - power
        )

    return optimize.brentq(shortfall, 0, 1e6) if shortfall(1e6) > 0 else 1e6


def density(xy: np.ndarray, towns: np.ndarray | None) -> np.ndarray:
    """That of `homes`, but for what the towns spill out of the disc. With no towns, it is even."""
    inside = np.hypot(*xy.T) < 1
    if towns is None:
        return inside / np.pi
    bumps = np.exp(-cdist(xy, towns, "sqeuclidean") / (2 * _TOWN_SIZE**2)).mean(axis=1)
    return inside * (1 / np.pi + bumps / (2 * np.pi * _TOWN_SIZE**2)) / 2


def short_moves(
    rng: np.random.Generator, first: np.ndarray, step: float, towns: np.ndarray | None
) -> pd.DataFrame:
    """Twenty years of stays from these first homes. Four moves in five are about `step` long.

    A move to where fewer people live is sometimes not made, so every address has that `density`.
    """
    size = len(first)
    stays = []
    xy = first
    year = np.zeros(size, int)
    while (year < 20).any():
        stay = {"id": np.arange(size), "start": 2000 + year, "x": xy[:, 0], "y": xy[:, 1]}
        stays.append(pd.DataFrame(stay)[year < 20])
        close = xy + rng.normal(0, step, (size, 2))
        close = np.where(
            (rng.random(size) * density(xy, towns) < density(close, towns))[:, None], close, xy
        )
        far = in_disc(rng, size) if towns is None else homes(rng, size, towns)
        xy = np.where(rng.random((size, 1)) < 0.8, close, far)
        year = year + rng.geometric(1 / 5, size)
    return pd.concat(stays, ignore_index=True).assign(end=2020)


@dataclass(frozen=True)
class Districts:
    """Counts in areas. A confounder falls with distance, raises risk, and is known."""

    mean: float = 5.0
    size: int = 250
    sd: float = 0.0
    reach: float = 0.0
    shape: str | None = None
    confounded: bool = False
    sites: int = 1  # each with districts of its own, three radii apart

    def draw(self, rng: np.random.Generator) -> Study:
        return self.draws(rng, 1)[0]

    def draws(self, rng: np.random.Generator, count: int) -> tuple[Study, np.ndarray]:
        """A study, and `count` rows of counts in its areas, all with the total of its own."""
        parts, observed = zip(*(self._site(rng, count) for _ in range(self.sites)))
        frame = pd.concat([part.assign(x=part["x"] + 3 * k) for k, part in enumerate(parts)])
        observed = np.hstack(observed)
        return PLACE | {
            "data": frame.assign(observed=observed[0]).reset_index(drop=True),
            "source": [f"{3 * k},0" for k in range(self.sites)],
            "covariate": "poverty" if self.confounded else None,
        }, observed

    def _site(self, rng: np.random.Generator, count: int) -> tuple[pd.DataFrame, np.ndarray]:
        xy = homes(rng, self.size, some_towns(rng))
        distance = np.hypot(*xy.T)
        expected = self.mean * rng.gamma(4, 1 / 4, self.size)
        risk = np.exp(field(rng, xy, self.sd, self.reach, (count,)) - self.sd**2 / 2)
        columns = {"x": xy[:, 0], "y": xy[:, 1], "expected": expected}
        if self.shape:
            shape = excess(self.shape, distance)
            risk *= 1 + height_for_power(shape, expected) * shape
        if self.confounded:
            columns["poverty"] = 2 - 3 * distance + rng.normal(0, 0.7, self.size)
            risk *= np.exp(0.3 * columns["poverty"])
        means = expected * risk
        total = rng.poisson(means[0].sum())
        return pd.DataFrame(columns), rng.multinomial(total, means / means.sum(axis=1)[:, None])


@dataclass(frozen=True)
class Region:
    """An even map that may go on beyond the radius, with expected counts from elsewhere."""

    risk: float = 1.0  # over the whole radius
    sd: float = 0.0
    reach: float = 0.0
    inside: int = 32  # areas, which together expect `expected` cases
    outside: int = 468
    expected: float = 168.0
    plume: float = (
        0.0  # the excess at the middle of a town, which lies 0.4 radii east of the source
    )

    def draws(self, rng: np.random.Generator, count: int) -> tuple[Study, np.ndarray]:
        """A study, and `count` rows of counts in its areas."""
        beyond = in_disc(rng, self.outside)
        squared = np.sum(beyond**2, axis=1, keepdims=True)
        beyond *= np.sqrt(1 / squared + self.outside / self.inside)
        xy = np.vstack([in_disc(rng, self.inside), beyond])
        if self.plume:
            xy = np.vstack([xy, rng.normal([0.4, 0], 0.12, (self.inside, 2))])
        expected = self.expected / self.inside * rng.gamma(4, 1 / 4, len(xy))
        risk = np.where(np.hypot(*xy.T) < 1, self.risk, 1.0)
        risk = risk + self.plume * np.exp(-np.sum(((xy - [0.4, 0]) / [0.3, 0.2]) ** 2, axis=1))
        noise = np.exp(field(rng, xy, self.sd, self.reach, (count,)) - self.sd**2 / 2)
        observed = rng.poisson(expected * risk * noise)
        columns = {"x": xy[:, 0], "y": xy[:, 1], "expected": expected, "observed": observed[0]}
        return PLACE | {"data": pd.DataFrame(columns), "source": "0,0"}, observed


@dataclass(frozen=True)
class People:
    """Cases and controls. Controls may come from a few neighbourhoods, each 0.03 across."""

    cases: int = 200
    controls: int = 600
    sd: float = 0.0
    reach: float = 0.0
    neighbourhoods: int = 0
    alpha: float = 0.0  # of a middling excess
    matched: bool = False
    confounded: bool = False  # by smoking, which is commoner near the source
    moving: bool = False

    def draw(self, rng: np.random.Generator) -> Study:
        towns = some_towns(rng)
        everyone = homes(rng, 20 * self.cases, towns)
        risk = np.exp(field(rng, everyone, self.sd, self.reach))
        risk *= 1 + self.alpha * excess("middling", np.hypot(*everyone.T))
        smokes = _smokers(rng, everyone)
        risk *= np.where(smokes & self.confounded, 3, 1)
        ill = rng.choice(len(everyone), self.cases, False, risk / risk.sum())
        controls = homes(rng, self.controls, towns)
        if self.neighbourhoods:
            practice = rng.integers(self.neighbourhoods, size=self.controls)
            controls = controls[practice] + in_disc(rng, self.controls, 0.015)
        xy = np.vstack([everyone[ill], controls])
        number = np.arange(self.cases + self.controls)
        frame = pd.DataFrame({"id": number, "case": number < self.cases})
        study = PLACE | {"data": frame, "source": "0,0"}
        if self.neighbourhoods:
            frame["practice"] = pd.Series(practice, index=number[self.cases :])
        if self.confounded:
            frame["smokes"] = np.append(smokes[ill], _smokers(rng, controls)).astype(int)
            study["covariate"] = "smokes"
        if self.matched:
            frame["set"] = number % self.cases
            study["matched_by"] = "set"
        if self.moving:
            return study | {"histories": short_moves(rng, xy, 0.03, towns)}
        frame["x"], frame["y"] = xy.T
        return study


def _smokers(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    return rng.random(len(xy)) < 0.7 - 0.5 * np.hypot(*xy.T)
