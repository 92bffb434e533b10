"""From the records that were read to the samples and contrasts that `decide` takes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geosource.engines.focused import Region
from geosource.engines.regression import stacked
from geosource.errors import InputError
from geosource.inference.contrasts import Distance, Exposure
from geosource.inference.samples import Addresses, AreaCounts, CaseControl, Sample
from geosource.inference.wholemap import WholeMap
from geosource.inputs.audit import Audit
from geosource.inputs.covariates import read_covariates
from geosource.inputs.records.people import People
from geosource.options.data import PeopleData
from geosource.options.objections import ExposureOptions
from geosource.prepare import clusters, exposure
from geosource.prepare.counts import Counts
from geosource.prepare.exposure import Exposed
from geosource.prepare.outcome import Outcome
from geosource.prepare.participants import Participants
from geosource.prepare.surroundings import Reach, Surroundings


def area_counts(
    counts: Counts, outcome: Outcome, rows: np.ndarray, site: np.ndarray | None = None
) -> AreaCounts:
    """Some areas that expect cases, in the order given. `site` numbers their sources, if pooled."""
    return AreaCounts(
        rows=rows,
        xy=counts.areas.centres[rows],
        site=np.zeros(len(rows), np.int64) if site is None else site,
        covariates={name: column[rows] for name, column in counts.covariates.items()},
        observed=outcome.observed[rows],
        expected=outcome.expected[rows],
    )


def whole_map(counts: Counts, outcome: Outcome) -> AreaCounts:
    """Every area that expects a case, however far it is from a source."""
    return area_counts(counts, outcome, np.flatnonzero(outcome.expected > 0)).sorted()


def map_for_excess(
    everyone: AreaCounts, outcome: Outcome, group: np.ndarray, radius: float
) -> WholeMap:
    """The whole map's sample with its noise weighed. `group` is by area: see `WholeMap`."""
    return WholeMap(everyone, group[everyone.rows], radius, fitted_areas(outcome)[everyone.rows])


def fitted_areas(outcome: Outcome) -> np.ndarray:
    """The areas whose own cases gave the expected counts.

    Counts that a user supplies are taken to be fitted to the whole file if they add up to its cases.
    """
    total = outcome.observed.sum()
    adds_up = total > 0 and abs(outcome.expected.sum() - total) <= 0.05 + 0.0005 * total
    return outcome.fitted_to if outcome.fitted_to.any() else np.full(len(outcome.observed), adds_up)


def areas_in_reach(counts: Counts, outcome: Outcome, reach: Reach) -> AreaCounts:
    """The areas of a study region that expect a case, each with its nearest source as its site."""
    reach = reach.take(outcome.expected[reach.rows] > 0)
    return area_counts(counts, outcome, reach.rows, reach.site).sorted()


def only_outcome(counts: Counts) -> Outcome:
    """The outcome of a study that can take no more than one."""
    if len(counts.outcomes) > 1:
        raise InputError(
            "--exposure, --sensitivity and a comparison with earlier years take one outcome. "
            "Run each outcome on its own."
        )
    return counts.outcomes[0]


def distance_of_areas(
    sample: AreaCounts, surroundings: Surroundings, metres: np.ndarray
) -> Distance:
    """The contrast of some areas that lie so far from their sources."""
    contrast = Distance.of(sample, metres, surroundings.rings)
    return replace(contrast, measure=partial(_to_nearest_source, surroundings))


def _to_nearest_source(surroundings: Surroundings, xy: np.ndarray) -> np.ndarray:
    return surroundings.nearest(xy)[1]


@dataclass(frozen=True)
class SiteAreas:
    """The areas round one source, or round several that are pooled, with the nearest first."""

    sample: AreaCounts
    distance: Distance
    bearing: np.ndarray  # radians clockwise from north
    region: Region  # the same areas, as the compiled tests of Bithell and Stone take them


def site_areas(counts: Counts, outcome: Outcome, reach: Reach) -> SiteAreas | None:
    """The sample and contrast of a site. None if no area in its reach expects a case."""
    reach = reach.take(outcome.expected[reach.rows] > 0)
    if len(reach.rows) == 0:
        return None
    surroundings = counts.surroundings
    region = Region.of(
        outcome.observed[reach.rows],
        outcome.expected[reach.rows],
        reach.metres,
        surroundings.edges,
        surroundings.near,
        covariates=counts.covariate_rows(reach.rows),
        score=None if counts.score is None else counts.score[reach.rows],
        stratum=reach.site,
    )
    reach = reach.take(region.order)
    sample = area_counts(counts, outcome, reach.rows, region.stratum)
    distance = distance_of_areas(sample, surroundings, reach.metres)
    return SiteAreas(sample, replace(distance, other_scores=region.scores), reach.bearing, region)


def case_control(participants: Participants, sampled_by: str | None) -> CaseControl:
    """The people who live within the radius, with the design effect of their controls."""
    design = participants.design
    sets = design.set_of if len(design.set_ends) else None
    sample = _of_people(participants.people, design.covariates, sets)
    return replace(sample, design_effect=clusters.design_effect(participants, sampled_by))


def _of_people(
    people: People, covariates: dict[str, np.ndarray], sets: np.ndarray | None
) -> CaseControl:
    return CaseControl(
        rows=np.arange(len(people)),
        xy=people.xy[people.main_address],
        site=np.zeros(len(people), np.int64),
        covariates=covariates,
        is_case=people.is_case,
        addresses=Addresses(people.xy, people.owner, people.share),
        sets=sets,
    )


def distance_of_people(sample: CaseControl, participants: Participants) -> Distance:
    """The contrast of each address's distance from the nearest source that then operated."""
    surroundings = participants.surroundings
    return replace(
        Distance.of(sample, participants.address_distance, surroundings.rings),
        sources=len(surroundings.sources),
        measure=partial(_to_nearest_open_source, surroundings, participants.exposure.active),
    )


def _to_nearest_open_source(
    surroundings: Surroundings, active: np.ndarray | None, xy: np.ndarray
) -> np.ndarray:
    metres = surroundings.measure(xy)[0]
    if active is not None:
        metres = np.where(active > 0, metres, np.inf)
    return np.asarray(metres.min(axis=0))


def everyone_mapped(
    people: People, settings: PeopleData, design_effect: float
) -> CaseControl | None:
    """Everyone who can be compared, however far from a source. None if a covariate is unreadable."""
    # What is said of the study's own covariates need not be said again of everyone's.
    table = replace(people.table, reader=replace(people.table.reader, audit=Audit()))
    try:
        covariates = read_covariates(table, settings.columns.covariate)
    except InputError:
        return None
    places = [people.mean(axis).round(3) for axis in people.xy.T]
    rows = np.lexsort([*stacked(covariates, len(people)), people.is_case, *places])
    sets = None
    if settings.status.matched_by:
        sets = clusters.labels(people, settings.status.matched_by, "--matched-by") + 1
        has_one_case = np.bincount(sets, people.is_case)[sets] == 1
        rows = rows[(sets[rows] > 0) & has_one_case[rows]]
        rows = rows[np.argsort(sets[rows], kind="stable")]
    return replace(_of_people(people, covariates, sets).take(rows), design_effect=design_effect)


@dataclass(frozen=True)
class ExposedSample:
    """The observations that have an exposure, their contrast, and where it came from."""

    sample: Sample
    contrast: Exposure
    exposed: Exposed


def exposed_areas(
    sample: AreaCounts, counts: Counts, exposure_options: ExposureOptions
) -> ExposedSample | None:
    """Some areas with their `--exposure`, if there is one."""
    if exposure_options.exposure is None:
        return None
    exposed = exposure.of_areas(exposure_options, counts.areas, sample.rows, sample.expected)
    return _with_exposure(sample, exposed, counts.surroundings.radius, sources=1)


def exposed_people(
    sample: CaseControl,
    participants: Participants,
    exposure_options: ExposureOptions,
    settings: PeopleData,
) -> ExposedSample | None:
    """Cases and controls with their `--exposure`, if there is one."""
    if exposure_options.exposure is None:
        return None
    surroundings = participants.surroundings
    exposed = exposure.of_people(exposure_options, participants.people, settings, sample.sets)
    return _with_exposure(sample, exposed, surroundings.radius, max(len(surroundings.sources), 1))


def _with_exposure(sample: Sample, exposed: Exposed, radius: float, sources: int) -> ExposedSample:
    sample = sample.take(np.flatnonzero(np.isin(sample.rows, exposed.rows)))
    contrast = Exposure.of(
        sample,
        exposed.values,
        dose=exposed.score,
        step=exposed.step[0],
        edges=exposed.edges,
        radius=radius,
    )
    if sample.null_fit.is_informative and not contrast.null_for(sample).shapes:
        raise InputError(
            f"--exposure: {exposed.name} does not vary once the covariates, sources and any matching "
            "are allowed for, so it has no trend of its own. Leave out what it repeats."
        )
    return ExposedSample(sample, replace(contrast, sources=sources), exposed)
