"""What the labels of a column say about who is counted under each: ages, years or causes."""

import math
import re
from collections.abc import Iterable, Sequence

from geosource.inputs.labels import ages
from geosource.inputs.labels.dates import year_spans
from geosource.inputs.labels.numbers import plainly

Extent = frozenset[int]  # the ages, years or codes that a label takes in

_CODE = r"([A-Z])(\d\d)(?:\.?(\d))?"
_CODES = re.compile(rf"\*?{_CODE}(?: ?[-\u2013] ?([A-Z])?(\d\d)(?:\.?(\d))?)?")


def age_extents(labels: Sequence[str], *, are_ages: bool = True) -> dict[int, Extent]:
    """The ages under each label that can be read, by its position.

    Unless the labels are known to be of ages, only those that plainly say so are read.
    """
    if all(re.fullmatch(r"\d+([.,]\d+)?|\D*", plainly(label)) for label in labels):
        bands = [ages.age_band(plainly(label)) if label.isdecimal() else None for label in labels]
    elif are_ages:
        bands = list(map(ages.read_bands(labels).get, labels))
    else:
        bands = [ages.age_band(label) for label in labels]
    return _without_shared_ends(
        {
            n: (int(band[0]), int(min(band[1], ages.OLDEST + 1)))
            for n, band in enumerate(bands)
            if band
        }
    )


def period_extents(labels: Sequence[str], heading: str) -> dict[int, Extent]:
    """The years under each label that is a year or a span of years."""
    labels = [plainly(label) for label in labels]
    spans = [
        (int(label), int(label)) if re.fullmatch(r"(19|20)\d\d", label) else span
        for label, span in zip(labels, year_spans(labels, heading))
    ]
    return {n: frozenset(range(span[0], span[1] + 1)) for n, span in enumerate(spans) if span}


def _without_shared_ends(bands: dict[int, tuple[int, int]]) -> dict[int, Extent]:
    """Bands as extents. In a run like 0-5, 5-10, 10-15, the shared age belongs to one band."""
    ordered = sorted(set(bands.values()))
    pairs = list(zip(ordered, ordered[1:]))
    chained = len(pairs) > 1 and all(a[1] - 1 == b[0] > a[0] for a, b in pairs)
    return {n: frozenset(range(low, high - chained)) for n, (low, high) in bands.items()}


def cause_extents(labels: Sequence[str]) -> dict[int, Extent]:
    """The ICD-10 codes under each label that begins with some, or ends with them in brackets.

    >>> lung, cancer = cause_extents(["C34.1", "Malignant neoplasms (C00-C97)"]).values()
    >>> lung < cancer
    True
    """
    extents = {}
    for position, label in enumerate(labels):
        bracketed = re.search(r"\(([^()]*)\)\s*$", label)
        codes = bracketed[1] if bracketed else re.split(r":| (?=[^\W\d]{2})", label)[0]
        terms = re.split(r"\s*[,;]\s*", codes.rstrip(" -"))
        found = [match for term in terms if (match := _CODES.fullmatch(term.strip()))]
        if len(found) == len(terms):
            extents[position] = frozenset().union(*map(_code_range, found))
    return extents


def _code_range(match: re.Match[str]) -> range:
    letter, number, digit, last_letter, last_number, last_digit = match.groups()
    if last_number is None:
        last_number = number
        last_digit = digit
    first = 1000 * ord(letter) + 10 * int(number) + int(digit or 0)
    last = 1000 * ord(last_letter or letter) + 10 * int(last_number) + int(last_digit or 9)
    return range(first, last + 1)


def cover_every_age(extents: Iterable[Extent]) -> bool:
    """Whether bands leave no age out, up to one with no end."""
    return frozenset().union(*extents) >= frozenset(range(ages.OLDEST))


def are_disjoint(extents: Sequence[Extent]) -> bool:
    """Whether no two extents share anything."""
    return sum(map(len, extents)) == len(frozenset().union(*extents))


def outermost(extents: dict[int, Extent]) -> set[int]:
    """The labels that lie within no other. Of two that are the same, the first."""
    kept: list[int] = []
    for position in sorted(extents, key=lambda each: -len(extents[each])):
        if not any(extents[position] <= extents[other] for other in kept):
            kept.append(position)
    return set(kept)


def finest_cover(extents: dict[int, Extent]) -> set[int] | None:
    """The most bands that cover everything once, if any do.

    >>> finest_cover(age_extents(["0-17", "18-64", "65+", "16+", "85+"]))
    {0, 1, 2}
    """
    everything = sorted(frozenset().union(*extents.values()))
    following = dict(zip(everything, [*everything[1:], math.inf]))
    best: dict[float, set[int]] = {everything[0]: set()}  # by the first value not yet covered
    for position in sorted(extents, key=lambda each: min(extents[each])):
        start = min(extents[position])
        end = following[max(extents[position])]
        if start in best and len(best[start]) + 1 > len(best.get(end, ())):
            best[end] = best[start] | {position}
    return best.get(math.inf)
