"""The inputs of `areas` or of `points`, as the Bayesian model takes them."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines.bayes import fields
from geosource.engines.bayes.model import EFFECTS, Data
from geosource.engines.distances import all_alike
from geosource.errors import InputError
from geosource.inputs.covariates import read_covariates
from geosource.inputs.files import read_table
from geosource.inputs.people import CASE_NAMES, People
from geosource.options.options import choose, refuse_given
from geosource.prepare.counts import Counts, read_counts
from geosource.prepare.models import check_independent
from geosource.prepare.sample import read_sample
from geosource.prepare.surroundings import Surroundings
from geosource.running.context import Context
from geosource.space.neighbours import neighbour_graph

_FOR_AREAS = (
    "observed",
    "expected",
    "population",
    "cases",
    "populations",
    "area",
    "strata",
    "rates",
    "rates_per",
    "reference_region",
    "period",
    "lag",
    "deprivation",
)


@dataclass(frozen=True)
class Setting:
    """The model's data, and where they came from."""

    data: Data
    effects: str
    surroundings: Surroundings
    rows: np.ndarray  # each observation's position among the areas or people
    bearing: np.ndarray
    sources: np.ndarray  # each site's position among the sources
    counts: Counts | None
    people: People | None
    has_curve: bool


def read_setting(context: Context) -> Setting:
    """Read counts or people, and keep those within the radius, each at its nearest source."""
    options = context.options
    table = read_table(options.data, "DATA", context.reader)
    counted = (
        options.observed
        or options.cases is not None
        or options.populations is not None
        or table.find(("observed", "cases"))
    )
    counts = people = expected = None
    if options.case or (not counted and table.find(CASE_NAMES)):
        refuse_given(options, _FOR_AREAS, "is for counts in areas, and these data are people")
        sample = read_sample(table, context.settings.people)
        people, surroundings, xy = sample.people, sample.surroundings, sample.people.xy
        outcome, covariates = sample.design.outcome, sample.design.covariates
    else:
        refuse_given(options, ("control", "boundaries"), "is for people, and these data are areas")
        counts = read_counts(table, context.settings.areas, needs_source=False)
        surroundings, xy, covariates = counts.surroundings, counts.areas.centres, counts.covariates
        if len(counts.outcomes) > 1:
            raise InputError("bayes takes one outcome. Give one --observed column at a time.")
    source, distance, bearing = surroundings.nearest(xy)
    if counts is not None:
        lagged = counts.lagged(counts.outcomes[0], source)
        outcome, expected = lagged.observed, lagged.expected
    if len(surroundings.sources) == 0:
        source, distance = np.zeros(len(xy), int), np.zeros(len(xy))
    rows = np.flatnonzero((source >= 0) & (True if expected is None else expected > 0))
    if len(rows) < 3:
        raise InputError(
            "Fewer than three observations lie within the radius. Check the sources, or widen --radius."
        )
    rows = rows[np.lexsort((outcome[rows], *xy[rows].round(3).T, distance[rows].round(3)))]
    used, site = np.unique(source[rows], return_inverse=True)
    if len(used) < len(surroundings.sources):
        context.audit.warn(
            "Sources that are nearest to no observation within the radius were left out of the model."
        )
    covariates = {name: column[rows] for name, column in covariates.items()}
    check_independent(covariates, np.zeros(len(rows), np.int64))
    covariates = _centred(context, covariates, None if expected is None else expected[rows])
    names = tuple(surroundings.sources.names[each] for each in used) if len(used) > 1 else ("",)
    data = Data(
        outcome[rows],
        None if expected is None else expected[rows],
        distance[rows],
        xy[rows],
        site,
        names,
        covariates,
        _traits(context, surroundings, used),
    )
    effects = choose("effects", options.effects or ("both" if counts else "none"), EFFECTS)
    has_curve = len(surroundings.sources) > 0 and options.model != "null"
    if has_curve and all_alike(data.distance):
        raise InputError(
            "Every observation lies at one distance, so no curve can be estimated. Widen --radius, "
            "or give --model null."
        )
    if options.neighbours and effects != "bym2":
        context.audit.warn("--neighbours has no effect without --effects bym2.")
    return Setting(
        _with_graph(context, data, effects, counts, rows),
        effects,
        surroundings,
        rows,
        bearing[rows],
        used,
        counts,
        people,
        has_curve,
    )


def _centred(
    context: Context, covariates: dict[str, np.ndarray], expected: np.ndarray | None
) -> dict[str, np.ndarray]:
    """rho's prior holds where covariates are 0, so 0 must be a typical value.

    An area's score that is already so is left alone, as in the paper.
    """
    centred = dict(covariates)
    for name, column in covariates.items():
        middle = float(np.average(column, weights=expected))
        if expected is None or abs(middle) > column.std():
            centred[name] = column - middle
            context.audit.note(f"rho is the level where {name} has its mean, {middle:.4g}.")
    return centred


def _traits(
    context: Context, surroundings: Surroundings, used: np.ndarray
) -> dict[str, np.ndarray]:
    """The site-level covariates, centred."""
    options = context.options
    if (options.site_covariate or options.varying) and len(used) < 2:
        raise InputError("--site-covariate and --varying compare sites. Give several --sources.")
    if unknown := set(options.varying) - {
        name.removesuffix(":category") for name in options.covariate
    }:
        raise InputError(f"--varying {unknown.pop()} must also be given as a --covariate.")
    traits = (
        read_covariates(surroundings.sources.table.take(used), options.site_covariate)
        if options.site_covariate
        else {}
    )
    check_independent(traits, np.zeros(len(used), np.int64))
    return {name: column - column.mean() for name, column in traits.items()}


def _with_graph(
    context: Context, data: Data, effects: str, counts: Counts | None, rows: np.ndarray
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
    graph, kind = neighbour_graph(data.xy, polygons, context.options.neighbours)
    field = fields.Autoregression(graph)
    context.audit.note(
        f"Neighbours are found by {kind}. Separate groups: {len(field.sizes)}; lone areas "
        f"among them: {np.sum(field.sizes == 1)}."
    )
    return replace(data, graph=field)
