"""Ages in years or bands, and how the bands of several tables line up."""

import math
import re
from collections.abc import Iterable, Sequence

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels.numbers import plainly

Band = tuple[float, float]  # from this birthday up to that one
_FILLER = re.compile(r"\b(aged?|ages|years?|yrs?|y|old|of|measures|value)\b|[:;()\[\]]")
_INTERVAL = re.compile(r"([\[(]) ?(-?\d+|-inf) ?, ?(\d+|inf) ?([\])])")  # as R and pandas cut ages
OLDEST = 125
_OLDEST_SINGLE_YEAR = 84  # a table's last single year means "and over" from here up


def age_band(label: str) -> Band | None:
    """The ages that a label covers, or None.

    >>> [age_band(each) for each in ("Aged 5 to 9 years", "85+", "Under.40", "40.59", "67")]
    [(5, 10), (85, inf), (0, 40), (40, 60), (67, 68)]
    """
    label = plainly(label).lower()
    if re.search(r"\d{20}", label):
        return None
    if found := _INTERVAL.fullmatch(label):
        first = float(found[2]) + (found[1] == "(")
        last = float(found[3]) + (found[4] == "]")
        return (max(first, 0), last) if first < last else None
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])|_", " ", label)
    text = " ".join(_FILLER.sub(" ", text).split())
    band: Band | None = None
    if found := re.fullmatch(r"(\d+)(?:\.0)?", text):
        band = int(found[1]), int(found[1]) + 1
    elif (found := re.fullmatch(r"(\d+) ?(?:-|\u2013|\u2014|to|\.| ) ?(\d+)", text)) or (
        (found := re.fullmatch(r"(\d+) and (\d+)", text)) and int(found[2]) == int(found[1]) + 1
    ):
        band = int(found[1]), int(found[2]) + 1
    elif found := re.fullmatch(
        r"(\d+) ?(?:\+|plus|over|up|(?:and|or|&) (?:over|older|above|more|up))|(?:>=|\u2265|ge) ?(\d+)",
        text,
    ):
        band = int(found[1] or found[2]), math.inf
    elif found := re.fullmatch(r"(?:under|<|less than|lt)[ .]?(\d+)", text):
        band = 0, int(found[1])
    elif found := re.fullmatch(r"(\d+) (?:and|or) (?:under|younger)", text):
        band = 0, int(found[1]) + 1
    return band if band and band[0] < band[1] and band[0] <= OLDEST else None


def table_bands(labels: Iterable[str], name: str, *, complete: bool) -> dict[str, Band]:
    """A table's bands by label. A `complete` table lists all its bands; a list of cases need not."""
    found = {label: age_band(label) for label in labels}
    if not complete and any(re.fullmatch(r"\d+[.,]\d+", plainly(label)) for label in found):
        exact = {label: re.fullmatch(r"(\d+)(?:[.,]\d+)?", plainly(label)) for label in found}
        if all(exact.values()):  # ages with decimals
            found = {label: age_band(match[1]) for label, match in exact.items() if match}
    if unread := [label for label, band in found.items() if band is None]:
        raise InputError(
            f"{name} has ages that cannot be read: {examples(unread)}. Write them like 67, 5-9 or 85+, "
            "or translate them with --recode or --missing. "
            "(Spreadsheets turn 5-9 into a date unless the column is text.)"
        )
    bands = {label: band for label, band in found.items() if band}
    if not complete:
        return bands
    distinct = sorted(set(bands.values()))
    if overlap := [(a, b) for a, b in zip(distinct, distinct[1:]) if a[1] > b[0]]:
        raise InputError(
            f"{name} has age bands that overlap: {describe(overlap[0][0])} and "
            f"{describe(overlap[0][1])}. "
            "Keep one set of bands, so that nobody is counted twice."
        )
    if _are_first_ages(distinct):
        ends = dict(zip(distinct, [*(band[0] for band in distinct[1:]), math.inf]))
        return {label: (band[0], ends[band]) for label, band in bands.items()}
    last = distinct[-1]
    if last[1] - last[0] == 1 and last[0] >= _OLDEST_SINGLE_YEAR:
        return {
            label: (band[0], math.inf) if band == last else band for label, band in bands.items()
        }
    return bands


def _are_first_ages(bands: list[Band]) -> bool:
    """Whether single ages, such as 0, 1, 5, 10, ..., each stand for the band that they begin."""
    starts = [low for low, _ in bands if low != 1]
    single = all(high == low + 1 for low, high in bands)
    steps = {after - before for before, after in zip(starts, starts[1:])}
    return single and len(starts) > 4 and starts[0] % 5 == 0 and steps in ({5}, {10})


def coded_bands(coding: str, last: int) -> dict[int, str]:
    """The bands that codes stand for, where the highest code in a file is `last`.

    >>> coded_bands("seer", 18)[1], coded_bands("seer", 18)[18], coded_bands("five-year", 12)[1]
    ('1-4', '85+', '0-4')
    """
    last = min(max(last, 18), 21)
    bands = {code: f"{5 * code - 5}-{5 * code - 1}" for code in range(1, last)}
    bands[last] = f"{5 * last - 5}+"
    return bands | ({0: "0", 1: "1-4"} if coding == "seer" else {0: "all ages"})


def describe(band: Band) -> str:
    """A band as people write it."""
    low, high = band
    return (
        f"{low:g}+"
        if high == math.inf
        else f"{low:g}"
        if high == low + 1
        else f"{low:g}-{high - 1:g}"
    )


def align(tables: Sequence[dict[str, Band]], names: Sequence[str]) -> list[dict[str, str]]:
    """For each table, its labels' common band: the widest that holds it. Bands may not cut across."""
    every = {band: name for bands, name in zip(tables, names) for band in bands.values()}
    widest: list[Band] = []
    for band in sorted(every, key=lambda band: (band[0], -band[1])):
        if not widest or band[0] >= widest[-1][1]:
            widest.append(band)
        elif band[1] > widest[-1][1]:
            raise InputError(
                f"Age bands cannot be aligned: {describe(band)} in {every[band]} cuts across "
                f"{describe(widest[-1])} in {every[widest[-1]]}. Regroup one table so that its bands "
                "fit inside the other's."
            )
    return [
        {
            label: describe(next(wide for wide in widest if wide[0] <= band[0] < wide[1]))
            for label, band in bands.items()
        }
        for bands in tables
    ]
