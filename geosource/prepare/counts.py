"""Observed and expected counts by area, however the user supplied them."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.engines import expected
from geosource.engines.regression import stacked
from geosource.errors import InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.areas import Areas, read_areas
from geosource.inputs.cases import Cases
from geosource.inputs.files import read_table
from geosource.inputs.populations import area_values
from geosource.inputs.table import Table, plain
from geosource.prepare.agency import Registry, read_registry
from geosource.prepare.models import check_independent
from geosource.prepare.outcome import Outcome, named_columns, observed_counts
from geosource.prepare.standardise import QUINTILE, Standardiser
from geosource.prepare.surroundings import Surroundings, no_surroundings, read_surroundings
from geosource.running.context import Context
from geosource.space.units import format_length, parse_duration


@dataclass(frozen=True)
class Counts:
    """Areas, what was counted in them, and the sources among them."""

    areas: Areas
    outcomes: list[Outcome]
    covariates: dict[str, np.ndarray]
    score: np.ndarray | None
    surroundings: Surroundings
    cases: Cases | None = None  # if they came from a file of their own
    first_years: np.ndarray | None = None  # with a lag: when counting starts, by source

    def covariate_rows(self, rows: np.ndarray) -> np.ndarray:
        """The covariates of some areas: (covariate, area)."""
        return stacked({name: each[rows] for name, each in self.covariates.items()}, len(rows))

    def lagged(self, outcome: Outcome, source: np.ndarray) -> Outcome:
        """An outcome from when one source's lag ended, or each area's (-1: from the start)."""
        if self.first_years is None:
            return outcome
        return outcome.since(np.append(self.first_years, -np.inf)[source])


def read_counts(
    context: Context,
    table: Table | None = None,
    *,
    needs_source: bool = True,
    needs_cases: bool = True,
) -> Counts:
    """Read the areas, their counts and covariates, and the sources."""
    options, audit = context.options, context.audit
    table = read_table(options.data, "AREAS", context.reader) if table is None else table
    areas = read_areas(table, options.id, options.x, options.y)
    from_files = any(
        each is not None for each in (options.cases, options.populations, options.rates)
    )
    registry = read_registry(context, areas) if from_files or options.strata else None
    areas = _with_deprivation(context, areas, registry)
    sourced = needs_source or options.sources is not None or options.source
    surroundings = (read_surroundings if sourced else no_surroundings)(
        context, areas.ground, areas.centres
    )
    if not needs_cases:
        outcomes = [_expected_only(context, areas.table)]
    elif registry is not None and registry.populations is not None:
        outcomes = _standardised(context, areas, registry, surroundings)
    else:
        outcomes = _from_columns(context, areas.table, registry.cases if registry else None)
    for outcome in outcomes:
        problem, cure = (
            "there are cases where none are expected",
            "Correct it, or merge the area with a neighbour.",
        )
        areas.table.check(
            (outcome.observed > 0) & (outcome.expected == 0), areas.table.id_column, problem, cure
        )
    empty = np.sum([each.expected for each in outcomes], axis=0) == 0
    areas, outcomes = _without(areas, outcomes, empty, "no people and no cases")
    incomplete = covariate_columns.incomplete(areas.table, options.covariate)
    cases = registry.cases if registry and options.cases is not None else None
    if cases is not None:
        cases = cases.without(
            np.isin(cases.area, np.flatnonzero(~empty)[incomplete]), "its area lacks a covariate"
        )
    areas, outcomes = _without(areas, outcomes, incomplete, "a missing covariate")
    covariates = covariate_columns.read_covariates(areas.table, options.covariate)
    check_independent(covariates, np.zeros(len(areas), np.int64))
    score = (
        areas.table.numbers(areas.table.column(options.score, "--score")) if options.score else None
    )
    audit.note(f"Each area is taken to lie at {areas.centre_rule}.")
    return Counts(
        areas,
        outcomes,
        covariates,
        score,
        surroundings,
        cases,
        _first_years(context, surroundings, outcomes[0]),
    )


def _without(
    areas: Areas, outcomes: list[Outcome], rows: np.ndarray, reason: str
) -> tuple[Areas, list[Outcome]]:
    return areas.without(rows, reason), [outcome.take(~rows) for outcome in outcomes]


def _with_deprivation(context: Context, areas: Areas, registry: Registry | None) -> Areas:
    """The areas with the columns `deprivation` and `deprivation_quintile`, if they are asked for."""
    options = context.options
    if not options.deprivation:
        return areas
    columns = []
    for name in options.deprivation:
        values = area_values(
            name.removeprefix("-"), areas, registry.populations if registry else None, options.area
        )
        if np.ptp(values) == 0:
            raise InputError(f"--deprivation: {name!r} is the same in every area. Leave it out.")
        columns.append(-values if name.startswith("-") else values)
    score, frame = expected.deprivation_score(np.array(columns)), areas.table.frame
    frame = frame.drop(
        columns=[each for each in frame if plain(each) in ("deprivation", plain(QUINTILE))]
    )
    frame = frame.assign(**{"deprivation": score, QUINTILE: expected.quintiles(score)})
    if not any(
        plain(name).startswith("deprivation") for name in (*options.strata, *options.covariate)
    ):
        context.audit.warn(
            "The deprivation score is not adjusted for. Add deprivation to --strata or --covariate."
        )
    return replace(areas, table=replace(areas.table, frame=frame))


def _standardised(
    context: Context, areas: Areas, registry: Registry, surroundings: Surroundings
) -> list[Outcome]:
    options = context.options
    if options.expected:
        raise InputError(
            "Give --expected or --populations, not both: each settles the expected counts."
        )
    if registry.cases is None:
        raise InputError(
            "No cases were found. Give --cases FILE, or name their column with --observed."
        )
    assert registry.populations is not None
    names = tuple(
        QUINTILE if options.deprivation and plain(name) == "deprivation" else name
        for name in registry.strata
    )
    if not names and registry.populations.table.find(("age", "sex")):
        context.audit.warn(
            "Expected counts do not allow for age or sex. To do so, give --strata age,sex."
        )
    reference = _reference_region(options.reference_region, areas, surroundings)
    return Standardiser(
        context, areas, registry.cases, registry.populations, registry.years, names, reference
    ).outcomes()


def _reference_region(choice: str | None, areas: Areas, surroundings: Surroundings) -> np.ndarray:
    """Which areas give the rates: all, those `outside` every study region, or `COLUMN=VALUE`."""
    if choice is None:
        return np.ones(len(areas), bool)
    column, equals, value = choice.partition("=")
    if equals:
        labels = areas.table.text(areas.table.column(column, "--reference-region"))
        chosen = (labels.str.lower() == value.strip().lower()).to_numpy(bool)
    elif choice == "outside":
        chosen = surroundings.nearest(areas.centres)[0] < 0
    else:
        raise InputError(
            "--reference-region takes outside, or COLUMN=VALUE for a column of the areas."
        )
    if not chosen.any():
        raise InputError(
            f"--reference-region {choice} holds no area. Check it, or give a smaller --radius."
        )
    return chosen


def _from_columns(context: Context, table: Table, cases: Cases | None) -> list[Outcome]:
    """Outcomes whose expected counts, or populations, are columns of the areas."""
    options = context.options
    if cases is None:
        counts = observed_counts(table, options.observed)
        if not counts:
            table.choose(None, (), "--observed", "the number of cases")
    else:
        counts = {
            name: np.bincount(cases.area, each, len(table)) for name, each in cases.counts.items()
        }
    if options.expected and options.population:
        raise InputError(
            "Give --expected or --population, not both: each settles the expected counts."
        )
    given = named_columns(table, options.expected, "--expected")
    if not given and not options.population and (found := table.find(["expected"])):
        given = [found]
    if given and len(given) != len(counts):
        raise InputError(
            "Give one --expected column for each --observed column, in the same order."
        )
    columns = given or len(counts) * [
        table.choose(
            options.population,
            ("population", "pop"),
            "--expected or --population",
            "the expected counts, or the population",
        )
    ]
    outcomes = []
    for (name, observed), column in zip(counts.items(), columns):
        size, basis = table.counts(column), "the expected counts supplied"
        if not given:
            if observed.sum() == 0 or size.sum() == 0:
                raise InputError(
                    f"{table.name} has no cases or no people, so no rate can be found. Give --expected."
                )
            size, basis = (
                size * observed.sum() / size.sum(),
                "one overall rate applied to each area's population",
            )
        outcomes.append(
            Outcome(
                name,
                observed[:, None, None],
                size[:, None, None],
                basis,
                np.full(len(table), not given),
                0.0 if given else observed.sum(),
            )
        )
    return outcomes


def _expected_only(context: Context, table: Table) -> Outcome:
    """An outcome with no cases yet: expected counts, or a total shared out by population."""
    options, total = context.options, context.options.total_cases
    if len(options.expected) > 1 or (options.expected and options.population):
        raise InputError("Give one --expected column, or --population with --total-cases.")
    if options.population and not total:
        raise InputError(
            "With --population, say how many cases all the areas will have: --total-cases."
        )
    name = options.population or next(iter(options.expected), None)
    size = table.counts(table.choose(name, ("expected",), "--expected", "the expected counts"))
    if not 0 < size.sum() < 1e12:
        raise InputError(
            f"{table.name}: the expected counts add up to {size.sum():g}. Check the column."
        )
    means = (size * total / size.sum() if total else size)[:, None, None]
    return Outcome("expected", 0 * means, means, "", np.zeros(len(table), bool), 0.0)


def _first_years(
    context: Context, surroundings: Surroundings, outcome: Outcome
) -> np.ndarray | None:
    """The first whole year after each source's opening and the lag."""
    options = context.options
    if options.lag is None:
        if options.opened:
            raise InputError(
                "--opened is used with --lag. Add it; --lag 0y counts cases from the opening."
            )
        return None
    if not outcome.years:
        raise InputError(
            "--lag needs dated cases and --populations. Name the dates' column with --diagnosed."
        )
    opened = surroundings.sources.dates(options.opened, closing=False, required=True)
    first = np.ceil(opened + parse_duration(options.lag, "--lag") - 1e-9)
    if first.min() > outcome.years[-1]:
        raise InputError(
            "With this --lag, counting would start after the study period. Shorten it."
        )
    context.audit.note(
        f"Round each source, cases count from the first whole year that begins {options.lag} "
        "after it opened."
    )
    return first


def check_in_reach(counts: Counts, source: np.ndarray) -> None:
    """Stop unless some area has a nearest source."""
    if (source < 0).all():
        gap = counts.surroundings.measure(counts.areas.centres)[0].min()
        raise InputError(
            f"No area's centre lies within {format_length(counts.surroundings.radius)} of a source; "
            f"the nearest is {format_length(gap)} away. Check the sources, or give a larger --radius."
        )
