"""Outlines that are drawn behind a map, and play no part in the analysis."""

import geopandas as gpd
import shapely

from geosource.inputs import places
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.options.declaration import Data
from geosource.space.ground import Ground


def read_boundaries(file: "Data | None", reader: Reader, ground: Ground) -> gpd.GeoSeries | None:
    """The lines or polygons of `--boundaries` in the study's CRS, or None if there is no file."""
    if file is None:
        return None
    table = places.located(places.placed(read_table(file, "--boundaries", reader)))
    table.check(
        shapely.get_dimensions(table.geometry) == 0,
        None,
        "a boundary is a point",
        "Give polygons or lines; points could be people's homes.",
    )
    return gpd.GeoSeries(places.moved_to(table, ground.crs).geometry, crs=ground.crs)
