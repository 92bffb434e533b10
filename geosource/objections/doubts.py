"""Could bad data explain it? How large each kind of error must be to overturn a finding."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geosource.engines import distances
from geosource.engines.objections.comparison import Comparison
from geosource.engines.objections.overturn import SIMULATIONS, Doubter, Overturn, e_values
from geosource.engines.records import Estimate
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import shapes
from geosource.engines.spatial.maps import PeopleMap
from geosource.objections.change import by_distance
from geosource.objections.trend import Trend
from geosource.prepare.counts import Counts
from geosource.prepare.sample import Sample
from geosource.prepare.subjects import Subjects
from geosource.running.context import Context

Displace = Callable[[np.random.Generator, float], Comparison | None]


@dataclass(frozen=True)
class Zone:
    """The subjects between two distances or exposures, where an error is supposed to lie."""

    lower: float
    upper: float
    holds: np.ndarray


@dataclass(frozen=True)
class Claim:
    """A test's result, and all that is needed to run it again on other data."""

    subjects: Subjects
    comparison: Comparison
    p: float
    zones: list[Zone]
    ratio: Estimate
    displace: Displace


@dataclass(frozen=True)
class Doubts:
    """The errors that would overturn a claim."""

    claim: Claim
    has_excess: bool
    zone: Zone  # the one in which the least error is enough
    errors: dict[str, Overturn]  # `population`, `doubled_cases` and `missed_cases`
    covariates: dict[str, Overturn]
    misplacement: Overturn | None  # it can only dilute, so it is tried only on an excess

    @property
    def e_values(self) -> tuple[float, float]:
        return e_values(self.claim.ratio)

    def numbers(self) -> dict[str, Any]:
        """The `data_errors` entry of results.json."""
        return {
            "p": self.claim.p,
            "supposed_to": "make an excess" if self.has_excess else "hide an excess",
            "zone": {"lower": self.zone.lower, "upper": self.zone.upper},
            **{name: vars(each) for name, each in self.errors.items()},
            "misplacement": self.misplacement and vars(self.misplacement),
            "covariates": {name: vars(each) for name, each in self.covariates.items()},
            "ratio": self.claim.ratio,
            "e_value": dict(zip(("estimate", "limit"), self.e_values)),
        }


def doubt(context: Context, claim: Claim) -> Doubts:
    """Search each kind of error for the least size that overturns the claim."""
    replicator = context.replicator.branch("doubts")
    doubters = [Doubter(claim.comparison, claim.p, each.holds, replicator) for each in claim.zones]
    people = context.each("zones", lambda n: doubters[n].miscounted_people(), len(doubters))
    worst = int(np.argmin([each.size for each in people]))
    doubter = doubters[worst]
    columns = claim.subjects.covariates
    varied = [name for name, each in columns.items() if np.ptp(each) > 0]
    measured = [name for name in varied if len(np.unique(columns[name])) > 2]
    searches: list[Callable[[], Overturn]] = [
        doubter.doubled_cases,
        doubter.missed_cases,
        *(partial(doubter.mismeasured, varied.index(name)) for name in measured),
    ]
    if doubter.has_excess:
        searches.append(partial(doubter.misplaced, claim.displace))
    found = context.each("kinds of error", lambda n: searches[n](), len(searches))
    return Doubts(
        claim,
        doubter.has_excess,
        claim.zones[worst],
        {"population": people[worst], "doubled_cases": found[0], "missed_cases": found[1]},
        dict(zip(measured, found[2:])),
        found[-1] if doubter.has_excess else None,
    )


def claim_of_trend(trend: Trend) -> Claim:
    """Errors may lie above any edge of the bands."""
    exposed = trend.exposed
    subjects = trend.subjects
    displace = partial(_with_neighbours_exposure, trend.comparison, KDTree(subjects.xy))
    zones = [Zone(edge, np.inf, exposed.values > edge) for edge in exposed.edges.tolist()]
    return Claim(subjects, trend.comparison, trend.p, zones, trend.ratio(exposed.step[0]), displace)


def claim_of_distance(
    subjects: Subjects, replicator: Replicator, p: float | None, ratio: Estimate | None
) -> Claim | None:
    """Of the adaptive test, on a change or in one period. None if nothing can be tested.

    `p` and `ratio` are the study's own, if it has them.
    """
    rebuild = partial(_people if isinstance(subjects.origin, Sample) else _areas, subjects)
    comparison = rebuild(np.random.default_rng(0), 0.0)
    count = None if p is None else SIMULATIONS
    tested = comparison.test(replicator, count) if comparison else None
    if comparison is None or tested is None:
        return None
    near = distances.within(subjects.distance, subjects.surroundings.near)
    ratio = ratio or comparison.slopes(near[None])[0].ratio()
    zones = _zones(subjects, is_ring=tested.shape in shapes.RINGS)
    return Claim(subjects, comparison, tested.p if p is None else p, zones, ratio, rebuild)


def _zones(subjects: Subjects, is_ring: bool) -> list[Zone]:
    """Out to each edge of the bands, `near` first; and for a ring, between any two edges."""
    distance = subjects.distance
    near = subjects.surroundings.near
    ends = list(dict.fromkeys([near, *subjects.surroundings.edges[:-1].tolist()]))
    inside = {end: distances.within(distance, end) for end in ends}
    zones = [Zone(0.0, end, holds) for end, holds in inside.items()]
    if is_ring:
        zones += [Zone(a, b, inside[b] & ~inside[a]) for a, b in combinations(sorted(ends), 2)]
    return [each for each in zones if each.holds.any() and not each.holds.all()] or zones[:1]


def _shifted(xy: np.ndarray, rng: np.random.Generator, shift: float) -> np.ndarray:
    """Each point moved at random, by `shift` in root mean square."""
    return np.asarray(xy + rng.normal(0, shift / 2**0.5, xy.shape))


def _areas(subjects: Subjects, rng: np.random.Generator, shift: float) -> Comparison:
    """Areas stay in the study, at its edge if they leave the radius."""
    surroundings = subjects.surroundings
    xy = _shifted(subjects.xy, rng, shift)
    distance = np.nan_to_num(surroundings.nearest(xy)[1], nan=surroundings.radius)
    comparison = by_distance(replace(subjects, distance=distance))
    counts = subjects.origin
    if subjects.design == "change" or not isinstance(counts, Counts):
        return comparison
    # With the papers' scores beside them, the areas are pooled exactly as the study's were.
    others = distances.risk_scores(distance, surroundings.edges, surroundings.near, subjects.site)
    own = {} if counts.score is None else {"lrs_score": counts.score[subjects.rows]}
    return replace(comparison, others=others | own)


def _people(subjects: Subjects, rng: np.random.Generator, shift: float) -> Comparison | None:
    sample = subjects.origin
    surroundings = subjects.surroundings
    if not isinstance(sample, Sample):
        return None
    people = sample.people
    radius = surroundings.radius
    foci = len(surroundings.sources)
    moved = surroundings.measure(_shifted(people.xy, rng, shift))[0]
    distance = replace(sample, exposure=replace(sample.exposure, distance=moved)).address_distance
    covariates = stacked(subjects.covariates, len(people))
    addresses = people.xy, people.owner, people.share
    region = PeopleMap(
        people.is_case, *addresses, covariates, subjects.sets, subjects.design_effect, radius
    )
    null = region.null_for(np.minimum(distance, radius), foci=foci)
    if null is None:
        return None
    scores = dict(zip(null.shapes, null.raw_shapes))
    return Comparison(null.data, np.ones(len(people)), scores, radius, foci)


def _with_neighbours_exposure(
    comparison: Comparison, places: KDTree, rng: np.random.Generator, shift: float
) -> Comparison:
    """A subject that is moved takes the exposure of whichever is nearest to its new place."""
    nearest = places.query(_shifted(places.data, rng, shift))[1]
    return replace(
        comparison, scores={name: each[nearest] for name, each in comparison.scores.items()}
    )
