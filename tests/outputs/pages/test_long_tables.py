import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from geosource.outputs.findings import Layer
from geosource.outputs.gis import geopackage


@pytest.mark.parametrize("ids", [["007", "Łódź", None], [7, "a", None], [None] * 3])
def test_a_long_layer_is_stored_as_a_short_one_is(ids, tmp_path, monkeypatch):
    box = shapely.box(0, 0, 1, 1)
    columns = {"id": np.array(ids, object), "sir": [np.nan, 1.5, np.inf], "cases": [0, 1, 2]}
    shapes = [box, shapely.MultiPolygon([box]), None]
    layer = Layer("areas", gpd.GeoDataFrame(columns, geometry=shapes, crs=27700))
    paths = tmp_path / "short.gpkg", tmp_path / "long.gpkg"
    for path, rows in zip(paths, (4, 3)):
        monkeypatch.setattr(geopackage, "_LONG", rows)
        geopackage.write_geopackage([layer], path)
    assert_geodataframe_equal(*map(pyogrio.read_dataframe, paths))
    for key in ("geometry_type", "geometry_name", "fid_column"):
        assert len({pyogrio.read_info(path)[key] for path in paths}) == 1
