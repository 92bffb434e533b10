"""A table's column of dates, as decimal years."""

import datetime
import re

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.labels.dates import EPOCHS, decimal_year, is_unknown, year_of, year_spans
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.table import Table

_LAST_SAS_DAY = 27_000  # in 2033. A higher day number is Excel's, from 1973 on
DIAGNOSIS_NAMES = (
    "diagnosed",
    "date_of_diagnosis",
    "diagnosis_date",
    "diag_date",
    "dx_date",
    "date_diagnosed",
    "diagnosis_year",
    "year_of_diagnosis",
    "year_dx",
    "dx_year",
    "date_dx",
    "date_of_death",
    "year_of_death",
    "date",
    "year",
)


def read_dates(
    table: Table, column: str, *, missing: bool = False, years_only: bool = False
) -> np.ndarray:
    """A column as decimal years. A year or month alone means its first day.

    Day or month first is decided for the whole column. With `years_only` it need not be.
    """
    table.audit.heeded.add("date_order")
    codes, distinct = pd.factorize(table.text(column).str.lower())
    distinct = [plainly(each) for each in distinct]
    unknown = [is_unknown(each) for each in distinct]
    blank = np.array(unknown, bool)[codes]
    known = ["" if gone else each for each, gone in zip(distinct, unknown)]
    distinct = _days_as_dates(table, column, known)
    if years_only:
        spans = year_spans(distinct, column)
        years = [span[0] if span else year_of(each) for each, span in zip(distinct, spans)]
        readings = [np.array(years, float)[codes]]
    else:
        orders = [table.reader.date_order] if table.reader.date_order else ["dmy", "mdy"]
        readings = [
            np.array([decimal_year(each, order) for each in distinct])[codes] for order in orders
        ]
        readings.sort(key=lambda each: np.isnan(each).sum())
    table.check(
        np.isnan(readings[0]) & ~(blank & missing),
        column,
        "a date is missing or cannot be read",
        "Write dates like 2015-03-31, with four-digit years, and in one order throughout. For a code "
        f"that means unknown, give {table.option('missing', f'{column}=CODE')}; for codes of "
        f"years, {table.option('recode', f'{column}:1=2020')}.",
    )
    if np.isnan(readings[-1]).sum() == np.isnan(readings[0]).sum():
        cure = "Give --date-order dmy or --date-order mdy."
        table.check(
            np.abs(readings[0] - readings[-1]) > 0,
            column,
            "the day or the month may be first",
            cure,
        )
    return readings[0]


def _days_as_dates(table: Table, column: str, texts: list[str]) -> list[str]:
    """Day numbers as ISO dates. Where they may count from 1900, 1960 or 1970, the user must say."""
    days = {text: int(float(text)) for text in texts if re.fullmatch(r"-?\d{1,5}(\.\d+)?", text)}
    coding = table.traits.codings.get(column)
    if coding not in EPOCHS:
        if max(days.values(), default=0) < 10_000:
            return texts
        coding = table.traits.day_numbers
    if coding is None:
        if max(days.values()) > _LAST_SAS_DAY:
            return texts
        day = datetime.timedelta(max(days.values()))
        raise InputError(
            f"{table.name}, column {column!r} holds day numbers. The last is in "
            f"{(EPOCHS['sas'] + day).year} if they count from 1960, as in SAS and Stata, and in "
            f"{(EPOCHS['excel'] + day).year} if they are Excel's. Say which with "
            f"{table.option('recode', f'{column}:sas')} (or stata, excel or r)."
        )
    epoch = EPOCHS[coding]
    table.audit.note(f"{table.name}: {column!r} was read as days since {epoch}.")
    return [str(epoch + datetime.timedelta(days[each])) if each in days else each for each in texts]


def span_lengths(table: Table, column: str) -> np.ndarray:
    """How many years each row's period goes on after its first: 4 for 2010-2014, 0 for a date."""
    codes, labels = pd.factorize(table.text(column))
    spans = year_spans(list(labels), column)
    return np.array([span[1] - span[0] if span else 0 for span in spans], int)[codes]
