"""The adaptive test: the smallest p-value over several shapes of excess, calibrated as one test."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, monte_carlo_p, tie_floor
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.null import SpatialNull

TEST = "adaptive"
FORM = "spatial"
# Simulations so far, and how many of them must reach the observed value for that to be enough.
USUAL_STAGES = ((999, 200), (9_999, 10), (99_999, 0))
_MOST_CELL_DRAWS = 10_000_000  # in the last stage


class Reference:
    """Simulated null scores of the shapes, against which any scores can be judged."""

    def __init__(self, simulated: np.ndarray) -> None:
        self._sorted = np.sort(simulated.T)
        self.sd = np.maximum(np.sqrt(np.mean(simulated**2, axis=0)), 1e-12)
        self._keys = np.sort(self._key(simulated, self.reaching(simulated)))

    def reaching(self, rows: np.ndarray) -> np.ndarray:
        """How many simulations reach each score: (row, shape)."""
        below = [np.searchsorted(null, each) for null, each in zip(self._sorted, tie_floor(rows).T)]
        return np.asarray(self._sorted.shape[1] - np.transpose(below))

    def _key(self, rows: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        """The best rank, where low is extreme. The largest standardised score settles ties."""
        return np.asarray(ranks.min(axis=1) - np.arctan((rows / self.sd).max(axis=1)) / 4)

    def p_values(self, rows: np.ndarray) -> np.ndarray:
        """The adaptive test's p-values, for rows of scores that are not among the simulations."""
        reaching = self.reaching(rows)
        # Scores that equal some simulated ones share their rank. Others come just after those above.
        above = self.reaching(2 * rows - tie_floor(rows) + 1e-8 * np.maximum(1, np.abs(rows)))
        keys = self._key(rows, np.maximum(reaching, above + 1))
        return np.asarray(np.searchsorted(self._keys, keys + 1e-9) + 1) / (len(self._keys) + 1)


@dataclass(frozen=True)
class AdaptiveTest:
    """The adaptive test, and each score's own, against one null."""

    tests: list[Significance]  # `adaptive`, and then the scores that are not among its shapes
    shape: str  # the one with the smallest p-value
    shape_p: dict[str, float]
    scores: dict[str, tuple[float, float]]  # each shape's plain sum, and its variance in this null

    @property
    def p(self) -> float:
        """The adaptive test's p-value."""
        return self.tests[0].p


def run(
    null: SpatialNull,
    replicator: Replicator,
    simulations: int | None = None,
    *,
    noise: Noise | None = None,
    form: str = FORM,
    watched: str = TEST,
    stages: tuple[tuple[int, int], ...] = USUAL_STAGES,
) -> AdaptiveTest:
    """The one-sided tests of a null that has some `shapes`. Its `noise` is estimated unless given.

    Without a number of `simulations`, there are more of them the smaller the p-value of the
    `watched` test is (after Besag and Clifford).
    """
    task = null.simulator(noise or null.noise)
    simulated = np.empty((0, len(null.names)))
    for count, enough in stages if simulations is None else ((simulations, 0),):
        if simulations is None:
            count = min(count, max(_MOST_CELL_DRAWS // null.cells, 9_999))
        if count > len(simulated):
            more = replicator.collect(
                f"{form} null, to {count}", task, count - len(simulated), null.chunk
            )
            simulated = np.vstack([simulated, more])
            tested = _judged(null, simulated, form)
        p = next((test.p for test in tested.tests if test.test == watched), tested.p)
        if p * (len(simulated) + 1) > enough + 0.5:
            break
    return tested


def _judged(null: SpatialNull, simulated: np.ndarray, form: str) -> AdaptiveTest:
    count = len(simulated)
    shapes = len(null.shapes)
    reference = Reference(simulated[:, :shapes])
    observed = null.observed[None, :shapes]
    each = (reference.reaching(observed)[0] + 1) / (count + 1)
    best = np.lexsort([-observed[0] / reference.sd, each])[0]
    tests = [
        Significance(TEST, form, float(each[best]), float(reference.p_values(observed)[0]), count)
    ]
    for name, z, column in list(zip(null.names, null.observed, simulated.T))[shapes:]:
        tests.append(Significance(name, form, float(z), monte_carlo_p(z, column), count))
    sums = observed[0] * null.scale[:shapes]
    variances = (reference.sd * null.scale[:shapes]) ** 2
    return AdaptiveTest(
        [replace(test, p=max(test.p, null.data.least_p)) for test in tests],
        null.shapes[best],
        dict(zip(null.shapes, each.tolist())),
        dict(zip(null.shapes, zip(sums.tolist(), variances.tolist()))),
    )
