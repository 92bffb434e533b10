"""The tests of cases and controls that allow for shared noise and for clustered controls."""

from dataclasses import dataclass, field, replace

import numpy as np

from geosource.describe import placebos
from geosource.engines.records import Significance
from geosource.engines.regression import stacked
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive
from geosource.engines.spatial.maps import PeopleMap
from geosource.engines.spatial.noise import Allowance
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.inputs.covariates import read_covariates
from geosource.inputs.records.people import People
from geosource.options.data import PeopleData
from geosource.prepare import clusters
from geosource.prepare.sample import Sample


@dataclass(frozen=True)
class Noisy:
    """What the spatial null gave. Only a spatial primary test has an allowance."""

    design_effect: float
    tested: adaptive.AdaptiveTest | None = None
    allowance: Allowance = field(default_factory=Allowance)
    standing: PlaceboRank | None = None

    @property
    def tests(self) -> list[Significance]:
        """The adaptive test, and any score that was asked for in the spatial form."""
        return self.tested.tests if self.tested else []


def examine(
    sample: Sample,
    scores: dict[str, np.ndarray],
    primary: tuple[str, str],
    sampled_by: str | None,
    replicator: Replicator,
    simulations: int | None,
) -> Noisy:
    """Run the adaptive test, and the primary test if that is the spatial form of one of `scores`."""
    people = sample.people
    design = sample.design
    surroundings = sample.surroundings
    sets = design.set_of if len(design.set_ends) else None
    effect = clusters.design_effect(sample, sampled_by)
    covariates = stacked(design.covariates, len(people))
    region = _map_of(people, covariates, sets, effect, surroundings.radius)
    test, form = primary
    others = {test: scores[test]} if form == adaptive.FORM and test in scores else {}
    distance = np.minimum(sample.address_distance, surroundings.radius)
    null = region.null_for(distance, others, len(surroundings.sources))
    if null is None or not null.shapes:
        return Noisy(effect)
    noise = null.weigh_noise()
    found = Noisy(effect, adaptive.run(null, noise, replicator, simulations, watched=test))
    if form != adaptive.FORM:
        return found
    splits = [*surroundings.edges[:-1], surroundings.near]
    return replace(found, allowance=null.allowance(noise, sample.distance, splits))


def _map_of(
    people: People, covariates: np.ndarray, sets: np.ndarray | None, effect: float, radius: float
) -> PeopleMap:
    addresses = people.xy, people.owner, people.share
    return PeopleMap(people.is_case, *addresses, covariates, sets, effect, radius)


def among_placebos(
    found: Noisy, sample: Sample, settings: PeopleData, replicator: Replicator, audit: Audit
) -> Noisy:
    """The same, with the sources' rank among placebo sites on the map of everyone in the file."""
    surroundings = sample.surroundings
    sources = len(sample.surroundings.sources)
    try:
        whole = _whole_map(sample.everyone, settings, found.design_effect, surroundings.radius)
    except InputError:
        audit.note(
            "No placebo sites were tested, since a covariate outside the radius is unreadable."
        )
        return found
    rival = found.tested if sources == 1 else None
    others = placebos.run(whole, surroundings, replicator, audit, rival)
    if sources == 1:
        return replace(found, standing=others.standing(found.tested))
    return replace(found, standing=others.pooled_standing(found.tested, sources, replicator, audit))


def _whole_map(people: People, settings: PeopleData, effect: float, radius: float) -> PeopleMap:
    """Everyone who can be compared, in an order that does not depend on the file's."""
    # What is said of the study's own covariates need not be said again of everyone's.
    table = replace(people.table, reader=replace(people.table.reader, audit=Audit()))
    covariates = stacked(read_covariates(table, settings.columns.covariate), len(people))
    places = [people.mean(axis).round(3) for axis in people.xy.T]
    rows = np.lexsort([*covariates, people.is_case, *places])
    sets = None
    if settings.status.matched_by:
        labels = clusters.labels(people, settings.status.matched_by, "--matched-by") + 1
        has_one_case = np.bincount(labels, people.is_case)[labels] == 1
        rows = rows[(labels[rows] > 0) & has_one_case[rows]]
        rows = rows[np.argsort(labels[rows], kind="stable")]
        sets = labels[rows]
    return _map_of(people.take(rows), covariates[:, rows], sets, effect, radius)
