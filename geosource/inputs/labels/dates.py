"""Dates in any usual spelling, as decimal years: 1 July 2005 is 2005.496."""

import calendar
import datetime
import re
from collections.abc import Sequence

import numpy as np

from geosource.inputs.labels.numbers import MISSING, plainly

EPOCHS = {
    "excel": datetime.date(1899, 12, 30),
    "sas": datetime.date(1960, 1, 1),
    "stata": datetime.date(1960, 1, 1),
    "r": datetime.date(1970, 1, 1),
}
YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"([t ]+|(?<=[a-z]\d{4}):)\d{1,2}:\d\d.*$")
_GROUPED_YEAR = re.compile(r"^([12])[,.'\s](\d{3})$")  # as a spreadsheet shows any number
_OPEN_ENDED = ("present", "current", "now", "ongoing", "nat")
_UNKNOWN_PART = re.compile(r"(?<![a-z])(unk?|uu|xx|nk)(?![a-z])|\?\?")
_SPAN = re.compile(r"(\d{4}) ?(?:-|\u2013|\u2014|to|/|_) ?(\d{4}|\d\d)")
_UNKNOWN = re.compile(
    r"9{4,8}|0+|[-/. ]+|(99|00)\W(99|00)\W(9999|0000)|(9999|0000)\W(99|00)\W(99|00)|unk(nown)?|not (known|stated)"
)
_SHOWS_A_YEAR = re.compile(rf"{YEAR.pattern}|^(19|20)\d\d(0[1-9]|1[0-2])(\d\d)?$|^(1\s9|2\s0)\d\d$")
_YEAR_LAST = re.compile(r"(\d\d?)(\d\d)((?:19|20)\d\d)")
_OF_MONTHS = re.compile("date|month", re.I)  # in a heading

Years = tuple[int, int]  # the first and the last


def is_unknown(text: str) -> bool:
    """Whether a lower-case cell says that its date is not known, or has not come."""
    return text in (*MISSING, *_OPEN_ENDED) or bool(_UNKNOWN.fullmatch(text))


def year_of(label: str) -> float:
    """The year in which a date falls, in any language; NaN if the label is no date.

    >>> [year_of(each) for each in ("03/04/2015", "1 de enero de 2020", "2020M07", "31/13/2020")]
    [2015.0, 2020.0, 2020.0, nan]
    """
    label = plainly(label).casefold()
    year = np.floor(np.fmin(decimal_year(label, "dmy"), decimal_year(label, "mdy")))
    named = set(YEAR.findall(label))
    if np.isnan(year) and len(named) == 1 and re.search(r"[^\W\d]|\*$|(\d{4}):\1", label):
        return float(named.pop())
    return float(year)


def are_dates(labels: Sequence[str], heading: str = "") -> list[bool]:
    """Which labels show a year from 1900 on, as a year, a span of years or a date does."""
    spans = year_spans(labels, heading)
    return [
        bool(span or (_SHOWS_A_YEAR.search(plainly(label)) and np.isfinite(year_of(label))))
        for label, span in zip(labels, spans)
    ]


def year_spans(labels: Sequence[str], heading: str = "") -> list[Years | None]:
    """The first and last year of each label that spans several. A financial year counts as its first.

    2009-11 is three years, unless the heading or the other labels show that it is a month.

    >>> year_spans(["2010-2014", "2010-14", "2015/16", "2010-03", "2010"])
    [(2010, 2014), (2010, 2014), (2015, 2015), None, None]
    >>> year_spans(["2009-11"]), year_spans(["2009-11"], "date"), year_spans(["2008-10", "2008-11"])
    ([(2009, 2011)], [None], [None, None])
    """
    found = [_SPAN.fullmatch(label) for label in labels]
    short = {
        (int(each[1]), int(each[1][:2] + each[2])) for each in found if each and len(each[2]) == 2
    }
    lengths = {last - first for first, last in short}
    are_years = min(lengths, default=0) > 0 and len(dict(short)) == len(short)
    if _OF_MONTHS.search(heading):
        are_listed = all(str(year) in labels for span in short for year in span)
        are_years = are_years and len(lengths) == 1 and (len(short) > 1 or are_listed)
    return [each and _span(each, are_years or " " in each[0]) for each in found]


def _span(found: re.Match[str], no_month: bool) -> Years | None:
    is_short = len(found[2]) == 2
    first = int(found[1])
    last = int(found[1][:2] + found[2] if is_short else found[2])
    if is_short and int(found[2]) <= 12 and not no_month:
        return None
    if not 1800 <= first <= last <= min(first + 60, 2200):
        return None
    financial = last == first + 1 and (is_short or "/" in found[0])
    return (first, first) if financial else (first, last)


def precision(dates: np.ndarray) -> float:
    """The longest step between neighbouring dates: a year or a month, if all begin one, or a day."""
    parts = np.round(dates[np.isfinite(dates)] % 1, 6)
    months = [
        decimal_year(f"{year}-{month}") % 1 for year in (2000, 2001) for month in range(1, 13)
    ]
    if not parts.any():
        return 1.0
    if np.isin(parts, np.round(months, 6)).all():
        return 31 / 365
    return 1 / 365


def decimal_year(text: str, order: str = "dmy") -> float:
    """One lower-case date, or NaN.

    >>> decimal_year("2 jul 1990"), decimal_year("199007") < decimal_year("33056")
    (1990.4986301369863, True)
    >>> decimal_year("2,000"), decimal_year("1 999")
    (2000.0, 1999.0)
    >>> decimal_year("25032017") == decimal_year("3252017", "mdy") == decimal_year("20170325")
    True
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
        return EPOCHS["excel"] + datetime.timedelta(int(text[:5]))
    if found := _YEAR_LAST.fullmatch(text):  # never YYYYMMDD, whose month would be 19 or 20
        text = "/".join(found.groups())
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
