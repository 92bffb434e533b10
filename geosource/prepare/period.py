"""The years that a study covers, and the cases that fall in them."""

import re
from dataclasses import replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.inputs.labels.dates import are_dates, year_of
from geosource.inputs.records.cases import OUTSIDE_PERIOD, Cases
from geosource.inputs.records.populations import Populations
from geosource.inputs.schema.dates import span_lengths
from geosource.inputs.table import Table
from geosource.options.data import AreaData


def within_period(
    settings: AreaData, audit: Audit, cases: Cases | None, populations: Populations | None
) -> tuple[Cases | None, np.ndarray]:
    """The cases in the study period, and its years (none, if nothing says)."""
    period = settings.agency.period
    years = _years(cases, populations) if period is None else np.array(period)
    _check_cover(settings, audit, cases, populations, years)
    if len(years):
        why = "" if period else ", as the files suggest"
        audit.note(f"The study period is {years[0]} to {years[-1]}{why}.")
    if cases is None or cases.year is None:
        return cases, years
    cases = cases.without(np.isnan(cases.year), "no date")
    first, last = _first_and_last(cases)
    inside = np.isin(first, years) & np.isin(last, years)
    astride = ~inside & (last > first) & (last >= years[0]) & (first <= years[-1])
    cases.table.check(
        astride, cases.when, "a span of years is partly in --period", "Change --period."
    )
    cases = cases.without(~inside, OUTSIDE_PERIOD)
    return replace(cases, year=None) if (last > first)[inside].any() else cases, years


def _first_and_last(cases: Cases) -> tuple[np.ndarray, np.ndarray]:
    """The first and last year of each row, which differ for a label such as 2010-2014."""
    first = np.asarray(cases.year, float)
    if cases.when is None:
        return first, first
    return first, first + span_lengths(cases.table, cases.when)


def _years(cases: Cases | None, populations: Populations | None) -> np.ndarray:
    """The years that the cases span, or else the populations. One table of both lists its own."""
    if cases is not None and cases.year is not None and np.isfinite(cases.year).any():
        first, last = _first_and_last(cases)
        beside = populations is not None and cases.table.account is populations.table.account
        if beside and not (last > first).any():
            return np.unique(first[np.isfinite(first)]).astype(int)
        return np.arange(int(np.nanmin(first)), int(np.nanmax(last)) + 1)
    if (
        populations is not None
        and populations.year is not None
        and np.isfinite(populations.year).any()
    ):
        return np.arange(int(np.nanmin(populations.year)), int(np.nanmax(populations.year)) + 1)
    return np.empty(0, int)


def _check_cover(
    settings: AreaData,
    audit: Audit,
    cases: Cases | None,
    populations: Populations | None,
    years: np.ndarray,
) -> None:
    """Say where cases and expected counts may not cover the same years."""
    agency = settings.agency
    warn = audit.warn
    if agency.rates is not None and agency.period is None and len(years):
        warn(
            f"No --period was given, so expected counts cover {years[0]} to {years[-1]}. If "
            "the cases cover other years, they are wrong in proportion."
        )
    if cases is None or agency.period is None:
        return
    if cases.year is None:
        _check_has_no_dates(cases.table, years)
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
        or years[-1] > np.nanmax(_first_and_last(cases)[1], initial=0) + 1
    ):
        warn(
            "--period holds years at its start or end with no cases at all. Check that the "
            "case file covers them."
        )


def _check_has_no_dates(table: Table, years: np.ndarray) -> None:
    """Stop where `--period` would have left out some cases, had their dates been recognised."""
    for column in () if table.is_named("date") else table.free_columns():
        labels = [each for each in table.sample(column) if each][:200]
        if labels and all(are_dates(labels, column)):
            inside = np.isin([year_of(each) for each in labels], years)
            if inside.any() and not inside.all() and not re.search("birth|dob", column, re.I):
                raise InputError(
                    f"{table.name}: {column!r} holds dates, some outside --period. If they are those "
                    f"of the cases, give {table.option('column', f'date={column}')}; if not, "
                    f"{table.option('column', 'date=')}."
                )
