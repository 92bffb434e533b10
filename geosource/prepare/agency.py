"""From an agency's own files (cases, census populations, rates) to counts by area."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.instructions import Selection, parse_outcomes
from geosource.inputs.publishers.satscan import COVARIATE
from geosource.inputs.reader import Reader
from geosource.inputs.records import strata
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_rows, read_count
from geosource.inputs.records.cases import Cases, dated, read_cases
from geosource.inputs.records.gridded import population_table
from geosource.inputs.records.populations import Populations, read_populations
from geosource.inputs.schema import roles
from geosource.inputs.schema.propose import Wanted, count_columns
from geosource.inputs.table import Table
from geosource.options.data import AreaData
from geosource.prepare.outcome import OBSERVED_NAMES, UNKNOWN_COUNT
from geosource.prepare.period import within_period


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
    reader = areas.table.reader
    wanted = Wanted(observed=observed, strata=agency.strata, cases_are_beside=agency.cases is None)
    populations = None
    if agency.populations is not None:
        table = population_table(agency.populations, areas)
        covariates = tuple(each for each in table.frame.columns if each.startswith(COVARIATE))
        wanted = replace(wanted, strata=wanted.strata or covariates)
        of_people = replace(wanted, area=agency.area, population=settings.counts.population)
        populations = read_populations(table, areas, of_people)
    elif wanted.strata or agency.rates is not None:
        raise InputError("--strata and --rates need people by stratum. Give --populations.")
    names = tuple(wanted.strata)
    outcomes = parse_outcomes(agency.outcome)
    cases: Cases | None
    if agency.cases is not None:
        table = read_table(agency.cases, "--cases", _for_satscan(reader, populations))
        wanted = replace(wanted, area=agency.area, date=settings.columns.diagnosed)
        cases = read_cases(table, areas, wanted, outcomes)
    elif populations is not None and populations.as_read.schema.cases:
        cases = _cases_beside_people(outcomes, names, populations)
    else:
        cases = _cases_of_the_areas(outcomes, observed, areas)
    cases, years = within_period(settings, areas.table.audit, cases, populations)
    if cases is not None:
        cases = _with_known_strata(cases, names, populations)
        cases.warn_of_losses()
        if populations is not None and agency.cases is not None:
            _check_same_people(cases.table, populations, () if agency.rates is not None else names)
        for name, counts in cases.counts.items():
            cases.table.account.totals[name] = math.fsum(np.nan_to_num(counts))
    return _without_unknown_counts(Registry(areas, cases, populations, years, names))


def _for_satscan(reader: Reader, populations: Populations | None) -> Reader:
    """The reader, knowing what only a .pop file can tell of its .cas file."""
    if populations is None:
        return reader
    columns = populations.as_read.table.frame.columns
    return replace(
        reader,
        satscan_covariates=sum(each.startswith(COVARIATE) for each in columns),
        satscan_censuses=0 if populations.year is None else len(np.unique(populations.year)),
    )


def _cases_beside_people(
    outcomes: dict[str, Selection], names: tuple[str, ...], populations: Populations
) -> Cases:
    """Counts in the file of populations. Its rows are sifted again, since each cause has its own."""
    census = populations.as_read
    schema = census.schema
    people = schema.people
    ignored = [census.where, *filter(None, [people]), *(schema.wide.columns if schema.wide else ())]
    counting = Counting(schema.cases, outcomes, names, schema.date, ignored)
    table, rows, counts = count_rows(census.table, census.area, counting)
    if people:
        nobody = (table.numbers_or_nan(people) == 0) & table.frame.index.isin(
            populations.table.frame.index
        )
        for each in counts.values():
            problem = "a stratum has cases but no population"
            table.check(
                (each > 0) & nobody, counting.columns[0], problem, "Correct it, or merge strata."
            )
    return dated(Cases(table, counts, census.area[rows]).reached("read"), schema.date)


def _cases_of_the_areas(
    outcomes: dict[str, Selection], observed: tuple[str, ...], areas: Areas
) -> Cases | None:
    if outcomes:
        raise InputError("--outcome picks rows of cases. Give --cases, or counts in --populations.")
    columns = count_columns(areas.table, observed, OBSERVED_NAMES)
    counts = {each: read_count(areas.table, each) for each in columns}
    return Cases(areas.table, counts, np.arange(len(areas))).reached("read") if counts else None


def _check_same_people(cases: Table, populations: Populations, rated: tuple[str, ...]) -> None:
    """Say so if `--select` kept some ages or one sex of the cases, but all of the people.

    A stratum whose rates come from the cases is safe, since the others' rates are then zero.
    """
    people = populations.as_read.table
    for role, is_role in (("age", roles.looks_like_age), ("sex", roles.is_sex)):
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
        if column := roles.stratum_column(cases.table, name):
            theirs = populations and roles.stratum_column(populations.table, name)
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
