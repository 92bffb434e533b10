"""From an agency's own files (cases, census populations, rates) to counts by area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.publishers.satscan import COVARIATE
from geosource.inputs.reader import Reader
from geosource.inputs.records import strata
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_outcomes, read_count
from geosource.inputs.records.cases import Cases, dated, read_cases
from geosource.inputs.records.crosswalk import Crosswalk, read_crosswalk
from geosource.inputs.records.gridded import population_table
from geosource.inputs.records.outcomes import Definition, read_definitions, role_of_people
from geosource.inputs.records.populations import Populations, read_populations
from geosource.inputs.schema import roles
from geosource.inputs.schema.propose import Wanted, count_columns
from geosource.inputs.table import Table
from geosource.options.data import AreaData
from geosource.prepare.groups import PERIOD, Group, divided_by, read_groups
from geosource.prepare.losses import warn_of_losses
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
    definitions: dict[str, Definition]  # of the outcomes, unless those are columns
    groups: Sequence[Group] = ()


def read_registry(settings: AreaData, areas: Areas, by: Sequence[str] = ()) -> Registry:
    """Read `--populations` and `--cases`, and keep the cases that can be counted."""
    agency = settings.agency
    observed = settings.counts.observed
    reader = areas.table.reader
    outcomes = read_definitions(agency.outcome, agency.outcomes, reader)
    has_files = agency.cases is not None or agency.populations is not None
    crosswalk = read_crosswalk(agency.crosswalk if has_files else (), areas.table)
    names = agency.strata
    wanted = Wanted(observed=observed, cases_are_beside=agency.cases is None)
    populations = None
    if agency.populations is not None:
        table = population_table(agency.populations, areas)
        names = names or tuple(each for each in table.frame.columns if each.startswith(COVARIATE))
        of_people = replace(
            wanted,
            area=agency.area,
            population=settings.counts.population,
            strata=_kept_apart(names, by, outcomes),
        )
        populations = read_populations(table, areas, of_people, crosswalk)
    elif names or by or agency.rates is not None:
        needing = "--by needs" if by else "--strata and --rates need"
        raise InputError(f"{needing} people by stratum. Give --populations.")
    wanted = replace(wanted, strata=_kept_apart(names, by, {}))
    cases: Cases | None
    if agency.cases is not None:
        table = read_table(agency.cases, "--cases", _for_satscan(reader, populations))
        wanted = replace(wanted, area=agency.area, date=settings.columns.diagnosed)
        cases = read_cases(table, areas, wanted, outcomes, crosswalk)
    elif populations is not None and populations.as_read.schema.cases:
        cases = _cases_beside_people(outcomes, wanted.strata, populations, crosswalk)
    else:
        cases = _cases_of_the_areas(outcomes, observed, areas)
    cases, years = within_period(settings, areas.table.audit, cases, populations)
    if cases is not None:
        cases = _with_known_strata(cases, names, populations)
        warn_of_losses(cases)
        if populations is not None and agency.cases is not None:
            _check_same_people(cases.table, populations, () if agency.rates is not None else names)
        for name in cases.outcomes:
            cases.table.account.totals[name] = float(np.nansum(cases.of(name)[1]))
    registry = _without_unknown_counts(Registry(areas, cases, populations, years, names, outcomes))
    if registry.cases is None or registry.populations is None:
        return registry
    return replace(registry, groups=read_groups(by, registry.cases, registry.populations, years))


def _kept_apart(
    names: tuple[str, ...], by: Sequence[str], outcomes: dict[str, Definition]
) -> tuple[str, ...]:
    """The strata, and whatever else a file's rows must not be added up over."""
    restrictions = [each.of_people() for each in outcomes.values() if each.flag == "--outcomes"]
    further = [role_of_people(column) for each in restrictions if each for column in each.columns]
    further += [divided_by(text) for text in by]
    known = {None, PERIOD, *map(roles.role_of_stratum, names)}
    return (*names, *dict.fromkeys(str(each) for each in further if each not in known))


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
    outcomes: dict[str, Definition],
    names: Sequence[str],
    populations: Populations,
    crosswalk: Crosswalk,
) -> Cases:
    """Counts in the file of populations. Its rows are sifted again, since each cause has its own."""
    census = populations.as_read
    schema = census.schema
    people = schema.people
    ignored = [census.where, *filter(None, [people]), *(schema.wide.columns if schema.wide else ())]
    counting = Counting(schema.cases, outcomes, names, schema.date, ignored)
    table, rows, counts, members = count_outcomes(census.table, census.area, counting)
    if people:
        nobody = (table.numbers_or_nan(people) == 0) & table.frame.index.isin(
            populations.table.frame.index
        )
        for each in counts.values():
            problem = "a stratum has cases but no population"
            table.check(
                (each > 0) & nobody, counting.columns[0], problem, "Correct it, or merge strata."
            )
    cases = Cases(table, counts, census.area[rows], members=members).reached("read")
    return dated(cases.moved(crosswalk), schema.date)


def _cases_of_the_areas(
    outcomes: dict[str, Definition], observed: tuple[str, ...], areas: Areas
) -> Cases | None:
    if outcomes:
        flag = next(iter(outcomes.values())).flag
        raise InputError(f"{flag} picks rows of cases. Give --cases, or counts in --populations.")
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
