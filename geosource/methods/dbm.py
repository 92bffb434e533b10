"""The score of distance-based mapping, at any places in two dimensions or three."""

from numbers import Real
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geosource.engines import dbm
from geosource.errors import InputError
from geosource.methods import arguments
from geosource.methods.arguments import Values

Places: TypeAlias = "ArrayLike | pd.DataFrame | gpd.GeoSeries"


def dbm_score(
    at: Places,
    cases: Places,
    controls: Places,
    *,
    weights: "tuple[Values | None, Values | None] | Values | None" = None,
    p0: float = 0.1,
    circle_points: "int | ArrayLike" = 40,
) -> Any:
    """Score some places by how many more cases than controls live at like distances.

    The region is seen from points on a circle round it, or on a sphere in three dimensions. From
    each, a window takes in the addresses at about the same distance as the place. The score is the
    cases' share in that window less the controls', averaged over the circle. It is not a relative
    risk, and it is not tested here. `map_dbm` tests it.

    Parameters
    ----------
    at, cases, controls : array, DataFrame or GeoSeries
        The places to score, and the addresses of cases and of controls. Each has a row for each
        point and two or three columns of coordinates, in any one unit of length. Or give points
        in one projected CRS; their heights count if they have any.
    weights : pair of arrays or Series, optional
        A weight for each address of the cases, and one for each of the controls, as from
        `history_weights`. Either may be None. One array alone weights the cases.
    p0 : float
        The share of the weight of cases and controls together that a window holds.
    circle_points : int or array
        How many points to spread on the circle through the corners of the addresses' bounding box.
        Or the points' own coordinates.

    Returns
    -------
    numpy.ndarray or pandas.Series
        A score from -1 to 1 for each place, with the index of `at` if that has one.

    References
    ----------
    Jeffery and others, Incorporating data on residential history for disease mapping.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> controls = rng.uniform(-1, 1, (2000, 3))
    >>> cases = rng.normal(0.5, 0.1, (200, 3))
    >>> in_the_cluster, far_away = dbm_score([[0.5, 0.5, 0.5], [-0.5, -0.5, -0.5]], cases, controls)
    >>> bool(in_the_cluster > 0.2 > far_away)
    True
    """
    if not isinstance(p0, Real) or not 0 < p0 < 1:
        raise InputError(f"`p0` is {p0!r}. Give a share between 0 and 1, like 0.1.")
    _check_one_crs(at, cases, controls)
    case_xy = _coordinates("cases", cases)
    control_xy = _coordinates("controls", controls, case_xy.shape[1])
    places = _coordinates("at", at, case_xy.shape[1])
    of_cases, of_controls = _as_pair(weights)
    case_weight = _weights("cases", cases, of_cases, len(case_xy))
    control_weight = _weights("controls", controls, of_controls, len(control_xy))

    addresses = np.vstack([case_xy, control_xy])
    weight = np.concatenate([case_weight, control_weight])
    circle = _circle(circle_points, addresses[weight > 0])
    if len(circle) * (len(places) + len(addresses)) > dbm.MOST_PAIRS:
        raise InputError(
            f"Circle points times places and addresses is past the limit of {dbm.MOST_PAIRS:,}. "
            "Give fewer `circle_points`, or fewer places at a time."
        )
    windows = dbm.Windows.of(places, circle, addresses, weight, float(p0))
    shares = np.concatenate(
        [case_weight / case_weight.sum(), -control_weight / control_weight.sum()]
    )
    score = windows.mass(np.arange(len(addresses)), shares)
    if isinstance(at, pd.Series | pd.DataFrame):
        return pd.Series(score, at.index, name="score")
    return score


def _check_one_crs(*layers: Any) -> None:
    systems = [layer.crs for layer in layers if getattr(layer, "crs", None) is not None]
    if any(crs.is_geographic or crs != systems[0] for crs in systems):
        raise InputError(
            "`at`, `cases` and `controls` must share one projected CRS, since degrees are not "
            "lengths. Convert them with to_crs."
        )


def _coordinates(name: str, places: Any, dimensions: int | None = None) -> np.ndarray:
    """Places as finite coordinates: (place, dimension)."""
    index = places.index if isinstance(places, pd.Series | pd.DataFrame) else None
    if isinstance(places, gpd.GeoSeries | gpd.GeoDataFrame):
        points = np.asarray(places.geometry.array)
        is_other = (shapely.get_type_id(points) != shapely.GeometryType.POINT) | shapely.is_empty(
            points
        )
        arguments.refuse(is_other, index, f"`{name}` has no point", "Give points.")
        places = shapely.get_coordinates(points, include_z=bool(shapely.has_z(points).any()))
    try:
        xy = np.atleast_2d(np.asarray(places, float))
    except (TypeError, ValueError):
        raise InputError(f"`{name}` holds something that is not a coordinate.") from None
    if xy.ndim != 2 or len(xy) == 0 or xy.shape[1] not in (2, 3):
        raise InputError(
            f"`{name}` has the shape {xy.shape}. Give a row for each point, with 2 or 3 coordinates."
        )
    if dimensions not in (None, xy.shape[1]):
        raise InputError(
            f"`{name}` has {xy.shape[1]} dimensions, and `cases` has {dimensions}. Give them alike."
        )
    is_missing = ~np.isfinite(xy).all(axis=1)
    arguments.refuse(is_missing, index, f"`{name}` lacks a coordinate", "Leave such rows out.")
    return xy


def _as_pair(weights: Any) -> tuple[Any, Any]:
    """The cases' weights and the controls'."""
    if isinstance(weights, tuple | list) and len(weights) == 2 and not isinstance(weights[0], Real):
        return weights[0], weights[1]
    return weights, None


def _weights(group: str, places: Any, weights: Any, size: int) -> np.ndarray:
    if weights is None:
        return np.ones(size)
    index = arguments.shared_index({group: places, "weights": weights})
    weight = arguments.not_negative("weights", weights, index, size)
    if not weight.any():
        raise InputError(f"The `weights` of the {group} are all 0. Give some of them weight.")
    return weight


def _circle(circle_points: Any, addresses: np.ndarray) -> np.ndarray:
    if np.ndim(circle_points) > 0:
        return _coordinates("circle_points", circle_points, addresses.shape[1])
    count = arguments.whole_number("circle_points", circle_points, 1, 100_000)
    low = addresses.min(axis=0)
    high = addresses.max(axis=0)
    if (low == high).all():
        raise InputError("Everyone lives at one place, so there is nothing to score.")
    return dbm.circle_points((low + high) / 2, float(np.linalg.norm(high - low)) / 2, count)
