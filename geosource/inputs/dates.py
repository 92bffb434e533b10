"""Dates in any usual spelling, as decimal years: 1 July 2005 is 2005.496."""

import calendar
import datetime
import re

import numpy as np
import pandas as pd

from geosource.inputs.table import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t ]+\d{1,2}:\d\d.*$")
_OPEN_ENDED = ("present", "current", "now", "ongoing", "nat")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
DIAGNOSIS_NAMES = (
    "diagnosed",
    "date_of_diagnosis",
    "diagnosis_date",
    "diag_date",
    "dx_date",
    "date_diagnosed",
    "diagnosis_year",
    "year_of_diagnosis",
    "date",
    "year",
)


def read_dates(
    table: Table, column: str, *, missing: bool = False, years_only: bool = False
) -> np.ndarray:
    """A column as decimal years. A year or month alone means its first day.

    Day or month first is decided for the whole column. With `years_only` it need not be.
    """
    text = table.text(column).str.lower()
    blank = table.is_missing(column) | text.isin(_OPEN_ENDED).to_numpy()
    codes, distinct = pd.factorize(text)
    orders = [table.reader.date_order] if table.reader.date_order else ["dmy", "mdy"]
    readings = [
        np.array([decimal_year(each, order) for each in distinct])[codes] for order in orders
    ]
    readings = [np.floor(each) if years_only else each for each in readings]
    readings.sort(key=lambda each: np.isnan(each).sum())
    table.check(
        np.isnan(readings[0]) & ~(blank & missing),
        column,
        "a date is missing or cannot be read",
        "Write dates like 2015-03-31, with four-digit years, and in one order throughout.",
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


def precision(dates: np.ndarray) -> float:
    """The longest step between neighbouring dates: a year or a month, if all begin one, or a day."""
    parts = np.round(dates[np.isfinite(dates)] % 1, 6)
    months = [
        decimal_year(f"{year}-{month}") % 1 for year in (2000, 2001) for month in range(1, 13)
    ]
    return (
        1.0
        if not parts.any()
        else 31 / 365
        if np.isin(parts, np.round(months, 6)).all()
        else 1 / 365
    )


def decimal_year(text: str, order: str = "dmy") -> float:
    """One lower-case date, or NaN.

    >>> decimal_year("2 jul 1990"), decimal_year("199007") < decimal_year("33056")
    (1990.4986301369863, True)
    """
    try:
        day = _date(re.sub(r"[.,]0+$", "", _TIME.sub("", text)), order)
    except (ValueError, IndexError, OverflowError):
        return np.nan
    if not 1800 <= day.year <= 2200 and day.year != 9999:
        return np.nan
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def _date(text: str, order: str) -> datetime.date:
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return _EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
    if re.fullmatch(r"\d{4}(\d\d){0,2}", text):
        return datetime.date(int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1))
    parts = re.findall(r"\d+", text)
    words = [word[:3] for word in re.findall(r"[a-z]{3,}", text)]
    named = [_MONTHS.index(word) + 1 for word in words if word in _MONTHS]
    year_first = len(parts[0]) == 4
    year, rest = (parts[0], parts[1:]) if year_first else (parts[-1], parts[:-1])
    numbers = [*named, *map(int, rest)]
    if len(year) != 4 or not 1 <= len(numbers) <= 2 or (words and not named):
        raise ValueError(text)
    if order == "dmy" and not year_first and not named:
        numbers.reverse()
    return datetime.date(int(year), numbers[0], numbers[1] if len(numbers) > 1 else 1)
