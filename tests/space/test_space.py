import numpy as np
import pyproj
import pytest
import shapely
from scipy.spatial.distance import cdist

from geosource.space.crs import WGS84, transform_xy
from geosource.space.ground import Ground
from geosource.space.neighbours import as_matrix, queen
from geosource.space.voxels import Voxels

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize(
    ("crs", "degrees"),
    [
        ("EPSG:4326", [(-124, 47), (-123.9, 47.05), (-68, 45), (-81, 25)]),
        ("EPSG:5070", [(-124, 47), (-123.9, 47.05), (-68, 45), (-81, 25)]),
        ("EPSG:3857", [(-0.1, 51.5), (0.0, 51.55)]),
        ("EPSG:3857", [(30, 0.01), (30, 0.05)]),
        ("EPSG:4326", [(179.9, -17), (-179.9, -17.1)]),
    ],
)
def test_distances_and_rings_are_on_the_ground(crs, degrees):
    crs, degrees = pyproj.CRS(crs), np.array(degrees, float)
    xy = transform_xy(degrees, WGS84, crs)
    ground = Ground.under(xy, crs)
    plane = ground.xy_to_plane(xy, crs)
    source, truth = (
        shapely.Point(plane[0]),
        GEOD.inv(*np.tile(degrees[0], (len(xy), 1)).T, *degrees.T)[2],
    )
    assert ground.measure(plane, source)[0] == pytest.approx(truth, rel=2e-5, abs=0.01)
    ring = shapely.get_coordinates(ground.ring(source, 7500))
    assert ground.measure(ring, source)[0] == pytest.approx(7500, rel=1e-5)


def test_a_true_projection_in_feet_is_kept():
    crs, xy = pyproj.CRS("EPSG:2263"), np.array([[1e6, 2e5], [1e6 + 3937, 2e5]])
    ground = Ground.under(xy, crs)
    assert ground.working == crs and np.diff(ground.xy_to_plane(xy, crs)[:, 0]) == pytest.approx(
        1200
    )


def test_queen_contiguity_crosses_slivers_and_corners_but_not_water():
    boxes = shapely.box(
        [0, 1000.5, 2000, 9000],
        [0, 300, 1300, 0],
        [1000, 2000, 3000, 9900],
        [1000, 1300, 2300, 900],
    )
    graph = as_matrix(queen(boxes)).toarray()
    assert np.argwhere(np.triu(graph)).tolist() == [[0, 1], [1, 2]]


def test_thinned_voxels_are_centres_of_the_mask_and_cover_it():
    inside = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0) < 18
    head = Voxels(inside, np.diag([-2.0, 2, 2, 1]))
    kept = head.thinned(1000)
    assert 500 < len(kept) <= 1000 and cdist(kept, head.centres).min(axis=1).max() == 0
    assert cdist(head.centres, kept).min(axis=1).max() < 3 * head.diagonal
