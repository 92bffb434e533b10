"""Codes within labels: a code beside its name in one cell, and ranges of codes such as ICD-10's."""

import re
from collections.abc import Iterable
from functools import lru_cache

# Each has the groups `code` and `label`. They are written so that pyarrow can run them too.
CODE_AND_LABEL = (
    r"^(?P<code>[^\s:]+) ?: ?(?P<label>\S.*)$",  # XX111:Aldmoor
    r"^(?P<code>\S*\d\S*) +(?:[-|] +)?(?P<label>[^\s\d+<>-].*)$",  # 990010 Aldmoor
    r"^(?P<label>.*\S) *[(\[](?P<code>[^\s()\[\]]*\d[^\s()\[\]]*)[)\]]$",  # Aldmoor (XX111)
    r"^(?P<label>.*[^\s\d]) ?(?: -|:) (?P<code>\S*\d\S*)$",  # Aldmoor - XX111
    r"^(?P<code>[A-Za-z]*\d[A-Za-z\d]*)[-|_](?P<label>\D{3,})$",  # 990010_Aldmoor
    r"^(?P<label>\D{3,}) (?P<code>[A-Za-z]*\d{4,})$",  # Aldmoor 990010
)
_CODE = r"([a-z]+)(\d[\d.]*)x?"
_RANGE = re.compile(rf"(?<![a-z\d]){_CODE}(?: ?(?:-|\u2013|\.\.|to) ?([a-z]*)(\d[\d.]*)x?)?")
_DIGITS = 14  # to which codes are padded, so that C34 spans C34.0 to C34.9

Interval = tuple[int, int]  # the first and last of some codes, as numbers that sort alike


@lru_cache(maxsize=2**16)
def parts(text: str) -> tuple[str, ...]:
    """A cell's code and its label, if it holds both.

    >>> parts("990010 Aldmoor"), parts("Aldmoor (XX111)"), parts("Upper Mill")
    (('990010', 'Aldmoor'), ('XX111', 'Aldmoor'), ())
    """
    for pattern in CODE_AND_LABEL:
        if found := re.match(pattern, text):
            return found["code"], found["label"]
    return ()


def label_of(text: str) -> str:
    """A cell without the code that SDMX and its like put before a label.

    >>> label_of("T:Total"), label_of("1 Males"), label_of("5 years")
    ('Total', 'Males', 'years')
    """
    found = re.match(CODE_AND_LABEL[0], text) or re.match(CODE_AND_LABEL[1], text)
    return found["label"] if found else text


def interval(first: str, last: str) -> Interval:
    """The codes from one to another, with all the subdivisions of the last."""
    return _ordinal(first, "0"), _ordinal(last, "9")


def _ordinal(code: str, filler: str) -> int:
    letters = code.rstrip("0123456789.")
    digits = code[len(letters) :].replace(".", "")[:_DIGITS]
    return int(letters[:9], 36) * 10**_DIGITS + int(digits.ljust(_DIGITS, filler))


@lru_cache(maxsize=2**16)
def intervals(label: str) -> tuple[Interval, ...]:
    """The codes that a label names: at its start, or else in brackets at its end.

    >>> intervals("Lung (C33-C34)") == intervals("c33-34 Lung") == (interval("c33", "c34"),)
    True
    """
    label = label.casefold().lstrip("*# ")
    if not _RANGE.match(label):
        bracketed = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", label)
        label = bracketed[1] if bracketed else ""
    return tuple(
        interval(letter + number, (last_letter or letter) + (last_number or number))
        for letter, number, last_letter, last_number in _RANGE.findall(label)
        if letter != "icd" and (number + last_number).isascii()
    )


def lie_within(inner: Iterable[Interval], outer: Iterable[Interval]) -> bool:
    """Whether some codes are all among others.

    >>> lie_within(intervals("C33-C34"), intervals("C34, C33"))
    True
    """
    joined: list[Interval] = []
    for first, last in sorted(outer):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    return all(any(low <= first and last <= high for low, high in joined) for first, last in inner)


def overlap(some: Iterable[Interval], others: list[Interval]) -> bool:
    """Whether two sets of codes share any."""
    return any(first <= high and low <= last for first, last in some for low, high in others)
