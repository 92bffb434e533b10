"""How a source ranks among placebo sites: other places on the map where people live."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from geosource.engines.records import LEVEL
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import cells, placebo
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.placebo import Places
from geosource.inference.contrasts import Distance, Rings
from geosource.inference.decision import Decision
from geosource.inference.samples import AreaCounts, Sample

# Why there were no placebo sites; or, for "no_room", none for the sources together.
Obstacle = Literal["other_test", "narrow_map", "few_cases", "no_room", "unreadable"]

_LEAST_BEYOND = 0.2  # the share of the people who must live outside every study region
# Placebos keep this share of the radius from every source. If they kept out of its whole region, a
# source anywhere in the map's one hot spot would have no rival.
_CLEARANCE = 0.1


@dataclass(frozen=True)
class Ranked:
    """Decisions with their ranks among the placebo sites, or the reason why they have none."""

    whole: Decision[Distance]  # of the one source, or of all the sources together
    sites: list[Decision[Distance]]
    obstacle: Obstacle | None = None


def rank_among_placebos(
    whole: Decision[Distance],
    sites: Sequence[Decision[Distance]],
    *,
    sources: int,
    everyone: Sample,
    clearance: np.ndarray,
    replicator: Replicator,
    is_one_of_many: bool = False,
) -> Ranked:
    """Run the adaptive test at up to 199 other places, and rank the real sites among them.

    `everyone` is the sample of the whole map, and `clearance` the distance from each of its `places`
    to the nearest source. `sites` are any decisions on single sources, where there are several.

    A rank can only withdraw evidence. So an outcome that `is_one_of_many`, and has none to withdraw,
    gets the fewest placebos that give a rank.
    """
    unranked = Ranked(whole, list(sites))
    if whole.adaptive is None:
        return unranked
    if not whole.test.is_default:
        return replace(unranked, obstacle="other_test")
    if isinstance(everyone, AreaCounts):  # an order that turning the map does not change
        order = np.lexsort([everyone.observed, everyone.expected.astype(np.float32)])
        everyone = everyone.take(order)
        clearance = clearance[order]
    rings = whole.contrast.rings
    places = placebo_places(
        everyone, clearance / rings.radius, replicator.generator("placebo sites")
    )
    if places is None:
        return replace(unranked, obstacle="narrow_map")
    rival = whole.adaptive if sources == 1 else None
    if sources > 1:  # each has a place of its own, and must pass Holm's adjustment instead
        places = replace(places, at_source=0.0, is_crowded=True)
    test_at = partial(placebo_at, everyone, rings, rival=rival)
    is_idle = is_one_of_many and rival is not None and rival.p > LEVEL
    enough = placebo.FEWEST if is_idle else placebo.MOST
    places, placebos = placebo.run(test_at, places, replicator, rival, enough=enough)
    if len(placebos) < placebo.FEWEST:
        return replace(unranked, obstacle="few_cases")

    def ranked(site: Decision[Distance]) -> Decision[Distance]:
        if site.adaptive is None:
            return site
        return replace(site, placebo_rank=placebo.rank(site.adaptive, places, placebos))

    if sources == 1:
        return Ranked(ranked(whole), [ranked(site) for site in sites])
    xy = everyone.places[places.rows]
    overlapping = cdist(xy, xy) < rings.radius
    rng = replicator.generator("sets of placebos")
    rank = placebo.pooled_rank(whole.adaptive, sources, placebos, places.weight, overlapping, rng)
    return Ranked(
        replace(whole, placebo_rank=rank),
        [ranked(site) for site in sites],
        "no_room" if rank is None else None,
    )


def placebo_places(
    everyone: Sample, clearance: np.ndarray, rng: np.random.Generator
) -> Places | None:
    """Which of the map's places get a placebo, given how many radii each is from the nearest source.

    There are none unless the map reaches well beyond the sources' regions.
    """
    place, first = cells.places(everyone.places)
    population = np.bincount(place, everyone.population)
    clearance = clearance[first]
    beyond = (clearance > 1) & (population > 0)
    if beyond.sum() < placebo.FEWEST or population @ beyond < _LEAST_BEYOND * population.sum():
        return None
    chosen, weight = placebo.choose(population * (clearance > _CLEARANCE), rng)
    nearest = float(population[clearance.argmin()])
    return Places(
        first[chosen],
        weight,
        beyond[chosen],
        at_source=nearest if clearance.min() <= _CLEARANCE else 0.0,
        is_crowded=bool(nearest >= population[population > 0].mean()),
    )


def placebo_at(
    everyone: Sample,
    rings: Rings,
    place: int,
    replicator: Replicator,
    rival: AdaptiveTest | None = None,
) -> AdaptiveTest | None:
    """The adaptive test round one of the map's own places. None if nothing can be tested there."""
    nearby, metres = everyone.around(everyone.places[place], rings.radius)
    if len(nearby) < 2:
        return None
    null = Distance.of(nearby, metres, rings).null_for(nearby)
    return placebo.test(null, replicator, rival) if null.shapes else None
