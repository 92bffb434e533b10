"""A curve of relative risk, evaluated at a caller's distances and given back in their shape."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.space.units import METRES, parse_length

_AT_ONCE = 2_000  # distances, each of which has a risk for every resample or draw
_FAR = 1e30  # stands for infinity


def in_unit(distance: Any, unit: str) -> Any:
    """Distances that are text, such as "2km", as numbers of a unit. Numbers are left as they are."""
    if isinstance(distance, str):
        return parse_length(distance, "`distance`") / METRES[unit]
    if isinstance(distance, list | tuple):
        return [in_unit(each, unit) for each in distance]
    return distance


def predicted(curve: Callable[[np.ndarray], np.ndarray], distance: Any, interval: bool) -> Any:
    """The relative risk as a number, an array or a Series; or with `interval`, a frame.

    `curve` gives the estimate and its limits at some distances: (3, distance). A missing distance
    gives a missing risk.
    """
    try:
        distances = np.asarray(distance, float)
    except (TypeError, ValueError):
        raise InputError("`distance` holds something that is not a number.") from None
    flat = distances.ravel()
    if (flat < 0).any():
        raise InputError("`distance` is negative. Give distances from the source.")
    band = np.full((3, len(flat)), np.nan)
    known = np.flatnonzero(~np.isnan(flat))
    for start in range(0, len(known), _AT_ONCE):
        rows = known[start : start + _AT_ONCE]
        band[:, rows] = curve(np.minimum(flat[rows], _FAR))
    is_series = isinstance(distance, pd.Series)
    if interval:
        index = distance.index if is_series else pd.Index(flat, name="distance")
        return pd.DataFrame(band.T, index, ["relative_risk", "lower", "upper"])
    if is_series:
        return pd.Series(band[0], distance.index, name="relative_risk")
    return band[0].reshape(distances.shape)[()]
