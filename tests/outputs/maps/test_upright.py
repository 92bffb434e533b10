"""Maps are drawn with north up, whichever way the data's axes point."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geosource import analyse_areas
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.upright import upright_view
from tests.support import QUICK


@pytest.mark.parametrize(("code", "place"), [(2053, (29.2, -26)), (3338, (-134.4, 58.3))])
def test_a_source_to_the_east_is_drawn_to_the_right(code, place):
    local = "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*place)
    x, y = (1000.0 * each.ravel() for each in np.meshgrid(range(-4, 4), range(-4, 4)))
    squares = shapely.box(x, y, x + 1000, y + 1000)
    areas = gpd.GeoDataFrame({"observed": [5] * 64, "expected": 5.0}, geometry=squares, crs=local)
    spots = shapely.points([-1000, 1000], 0)
    sources = gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=spots, crs=local)
    found = analyse_areas(areas.to_crs(code), sources=sources, radius="3km", **QUICK)
    drawn = {
        text.get_text(): text.xy for text in found.plot("map").axes[0].texts if hasattr(text, "xy")
    }
    assert np.subtract(drawn["East"], drawn["West"]) == pytest.approx((2000, 0), abs=25)
    crs, box = upright_view(Scene(found._findings))
    in_qgis = shapely.get_coordinates(sources.to_crs(crs).geometry)
    assert in_qgis[1] - in_qgis[0] == pytest.approx((2000, 0), abs=25)
    assert (in_qgis > box[:2]).all() and (in_qgis < box[2:]).all()
