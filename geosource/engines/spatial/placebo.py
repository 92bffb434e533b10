"""Placebo sites: the same test at other places where people live.

Real maps have real hot spots, which no model of noise removes. A source's small p-value means
little if many places with no source do as well.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.null import SpatialNull

MOST = 199
FEWEST = 19
STAGES = ((99, 10), (999, 0))  # a placebo's simulations: see `adaptive.USUAL_STAGES`
_ENOUGH_AS_GOOD = 20  # twice what makes a finding inconclusive, so more could change nothing
_PLAINLY = 2.0  # times the rival's p-value
_BATCH = 10

# Tests a placebo at one of the caller's places. None if nothing can be tested there.
TestAt = Callable[[int, Replicator], AdaptiveTest | None]


@dataclass(frozen=True)
class PlaceboRank:
    """How a real site compares with the placebos."""

    as_good: int
    placebos: int

    @property
    def rank(self) -> int:
        """The real site's rank, from 1, among the placebos and itself."""
        return self.as_good + 1

    @property
    def is_common(self) -> bool:
        """Whether more than one placebo in twenty does as well."""
        return self.as_good > LEVEL * self.placebos


def choose(population: np.ndarray, rng: np.random.Generator, most: int = MOST) -> np.ndarray:
    """Different places, drawn as the population lies, in random order."""
    peopled = np.flatnonzero(population > 0)
    waits = rng.exponential(size=len(peopled)) / population[peopled]
    return np.asarray(rng.permutation(peopled[np.argsort(waits)[:most]]))


def test(
    null: SpatialNull, replicator: Replicator, rival: AdaptiveTest | None = None
) -> AdaptiveTest:
    """A placebo's adaptive test. Nothing is simulated if it plainly cannot do as well as a `rival`.

    Noise, skewness and the choice among shapes all raise a p-value above that of normal theory.
    """
    scores = null.observed[: len(null.shapes)]
    least = float(special.ndtr(-scores.max()))
    if rival is None or least <= _PLAINLY * rival.p:
        return adaptive.run(null, replicator, stages=STAGES)
    bound = replace(rival.tests[0], statistic=least, p=least)
    return AdaptiveTest([bound], null.shapes[scores.argmax()], {}, {})


def run(
    test_at: TestAt, places: np.ndarray, replicator: Replicator, rival: AdaptiveTest | None = None
) -> dict[int, AdaptiveTest]:
    """Test the places in turn. With one real site as their `rival`, stop once it is plainly beaten."""
    found: dict[int, AdaptiveTest] = {}
    alone = Replicator(replicator.seed, stream=replicator.stream)
    batches = [places[start : start + _BATCH] for start in range(0, len(places), _BATCH)]
    for batch in replicator.map("placebo sites", partial(_test_batch, test_at, alone), batches):
        found |= batch
        if rival and rank(rival, list(found.values())).as_good >= _ENOUGH_AS_GOOD:
            break
    return found


def _test_batch(
    test_at: TestAt, replicator: Replicator, places: np.ndarray
) -> dict[int, AdaptiveTest]:
    found = {
        place: test_at(place, replicator.branch(f"placebo {place}")) for place in places.tolist()
    }
    return {place: each for place, each in found.items() if each is not None}


def rank(real: AdaptiveTest, placebos: Sequence[AdaptiveTest]) -> PlaceboRank:
    """A placebo does as well if its p-value is as small.

    Where both are too small for the simulations to tell apart, the larger score decides.
    """
    as_good = 0
    for placebo in placebos:
        floor = 1 / (1 + min(real.tests[0].simulations, placebo.tests[0].simulations))
        if max(real.p, placebo.p) <= floor * (1 + 1e-9):
            as_good += _largest_z(placebo) >= _largest_z(real)
        else:
            as_good += placebo.p <= real.p
    return PlaceboRank(as_good, len(placebos))


def _largest_z(site: AdaptiveTest) -> float:
    scores = (total / variance**0.5 for total, variance in site.scores.values())
    return max(scores, default=-np.inf)


def pooled_rank(
    real: AdaptiveTest,
    sources: int,
    placebos: Sequence[AdaptiveTest],
    overlapping: np.ndarray,
    rng: np.random.Generator,
) -> PlaceboRank | None:
    """The pooled test of several sources, against sets of as many placebos.

    A set is judged by the largest of its pooled standardised scores. It never holds two placebos
    that are `overlapping`, which would count one hot spot twice. None if the sets cannot be filled.
    """
    scores = np.array(
        [[each.scores.get(name, (0, 0)) for name in real.scores] for each in placebos]
    )
    sums = np.zeros((MOST, *scores.shape[1:]))
    is_free = np.ones((MOST, len(placebos)), bool)
    for _ in range(sources):
        if not is_free.any(axis=1).all():
            return None
        member = (rng.random(is_free.shape) * is_free).argmax(axis=1)
        sums += scores[member]
        is_free &= ~overlapping[member]
    largest = (sums[..., 0] / np.sqrt(sums[..., 1] + 1e-300)).max(axis=1)
    return PlaceboRank(int(np.sum(largest >= _largest_z(real))), MOST)
