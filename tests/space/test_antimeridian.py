"""A study across the antimeridian must be the same study as at any other longitude."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from geosource import analyse_areas
from tests.support import QUICK, by_test

LATITUDE = -16.8  # Taveuni, in Fiji
EARTH = pyproj.Geod(ellps="WGS84")


def island(meridian):
    """Squares of 0.01 degrees, of which one column lies across the meridian."""
    rng = np.random.default_rng(0)
    x, y = (each.ravel() for each in np.meshgrid(*[np.arange(-5, 6) * 0.01 - 0.004] * 2))
    cells = shapely.box(meridian + x, LATITUDE + y, meridian + x + 0.01, LATITUDE + y + 0.01)
    observed = rng.poisson(10 + 30 * np.exp(-(x**2 + y**2) / 0.02**2))
    return gpd.GeoDataFrame({"observed": observed, "expected": 10.0}, geometry=cells, crs=4326)


def as_published(areas):
    """With longitudes from -180 to 180, and polygons in two parts where need be."""
    west = areas.clip_by_rect(0, -90, 180, 90)
    east = areas.clip_by_rect(180, -90, 360, 90).translate(-360)
    return areas.set_geometry(west.union(east))


def study(areas, longitude):
    source = gpd.GeoDataFrame(geometry=[shapely.Point(longitude, LATITUDE)], crs=4326)
    return analyse_areas(areas, sources=source, radius="4km", **QUICK)


@pytest.fixture(scope="module")
def elsewhere():
    return study(island(100), 100.003)


FORMS = {
    "from 0 to 360": lambda: island(180),
    "Fiji's own grid": lambda: island(180).to_crs(3460),
}


@pytest.fixture(scope="module", params=FORMS)
def across(request):
    return study(FORMS[request.param](), -179.997)


def test_the_statistics_do_not_depend_on_the_longitude(across, elsewhere):
    ours, theirs = (by_test(each.to_dict()["sites"][0]["tests"]) for each in (across, elsewhere))
    rough = 0.02 if across.areas.crs == "EPSG:4720" else 1e-3  # that datum lies 15 m away
    for name in theirs:
        assert ours[name]["statistic"] == pytest.approx(theirs[name]["statistic"], rel=rough), name
    assert across.warnings == elsewhere.warnings


def test_rings_cover_their_own_ground_and_hold_the_areas(across):
    ring, areas = across.rings.geometry.iloc[-1:], across.areas
    parts = ring.explode().to_crs(4326)
    covered = sum(abs(EARTH.geometry_area_perimeter(part)[0]) for part in parts)
    assert ring.is_valid.all() and covered == pytest.approx(np.pi * 4000**2, rel=0.002)
    assert shapely.area(ring).sum() / shapely.area(areas.geometry).median() == pytest.approx(
        42.6, rel=0.01
    )
    assert areas[areas["distance"] < 3500].intersects(ring.iloc[0]).all()


def test_the_raster_and_the_web_map_are_in_one_piece(across, tmp_path, visit):
    across.save(tmp_path, write="raster,map")
    with rasterio.open(tmp_path / "risk.tif") as raster:
        assert raster.bounds.right - raster.bounds.left < 9000
        sides = gpd.points_from_xy([179.98, -179.98], [LATITUDE] * 2, crs=4326).to_crs(raster.crs)
        assert np.isfinite(list(raster.sample(zip(sides.x, sides.y), 1))).all()
    longitudes = visit(tmp_path / "map.html").evaluate(
        "Object.values(Object.values(window).find(each => each instanceof L.Map)._layers)"
        ".flatMap(l => l.getLatLng ? [l.getLatLng().lng] : l.getBounds && l.getBounds().isValid() ? "
        "[l.getBounds().getWest(), l.getBounds().getEast()] : [])"
    )
    assert len(longitudes) > 50 and np.ptp(longitudes) < 0.5
