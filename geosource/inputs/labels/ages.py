"""Ages in years or bands, and how the bands of several tables line up."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels.numbers import plainly

Band = tuple[float, float]  # from this birthday up to that one
_FILLER = re.compile(r"\b(aged?|ages|years?|yrs?|y|old|of|measures|value|from)\b|[:;()\[\]]")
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


def read_bands(labels: Iterable[str]) -> dict[str, Band]:
    """The bands of a column's labels, in any language. Labels that cannot be read are left out.

    Two numbers are a band. What one number among unknown words means, its neighbours show.

    >>> list(read_bands(["Menor 1 ano", "1 a 79 anos", "80 anos e mais", "Ignorada"]).values())
    [(1, 80), (0, 1), (80, inf)]
    """
    bands = {}
    unread = {}
    for label in labels:
        readings = [label, *label.split(":", 1)[1:], *label.split(":", 1)[:-1]]
        readings += re.findall(r"^\d\d?[.)]? +(\d+ ?[-+].*)", label)  # after its number in a list
        if band := next(filter(None, map(age_band, readings)), None):
            bands[label] = band
        elif re.search(r"\d", text := label.rpartition(":")[2]):
            unread[label] = text
    if not unread:
        return bands
    numbers = {
        label: list(map(int, re.findall(r"\d{1,9}", text))) for label, text in unread.items()
    }
    wording = {label: re.sub(r"\d+", "#", text.casefold()) for label, text in unread.items()}
    used = Counter(wording.values())
    pairs = {
        label: (each[0], each[1])
        for label, each in numbers.items()
        if len(each) == 2 and each[0] < each[1] <= OLDEST
    }
    if pairs:  # only in the usual wording, since another may be of months or days
        usual = max((wording[label] for label in reversed(pairs)), key=used.__getitem__)
        pairs = {label: each for label, each in pairs.items() if wording[label] == usual}
    share_ends = bool({low for low, _ in pairs.values()} & {high for _, high in pairs.values()})
    bands |= {label: (low, high + (not share_ends)) for label, (low, high) in pairs.items()}
    lone = {
        label: each[0] for label, each in numbers.items() if len(each) == 1 and each[0] <= OLDEST
    }
    for label, age in lone.items():
        if re.search(r"\+|>=|\u2265", wording[label]):
            bands[label] = (age, math.inf)
        elif any(
            lone[each] == age + step
            for each in lone
            if wording[each] == wording[label]
            for step in (-1, 1)
        ):
            bands[label] = (age, age + 1)
    beside = {
        label: _beside(age, list(bands.values()))
        for label, age in lone.items()
        if label not in bands
    }
    open_ended = {wording[label] for label, band in beside.items() if band and band[1] == math.inf}
    for label, band in beside.items():
        if band:
            bands[label] = band
        elif wording[label] in open_ended:
            bands[label] = (lone[label], math.inf)
    return bands


def _beside(age: int, others: list[Band]) -> Band | None:
    """The band that one number stands for, where it adjoins the ends of the others or fills a gap."""
    if not others:
        return None
    youngest = min(low for low, _ in others)
    oldest = max((high for _, high in others if high < math.inf), default=math.inf)
    if youngest > 0 and age in (youngest, youngest - 1):
        return 0, youngest
    if age >= oldest - 1:
        return max(age, oldest), math.inf
    is_gap = not any(low <= age < high for low, high in others)
    if is_gap and any(low == age + 1 for low, _ in others):
        return age, age + 1
    return None


def left_out(bands: Iterable[Band]) -> list[Band]:
    """The ages that some bands do not cover.

    >>> left_out([(15, 30), (30, 55)]), left_out([(0, 90), (90, 91)])
    ([(0, 15), (55, inf)], [])
    """
    ordered = sorted(set(bands))
    last = ordered[-1:]
    if _are_first_ages(ordered):
        ordered = [(ordered[0][0], math.inf)]
    gaps = []
    reached: float = 0
    for low, high in ordered:
        if low > reached:
            gaps.append((reached, low))
        reached = max(reached, high)
    is_last_open = bool(last) and last[0][1] - last[0][0] == 1 and last[0][0] >= _OLDEST_SINGLE_YEAR
    if reached < 100 and not is_last_open:
        gaps.append((reached, math.inf))
    return gaps


def table_bands(labels: Iterable[str], name: str, *, complete: bool) -> dict[str, Band]:
    """A table's bands by label. A `complete` table lists all its bands; a list of cases need not."""
    labels = list(labels)
    found: dict[str, Band | None] = {**dict.fromkeys(labels), **read_bands(labels)}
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
    if high == math.inf:
        return f"{low:g}+"
    if high == low + 1:
        return f"{low:g}"
    return f"{low:g}-{high - 1:g}"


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
