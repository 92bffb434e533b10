"""Two studies on a simulated coast, written once: one with an excess, and one of pure noise."""

import geopandas as gpd
import pytest
import shapely
from PIL import Image

from geosource import analyse_areas
from tests.support import HOSTILE, QUICK, SOURCE, coast


@pytest.fixture(scope="session")
def dressed(tmp_path_factory):
    """The folder of a study with evidence, where every text of the user's is hostile."""
    folder = tmp_path_factory.mktemp("dressed")
    Image.new("RGB", (120, 40), "navy").save(folder / "logo.png")
    source = gpd.GeoDataFrame({"name": ["Quay Works"]}, geometry=[shapely.Point(SOURCE)], crs=27700)
    places = gpd.GeoDataFrame(
        {"name": [f"Bay{HOSTILE}"]}, geometry=[shapely.Point(397_000, 302_500)], crs=27700
    )
    names = {name: f"{name}{HOSTILE}" for name in ("title", "disease", "author")}
    return analyse_areas(
        coast(),
        sources=source,
        radius="3mi",
        logo=folder / "logo.png",
        basemap=places,
        **names,
        **QUICK,
    ).save(folder / "out", write="json,raster,map,report,public,docx")


@pytest.fixture(scope="session")
def noise(tmp_path_factory):
    """The folder of a study of nothing, round two sources whose regions overlap."""
    return analyse_areas(
        coast(alpha=0),
        source=[SOURCE, (398_200, 301_400)],
        radius="4km",
        basemap="openstreetmap",
        **QUICK,
    ).save(tmp_path_factory.mktemp("noise"), write="json,map,public")
