"""Whether a file of cases with no column headed as counts is a list, or holds counts after all."""

from dataclasses import replace

import numpy as np

from geosource.errors import InputError
from geosource.inputs.account import Account
from geosource.inputs.audit import Audit
from geosource.inputs.names import words
from geosource.inputs.records.areas import Areas
from geosource.inputs.schema import area_ids
from geosource.inputs.schema import headings as wide
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES
from geosource.inputs.schema.repeats import id_column
from geosource.inputs.table import Table

_MAYBE_COUNTS = (
    "n", "number", "freq", "frequency", "total", "obs", "value", "obs_value", "observation",
    "registrations", "admissions", "events", "births", "incidences",
)  # fmt: skip
_OF_ONE_CASE = {"id", "year", "date", "month", "code", "x", "y", "easting", "northing", "zip"}
_FEWEST_AREAS = 5  # with equal numbers of rows, for that to be no accident


def with_counts(table: Table, areas: Areas, area: str | None) -> tuple[Table, list[str]]:
    """The table and its column of counts: none for a list. One with counts across is made long."""
    where = _area_column(table, areas, area)
    is_list = where is None or id_column(table, where) is not None
    rows = np.zeros(0) if is_list else table.text(str(where)).value_counts().to_numpy()
    is_grid = len(rows) >= min(_FEWEST_AREAS, len(areas)) and np.ptp(rows) == 0
    if where and is_grid and (columns := wide.wide_columns(table)):
        return wide.lengthened(table, columns, where, "cases")[0], ["cases"]
    worded = [each for each in table.frame if {"count", "cases", "deaths"} & set(words(each))]
    headed = table.find([*_MAYBE_COUNTS, *worded])
    if headed and not is_list and not _has_own_dates(table, rows) and _could_count(table, headed):
        raise InputError(
            f"{table.name}: {headed!r} may hold counts of cases. If so, give --observed {headed!r}; "
            f"if each row is one case, {table.option('column', 'observed=')}."
        )
    others = [each for each in table.frame.columns.drop_duplicates(keep=False) if each != where]
    unheaded = (each for each in others if is_grid and _is_free(each) and _could_count(table, each))
    doubtful = headed if headed and table.numeric_share(headed) > 0.5 else next(unheaded, None)
    if doubtful:
        table.audit.warn(
            f"{table.name}: each row was taken as one case. If {doubtful!r} holds counts, "
            f"give --observed {doubtful!r}."
        )
    return table, []


def _area_column(table: Table, areas: Areas, area: str | None) -> str | None:
    """The column of the areas' ids, found with nothing put on record."""
    quiet = replace(
        table, reader=replace(table.reader, audit=Audit()), account=Account(table.account.option)
    )
    try:
        found = area_ids.with_area_column(quiet, areas, area)[1]
    except InputError:  # placing the cases will say what is wrong
        return None
    return found if found in table.frame else None


def _has_own_dates(table: Table, rows: np.ndarray) -> bool:
    """Whether there are more dates than any area has rows, as in a list. Its `n` may be a stage."""
    when = table.find(DIAGNOSIS_NAMES)
    return when is not None and bool(table.text(when).nunique() > rows.max(initial=0))


def _is_free(heading: str) -> bool:
    """Whether a heading names nothing that a single case has."""
    of_a_case = strata.looks_like_age(heading) or strata.is_sex(heading)
    return not of_a_case and _OF_ONE_CASE.isdisjoint(words(heading))


def _could_count(table: Table, column: str) -> bool:
    """Whether a column has whole numbers that are no row numbers, for rows that differ otherwise."""
    if table.numeric_share(column) <= 0.5:
        return False
    values = table.numbers_or_nan(column)
    values = values[np.isfinite(values)]
    numbering = np.ptp(values) + 1 == len(values) == len(np.unique(values))
    whole = (values == values.round()).all() and values.min() >= 0 and values.max() > 1
    rest = table.frame.drop(columns=column)
    return bool(whole and not numbering and not rest.astype(str).duplicated().any())
