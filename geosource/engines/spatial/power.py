"""What the tests could detect, when their null allows for noise."""

import numpy as np

from geosource.engines.power import MOST_EXCESS, TestPower, search_draws, search_excess
from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator, tie_floor
from geosource.engines.spatial.adaptive import TEST, Reference
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.null import SpatialNull

_SHORT_OF_POWER = 2.2  # a standardised mean at which no test has 80% power yet


class SpatialPowerSimulation:
    """The adaptive test and the null's other scores, or `only` one of them.

    The null allows for `noise`. Simulated studies have the noise `truth`, and keep the totals.
    """

    def __init__(
        self,
        null: SpatialNull,
        noise: Noise,
        truth: Noise,
        replicator: Replicator,
        count: int,
        *,
        only: str | None = None,
    ) -> None:
        self.null = null
        self.truth = truth
        self.replicator = replicator
        self.count = count
        names = [TEST, *null.names[len(null.shapes) :]]
        self.tests = [name for name in names if only in (None, name)]
        simulated = replicator.collect(
            "power: spatial null", null.simulator(noise), count, null.chunk
        )
        self._reference = Reference(simulated[:, : len(null.shapes)])
        self._sorted = np.sort(simulated.T)
        self._sd = np.maximum(simulated.std(axis=0), 1e-12)

    def _p_values(self, name: str, risk: np.ndarray, count: int) -> np.ndarray:
        """Of studies simulated under these relative risks: (test, study)."""
        null = self.null
        p = []
        task = null.simulator(self.truth, risk)
        drawn = self.replicator.collect(f"power: spatial {name}", task, count, null.chunk)
        for test in self.tests:
            if test == TEST:
                p.append(self._reference.p_values(drawn[:, : len(null.shapes)]))
            else:
                column = null.names.index(test)
                below = np.searchsorted(self._sorted[column], tie_floor(drawn[:, column]))
                p.append((self.count - below + 1) / (self.count + 1))
        return np.reshape(p, (-1, count))

    def against(self, risk: np.ndarray) -> list[TestPower]:
        """Each test's power at 5%, and its expected significance level."""
        return [
            TestPower(test, float(np.mean(p <= LEVEL)), float(p.mean()), np.nan, np.nan)
            for test, p in zip(self.tests, self._p_values("alternative", risk, self.count))
        ]

    def smallest_excess(self, shape: np.ndarray) -> dict[str, float]:
        """For each test, the least alpha that gives 80% power against risks of 1 + alpha * shape."""

        def power_at(alpha: float) -> np.ndarray:
            risk = np.maximum(1 + alpha * shape, 0)
            p = self._p_values(f"excess {alpha:.3g}", risk, search_draws(self.count))
            return np.asarray(np.mean(p <= LEVEL, axis=1))

        found = search_excess(power_at, self._first_guess(shape), len(self.tests))
        return dict(zip(self.tests, found.tolist()))

    def _first_guess(self, shape: np.ndarray) -> float:
        data = self.null.data
        alpha = MOST_EXCESS
        while alpha > 1e-6:
            shift = self.null.scores @ (data.raised(np.maximum(1 + alpha * shape, 0)) - data.means)
            if np.max(shift / self._sd) < _SHORT_OF_POWER:
                break
            alpha /= 1.2
        return alpha
