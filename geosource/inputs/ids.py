"""Joining ids that publishers decorate and spreadsheets change."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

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
    """
    codes, distinct = pd.factorize(pd.Series(wanted, dtype="string[pyarrow]"))
    index = pd.Index(known, dtype="string[pyarrow]")
    found = index.get_indexer(distinct)
    if (found < 0).any():
        loose = _loosen(index)
        single = np.flatnonzero(~loose.duplicated(keep=False))
        second = loose[single].get_indexer(_loosen(distinct[found < 0]))
        found[found < 0] = np.append(single, -1)[second]
    return np.append(found, -1)[codes]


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
