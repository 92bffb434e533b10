import geopandas as gpd
import numpy as np
import pytest
import shapely

from geosource import InputError, dbm_score
from tests.engines.test_dbm import literal


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_score_equals_the_papers_equations(dimensions):
    rng = np.random.default_rng(0)
    at, cases, controls, circle = (rng.random((size, dimensions)) for size in (9, 30, 50, 5))
    weights = rng.random(30), rng.random(50)
    everyone = np.vstack([cases, controls]), np.concatenate(weights)
    of_cases = literal(at, 3 * circle, cases, weights[0], *everyone, 0.2)
    of_controls = literal(at, 3 * circle, controls, weights[1], *everyone, 0.2)
    ours = dbm_score(at, cases, controls, weights=weights, p0=0.2, circle_points=3 * circle)
    assert ours == pytest.approx(of_cases - of_controls, abs=1e-12)


def test_heights_count_and_the_index_is_kept():
    rng = np.random.default_rng(0)
    at, cases, controls = (
        gpd.GeoSeries(shapely.points(xyz), crs=27700)
        for xyz in (
            [[0, 0, 60], [0, 0, -60]],
            rng.normal([0, 0, 60], 10, (300, 3)),
            rng.uniform(-100, 100, (3000, 3)),
        )
    )
    score = dbm_score(at.set_axis(["above", "below"]), cases, controls)
    assert score["above"] > 0.2 > score["below"]
    flat = dbm_score(at.force_2d(), cases.force_2d(), controls.force_2d())
    assert flat[0] == flat[1]
    with pytest.raises(InputError, match="`at` has 2 dimensions"):
        dbm_score(at.force_2d(), cases, controls)
    with pytest.raises(InputError, match="one projected CRS"):
        dbm_score(at.set_crs(4326, allow_override=True), cases, controls)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p0": 1.5}, "`p0`"),
        ({"cases": [[0, np.nan]]}, "lacks a coordinate"),
        ({"cases": np.empty((0, 2))}, "shape"),
        ({"weights": [1, 2, 3]}, "`weights` has 3 values"),
        ({"weights": (None, [0, 0])}, "controls are all 0"),
        ({"circle_points": 0}, "`circle_points`"),
        ({"at": gpd.GeoSeries([shapely.box(0, 0, 1, 1)])}, "no point"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"at": [[0, 0]], "cases": [[0, 1], [1, 1]], "controls": [[2, 0], [3, 1]]}
    with pytest.raises(InputError, match=message):
        dbm_score(**good | change)
