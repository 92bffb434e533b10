"""From an agency's own files (cases, census populations, rates) to counts by area."""

from dataclasses import dataclass, replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.instructions import parse_outcomes
from geosource.inputs.publishers.satscan import COVARIATE
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_columns, count_rows, read_count
from geosource.inputs.records.cases import Cases, place_cases
from geosource.inputs.records.populations import Census, Populations, read_populations, year_column
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES, read_dates
from geosource.inputs.schema.lists import with_counts
from geosource.inputs.table import Table
from geosource.options.data import AreaData
from geosource.options.declaration import Data
from geosource.prepare.outcome import OBSERVED_NAMES, UNKNOWN_COUNT
from geosource.prepare.period import within_period

_BESIDE_PEOPLE = ("observed", "cases", "deaths")


@dataclass(frozen=True)
class Registry:
    """Cases and people, placed in the areas."""

    areas: Areas  # less any whose count is not known
    cases: Cases | None  # None where the study needs no cases
    populations: Populations | None
    years: np.ndarray  # of the study period; empty if unknown
    strata: tuple[str, ...]


def read_registry(settings: AreaData, areas: Areas) -> Registry:
    """Read `--populations` and `--cases`, and keep the cases that can be counted."""
    agency = settings.agency
    observed = settings.counts.observed
    populations = None
    names = agency.strata
    beside = []
    if agency.populations is not None:
        table = read_table(agency.populations, "--populations", areas.table.reader)
        names = names or tuple(each for each in table.frame.columns if each.startswith(COVARIATE))
        beside = _counts_beside_people(table, observed, settings.counts.population)
        census = Census.of(table, areas, agency.area)
        populations = read_populations(census, areas, settings.counts.population, names, beside)
    elif names or agency.rates is not None or agency.reference_region:
        raise InputError(
            "--strata, --rates and --reference-region need people by stratum. Give --populations."
        )
    counting = Counting(outcomes=parse_outcomes(agency.outcome), strata=names)
    if agency.cases is not None:
        cases: Cases | None = _read_cases(agency.cases, settings, counting, areas, populations)
    elif populations is not None and beside:
        cases = _cases_beside_people(replace(counting, columns=beside), populations)
    else:
        cases = _cases_of_the_areas(counting, observed, areas)
    cases, years = within_period(settings, areas.table.audit, cases, populations)
    if cases is not None:
        cases = _with_known_strata(cases, names, populations)
        cases.warn_of_losses()
        if populations is not None and agency.cases is not None:
            _check_same_people(cases.table, populations, () if agency.rates is not None else names)
        for name, counts in cases.counts.items():
            cases.table.account.totals[name] = np.nansum(counts)
    return _without_unknown_counts(Registry(areas, cases, populations, years, names))


def _counts_beside_people(table: Table, observed: tuple[str, ...], people: str | None) -> list[str]:
    """The columns of cases in a file of populations."""
    if observed and not table.is_named("observed"):
        here = [each for each in observed if table.find([each, each.split(",")[0]])]
        return count_columns(table, here, ())
    has_people = people or table.is_named("population") or table.find(("population", "pop"))
    usual = [*_BESIDE_PEOPLE]
    if has_people and table.find(["count"]) not in (
        table.find([people or ""]),
        table.named("population"),
    ):
        usual.append("count")
    return count_columns(table, (), usual)


def _read_cases(
    file: Data,
    settings: AreaData,
    counting: Counting,
    areas: Areas,
    populations: Populations | None,
) -> Cases:
    reader = areas.table.reader
    if populations is not None:
        columns = populations.as_read.table.frame.columns
        reader = replace(
            reader,
            satscan_covariates=sum(each.startswith(COVARIATE) for each in columns),
            satscan_censuses=0 if populations.year is None else len(np.unique(populations.year)),
        )
    table = read_table(file, "--cases", reader)
    counts = count_columns(
        table, settings.counts.observed, ("observed", "cases", "deaths", "count")
    )
    if not counts and not table.is_named("observed"):
        table, counts = with_counts(table, areas, settings.agency.area)
    kind = "counts of cases" if counts else "a list, with a row for each case"
    reader.audit.note(f"{table.name} was read as {kind}.")
    when = table.role("date", DIAGNOSIS_NAMES, settings.columns.diagnosed)
    if when is None and counts:
        when = year_column(table)
    cases = place_cases(
        table, replace(counting, columns=counts, when=when), areas, settings.agency.area
    )
    return _dated(cases, when)


def _dated(cases: Cases, when: str | None) -> Cases:
    if when is None:
        return cases
    year = read_dates(cases.table, when, missing=True, years_only=True)
    return replace(cases, year=np.where(year > 2200, np.nan, year), when=when)


def _cases_beside_people(counting: Counting, populations: Populations) -> Cases:
    """Counts in the file of populations. Its rows are sifted again, since each cause has its own."""
    census = populations.as_read
    people = populations.column
    when = year_column(census.table)
    ignored = [census.where, *filter(None, [people])]
    rows, counts = count_rows(
        census.table, census.area, replace(counting, when=when, ignored=ignored)
    )
    table = census.table.take(rows)
    if people:
        nobody = (table.numbers_or_nan(people) == 0) & table.frame.index.isin(
            populations.table.frame.index
        )
        for each in counts.values():
            problem = "a stratum has cases but no population"
            table.check(
                (each > 0) & nobody, counting.columns[0], problem, "Correct it, or merge strata."
            )
    return _dated(Cases(table, counts, census.area[rows]).reached("read"), when)


def _cases_of_the_areas(
    counting: Counting, observed: tuple[str, ...], areas: Areas
) -> Cases | None:
    if counting.outcomes:
        raise InputError("--outcome picks rows of cases. Give --cases, or counts in --populations.")
    columns = count_columns(areas.table, observed, OBSERVED_NAMES)
    counts = {each: read_count(areas.table, each) for each in columns}
    return Cases(areas.table, counts, np.arange(len(areas))).reached("read") if counts else None


def _check_same_people(cases: Table, populations: Populations, rated: tuple[str, ...]) -> None:
    """Say so if `--select` kept some ages or one sex of the cases, but all of the people.

    A stratum whose rates come from the cases is safe, since the others' rates are then zero.
    """
    people = populations.as_read.table
    for role, is_role in (("age", strata.looks_like_age), ("sex", strata.is_sex)):
        ours, theirs = (
            [each for each in table.instructions.selections if is_role(each.column) and each.keep]
            for table in (cases, people)
        )
        if ours and not theirs and not any(map(is_role, rated)):
            cases.audit.warn(
                f"--select keeps the cases by {role}, but expected counts are for all the people "
                f"in {people.name}. Give {people.option('select', f'{role}={ours[0].text}')} too."
            )


def _with_known_strata(
    cases: Cases, names: tuple[str, ...], populations: Populations | None
) -> Cases:
    for name in names:
        if column := strata.stratum_column(cases.table, name):
            theirs = populations and strata.stratum_column(populations.table, name)
            known = (
                strata.levels(populations.table, theirs).categories
                if populations and theirs
                else ()
            )
            cases = cases.without(
                strata.unknown_rows(cases.table, column, name, known), f"no {column}"
            )
    return cases


def _without_unknown_counts(registry: Registry) -> Registry:
    """Leave out the areas where `--missing` says that a count is not known. It is not zero."""
    cases = registry.cases
    populations = registry.populations
    areas = registry.areas
    if cases is None:
        return registry
    unknown = np.zeros(len(areas), bool)
    unknown[cases.area[np.isnan(list(cases.counts.values())).any(axis=0)]] = True
    if not unknown.any():
        return registry
    areas = areas.without(unknown, UNKNOWN_COUNT)
    position = np.cumsum(~unknown) - 1
    cases = cases.without(unknown[cases.area], UNKNOWN_COUNT)
    if populations is not None:
        populations = populations.in_areas(~unknown)
    return replace(
        registry,
        areas=areas,
        cases=replace(cases, area=position[cases.area]),
        populations=populations,
    )
