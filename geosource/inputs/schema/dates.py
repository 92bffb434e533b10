"""Dates in any usual spelling, as decimal years: 1 July 2005 is 2005.496."""

import calendar
import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.labels.numbers import MISSING, plainly
from geosource.inputs.table import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"([t ]+|(?<=[a-z]\d{4}):)\d{1,2}:\d\d.*$")
_GROUPED_YEAR = re.compile(r"^([12])[,.'\s](\d{3})$")  # as a spreadsheet shows any number
_OPEN_ENDED = ("present", "current", "now", "ongoing", "nat")
_EPOCHS = {
    "excel": datetime.date(1899, 12, 30),
    "sas": datetime.date(1960, 1, 1),
    "stata": datetime.date(1960, 1, 1),
    "r": datetime.date(1970, 1, 1),
}
_LAST_SAS_DAY = 27_000  # in 2033. A higher day number is Excel's, from 1973 on
_UNKNOWN = re.compile(
    r"9{4,8}|0+|[-/. ]+|(99|00)\W(99|00)\W(9999|0000)|(9999|0000)\W(99|00)\W(99|00)|unk(nown)?|not (known|stated)"
)
_UNKNOWN_PART = re.compile(r"(?<![a-z])(unk?|uu|xx|nk)(?![a-z])|\?\?")
_SPAN = re.compile(r"(\d{4}) ?(?:-|\u2013|\u2014|to|/|_) ?(\d{4}|\d\d)")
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
    unknown = [
        each in (*MISSING, *_OPEN_ENDED) or bool(_UNKNOWN.fullmatch(each)) for each in distinct
    ]
    blank = np.array(unknown, bool)[codes]
    distinct = _days_as_dates(
        table, column, ["" if gone else each for each, gone in zip(distinct, unknown)]
    )
    if years_only:
        spans = year_spans(distinct)
        distinct = [str(span[0]) if span else each for each, span in zip(distinct, spans)]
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
    if coding not in _EPOCHS:
        if max(days.values(), default=0) < 10_000:
            return texts
        coding = table.traits.day_numbers
    if coding is None:
        if max(days.values()) > _LAST_SAS_DAY:
            return texts
        day = datetime.timedelta(max(days.values()))
        raise InputError(
            f"{table.name}, column {column!r} holds day numbers. The last is in "
            f"{(_EPOCHS['sas'] + day).year} if they count from 1960, as in SAS and Stata, and in "
            f"{(_EPOCHS['excel'] + day).year} if they are Excel's. Say which with "
            f"{table.option('recode', f'{column}:sas')} (or stata, excel or r)."
        )
    epoch = _EPOCHS[coding]
    table.audit.note(f"{table.name}: {column!r} was read as days since {epoch}.")
    return [str(epoch + datetime.timedelta(days[each])) if each in days else each for each in texts]


def year_spans(labels: Sequence[str]) -> list[tuple[int, int] | None]:
    """The first and last year of each label that spans several. A financial year counts as its first.

    2010-12 is a month, unless the other labels show that it is three years.

    >>> year_spans(["2010-2014", "2010-14", "2015/16", "2010-03", "2010"])
    [(2010, 2014), (2010, 2014), (2015, 2015), None, None]
    >>> year_spans(["2008-10", "2009-11"]), year_spans(["2008-10", "2008-11"])
    ([(2008, 2010), (2009, 2011)], [None, None])
    """
    found = [_SPAN.fullmatch(label) for label in labels]
    short = {
        (int(each[1]), int(each[1][:2] + each[2])) for each in found if each and len(each[2]) == 2
    }
    lengths = {last - first for first, last in short}
    listed = all(str(year) in labels for first, last in short for year in (first, last))
    no_months = len(lengths) == 1 and min(lengths) > 0 and (len(short) > 1 or listed)
    return [each and _span(each, no_months or " " in each[0]) for each in found]


def _span(found: re.Match[str], no_month: bool) -> tuple[int, int] | None:
    is_short = len(found[2]) == 2
    first = int(found[1])
    last = int(found[1][:2] + found[2] if is_short else found[2])
    if is_short and int(found[2]) <= 12 and not no_month:
        return None
    if not 1800 <= first <= last <= min(first + 60, 2200):
        return None
    financial = last == first + 1 and (is_short or "/" in found[0])
    return (first, first) if financial else (first, last)


def span_lengths(table: Table, column: str) -> np.ndarray:
    """How many years each row's period goes on after its first: 4 for 2010-2014, 0 for a date."""
    codes, labels = pd.factorize(table.text(column))
    return np.array([span[1] - span[0] if span else 0 for span in year_spans(list(labels))])[codes]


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
    >>> decimal_year("2,000"), decimal_year("1 999")
    (2000.0, 1999.0)
    """
    text = _GROUPED_YEAR.sub(r"\1\2", text)
    try:
        day = _date(re.sub(r"[.,]0+$", "", _TIME.sub("", text)), order)
    except (ValueError, IndexError, OverflowError):
        return np.nan
    if not 1800 <= day.year <= 2200 and day.year != 9999:
        return np.nan
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def _date(text: str, order: str) -> datetime.date:
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return _EPOCHS["excel"] + datetime.timedelta(int(text[:5]))
    if re.fullmatch(r"\d{4}(\d\d){0,2}", text):
        return _partial(int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1))
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return datetime.date(int(quarter[1]), 3 * int(quarter[2]) - 2, 1)
    text = re.sub(
        r"^(mid|fy|cy)[- ]?(?=\d{4}$)|(?<=^\d{4})[-/. ]+$|\((provisional|partial).*\)$", "", text
    )
    text = _UNKNOWN_PART.sub("99", text)
    parts = re.findall(r"\d+", text)
    if len(parts) == 1 and len(text.strip()) == 4:
        return datetime.date(int(text), 1, 1)
    words = [word[:3] for word in re.findall(r"[a-z]{3,}", text)]
    named = [_MONTHS.index(word) + 1 for word in words if word in _MONTHS]
    year_first = len(parts[0]) == 4
    year, rest = (parts[0], parts[1:]) if year_first else (parts[-1], parts[:-1])
    numbers = [*named, *map(int, rest)]
    if len(year) != 4 or not 1 <= len(numbers) <= 2 or (words and not named):
        raise ValueError(text)
    if order == "dmy" and not year_first and not named:
        numbers.reverse()
    return _partial(int(year), numbers[0], numbers[1] if len(numbers) > 1 else 1)


def _partial(year: int, month: int, day: int) -> datetime.date:
    """A date in which registries write 99 or 00 for a month or day that is not known."""
    if month in (0, 99):
        return datetime.date(year, 1, 1)
    return datetime.date(year, month, 1 if day in (0, 99) else day)
