"""Nearest points of lines and polygons, against GEOS."""

import numpy as np
import pytest
import shapely

from benchmarks.speed_sources import outline, road
from geosource.space.segments import nearest_points

CENTRE, RNG = np.array([412_000.0, 4_650_000.0]), np.random.default_rng(0)
WORKS, ROAD = outline(CENTRE, 120, RNG), road(CENTRE, 120, RNG)
GATES = shapely.multipoints(CENTRE + RNG.normal(0, 900, (40, 2)))
SHAPES = {
    "polygon": WORKS,
    "with a hole": WORKS - shapely.Point(CENTRE).buffer(150),
    "two parts": WORKS - ROAD.buffer(40),
    "line": ROAD,
    "repeated vertices": shapely.LineString(np.repeat(ROAD.coords, 2, axis=0)),
    "one segment": shapely.LineString([CENTRE, CENTRE + 5000]),
    "points": GATES,
    "mixed": shapely.GeometryCollection([GATES, shapely.GeometryCollection([WORKS]), ROAD]),
}
PLACES = {
    "spread": RNG.normal(0, 1500, (3000, 2)),
    "a crowd and an outlier": np.vstack([RNG.normal(0, 600, (3000, 2)), [[9e5, 9e5]]]),
    "in a row": np.column_stack([np.linspace(-3000, 3000, 500), np.full(500, 77.0)]),
    "at one address": np.full((2000, 2), 1234.5),
    "none": np.empty((0, 2)),
}


@pytest.mark.parametrize("places", PLACES)
@pytest.mark.parametrize("shape", SHAPES)
def test_nearest_points_are_those_of_geos(shape, places):
    xy = CENTRE + PLACES[places]
    lines = shapely.shortest_line(SHAPES[shape], shapely.points(xy))
    expected = shapely.get_coordinates(lines)[::2]
    np.testing.assert_allclose(nearest_points(SHAPES[shape], xy), expected, rtol=0, atol=1e-7)


def test_a_place_on_the_source_is_its_own_nearest_point():
    vertices = shapely.get_coordinates(WORKS)
    assert (nearest_points(WORKS, vertices) == vertices).all()
    assert (nearest_points(WORKS.exterior, vertices) == vertices).all()


def test_an_answer_does_not_depend_on_the_other_places():
    xy = CENTRE + PLACES["spread"]
    assert (nearest_points(ROAD, xy)[:50] == nearest_points(ROAD, xy[:50])).all()
