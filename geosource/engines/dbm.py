"""Distance-based mapping (Jeffery and others), in any number of dimensions.

Seen from one circle point, a cell's window is an interval of distance, and both its ends rise
with the cell's own distance. So an address lies in the windows of one run of cells, which is found
once. A map then costs one addition for each address and each cell, with no sorting or searching.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from geosource.engines.labels import Shuffler
from geosource.engines.moves import HistoryResampler
from geosource.engines.replicates import Replicator, chunk_size, tie_floor
from geosource.system.compiling import kernel

CUT_OFF_LEVELS = (0.005, 0.025, 0.1, 0.9, 0.975, 0.995)
MOST_PAIRS = 400_000_000  # of a circle point with a cell or an address
_CELLS_FOR_CUT_OFFS = 500


def circle_points(centre: np.ndarray, radius: float, count: int) -> np.ndarray:
    """Points spread evenly on a circle, or on a sphere of any dimension."""
    turn = np.arange(count)
    if len(centre) == 2:
        directions = np.column_stack(
            [np.cos(2 * np.pi * turn / count), np.sin(2 * np.pi * turn / count)]
        )
    elif len(centre) == 3:  # Fibonacci's spiral
        height = 1 - (2 * turn + 1) / count
        angle = np.pi * (3 - 5**0.5) * turn
        directions = np.column_stack(
            [height, *np.sqrt(1 - height**2) * [np.cos(angle), np.sin(angle)]]
        )
    else:
        from scipy import special, stats

        directions = special.ndtri(
            stats.qmc.Halton(len(centre), scramble=False).random(count + 2)[2:]
        )
    return np.asarray(
        centre + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    )


def half_widths(at: np.ndarray, distance: np.ndarray, weight: np.ndarray, p0: float) -> np.ndarray:
    """The least h for which [at - h, at + h] holds p0 of the weight."""
    order = np.argsort(distance)
    distance = distance[order]
    running = np.cumsum(weight[order] / weight.sum())
    ends = np.searchsorted(running, np.append(0, running[:-1]) + p0 - 1e-12)
    low = distance[ends < len(distance)]
    high = distance[ends[ends < len(distance)]]
    after = np.searchsorted((low + high) / 2, at)  # the best run is one of the two centred nearest
    runs = np.clip([after - 1, after], 0, len(low) - 1)
    return np.asarray(np.maximum(at - low[runs], high[runs] - at).min(axis=0))


@dataclass(frozen=True)
class Windows:
    """For each circle point: the cells in order of distance, and each address's run among them."""

    rank: np.ndarray  # (circle point, cell)
    runs: np.ndarray  # (circle point, address, 2)

    @classmethod
    def of(
        cls,
        cells: np.ndarray,
        circle: np.ndarray,
        addresses: np.ndarray,
        reference: np.ndarray,
        p0: float,
    ) -> "Windows":
        """Windows that hold p0 of `reference`, a weight for each address: equation (6)."""
        rank = np.empty((len(circle), len(cells)), np.uint32)
        runs = np.empty((len(circle), len(addresses), 2), np.uint32)
        for index, point in enumerate(circle):
            reach = np.linalg.norm(cells - point, axis=1)
            distance = np.linalg.norm(addresses - point, axis=1)
            order = np.argsort(reach)
            rank[index, order] = np.arange(len(cells))
            reach = reach[order]
            half = (
                half_widths(reach, distance[reference > 0], reference[reference > 0], p0)
                + 1e-10 * reach[-1]
            )
            runs[index, :, 0] = np.searchsorted(
                np.maximum.accumulate(reach + half), distance, "left"
            )
            runs[index, :, 1] = np.searchsorted(
                np.maximum.accumulate(reach - half), distance, "right"
            )
        return cls(rank, runs)

    def mass(self, picks: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """By cell, the mean over circle points of the weight of some addresses in its window."""
        out = np.zeros(self.rank.shape[1])
        _add_masses(
            self.rank,
            self.runs,
            picks.astype(np.uint32),
            weights / len(self.rank),
            np.empty(len(out) + 1),
            out,
        )
        return out


@kernel
def _add_masses(
    rank: np.ndarray,
    runs: np.ndarray,
    picks: np.ndarray,
    weights: np.ndarray,
    steps: np.ndarray,
    out: np.ndarray,
) -> None:
    for point in range(len(rank)):
        for i in range(len(steps)):
            steps[i] = 0.0
        for k in range(len(picks)):
            first = runs[point, picks[k], 0]
            last = runs[point, picks[k], 1]
            steps[first] += weights[k]
            steps[last] -= weights[k]
        total = 0.0
        for i in range(len(steps)):
            total += steps[i]
            steps[i] = total
        for i in range(len(out)):
            out[i] += steps[rank[point, i]]


class AgainstControls:
    """Cases' mass beside controls', in windows set from both, so that relabelling is exact."""

    def __init__(
        self,
        cells: np.ndarray,
        circle: np.ndarray,
        p0: float,
        addresses: np.ndarray,
        owner: np.ndarray,
        share: np.ndarray,
        is_case: np.ndarray,
    ) -> None:
        self.windows = Windows.of(cells, circle, addresses, share, p0)
        self.owner = owner
        self.share = share
        self.labels = Shuffler(is_case, np.empty(0))
        self.everyone = self.windows.mass(np.arange(len(share)), share)

    def masses(self, rng: np.random.Generator | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The cases' share and the reference's, by cell; with `rng`, of whole people relabelled."""
        is_case = self.labels.is_case if rng is None else self.labels.draw(rng, 1)[0]
        picks = np.flatnonzero(is_case[self.owner])
        mass = self.windows.mass(picks, self.share[picks])
        cases = is_case.sum()
        return mass / cases, (self.everyone - mass) / (len(is_case) - cases)


class AgainstPopulation:
    """Cases' mass beside that of a known population of weighted places: equation (5).

    Given each address's `owner`, whole people are resampled. Otherwise each address is on its own.
    """

    def __init__(
        self,
        cells: np.ndarray,
        circle: np.ndarray,
        p0: float,
        addresses: np.ndarray,
        share: np.ndarray,
        places: np.ndarray,
        people: np.ndarray,
        owner: np.ndarray | None = None,
    ) -> None:
        weight = np.append(people / people.sum(), np.zeros(len(share)))
        self.windows = Windows.of(cells, circle, np.vstack([places, addresses]), weight, p0)
        self.share = share / share.sum()
        self.own = len(places) + np.arange(len(share))
        owner = np.arange(len(share)) if owner is None else owner
        self.resampler = HistoryResampler(addresses, owner, places, weight[: len(places)])
        self.held = self.windows.mass(np.arange(len(weight)), weight)  # lumps may overshoot p0

    def masses(self, rng: np.random.Generator | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The cases' share and the reference's; with `rng`, of cases drawn from the reference."""
        picks = self.own if rng is None else self.resampler.draw(rng)
        return self.windows.mass(picks, self.share), self.held


Comparison = AgainstControls | AgainstPopulation


def score_map(compared: Comparison, how: str, rng: np.random.Generator | None = None) -> np.ndarray:
    """The difference of the two shares, or their ratio."""
    cases, reference = compared.masses(rng)
    return cases - reference if how == "difference" else cases / np.maximum(reference, 1e-6)


@dataclass(frozen=True)
class RiskMap:
    """Scores and p-values by cell."""

    score: np.ndarray
    p_pointwise: np.ndarray
    p_map: np.ndarray  # against the null distribution of the whole map's maximum
    cut_offs: np.ndarray  # null scores at CUT_OFF_LEVELS
    maxima: np.ndarray  # of each null map


def resampled_map(compared: Comparison, how: str, replicator: Replicator, count: int) -> RiskMap:
    """The map, and its significance by resampling."""
    score = score_map(compared, how)
    task = partial(_resample, compared, how, tie_floor(score))
    reached = 0
    maxima = []
    samples: list[np.ndarray] = []
    for hits, tops, some in replicator.chunks(
        "resampling", task, count, chunk_size(len(score) + compared.windows.runs.shape[1], 100)
    ):
        reached = reached + hits
        maxima.append(tops)
        samples += list(some[: 1000 - len(samples)])
    ordered = np.sort(np.concatenate(maxima))
    above = count - np.searchsorted(ordered, tie_floor(score))
    cut_offs = np.quantile(np.concatenate(samples), CUT_OFF_LEVELS)
    return RiskMap(
        score, np.asarray(reached + 1) / (count + 1), (above + 1) / (count + 1), cut_offs, ordered
    )


def _resample(
    compared: Comparison, how: str, floor: np.ndarray, rng: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    reached = np.zeros(len(floor), np.int32)
    maxima = np.empty(count)
    samples = []
    watched = rng.integers(len(floor), size=_CELLS_FOR_CUT_OFFS)
    for row in range(count):
        null = score_map(compared, how, rng)
        reached += null >= floor
        maxima[row] = null.max()
        samples.append(null[watched])
    return reached, maxima, np.array(samples)
