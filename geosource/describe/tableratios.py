"""Ratios and their intervals, from a published table and its rounded noise alone."""

import numpy as np

from geosource.describe.record import BandTable
from geosource.engines import ratios
from geosource.engines.records import Estimate
from geosource.engines.spatial.noise import widened

_NOTHING = Estimate(np.nan, np.nan, np.nan)
_Z = 1.959964


def _between(table: BandTable, these: slice, those: slice) -> Estimate:
    """The risk in some bands over that in others."""
    near = sum(table.cases[these])
    far = sum(table.cases[those])
    near_base = sum(table.others[these])
    far_base = sum(table.others[those])
    if not (near_base and far_base and far):
        return _NOTHING
    if table.against == "expected" or near == 0:
        return ratios.rate_ratio(near, near_base, far, far_base)
    odds = near / near_base / (far / far_base)
    margin = np.exp(_Z * np.sqrt(1 / near + 1 / far + 1 / near_base + 1 / far_base))  # Woolf's
    return Estimate(odds, odds / margin, odds * margin)


def overall_ratio(table: BandTable) -> Estimate:
    """All the cases over all those expected, with exact Poisson limits."""
    return ratios.sir(sum(table.cases), sum(table.others))


def near_against_far(table: BandTable) -> tuple[int, Estimate]:
    """The last near band, and the risk up to there over that in all the later ones, allowing for noise."""
    last = max(table.near, min(table.held, default=0))
    return last, widened(_between(table, slice(last + 1), slice(last + 1, None)), table.noise)


def against_last(table: BandTable) -> list[Estimate]:
    """Each band's risk over that in the last where anybody lives, which itself has no interval."""
    last = max(table.held, default=0)
    estimates = [
        _between(table, slice(band, band + 1), slice(last, last + 1))
        for band in range(len(table.cases))
    ]
    estimates[last] = Estimate(1.0, np.nan, np.nan)
    return estimates


def band_ratios(table: BandTable) -> list[Estimate]:
    """Each band's cases over those expected, or its odds ratio."""
    if table.against == "controls":
        return against_last(table)
    return [ratios.sir(*pair) for pair in zip(table.cases, table.others)]
