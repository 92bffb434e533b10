"""Joining ids that publishers decorate and spreadsheets change."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from geosource.inputs.labels.codes import CODE_AND_LABEL
from geosource.inputs.labels.numbers import plainly

_DECORATIONS = (
    r"^\d{3}[0-9a-z]{2,4}us(\w+)$",  # the Census Bureau's 1400000US42001030101
    r"^.*\((\d{4,})\)(?: - .*)?$",  # SEER*Stat's PA: Adams County (42001)
    r"^(?:\w+:)?([a-z]\d{8}|\d\d[a-z]{2}\w*) +: .*$",  # Nomis's E01000001 : City of London 001A
    r'^="(.*)"$',  # a formula that keeps a leading zero
)


def join(wanted: Iterable[str], known: Iterable[str]) -> np.ndarray:
    """Each wanted id's position among distinct known ones, or -1.

    Ids that differ in case, leading zeros, a `.0` or a publisher's prefix join, if only one way.
    So does a code that shares its cell with a name.
    """
    codes, distinct = pd.factorize(pd.Series(wanted, dtype="string[pyarrow]"))
    index = pd.Index(known, dtype="string[pyarrow]")
    found = index.get_indexer(distinct)
    if (found < 0).any():
        loose = _loosen(index)
        single = np.flatnonzero(~loose.duplicated(keep=False))
        second = loose[single].get_indexer(_loosen(distinct[found < 0]))
        found[found < 0] = np.append(single, -1)[second]
        _join_by_codes(found, distinct, loose)
    return np.append(found, -1)[codes]


def _join_by_codes(found: np.ndarray, wanted: pd.Index, known: pd.Index) -> None:
    """Fill in `found` where either side has a name beside its code, and the code stands once."""
    has_name = r"[ :]|\d[-|_]\D"
    is_named = np.asarray(wanted.str.contains(has_name), bool)
    known_is_named = np.asarray(known.str.contains(has_name), bool)
    for pattern in CODE_AND_LABEL:
        rows = np.flatnonzero((found < 0) & (is_named | known_is_named.any()))
        if len(rows) == 0:
            return
        ours = _loosen(_codes_in(wanted[rows], pattern))
        theirs = _loosen(_codes_in(known, pattern)) if known_is_named.any() else known
        single = np.flatnonzero(~theirs.duplicated(keep=False))
        position = np.append(single, -1)[theirs[single].get_indexer(ours)]
        has_both = is_named[rows] & known_is_named[position]  # "PA: Erie" is not "PA: York"
        found[rows] = np.where(ours.duplicated(keep=False) | has_both, -1, position)


def _codes_in(ids: pd.Index, pattern: str) -> pd.Index:
    group = re.compile(pattern).groupindex["code"]
    return ids.str.replace(
        pattern.replace("?P<code>", "").replace("?P<label>", ""), rf"\{group}", regex=True
    )


def _loosen(ids: pd.Index) -> pd.Index:
    ids = ids.str.normalize("NFKC").str.lower()
    if ids.str.contains(r"\de\+\d").any():
        ids = pd.Index([_in_full(each) for each in ids], dtype="string[pyarrow]")
    for pattern in _DECORATIONS:
        ids = ids.str.replace(pattern, r"\1", regex=True)
    return ids.str.replace(r"^0*(\d+?)(?:[.,]0+)?$", r"\1", regex=True)


def _in_full(id: str) -> str:
    """An id that was written with an exponent, if it has kept all its digits.

    >>> _in_full("4.2001e+04"), _in_full("3.6007e+10")
    ('42001', '3.6007e+10')
    """
    found = re.fullmatch(r"\d[.,](\d+)e\+(\d\d?)", id)
    return plainly(id) if found and len(found[1]) >= int(found[2]) else id


def difference(ours: Sequence[str], theirs: Sequence[str]) -> tuple[str, int] | None:
    """How to cut the longer of two sets of ids so that they join: "first" or "last", and how many.

    >>> difference(["9900100", "9900171"], ["990010", "990017"])
    ('first', 6)
    """
    size = int(np.median([len(each) for each in theirs]))
    for end, cut in (("first", slice(size)), ("last", slice(-size, None))):
        shortened = {each[cut] for each in ours if len(each) > size}
        if size > 1 and 2 * len(shortened & set(theirs)) >= min(len(ours), len(theirs)):
            return end, size
    return None
