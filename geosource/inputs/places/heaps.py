"""Heaps of people at one point, where a geocoder put the addresses that it could not find."""

import numpy as np
import pandas as pd

from geosource.inputs.audit import counted
from geosource.inputs.table import Table

_FEWEST = 5  # a household may be this large
_TIMES_USUAL = 4
_SHARE = 0.02
_SURELY = 25  # times the usual number at a place, whatever the share


def warn_of_heaps(table: Table, xy: np.ndarray, is_case: np.ndarray | None = None) -> None:
    """Say so if far more rows share a point than is usual in this file. The point is never named."""
    known = np.isfinite(xy).all(axis=1)
    if table.traits.adds_up or known.sum() <= _FEWEST:
        return
    place = pd.factorize(xy[known, 0] + 1j * xy[known, 1])[0]
    people = np.bincount(place)
    cases = people if is_case is None else np.bincount(place, is_case[known])
    usual = np.percentile(people, 75, method="lower")
    matters = (people >= _SHARE * people.sum()) | (cases >= max(_SHARE * cases.sum(), _FEWEST))
    heaps = (people >= max(_FEWEST, _TIMES_USUAL * usual)) & (matters | (people >= _SURELY * usual))
    if not heaps.any():
        return
    largest = np.argmax(np.where(heaps, people, 0))
    who = "" if is_case is None else f" ({counted(cases[largest], 'case')})"
    others = (
        f", as do {people[heaps].sum() - people[largest]:,} more at other points"
        if heaps.sum() > 1
        else ""
    )
    table.audit.warn(
        f"{table.name}: {counted(people[largest], 'row')}{who} lie at exactly one point{others}. If a "
        "geocoder put addresses there that it could not find, they can make or hide a pattern; leave "
        "them out with --select."
    )
