"""Joining ids that publishers decorate and spreadsheets change."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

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
    for pattern in _DECORATIONS:
        ids = ids.str.replace(pattern, r"\1", regex=True)
    return ids.str.replace(r"^0*(\d+?)(?:[.,]0+)?$", r"\1", regex=True)
