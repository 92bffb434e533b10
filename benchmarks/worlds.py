"""Simulated worlds in which a finding must hold. The source is at the origin, and the radius is 1."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

# Where each shape of excess is highest, and its width.
SHAPES = {"sharp": (0, 0.08), "middling": (0, 0.2), "broad": (0, 0.42), "ring": (0.3, 0.12)}
_TOWNS, _TOWN_SIZE = 8, 0.06


def in_disc(rng: np.random.Generator, size: int, radius: float = 1.0) -> np.ndarray:
    distance, turn = radius * np.sqrt(rng.random(size)), rng.uniform(0, 2 * np.pi, size)
    return distance[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])


def homes(rng: np.random.Generator, size: int, towns: np.ndarray) -> np.ndarray:
    """Places in the disc, half of them in the towns."""
    xy = in_disc(rng, size)
    urban = towns[rng.integers(len(towns), size=size)] + rng.normal(0, _TOWN_SIZE, (size, 2))
    moved = (rng.random(size) < 0.5) & (np.hypot(*urban.T) < 1)
    return np.where(moved[:, None], urban, xy)


def field(rng: np.random.Generator, xy: np.ndarray, sd: float, reach: float) -> np.ndarray:
    """Normal noise with correlation exp(-distance / reach); independent if the reach is 0."""
    if sd == 0 or reach == 0:
        return rng.normal(0, sd, len(xy))
    if len(xy) <= 500:
        root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / reach) + 1e-9 * np.eye(len(xy)))
        return sd * root @ rng.normal(size=len(xy))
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
    total, share = expected.sum(), expected / expected.sum()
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


@dataclass(frozen=True)
class Districts:
    """Counts in areas. A confounder falls with distance, raises risk, and is known."""

    mean: float = 5.0
    size: int = 250
    sd: float = 0.0
    reach: float = 0.0
    shape: str | None = None
    confounded: bool = False

    def draw(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        xy = homes(rng, self.size, in_disc(rng, _TOWNS, 0.85))
        distance, expected = np.hypot(*xy.T), self.mean * rng.gamma(4, 1 / 4, self.size)
        risk = np.exp(field(rng, xy, self.sd, self.reach) - self.sd**2 / 2)
        columns = {"x": xy[:, 0], "y": xy[:, 1], "expected": expected}
        if self.shape:
            shape = excess(self.shape, distance)
            risk *= 1 + height_for_power(shape, expected) * shape
        if self.confounded:
            columns["poverty"] = 2 - 3 * distance + rng.normal(0, 0.7, self.size)
            risk *= np.exp(0.3 * columns["poverty"])
        return columns | {"observed": rng.poisson(expected * risk)}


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

    def draw(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        towns = in_disc(rng, _TOWNS, 0.85)
        everyone = homes(rng, 20 * self.cases, towns)
        risk = np.exp(field(rng, everyone, self.sd, self.reach))
        risk *= 1 + self.alpha * excess("middling", np.hypot(*everyone.T))
        cases = everyone[rng.choice(len(everyone), self.cases, False, risk / risk.sum())]
        controls, columns = homes(rng, self.controls, towns), {}
        if self.neighbourhoods:
            practice = rng.integers(self.neighbourhoods, size=self.controls)
            controls = controls[practice] + in_disc(rng, self.controls, 0.015)
            columns["practice"] = np.append(np.full(self.cases, -1), practice)
        xy = np.vstack([cases, controls])
        if self.matched:
            columns["set"] = np.arange(len(xy)) % self.cases
        return columns | {"x": xy[:, 0], "y": xy[:, 1], "case": np.arange(len(xy)) < self.cases}
