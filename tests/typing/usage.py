# mypy: warn-unused-ignores
"""Calls for mypy to check, which are never run. It must refuse each line that says `type: ignore`."""

from typing import assert_type

import geopandas as gpd
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import geosource


def a_study(areas: gpd.GeoDataFrame, sources: gpd.GeoSeries, axes: Axes) -> None:
    result = geosource.analyse_areas(areas, sources=sources, crs=27700)
    assert_type(result, geosource.Result)
    assert_type(result.p, float | None)
    assert_type(result.plot("curve"), Figure)
    assert_type(result.plot("curve", ax=axes), Axes)
    result.areas.join(result.tests)
    result.sumary()  # type: ignore[attr-defined]
    geosource.analyse_areas(areas, raduis="5km")  # type: ignore[call-arg]


def a_method() -> None:
    test = geosource.focused_test([3, 1], [2, 2], [1, 2], seed=np.random.default_rng(1))
    assert_type(test.p, float)
    geosource.focused_test([3, 1], [2, 2], [1, 2], form="spatial")  # type: ignore[arg-type]
    geosource.stone_test([3, 1], [2, 2], [1, 2])  # type: ignore[attr-defined]
