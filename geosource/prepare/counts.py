"""Observed and expected counts by area, however the user supplied them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geosource.engines import expected
from geosource.engines.regression import stacked
from geosource.errors import InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.files import read_table
from geosource.inputs.labels.dates import year_of
from geosource.inputs.names import plain
from geosource.inputs.records.area_totals import without_totals
from geosource.inputs.records.areas import Areas, read_areas, with_ids
from geosource.inputs.records.case_counts import read_count
from geosource.inputs.records.cases import Cases
from geosource.inputs.records.joined import as_instructed, with_columns
from geosource.inputs.records.populations import Populations, area_values
from geosource.inputs.records.sources import Sources
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES
from geosource.inputs.schema.mistaken import check_not_a_rate, check_not_people
from geosource.inputs.schema.propose import count_columns, named_columns
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.table import Table
from geosource.options.data import Agency, AreaData, CountColumns
from geosource.options.kinds import Span
from geosource.phrases import series
from geosource.prepare.agency import Registry, read_registry
from geosource.prepare.groups import PERIOD, divided_by, people_at_risk
from geosource.prepare.kinds import CaseKinds, case_kinds
from geosource.prepare.losses import warn_of_unplaced
from geosource.prepare.models import check_independent
from geosource.prepare.outcome import (
    OBSERVED_NAMES,
    UNKNOWN_COUNT,
    Outcome,
    basis_of_one_rate,
    may_be_fitted,
)
from geosource.prepare.standardise import QUINTILE, Standardiser
from geosource.prepare.surroundings import Surroundings, no_surroundings, read_surroundings
from geosource.space.units import format_length


@dataclass(frozen=True)
class Counts:
    """Areas, what was counted in them, and the sources among them."""

    areas: Areas
    outcomes: list[Outcome]
    covariates: dict[str, np.ndarray]
    score: np.ndarray | None
    surroundings: Surroundings
    is_kept: np.ndarray  # which of the areas that were read these are
    registry: Registry | None = None
    cases: Cases | None = None  # if they came from a file of their own
    first_years: np.ndarray | None = None  # with a lag: when counting starts, by source

    def case_kinds(self) -> CaseKinds:
        """How the outcomes and groups share their cases."""
        return case_kinds(self.registry, self.outcomes, self.is_kept)

    def covariate_rows(self, rows: np.ndarray) -> np.ndarray:
        """The covariates of some areas: (covariate, area)."""
        return stacked({name: each[rows] for name, each in self.covariates.items()}, len(rows))

    def lagged(self, outcome: Outcome, source: np.ndarray) -> Outcome:
        """An outcome from when one source's lag ended, or each area's (-1: from the start)."""
        if self.first_years is None:
            return outcome
        return outcome.since(np.append(self.first_years, -np.inf)[source])


@dataclass(frozen=True)
class Records:
    """The areas, the sources and any files of cases and people, before counts are expected."""

    areas: Areas
    surroundings: Surroundings
    registry: Registry | None


def read_counts(
    table: Table, settings: AreaData, *, needs_source: bool = True, needs_cases: bool = True
) -> Counts:
    """Read the areas, their counts and covariates, and the sources."""
    records = read_records(table, settings, needs_source=needs_source, needs_cases=needs_cases)
    surroundings = records.surroundings
    if needs_cases:
        inside = partial(_within_radius, records)
        outcomes = count_outcomes(records, settings, inside)
    else:
        outcomes = [_expected_only(settings.counts, records.areas.table)]
    for outcome in outcomes:
        check_expected(records.areas, outcome.observed, outcome.expected)
    counts = counts_of(records, settings, outcomes)
    if needs_source and table.reader.checking:
        check_in_reach(counts, surroundings.nearest(counts.areas.centres)[0])
    return counts


def read_records(
    table: Table,
    settings: AreaData,
    *,
    needs_source: bool,
    needs_cases: bool = True,
    by: Sequence[str] = (),
) -> Records:
    """Read every file. `by` has the texts of `--by`."""
    columns = settings.columns
    siting = settings.siting
    agency = settings.agency
    areas = read_areas(table, columns.id, columns.x, columns.y)
    from_files = any(each is not None for each in (agency.cases, agency.populations, agency.rates))
    if from_files or settings.counts.join:
        areas = with_ids(areas)
    for number, file in enumerate(settings.counts.join):
        option = f"--join{number + 1 if number else ''}"
        areas = with_columns(areas, read_table(file, option, areas.table.reader))
    areas = as_instructed(areas)
    registry = None
    if from_files or agency.strata or agency.outcome or agency.outcomes is not None or by:
        registry = read_registry(settings, areas, by)
        areas = registry.areas
    elif needs_cases:
        areas = _with_known_counts(areas, settings.counts.observed)
    populations = registry.populations if registry else None
    areas = _with_deprivation(agency, columns.covariate, areas, populations)
    sourced = needs_source or siting.sources is not None or siting.source
    read = read_surroundings if sourced else no_surroundings
    return Records(areas, read(siting, table.reader, areas.ground, areas.centres), registry)


def count_outcomes(
    records: Records, settings: AreaData, inside: Callable[[], np.ndarray]
) -> list[Outcome]:
    """Each outcome's observed and expected counts. `inside` marks the areas of the study region."""
    registry = records.registry
    areas = records.areas
    if registry is not None and registry.cases is not None:
        warn_of_unplaced(registry.cases, inside)
    reference = _reference_region(settings.agency.reference_region, areas, inside)
    if registry is not None and registry.populations is not None:
        outcomes = _standardised(settings, areas, registry, registry.populations, reference)
    else:
        outcomes = _from_columns(settings, areas, registry, reference)
    period = registry.years.tolist() if registry else settings.agency.period or ()
    if registry is None and period:
        areas.table.audit.warn(
            "--period had no effect on the counts, which have no dates. It only names their years."
        )
    return [replace(outcome, period=tuple(period)) for outcome in outcomes]


def _within_radius(records: Records) -> np.ndarray:
    return np.asarray(records.surroundings.nearest(records.areas.centres)[0] >= 0)


def check_expected(areas: Areas, observed: np.ndarray, expected: np.ndarray) -> None:
    """Stop at an area that has cases and expects none."""
    areas.table.check(
        (observed > 0) & (expected == 0),
        areas.table.id_column,
        "there are cases where none are expected",
        "Correct it, or merge the area with a neighbour.",
    )


def counts_of(records: Records, settings: AreaData, outcomes: list[Outcome]) -> Counts:
    """The outcomes with their covariates, less the areas that are empty or lack a covariate."""
    named = settings.columns.covariate
    agency = settings.agency
    empty = np.sum([each.expected for each in outcomes], axis=0) == 0
    areas, outcomes = _without(records.areas, outcomes, empty, "no people and no cases")
    incomplete = covariate_columns.incomplete(areas.table, named)
    cases = records.registry.cases if records.registry and agency.cases is not None else None
    if cases is not None and incomplete.any():
        cases = cases.without(
            np.isin(cases.area, np.flatnonzero(~empty)[incomplete]), "its area lacks a covariate"
        )
    areas, outcomes = _without(areas, outcomes, incomplete, "a missing covariate")
    covariates = covariate_columns.read_covariates(areas.table, named)
    check_independent(covariates, np.zeros(len(areas), np.int64))
    column = settings.counts.score
    score = areas.table.numbers(areas.table.column(column, "--score")) if column else None
    areas.table.audit.note(f"Each area is taken to lie at {areas.centre_rule}.")
    surroundings = records.surroundings
    opened = settings.siting.opened
    first_years = _first_years(agency.lag, opened, surroundings.sources, outcomes[0])
    is_kept = ~empty
    is_kept[~empty] = ~incomplete
    return Counts(
        areas=areas,
        outcomes=outcomes,
        covariates=covariates,
        score=score,
        surroundings=surroundings,
        is_kept=is_kept,
        registry=records.registry,
        cases=cases,
        first_years=first_years,
    )


def _with_known_counts(areas: Areas, observed: tuple[str, ...]) -> Areas:
    """The areas less rows of totals, and less those whose count `--missing` says is not known."""
    columns = count_columns(areas.table, observed, OBSERVED_NAMES)
    for column in set(columns) & areas.table.traits.blanked:
        areas = areas.without(areas.table.is_missing(column), UNKNOWN_COUNT)
    return without_totals(areas, columns) if columns else areas


def _without(
    areas: Areas, outcomes: list[Outcome], rows: np.ndarray, reason: str
) -> tuple[Areas, list[Outcome]]:
    if not rows.any():
        return areas, outcomes
    return areas.without(rows, reason), [outcome.take(~rows) for outcome in outcomes]


def _with_deprivation(
    agency: Agency, covariates: tuple[str, ...], areas: Areas, populations: Populations | None
) -> Areas:
    """The areas with the columns `deprivation` and `deprivation_quintile`, if they are asked for."""
    if not agency.deprivation:
        return areas
    columns = []
    for name in agency.deprivation:
        values = area_values(name.removeprefix("-"), areas, populations)
        if np.ptp(values) == 0:
            raise InputError(f"--deprivation: {name!r} is the same in every area. Leave it out.")
        columns.append(-values if name.startswith("-") else values)
    score = expected.deprivation_score(np.array(columns))
    frame = areas.table.frame
    frame = frame.drop(
        columns=[each for each in frame if plain(each) in ("deprivation", plain(QUINTILE))]
    )
    frame = frame.assign(**{"deprivation": score, QUINTILE: expected.quintiles(score)})
    if not any(plain(name).startswith("deprivation") for name in (*agency.strata, *covariates)):
        areas.table.audit.warn(
            "The deprivation score is not adjusted for. Add deprivation to --strata or --covariate."
        )
    return replace(areas, table=replace(areas.table, frame=frame))


def _standardised(
    settings: AreaData,
    areas: Areas,
    registry: Registry,
    populations: Populations,
    reference: np.ndarray,
) -> list[Outcome]:
    agency = settings.agency
    if settings.counts.expected:
        raise InputError(
            "Give --expected or --populations, not both: each settles the expected counts."
        )
    if registry.cases is None:
        raise InputError(
            "No cases were found. Give --cases FILE, or name their column with --observed."
        )
    names = tuple(
        QUINTILE if agency.deprivation and plain(name) == "deprivation" else name
        for name in registry.strata
    )
    if not names and any(
        stratum_column(populations.table, each, needed=False) for each in ("age", "sex")
    ):
        areas.table.audit.warn(
            "Expected counts do not allow for age or sex. To do so, give --strata age,sex."
        )
    rated = names if agency.rates is None else ()
    allowed_for = {divided_by(name) for name in names}
    for by in dict.fromkeys(group.by for group in registry.groups):
        if by != PERIOD and by not in allowed_for:
            areas.table.audit.warn(
                f"The groups of --by {by} are all set against the same rates. Add {by} to --strata."
            )
    return Standardiser(
        agency=agency,
        areas=areas,
        cases=registry.cases,
        populations=populations,
        years=registry.years,
        names=names,
        reference=reference,
        at_risk=people_at_risk(registry.definitions, populations, rated),
        groups=registry.groups,
    ).outcomes()


def _reference_region(
    choice: str | None, areas: Areas, inside: Callable[[], np.ndarray]
) -> np.ndarray:
    """Which areas give the rates: all, those `outside` every study region, or `COLUMN=VALUE`."""
    if choice is None:
        return np.ones(len(areas), bool)
    column, equals, value = choice.partition("=")
    if equals:
        labels = areas.table.text(areas.table.column(column, "--reference-region"))
        chosen = (labels.str.lower() == value.strip().lower()).to_numpy(bool)
    elif choice == "outside":
        chosen = ~inside()
    else:
        raise InputError(
            "--reference-region takes outside, or COLUMN=VALUE for a column of the areas."
        )
    if not chosen.any():
        raise InputError(
            f"--reference-region {choice} holds no area. Check it, or give a smaller --radius."
        )
    return chosen


def _from_columns(
    settings: AreaData, areas: Areas, registry: Registry | None, reference: np.ndarray
) -> list[Outcome]:
    """Outcomes whose expected counts, or populations, are columns of the areas."""
    named = settings.counts
    table = areas.table
    cases = registry.cases if registry else None
    if registry is None or cases is None:
        columns = count_columns(table, named.observed, OBSERVED_NAMES)
        counts = {each: read_count(table, each) for each in columns}
        table.account.totals |= {name: math.fsum(each) for name, each in counts.items()}
        if not counts:
            table.choose(None, (), "--observed", "the number of cases")
        _check_one_period(settings, table)
    else:
        counts = {}
        for name in cases.outcomes:
            rows, values = cases.of(name)
            counts[name] = np.bincount(cases.area[rows], values, len(table))
        if not named.expected and any(each.any() for each in counts.values()):
            # One with no cases has had its warning, and gives no rate.
            counts = {
                name: each
                for name, each in counts.items()
                if each.any() or name not in registry.definitions
            }
        partial_ones = [name for name, each in registry.definitions.items() if each.of_people()]
        if partial_ones and not named.expected:
            table.audit.warn(
                f"Not everybody can have {series(partial_ones)}, but expected counts are for all "
                "the people. Give --populations by age and sex."
            )
    if named.expected and named.population:
        raise InputError(
            "Give --expected or --population, not both: each settles the expected counts."
        )
    given = named_columns(table, named.expected, "--expected")
    if not given and not named.population and (found := table.role("expected", ["expected"])):
        given = [found]
    if given and len(given) != len(counts):
        raise InputError(
            "Give one --expected column for each --observed column, in the same order."
        )
    columns = given or len(counts) * [
        table.choose(
            named.population,
            ("population", "pop"),
            "--population or --expected",
            "the expected counts, or the population",
        )
    ]
    region = settings.agency.reference_region
    if given and region:
        raise InputError(
            "--reference-region chooses the areas that give the rates, and the expected counts "
            f"in {given[0]!r} are already settled. Give --population in their place, or leave it out."
        )
    reference = reference & (not given)
    outcomes = []
    for (name, observed), column in zip(counts.items(), columns):
        size = table.counts(column)
        table.account.totals[column] = math.fsum(size)
        if cases is None:
            check_not_a_rate(table.name, name, observed, size)
        if given:
            check_not_people(table.name, column, observed, size)
        means = size
        basis = "the expected counts supplied"
        if not given:
            if observed[reference].sum() == 0 or size[reference].sum() == 0:
                raise InputError(
                    f"{table.name} has no cases or no people where the rate is to be found. Give --expected."
                )
            means = size * observed[reference].sum() / size[reference].sum()
            rate = "the reference region's rate" if region else "one overall rate"
            basis = f"{rate} applied to each area's population"
        # Counts that a user supplies may have been standardised over this very file.
        fitted = reference | (bool(given) and may_be_fitted(observed, means))
        outcomes.append(
            Outcome(
                name=name,
                cases=observed[:, None, None],
                means=means[:, None, None],
                basis=basis,
                fitted_to=reference,
                people=None if given else size,
                rate_basis=basis_of_one_rate(observed, means, fitted) if fitted.any() else None,
            )
        )
    return outcomes


def _check_one_period(settings: AreaData, table: Table) -> None:
    """Stop if the areas' own rows have dates that `--period` would leave out. It cannot reach them."""
    column = table.find(DIAGNOSIS_NAMES)
    if column is None or (period := settings.agency.period) is None:
        return
    if any(year_of(each) not in period for each in table.sample(column)):
        years = f"{period[0]}-{period[-1]}"
        raise InputError(
            f"--period picks rows of --cases and --populations, and not those of {table.name}. "
            f"Give {table.option('select', f'{column}={years}')} in its place."
        )


def _expected_only(named: CountColumns, table: Table) -> Outcome:
    """An outcome with no cases yet: expected counts, or a total shared out by population."""
    total = named.total_cases
    people = table.named("population") or named.population
    if len(named.expected) > 1 or (named.expected and people):
        raise InputError("Give one --expected column, or --population with --total-cases.")
    if people and not total:
        raise InputError(
            "With --population, say how many cases all the areas will have: --total-cases."
        )
    name = people or next(iter(named.expected), None)
    what = "the expected counts (or give --population with --total-cases)"
    size = table.counts(
        table.choose(name, ("expected",), "--population" if people else "--expected", what)
    )
    if not 0 < size.sum() < 1e12:
        raise InputError(
            f"{table.name}: the expected counts add up to {size.sum():g}. Check the column."
        )
    table.account.totals["people" if people else "expected"] = math.fsum(size)
    means = (size * total / size.sum() if total else size)[:, None, None]
    return Outcome("expected", 0 * means, means, "", np.zeros(len(table), bool))


def _first_years(
    lag: Span | None, opened: str | None, sources: Sources, outcome: Outcome
) -> np.ndarray | None:
    """The first whole year after each source's opening and the lag."""
    if lag is None:
        if opened:
            raise InputError(
                "--opened is used with --lag. Add it; --lag 0y counts cases from the opening."
            )
        return None
    if not outcome.years:
        raise InputError(
            "Counting from an opening needs dated cases and --populations. Name the dates' "
            "column with --diagnosed."
        )
    dates = sources.dates(opened, closing=False, required=True)
    first = np.ceil(dates + lag.years - 1e-9)
    if first.min() > outcome.years[-1]:
        raise InputError(
            "Counting would start after the study period. Check --opened, or shorten any --lag."
        )
    sources.table.audit.note(
        f"Round each source, cases count from the first whole year that begins {lag.text} "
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
