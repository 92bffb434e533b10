"""The name that `Result.explore` imports."""

import folium

from geosource.outputs.findings import Findings
from geosource.outputs.maps import webmap
from geosource.outputs.maps.scene import Scene


def build_map(findings: Findings) -> folium.Map:
    """The findings as a folium map."""
    return webmap.build_map(Scene(findings))
