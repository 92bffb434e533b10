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
_ENOUGH_AS_GOOD = 20  # for their share to be worth reporting
_PLAINLY = 2.0  # times the rival's p-value
_BATCH = 10

# Tests a placebo at one of the caller's places. None if nothing can be tested there.
TestAt = Callable[[int, Replicator], AdaptiveTest | None]


@dataclass(frozen=True)
class Places:
    """Where the placebo sites go."""

    rows: np.ndarray  # their positions among the caller's places
    weight: np.ndarray  # the people that each stands for
    is_beyond: np.ndarray  # whether it lies outside every study region
    at_source: float = 0.0  # the people at the one real source's own place, which has no placebo
    is_crowded: bool = (
        True  # False if the place nearest to that source has few people, for this map
    )

    def take(self, kept: np.ndarray) -> "Places":
        """Some of the places."""
        return replace(
            self, rows=self.rows[kept], weight=self.weight[kept], is_beyond=self.is_beyond[kept]
        )


@dataclass(frozen=True)
class PlaceboRank:
    """How a real site compares with the placebos."""

    as_good: int
    placebos: int
    share: float  # of the people, who live at placebos that do as well
    share_beyond: float  # the same among those who live outside every study region
    own_share: float = 0.0  # of the people, who live at the source's own place
    is_crowded: bool = True  # as in `Places`

    @property
    def rank(self) -> int:
        """The real site's rank, from 1, among the placebos and itself."""
        return self.as_good + 1

    @property
    def is_common(self) -> bool:
        """Whether more than one placebo in twenty does as well.

        For a source in a crowded place they are also counted by people. Elsewhere that would let one
        city outvote the map.
        """
        share = max(self.as_good / self.placebos, self.share if self.is_crowded else 0.0)
        return share > LEVEL * (1 + 1e-9)

    @property
    def is_populous(self) -> bool:
        """Whether that is so once the source's own place counts too, as a tie does: by half.

        On a map of large areas, a source that is put where people live often falls in the largest.
        """
        share = self.share * (1 - self.own_share) + self.own_share / 2
        return self.is_crowded and share > LEVEL * (1 + 1e-9)

    @property
    def is_common_beyond(self) -> bool:
        """Whether it is common, leaving out the placebos in the source's own neighbourhood."""
        return self.share_beyond > LEVEL * (1 + 1e-9)


def choose(population: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Different places, drawn as the population lies and in random order, and the weight of each.

    A weight is a place's people over its chance of being drawn. So on a small map, where every place
    is drawn, a city counts for more than a village.
    """
    peopled = np.flatnonzero(population > 0)
    waits = rng.exponential(size=len(peopled)) / population[peopled]
    order = np.argsort(waits)
    chosen = rng.permutation(peopled[order[:MOST]])
    closing = waits[order[MOST]] if len(peopled) > MOST else np.inf
    return chosen, population[chosen] / -np.expm1(-population[chosen] * closing)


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
    test_at: TestAt,
    places: Places,
    replicator: Replicator,
    rival: AdaptiveTest | None = None,
    *,
    enough: int = MOST,
) -> tuple[Places, list[AdaptiveTest]]:
    """Test the places in turn, and return those that could be tested with their results.

    Stop once there are `enough`, or once the one real site that is their `rival` is plainly beaten.
    """
    found: dict[int, AdaptiveTest] = {}
    alone = Replicator(replicator.seed, stream=replicator.stream)
    batches = [places.rows[start : start + _BATCH] for start in range(0, len(places.rows), _BATCH)]
    # Batches that other cores began would be wasted on a short run.
    runner = replicator if enough == MOST else alone
    for batch in runner.map("placebo sites", partial(_test_batch, test_at, alone), batches):
        found |= batch
        if len(found) >= enough or (rival is not None and _is_beaten(rival, places, found)):
            break
    return places.take(np.isin(places.rows, list(found))), list(found.values())


def _is_beaten(real: AdaptiveTest, places: Places, found: dict[int, AdaptiveTest]) -> bool:
    """Whether enough placebos do as well that the rest could change nothing."""
    winners = [place for place, placebo in found.items() if _does_as_well(placebo, real)]
    wins = np.isin(places.rows, winners)
    beyond = places.weight * places.is_beyond
    is_common = places.weight @ wins > LEVEL * places.weight.sum()
    return len(winners) >= _ENOUGH_AS_GOOD and is_common and beyond @ wins > LEVEL * beyond.sum()


def _test_batch(
    test_at: TestAt, replicator: Replicator, places: np.ndarray
) -> dict[int, AdaptiveTest]:
    found = {
        place: test_at(place, replicator.branch(f"placebo {place}")) for place in places.tolist()
    }
    return {place: each for place, each in found.items() if each is not None}


def rank(real: AdaptiveTest, places: Places, placebos: Sequence[AdaptiveTest]) -> PlaceboRank:
    """How a real site compares with the placebos that were tested at these places."""
    wins = np.array([_does_as_well(placebo, real) for placebo in placebos])
    beyond = places.weight * places.is_beyond
    return PlaceboRank(
        as_good=int(wins.sum()),
        placebos=len(placebos),
        share=float(places.weight @ wins / places.weight.sum()),
        share_beyond=float(beyond @ wins / beyond.sum()) if beyond.any() else 1.0,
        own_share=float(places.at_source / (places.at_source + places.weight.sum())),
        is_crowded=places.is_crowded,
    )


def _does_as_well(placebo: AdaptiveTest, real: AdaptiveTest) -> bool:
    """Whether a placebo's p-value is as small as a real site's.

    Where both are too small for the simulations to tell apart, the larger score decides.
    """
    floor = 1 / (1 + min(real.tests[0].simulations, placebo.tests[0].simulations))
    if max(real.p, placebo.p) <= floor * (1 + 1e-9):
        return _largest_z(placebo) >= _largest_z(real)
    return placebo.p <= real.p


def _largest_z(site: AdaptiveTest) -> float:
    scores = (total / variance**0.5 for total, variance in site.scores.values())
    return max(scores, default=-np.inf)


def pooled_rank(
    real: AdaptiveTest,
    sources: int,
    placebos: Sequence[AdaptiveTest],
    weight: np.ndarray,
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
        waits = rng.exponential(size=is_free.shape) / weight
        member = np.where(is_free, waits, np.inf).argmin(axis=1)
        sums += scores[member]
        is_free &= ~overlapping[member]
    largest = (sums[..., 0] / np.sqrt(sums[..., 1] + 1e-300)).max(axis=1)
    as_good = int(np.sum(largest >= _largest_z(real)))
    return PlaceboRank(as_good, MOST, share=as_good / MOST, share_beyond=as_good / MOST)
