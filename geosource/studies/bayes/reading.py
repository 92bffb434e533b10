"""The inputs of `areas` or of `points`, as the Bayesian model takes them."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.bayes import fields
from geosource.engines.bayes.model import Data
from geosource.engines.distances import all_alike
from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.inputs.covariates import read_covariates
from geosource.inputs.records.people import CASE_NAMES, People
from geosource.inputs.table import Table
from geosource.options.declaration import refuse_given
from geosource.options.methods import Adjacency, Structure
from geosource.options.studies import BayesSettings
from geosource.prepare.counts import Counts, read_counts
from geosource.prepare.models import check_independent
from geosource.prepare.sample import read_sample
from geosource.prepare.subjects import Subjects, of_areas, of_people
from geosource.prepare.surroundings import Surroundings
from geosource.space.neighbours import neighbour_graph
from geosource.studies.bayes.errors import with_errors

TREND = "exposure_trend"  # the exposure, among the covariates


@dataclass(frozen=True)
class Setting:
    """The model's data, and where they came from."""

    data: Data
    effects: str
    surroundings: Surroundings
    rows: np.ndarray  # each observation's position among the areas or people
    bearing: np.ndarray
    sources: np.ndarray  # each site's position among the sources
    observations: Counts | People
    has_curve: bool
    subjects: Subjects | None = None  # for an exposure, or to try errors in the data

    @property
    def counts(self) -> Counts | None:
        """The observations, if they are areas."""
        return self.observations if isinstance(self.observations, Counts) else None


def read_setting(table: Table, settings: BayesSettings) -> Setting:
    """Read counts or people, and keep those within the radius, each at its nearest source."""
    areas = settings.areas
    people = settings.people
    structure = settings.structure
    exposing = settings.exposing
    subjects = None
    is_objected = exposing.exposure is not None or settings.doubting.sensitivity
    has_files = areas.agency.cases is not None or areas.agency.populations is not None
    counted = areas.counts.observed or has_files or table.find(("observed", "cases"))
    audit = table.audit
    counts = None
    expected = None
    observations: Counts | People
    if people.status.case or table.is_named("case") or (not counted and table.find(CASE_NAMES)):
        for group in (areas.counts, areas.agency):
            refuse_given(group, "is for counts in areas, and these data are people")
        sample = read_sample(table, people, needs_source=exposing.exposure is None)
        subjects = of_people(sample, exposing, people, None) if is_objected else None
        observations = sample.people
        surroundings = sample.surroundings
        xy = sample.people.xy
        outcome = sample.design.outcome
        covariates = sample.design.covariates
    else:
        refuse_given(people.status, "is for people, and these data are areas")
        observations = counts = read_counts(table, areas, needs_source=False)
        surroundings = counts.surroundings
        xy = counts.areas.centres
        covariates = counts.covariates
        if len(counts.outcomes) > 1:
            raise InputError("bayes takes one outcome. Give one --observed column at a time.")
        subjects = of_areas(counts, exposing) if is_objected else None
    source, distance, bearing = surroundings.nearest(xy)
    if counts is not None:
        lagged = counts.lagged(counts.outcomes[0], source)
        outcome = lagged.observed
        expected = lagged.expected
    if len(surroundings.sources) == 0:
        source = np.zeros(len(xy), int)
        distance = np.zeros(len(xy))
    rows = np.flatnonzero((source >= 0) & (True if expected is None else expected > 0))
    exposed = subjects.exposed if subjects else None
    if exposed:
        score = np.full(len(xy), np.nan)
        score[exposed.rows] = exposed.score - np.average(exposed.score, weights=exposed.weight)
        rows = np.intersect1d(rows, exposed.rows)
        covariates = covariates | {TREND: score}
    if len(rows) < 3:
        raise InputError(
            "Fewer than three observations lie within the radius. Check the sources, or widen --radius."
        )
    rows = rows[np.lexsort((outcome[rows], *xy[rows].round(3).T, distance[rows].round(3)))]
    used, site = np.unique(source[rows], return_inverse=True)
    if len(used) < len(surroundings.sources):
        audit.warn(
            "Sources that are nearest to no observation within the radius were left out of the model."
        )
    covariates = {name: column[rows] for name, column in covariates.items()}
    check_independent(covariates, np.zeros(len(rows), np.int64))
    covariates = _centred(audit, covariates, None if expected is None else expected[rows])
    names = tuple(surroundings.sources.names[each] for each in used) if len(used) > 1 else ("",)
    data = Data(
        outcome[rows],
        None if expected is None else expected[rows],
        distance[rows],
        xy[rows],
        site,
        names,
        covariates,
        _traits(structure, areas.columns.covariate, surroundings, used),
    )
    effects = structure.effects or ("both" if counts else "none")
    has_curve = len(surroundings.sources) > 0 and structure.model != "null" and not exposed
    if subjects and not (has_curve or exposed):
        raise InputError("--sensitivity needs a finding to overturn. Give a source, or --exposure.")
    if has_curve and all_alike(data.distance):
        raise InputError(
            "Every observation lies at one distance, so no curve can be estimated. Widen --radius, "
            "or give --model null."
        )
    if structure.adjacency.neighbours and effects != "bym2":
        audit.warn("--neighbours has no effect without --effects bym2.")
    data = _with_graph(structure.adjacency, data, effects, counts, rows)
    data = with_errors(data, settings.errors, surroundings.radius)
    where = (rows, bearing[rows], used)
    return Setting(data, effects, surroundings, *where, observations, has_curve, subjects)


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
    structure: Structure, covariates: tuple[str, ...], surroundings: Surroundings, used: np.ndarray
) -> dict[str, np.ndarray]:
    """The site-level covariates, centred."""
    if (structure.site_covariate or structure.varying) and len(used) < 2:
        raise InputError("--site-covariate and --varying compare sites. Give several --sources.")
    if unknown := set(structure.varying) - {name.removesuffix(":category") for name in covariates}:
        raise InputError(f"--varying {unknown.pop()} must also be given as a --covariate.")
    traits = (
        read_covariates(surroundings.sources.table.take(used), structure.site_covariate)
        if structure.site_covariate
        else {}
    )
    check_independent(traits, np.zeros(len(used), np.int64))
    return {name: column - column.mean() for name, column in traits.items()}


def _with_graph(
    adjacency: Adjacency, data: Data, effects: str, counts: Counts | None, rows: np.ndarray
) -> Data:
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
        return data
    if counts is None:
        raise InputError(
            "--effects bym2 needs areas with neighbours. For people, choose none or spatial."
        )
    polygons = None if counts.areas.polygons is None else counts.areas.polygons[rows]
    graph, kind = neighbour_graph(data.xy, polygons, adjacency.neighbours)
    field = fields.Autoregression(graph)
    counts.areas.table.audit.note(
        f"Neighbours are found by {kind}. Separate groups: {len(field.sizes)}; lone areas "
        f"among them: {np.sum(field.sizes == 1)}."
    )
    return replace(data, graph=field)
