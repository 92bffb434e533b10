"""The web map: one folium page that needs no network."""

import html
import json
from importlib import resources
from pathlib import Path
from typing import Any

import folium
from branca.element import Element, MacroElement
from xstatic.pkg import leaflet

from geosource.outputs.findings import Findings
from geosource.outputs.mapdata import map_data
from geosource.outputs.records import plain_data

_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_MOST_SVG_SHAPES = 3_000


class _Verbatim(Element):
    """Text that is never taken for a template, as folium's own elements take theirs."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Study(MacroElement):
    """Draws the study, once the map exists."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__()
        self.data = json.dumps(plain_data(data), separators=(",", ":")).replace("<", "\\u003c")

    def render(self, **kwargs: Any) -> Any:
        parent: Any = self._parent
        script = f"{_asset('map.js')}\ndrawStudy({parent.get_name()}, {self.data});"
        parent.get_root().script.add_child(_Verbatim(script), name=self.get_name())


def _asset(name: str) -> str:
    return (resources.files("geosource.outputs") / "assets" / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    return (Path(leaflet.BASE_DIR) / name).read_text(encoding="utf-8").split("//# sourceMap")[0]


def build_map(findings: Findings) -> folium.Map:
    """The findings as a folium map, to which a caller may add layers."""
    assert findings.ground is not None
    data, local = map_data(findings), findings.ground.is_local
    if findings.basemap and not local:
        osm = findings.basemap == "openstreetmap"
        data["basemap"] = _OPENSTREETMAP if osm else findings.basemap
        data["credit"] = "© OpenStreetMap contributors" if osm else ""
    page = folium.Map(
        tiles=None,
        crs="Simple" if local else "EPSG3857",
        zoom_control=False,
        prefer_canvas=sum(len(layer["rows"]) for layer in data["layers"]) > _MOST_SVG_SHAPES,
    )
    page.options |= {"minZoom": -20 if local else 0, "maxZoom": 20, "zoomSnap": 0.25}
    page.default_js, page.default_css = [], []
    page.glyphicons_css = ""  # type: ignore[attr-defined]
    head = (
        f'<title>{html.escape(findings.title)}</title><link rel="icon" href="data:,">'
        f"<style>{_leaflet('leaflet.css')}{_asset('map.css')}</style>"
        f"<script>{_leaflet('leaflet.js')}</script>"
    )
    root: Any = page.get_root()
    root.header.add_child(_Verbatim(head), name="geosource")
    page.add_child(_Study(data))
    return page
