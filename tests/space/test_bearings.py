"""Bearings are from true north, whichever way a grid's axes point."""

import numpy as np
import pyproj
import pytest
import shapely

from geosource.space import crs as systems
from geosource.space.ground import Ground

BEARINGS = np.arange(0, 360, 45.0)
PLACES = {
    "westings and southings": (2053, 29.2, -26.0),
    "Alaska's Albers": (3338, -134.4, 58.3),
    "Krovak, southing first": (2065, 14.4, 50.1),
    "the edge of the British grid": (27700, -6.3, 58.2),
    "grads": (27572, 6.0, 48.0),
    "degrees in grads": (4807, 6.0, 48.0),
    "feet": (2263, -73.0, 40.8),
    "polar": (3413, 20.0, 70.0),
    "degrees": (4326, 100.0, 65.0),
}


def compass(code, longitude, latitude, metres):
    """A ground, a middle on its plane, and points at each of the true bearings from that."""
    crs = pyproj.CRS(code)
    ones = np.ones(len(BEARINGS))
    ends = pyproj.Geod(ellps="WGS84").fwd(
        longitude * ones, latitude * ones, BEARINGS, metres * ones
    )
    degrees = np.vstack([(longitude, latitude), np.column_stack(ends[:2])])
    xy = systems.transform_xy(degrees, systems.WGS84, crs)
    ground = Ground.under(xy, crs)
    plane = ground.xy_to_plane(xy, crs)
    return ground, plane[0], plane[1:]


def error(radians):
    return np.abs((np.degrees(radians) - BEARINGS + 180) % 360 - 180).max()


@pytest.mark.parametrize("place", PLACES)
def test_bearings_are_true_and_a_map_can_be_turned_to_north(place):
    ground, middle, points = compass(*PLACES[place], metres=3000)
    assert error(ground.measure(points, shapely.Point(middle))[1]) < 0.1
    assert error(ground.measure(points, shapely.Point(middle).buffer(1, 256))[1]) < 0.5
    east, north = ground.turn_to_north(middle) @ (points - middle).T
    assert error(np.arctan2(east, north)) < 0.5


def test_long_distances_are_right_on_a_datum_in_grads():
    ground, middle, points = compass(4807, 3.0, 47.0, metres=400_000)
    distance, bearing = ground.measure(points, shapely.Point(middle))
    assert distance == pytest.approx(400_000, rel=1e-4)
    assert error(bearing) < 0.1
