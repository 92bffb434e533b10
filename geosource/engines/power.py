"""What the focused tests could detect: power and expected significance level (Bithell, section 4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from geosource.engines import regression
from geosource.engines.focused import Region, draw_statistics, lean_layout
from geosource.engines.focused_kernel import FIXED_STATISTICS
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator, chunk_size, tie_floor

WANTED_POWER = 0.8
BOUND = "most_powerful"
MOST_EXCESS = 1000.0
_SEARCH_DRAWS = (1_000, 2_000)
_STRIDE = 1.4


@dataclass(frozen=True)
class TestPower:
    """One test's power against one alternative. Only score tests have a normal approximation."""

    test: str
    power: float
    esl: float  # the expected significance level: the mean p-value
    normal_power: float
    normal_esl: float


class PowerSimulation:
    """Simulated studies of a region, which give the power of its tests in one form.

    Conditional forms keep the region's totals, whatever the alternative. `only` names the one test
    that is wanted, and `best_for` adds the most powerful score test against those risks.
    """

    def __init__(
        self,
        region: Region,
        form: str,
        variance: float,
        replicator: Replicator,
        count: int,
        *,
        only: str | None = None,
        best_for: np.ndarray | None = None,
    ) -> None:
        scores = dict(region.scores)
        if form == "unconditional":
            scores["sir"] = np.ones(len(region.distance))
        if best_for is not None:
            scores[BOUND] = np.log(np.maximum(best_for, 1e-9))
        if only in scores:
            scores = {only: scores[only]}
        self.region = replace(region, scores=scores)
        self.replicator = replicator
        self.count = count
        layout, self.sampler = self.region.null(form, variance)
        self.layout = lean_layout(layout, only)
        self.columns = {
            name: self.region.statistics.index(name)
            for name in self.region.usable(layout)
            if only in (None, name)
        }
        self.null = np.sort(self._draw("null", self.sampler.means, count), axis=0)

    def _draw(self, name: str, means: np.ndarray, count: int) -> np.ndarray:
        task = partial(draw_statistics, self.layout, self.sampler._replace(means=means))
        chunk = chunk_size(len(means), most=10_000)
        return self.replicator.collect(f"power: {name}", task, count, chunk)

    def _p_values(self, name: str, risk: np.ndarray, count: int) -> np.ndarray:
        """Of studies simulated under these relative risks: (test, study)."""
        drawn = tie_floor(self._draw(name, self.sampler.means * risk, count))
        below = [np.searchsorted(self.null[:, k], drawn[:, k]) for k in self.columns.values()]
        return (self.count - np.reshape(below, (-1, count)) + 1) / (self.count + 1)

    def against(self, risk: np.ndarray) -> list[TestPower]:
        """Each test's power at 5%, and its expected significance level."""
        p = self._p_values("alternative", risk, self.count)
        normal = self.by_normal_theory(risk)
        return [
            TestPower(
                name,
                float(np.mean(each <= LEVEL)),
                float(each.mean()),
                *normal.get(name, (np.nan, np.nan)),
            )
            for name, each in zip(self.columns, p)
        ]

    def by_normal_theory(self, risk: np.ndarray) -> dict[str, tuple[float, float]]:
        """Each score test's power and expected significance level, with nothing simulated."""
        null = self.layout.expected
        means = self.layout.expected * risk
        if self.layout.conditional:
            means = regression.rescale(means, self.sampler.totals, self.region.stratum)
        shift = self.layout.scores @ (means - null)
        before = self._variance(null)
        after = self._variance(means)
        power = special.ndtr((shift + special.ndtri(LEVEL) * np.sqrt(before)) / np.sqrt(after))
        esl = special.ndtr(-shift / np.sqrt(before + after))
        names = self.region.statistics[len(FIXED_STATISTICS) :]
        return dict(zip(names, zip(power.tolist(), esl.tolist())))

    def _variance(self, means: np.ndarray) -> np.ndarray:
        scores = self.layout.scores
        if self.layout.conditional:
            none = self.region.covariates[:0]
            scores = regression.residualise(scores, none, means, self.region.stratum)
        return np.maximum(scores**2 @ (means + self.sampler.gamma_variance * means**2), 1e-300)

    def _first_guess(self, shape: np.ndarray) -> float:
        """An alpha at which, by normal theory, the best score test still falls a little short."""
        alpha = MOST_EXCESS
        while alpha > 1e-6:
            found = self.by_normal_theory(np.maximum(1 + alpha * shape, 0))
            if max(power for power, _ in found.values()) < WANTED_POWER - 0.05:
                break
            alpha /= 1.2
        # Stone's tests may succeed where no score does; the search must then start low.
        return alpha if alpha < MOST_EXCESS else 1.0

    def smallest_excess(self, shape: np.ndarray) -> dict[str, float]:
        """For each test, the least alpha that gives 80% power against risks of 1 + alpha * shape.

        Infinite if not even 1,000 would.
        """
        count = search_draws(self.count)

        def power_at(alpha: float) -> np.ndarray:
            p = self._p_values(f"excess {alpha:.3g}", np.maximum(1 + alpha * shape, 0), count)
            return np.asarray(np.mean(p <= LEVEL, axis=1))

        found = search_excess(power_at, self._first_guess(shape), len(self.columns))
        return dict(zip(self.columns, found.tolist()))


def search_draws(null_draws: int) -> int:
    """How many studies to simulate at each step of `search_excess`."""
    return int(np.clip(null_draws // 2, *_SEARCH_DRAWS))


def search_excess(power_at: Callable[[float], np.ndarray], alpha: float, tests: int) -> np.ndarray:
    """Where each test's power reaches 80%, stepping up from an `alpha` that falls a little short."""
    found = np.full(tests, np.inf)
    target = special.ndtri(WANTED_POWER)
    last = 0.0
    last_z = np.full(tests, special.ndtri(LEVEL))
    while np.isinf(found).any() and last < MOST_EXCESS:
        z = special.ndtri(np.clip(power_at(alpha), 0.001, 0.999))
        new = np.isinf(found) & (z >= target)
        found[new] = last + (alpha - last) * (target - last_z[new]) / (z - last_z)[new]
        last = alpha
        last_z = z
        alpha = min(alpha * _STRIDE, MOST_EXCESS)
    return found
