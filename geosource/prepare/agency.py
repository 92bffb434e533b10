"""From an agency's own files (cases, census populations, rates) to counts by area."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs import satscan, strata
from geosource.inputs.areas import Areas
from geosource.inputs.audit import Audit
from geosource.inputs.cases import OUTSIDE_PERIOD, Cases, place_cases
from geosource.inputs.dates import DIAGNOSIS_NAMES, read_dates
from geosource.inputs.files import read_table
from geosource.inputs.populations import Populations, area_column, join_areas, read_populations
from geosource.inputs.table import plain
from geosource.options.data import AreaData
from geosource.options.declaration import Data
from geosource.prepare.outcome import named_columns, observed_counts


@dataclass(frozen=True)
class Registry:
    """Cases and people, placed in the areas."""

    cases: Cases | None  # None where the study needs no cases
    populations: Populations | None
    years: np.ndarray  # of the study period; empty if unknown
    strata: tuple[str, ...]


def read_registry(settings: AreaData, areas: Areas) -> Registry:
    """Read `--populations` and `--cases`, and keep the cases that can be counted."""
    agency, reader = settings.agency, areas.table.reader
    populations, names = None, agency.strata
    if agency.populations is not None:
        table = read_table(agency.populations, "--populations", reader)
        names = names or tuple(
            each for each in table.frame.columns if each.startswith(satscan.COVARIATE)
        )
        outcomes = named_columns(
            table,
            tuple(each for each in settings.counts.observed if table.find([each])),
            "--observed",
        )
        populations = read_populations(
            table, areas, agency.area, settings.counts.population, names, outcomes
        )
    elif names or agency.rates is not None or agency.reference_region:
        raise InputError(
            "--strata, --rates and --reference-region need people by stratum. Give --populations."
        )
    cases = None
    if agency.cases is not None:
        cases = _read_cases(agency.cases, settings, areas, populations)
    elif populations is not None:
        cases = _cases_in_columns(settings.counts.observed, agency.area, areas, populations)
    if cases is not None and cases.year is not None:
        cases = replace(cases, year=np.where(cases.year > 2200, np.nan, cases.year))
    years = _period(agency.period, cases, populations)
    _check_period(settings, reader.audit, cases, populations, years)
    if cases is not None:
        if cases.year is not None:
            cases = cases.without(np.isnan(cases.year), "no date")
            cases = cases.without(~np.isin(np.asarray(cases.year), years), OUTSIDE_PERIOD)
        for column in filter(None, (strata.stratum_column(cases.table, name) for name in names)):
            unknown = (
                cases.table.text(column).str.lower().isin(["", "unknown", "not known"]).to_numpy()
            )
            unknown = unknown | cases.table.is_missing(column) & (
                strata.is_age(column) or plain(column) in strata.SEX_NAMES
            )
            cases = cases.without(unknown, f"no {column}")
        cases.warn_of_losses()
    if len(years):
        reader.audit.note(
            f"The study period is {years[0]} to {years[-1]}"
            + ("." if agency.period else ", as the files suggest.")
        )
    return Registry(cases, populations, years, names)


def _read_cases(
    file: Data, settings: AreaData, areas: Areas, populations: Populations | None
) -> Cases:
    agency, observed, reader = settings.agency, settings.counts.observed, areas.table.reader
    columns = populations.as_read.frame.columns if populations else []
    covariates = sum(each.startswith(satscan.COVARIATE) for each in columns)
    reader = replace(reader, satscan_covariates=covariates)
    table = read_table(file, "--cases", reader)
    table = strata.without_totals(
        table, [c for n in ("age", "sex") if (c := strata.stratum_column(table, n))]
    )
    if where := area_column(table, areas, agency.area, is_list=True):
        table = strata.without_totals(table, [where])
    counts = observed_counts(table, observed, ("observed", "cases", "deaths", "count"))
    if not counts and (
        doubtful := table.find(("n", "number", "freq", "frequency", "total", "obs"))
    ):
        reader.audit.warn(
            f"{table.name}: each row was taken as one case. If {doubtful!r} holds counts, "
            f"give --observed {doubtful}."
        )
    reader.audit.note(
        f"{table.name} was read as "
        f"{'counts of cases' if counts else 'a list, with a row for each case'}."
    )
    cases = place_cases(table, counts, areas, agency.area)
    diagnosed = settings.columns.diagnosed
    when = (
        cases.table.column(diagnosed, "--diagnosed") if diagnosed else table.find(DIAGNOSIS_NAMES)
    )
    if when is None:
        return cases
    return replace(cases, year=read_dates(cases.table, when, missing=True, years_only=True))


def _cases_in_columns(
    observed: tuple[str, ...], area: str | None, areas: Areas, populations: Populations
) -> Cases | None:
    """Counts that stand beside the people, or else in the areas' own table."""
    table = populations.table
    beside_people = table.find(
        [name.split(",")[0] for name in observed] or ("observed", "cases", "deaths")
    )
    if beside_people and len(table) <= len(populations.as_read):
        counts = observed_counts(table, observed or (beside_people,))
        for column, cases in counts.items():
            problem = "a stratum has cases but no population"
            table.check(
                (cases > 0) & (populations.people == 0),
                column,
                problem,
                "Correct it, or merge strata.",
            )
        return Cases(table, counts, populations.area, populations.year).reached("read")
    if beside_people:  # a wide table, with each area's cases in all
        table = populations.as_read
        position = join_areas(table, str(area_column(table, areas, area)), areas)
        return Cases(table, observed_counts(table, observed or (beside_people,)), position).reached(
            "read"
        )
    counts = observed_counts(areas.table, observed)
    return Cases(areas.table, counts, np.arange(len(areas))).reached("read") if counts else None


def _check_period(
    settings: AreaData,
    audit: Audit,
    cases: Cases | None,
    populations: Populations | None,
    years: np.ndarray,
) -> None:
    """Say where cases and expected counts may not cover the same years."""
    agency, warn = settings.agency, audit.warn
    if agency.rates is not None and agency.period is None and len(years):
        warn(
            f"No --period was given, so expected counts cover {years[0]} to {years[-1]}. If "
            "the cases cover other years, they are wrong in proportion."
        )
    if cases is None or agency.period is None:
        return
    if cases.year is None:
        warn(
            "The cases have no dates, so all are taken to fall within --period. To use "
            "dates, give --diagnosed COL."
        )
    elif (
        populations is None
        and not settings.counts.population
        and not np.isin(cases.year, years).all()
    ):
        warn(
            "--period left out some cases, but the expected counts were used as given. Check "
            "that they cover the same years."
        )
    elif (
        years[0] < np.nanmin(cases.year, initial=np.inf) - 1
        or years[-1] > np.nanmax(cases.year, initial=0) + 1
    ):
        warn(
            "--period holds years at its start or end with no cases at all. Check that the "
            "case file covers them."
        )


def _period(
    period: range | None, cases: Cases | None, populations: Populations | None
) -> np.ndarray:
    """The years that `--period` gives, or else those that the cases span, or the populations."""
    if period is not None:
        return np.array(period)
    if (
        cases is not None
        and populations is not None
        and cases.table is populations.table
        and cases.year is not None
    ):
        return np.unique(cases.year).astype(int)
    for source in (cases, populations):
        if source is not None and source.year is not None and np.isfinite(source.year).any():
            years = pd.Series(source.year)
            return np.arange(int(years.min()), int(years.max()) + 1)
    return np.empty(0, int)
