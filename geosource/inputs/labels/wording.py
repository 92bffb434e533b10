"""Labels that are worded as a total, an average or "unknown". Wording is a hint, and never proof."""

import re

from geosource.inputs.labels.codes import label_of
from geosource.inputs.labels.numbers import MISSING, plainly

_TOTAL = re.compile(
    r"(grand |column |sub-?)?totals?\b.*|.*\b(sub)?total|.* combined|overall|persons|people"
    r"|all([ _:].*)?|both([ _].*)?|(fe)?males? ?(and|&|\+|/) ?(fe)?males?"
    r"|(wo)?men (and|&) (wo)?men|insgesamt|ensemble|totaal|totale?s?"
)
_THE_REST = re.compile(r"((all|total)[ _]+(the )?)?(others?|remaining|rest|else)(?![a-z])")
_NO_COUNT = re.compile(
    r"\b(percent(age)?|rate|margin|ratio|expected|median|mean|average"
    r"|(lower|upper)[ _]?(ci|bound|limit|conf\w*|95|$))\b|%",
    re.I,
)
_UNKNOWN = (
    "unknown", "unk", "not known", "not stated", "not specified", "unspecified", "missing",
)  # fmt: skip
_UNKNOWN_CODES = {
    "age": (*MISSING, "ns", "999", "998", "888", "9999", "-1", "-8", "-9", "-99", "-999"),
    "sex": (*MISSING, "u", "ns", "9", "99", "-9", "i", "indeterminate"),
}


def sounds_like_total(label: str) -> bool:
    """Whether a label is worded as totals are.

    >>> [sounds_like_total(each) for each in ("T:Total", "All causes", "All other", "2 persons")]
    [True, True, False, False]
    """
    label = label.casefold().strip(" :*#")
    name = label_of(label)
    if ":" not in label and name in ("persons", "people"):
        name = label
    return any(_TOTAL.fullmatch(each) for each in (label, name)) and not _THE_REST.match(name)


def sounds_like_no_count(label: str) -> bool:
    """Whether a label is of a rate, an average or the like."""
    return bool(_NO_COUNT.search(label))


def means_unknown(label: str, role: str = "") -> bool:
    """Whether a label is blank, or a usual word or code for an age, sex or group that is not known."""
    label = plainly(label).casefold()
    if label in ("", *_UNKNOWN_CODES.get(role, ())):
        return True
    phrases = (*_UNKNOWN, f"unknown {role}", f"{role} unknown")
    return label in phrases or label_of(label) in phrases
