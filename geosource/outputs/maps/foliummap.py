"""The web map as a folium map, for notebooks."""

from typing import Any

import folium
from branca.element import Element, MacroElement

from geosource.outputs.findings import Findings
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.webmap import MapPage


class _Verbatim(Element):
    """Text that is never taken for a template, as folium's own elements take theirs."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Study(MacroElement):
    """Draws the study, once the map exists."""

    def __init__(self, script: str) -> None:
        super().__init__()
        self.script = script

    def render(self, **kwargs: Any) -> Any:
        root: Any = self.get_root()
        root.script.add_child(_Verbatim(self.script), name=self.get_name())


def build_map(findings: Findings) -> folium.Map:
    """The findings as a folium map, to which a caller may add layers."""
    page = MapPage(Scene(findings))
    built = folium.Map(tiles=None, crs="Simple" if page.is_local else "EPSG3857")
    built.options = page.options()
    built.default_js = []
    built.default_css = []
    built.glyphicons_css = ""  # type: ignore[attr-defined]
    root: Any = built.get_root()
    root.header.add_child(_Verbatim(page.head()), name="geosource")
    root.html.add_child(_Verbatim(page.banner()), name="geosource")
    built.add_child(_Study(page.script(built.get_name())))
    return built
