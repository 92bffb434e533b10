"""The inputs of `areas` or of `points`, as the Bayesian model takes them."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.bayes import fields
from geosource.engines.bayes.model import Data
from geosource.engines.distances import all_alike
from geosource.errors import InputError
from geosource.inference.contrasts import TREND, Distance
from geosource.inference.samples import Sample
from geosource.inputs.audit import Audit
from geosource.inputs.records.people import CASE_NAMES, People
from geosource.inputs.table import Table
from geosource.options.declaration import refuse_given
from geosource.options.methods import Adjacency, ModelTerms
from geosource.options.studies import BayesSettings
from geosource.prepare import samples
from geosource.prepare.counts import Counts, check_in_reach, read_counts
from geosource.prepare.models import check_independent
from geosource.prepare.neighbours import Neighbours, read_neighbours
from geosource.prepare.participants import Participants, read_participants
from geosource.prepare.samples import ExposedSample
from geosource.prepare.surroundings import Surroundings
from geosource.studies.bayes.errors import with_errors


@dataclass(frozen=True, kw_only=True)
class ModelData:
    """The model's data, and where they came from."""

    records: Counts | Participants
    data: Data
    effects: str
    rows: np.ndarray  # each observation's position among the areas or people
    bearing: np.ndarray
    sources: np.ndarray  # each site's position among the sources
    has_curve: bool
    exposure: ExposedSample | None
    # For --sensitivity, which tries errors on the adaptive test: the sample and its distances.
    by_distance: tuple[Sample, Distance] | None
    neighbours: Neighbours | None  # for bym2

    @property
    def surroundings(self) -> Surroundings:
        """The sources, and the bands round them."""
        return self.records.surroundings

    @property
    def counts(self) -> Counts | None:
        """The records, if they are areas."""
        return self.records if isinstance(self.records, Counts) else None

    @property
    def people(self) -> People | None:
        """The cases and controls, if the records are people."""
        return None if isinstance(self.records, Counts) else self.records.people


def read_observations(table: Table, settings: BayesSettings) -> ModelData:
    """Read counts or people, and keep those within the radius, each at its nearest source."""
    structure = settings.structure
    records = _read_records(table, settings)
    surroundings = records.surroundings
    counts = records if isinstance(records, Counts) else None
    xy = records.areas.centres if isinstance(records, Counts) else records.people.xy
    reach = surroundings.reach_of_all(xy)
    if isinstance(records, Counts):
        lagged = records.lagged(records.outcomes[0], reach.source_of(len(xy)))
        outcome = lagged.observed
        expected = lagged.expected
        covariates = records.covariates
        reach = reach.take(expected[reach.rows] > 0)
    else:
        outcome = records.design.outcome
        expected = None
        covariates = records.design.covariates
    exposure, by_distance = _for_score_tests(records, settings)
    if exposure is not None:
        exposed = exposure.exposed
        dose = np.full(len(xy), np.nan)
        dose[exposed.rows] = exposed.score - np.average(exposed.score, weights=exposed.weight)
        reach = reach.take(np.isin(reach.rows, exposed.rows))
        covariates = covariates | {TREND: dose}
    if len(reach.rows) < 3:
        raise InputError(
            "Fewer than three observations lie within the radius. Check the sources, or widen --radius."
        )
    metres = np.nan_to_num(reach.metres)  # with no source, it is 0
    order = np.lexsort((outcome[reach.rows], *xy[reach.rows].round(3).T, metres.round(3)))
    reach = reach.take(order)
    rows = reach.rows
    used, site = np.unique(reach.source, return_inverse=True)
    if len(used) < len(surroundings.sources):
        table.audit.warn(
            "Sources that are nearest to no observation within the radius were left out of the model."
        )
    covariates = {name: column[rows] for name, column in covariates.items()}
    check_independent(covariates, np.zeros(len(rows), np.int64))
    if expected is not None:
        expected = expected[rows]
    data = Data(
        outcome[rows],
        expected,
        metres[order],
        xy[rows],
        site,
        tuple(surroundings.sources.names[each] for each in used) if len(used) > 1 else ("",),
        _centred(table.audit, covariates, expected),
        _traits(structure, settings.areas.columns.covariate, surroundings, used),
    )
    effects = structure.effects or ("both" if counts else "none")
    has_curve = _has_curve(settings, data, has_sources=len(surroundings.sources) > 0)
    neighbours = _neighbours(structure.adjacency, effects, counts, rows)
    if neighbours is not None:
        data = _with_graph(data, neighbours, table.audit)
    return ModelData(
        records=records,
        data=with_errors(data, settings.errors, surroundings.radius),
        effects=effects,
        rows=rows,
        bearing=np.nan_to_num(reach.bearing),
        sources=used,
        has_curve=has_curve,
        exposure=exposure,
        by_distance=by_distance,
        neighbours=neighbours,
    )


def _read_records(table: Table, settings: BayesSettings) -> Counts | Participants:
    """The table as people, if the options or its columns say so, or else as areas."""
    areas = settings.areas
    people = settings.people
    has_files = areas.agency.cases is not None or areas.agency.populations is not None
    counted = areas.counts.observed or has_files or table.find(("observed", "cases"))
    if people.status.case or table.is_named("case") or (not counted and table.find(CASE_NAMES)):
        for group in (areas.counts, areas.agency):
            refuse_given(group, "is for counts in areas, and these data are people")
        return read_participants(
            table, people, needs_source=settings.exposure_options.exposure is None
        )
    refuse_given(people.status, "is for people, and these data are areas")
    counts = read_counts(table, areas, needs_source=False)
    if len(counts.outcomes) > 1:
        raise InputError("bayes takes one outcome. Give one --observed column at a time.")
    return counts


def _for_score_tests(
    records: Counts | Participants, settings: BayesSettings
) -> tuple[ExposedSample | None, tuple[Sample, Distance] | None]:
    """The observations with any exposure; or without one, with their distances for --sensitivity."""
    exposure_options = settings.exposure_options
    needs_distance = (
        settings.sensitivity_options.sensitivity and len(records.surroundings.sources) > 0
    )
    if exposure_options.exposure is None and not needs_distance:
        return None, None
    if isinstance(records, Participants):
        people = samples.case_control(records, sampled_by=None)
        if exposure_options.exposure is None:
            return None, (people, samples.distance_of_people(people, records))
        return samples.exposed_people(people, records, exposure_options, settings.people), None
    reach = records.surroundings.reach_of_all(records.areas.centres)
    source = reach.source_of(len(records.areas))
    check_in_reach(records, source)
    outcome = records.lagged(records.outcomes[0], source)
    if exposure_options.exposure is None:
        areas = samples.site_areas(records, outcome, reach)
        return None, (areas.sample, areas.distance) if areas else None
    sample = samples.areas_in_reach(records, outcome, reach)
    return samples.exposed_areas(sample, records, exposure_options), None


def _has_curve(settings: BayesSettings, data: Data, *, has_sources: bool) -> bool:
    """Whether risk is to follow a curve of distance. With an exposure, it follows that instead."""
    is_null = settings.structure.model == "null"
    has_exposure = TREND in data.covariates
    if has_exposure and is_null:
        raise InputError(
            "--model null leaves out the trend that --exposure asks for. Give one or the other."
        )
    has_curve = has_sources and not has_exposure and not is_null
    if settings.sensitivity_options.sensitivity and not (has_curve or has_exposure):
        raise InputError("--sensitivity needs a finding to overturn. Give a source, or --exposure.")
    if has_curve and all_alike(data.distance):
        raise InputError(
            "Every observation lies at one distance, so no curve can be estimated. Widen --radius, "
            "or give --model null."
        )
    return has_curve


def _centred(
    audit: Audit, covariates: dict[str, np.ndarray], expected: np.ndarray | None
) -> dict[str, np.ndarray]:
    """rho's prior holds where covariates are 0, so 0 must be a typical value.

    An area's score that is already so is left alone, as in the paper.
    """
    centred = dict(covariates)
    for name, column in covariates.items():
        middle = float(np.average(column, weights=expected))
        if expected is None or abs(middle) > column.std():
            centred[name] = column - middle
            audit.note(f"rho is the level where {name} has its mean, {middle:.4g}.")
    return centred


def _traits(
    structure: ModelTerms, covariates: tuple[str, ...], surroundings: Surroundings, used: np.ndarray
) -> dict[str, np.ndarray]:
    """The site-level covariates, centred."""
    if (structure.site_covariate or structure.varying) and len(used) < 2:
        raise InputError("--site-covariate and --varying compare sites. Give several --sources.")
    if unknown := set(structure.varying) - {name.removesuffix(":category") for name in covariates}:
        raise InputError(f"--varying {unknown.pop()} must also be given as a --covariate.")
    if not structure.site_covariate:
        return {}
    traits = surroundings.sources.covariates(structure.site_covariate, used.tolist())
    check_independent(traits, np.zeros(len(used), np.int64))
    return {name: column - column.mean() for name, column in traits.items()}


def _neighbours(
    adjacency: Adjacency, effects: str, counts: Counts | None, rows: np.ndarray
) -> Neighbours | None:
    """Check that the data suit the spatial effects, and find the neighbours that bym2 needs."""
    if effects in ("spatial", "both") and len(rows) > fields.MOST_DENSE:
        raise InputError(
            f"--effects {effects} takes at most {fields.MOST_DENSE:,} observations, and there "
            f"are {len(rows):,}. "
            + (
                "Give --effects bym2, which scales to very large maps,"
                if counts
                else "Give --effects none,"
            )
            + " or a smaller --radius."
        )
    if effects != "bym2":
        return None
    if counts is None:
        raise InputError(
            "--effects bym2 needs areas with neighbours. For people, choose none or spatial."
        )
    return read_neighbours(adjacency.neighbours, counts.areas, rows)


def _with_graph(data: Data, neighbours: Neighbours, audit: Audit) -> Data:
    field = fields.Autoregression(neighbours.matrix)
    audit.note(
        f"Neighbours are found by {neighbours.description}. Separate groups: {len(field.sizes)}; lone areas "
        f"among them: {np.sum(field.sizes == 1)}."
    )
    return replace(data, graph=field)
