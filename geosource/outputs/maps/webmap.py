"""The web map: one page that needs no network, and says what was found."""

import json
from pathlib import Path
from typing import Any

from xstatic.pkg import leaflet

from geosource.outputs.findings import lead_by_role
from geosource.outputs.maps.mapdata import map_data
from geosource.outputs.maps.scene import Scene
from geosource.outputs.pages.pictures import data_uri
from geosource.outputs.templates import TEMPLATES, asset

_MOST_SVG_SHAPES = 3_000


class MapPage:
    """The parts of the page, which go into map.html or into a folium map."""

    def __init__(self, scene: Scene) -> None:
        self.findings = scene.findings
        self.data = None if scene.is_blank else map_data(scene)
        self.is_local = scene.ground.is_local

    def options(self) -> dict[str, Any]:
        """Leaflet's options, but for the CRS."""
        shapes = sum(len(layer["rows"]) for layer in self.data["layers"]) if self.data else 0
        return {
            "zoomControl": False,
            "preferCanvas": shapes > _MOST_SVG_SHAPES,
            "minZoom": -20 if self.is_local else 0,
            "maxZoom": 20,
            "zoomSnap": 0.1,
        }

    def head(self) -> str:
        """The title, the styles and Leaflet."""
        return TEMPLATES.get_template("map_head.html").render(
            title=self.findings.title,
            style=_leaflet("leaflet.css") + asset("map.css"),
            script=_leaflet("leaflet.js"),
        )

    def banner(self) -> str:
        """The finding and its caveats. They need no script, so that a preview shows them too."""
        logo = self.findings.letterhead.logo
        return TEMPLATES.get_template("map_banner.html").render(
            findings=self.findings,
            lead=lead_by_role(self.findings),
            logo=logo and data_uri(logo),
            notes=self._notes(),
        )

    def _notes(self) -> list[str]:
        notes = []
        if self.findings.is_public and not self.findings.themes():
            notes.append("No risks are drawn: they would need finer detail than may be published.")
        if self.data and any(layer["isCut"] for layer in self.data["layers"]):
            notes.append("To keep this file small, some shapes are left out, the farthest first.")
        return notes

    def script(self, variable: str) -> str:
        """The script that draws the study on the Leaflet map of this name."""
        if self.data is None:
            return ""
        data = json.dumps(self.data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        return f"{asset('map.js')}\ndrawStudy({variable}, {data});"


def _leaflet(name: str) -> str:
    return (Path(leaflet.BASE_DIR) / name).read_text(encoding="utf-8").split("//# sourceMap")[0]


def render_map(scene: Scene) -> str:
    """The map's HTML."""
    return TEMPLATES.get_template("map.html").render(page=MapPage(scene))
