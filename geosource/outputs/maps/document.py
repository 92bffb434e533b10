"""The page round a map: its heading, and folium's libraries inside it, so that it needs no network."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import folium
from branca.element import Element, Figure, MacroElement
from xstatic.pkg import leaflet

from geosource.outputs.maps.elements import Verbatim, compact
from geosource.outputs.pages.pictures import data_uri
from geosource.outputs.templates import TEMPLATES, asset


class Document(Figure):
    """A folium page that says what language it is in, for screen readers."""

    def render(self, **kwargs: Any) -> str:
        return super().render(**kwargs).replace("<html>", '<html lang="en">', 1)


class Page(MacroElement):
    """Lays out the page of the map that it is added to. It must be the map's first child."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title = title
        self.banner = ""
        self.own: set[str] = set()  # the names of the study's elements; the user added any others

    def render(self, **kwargs: Any) -> Any:
        figure: Any = self.get_root()
        host: Any = self._parent
        head = TEMPLATES.get_template("map_head.html").render(
            title=self.title,
            style=compact(_text(leaflet, "leaflet.css") + asset("page.css")),
            script=_text(leaflet, "leaflet.js"),
        )
        # This takes the place of folium's own head, which fills the window and forbids zooming it.
        figure.header.add_child(Verbatim(head), name=host.get_name())
        figure.html.add_child(Verbatim(self.banner), name="geosource", index=0)
        added = [each for each in descendants(host) if not _is_own(each, self.own)]
        if added or host.objects_to_stay_in_front:
            figure.header.add_child(Verbatim(_for_additions()), name="geosource_additions")
        icons = [each for each in _with_markers(added) if isinstance(each, folium.Icon)]
        if icons:
            figure.header.add_child(Verbatim(_for_icons(icons)), name="geosource_icons")


def descendants(element: Element) -> Iterator[Element]:
    """Everything that has been added to an element, at any depth."""
    for child in element._children.values():
        yield child
        yield from descendants(child)


def _is_own(element: Element, own: set[str]) -> bool:
    """folium adds an element of its own to each layer that it shows."""
    return element.get_name() in own or isinstance(element, folium.elements.ElementAddToElement)


def _with_markers(elements: list[Element]) -> Iterator[Any]:
    """A GeoJson layer's marker is no child of it."""
    for element in elements:
        yield element
        yield getattr(getattr(element, "marker", None), "icon", None)


def _text(package: Any, name: str) -> str:
    return (Path(package.BASE_DIR) / name).read_text(encoding="utf-8").split("//# sourceMap")[0]


def _for_additions() -> str:
    """What folium's own elements take for granted: jQuery, and Leaflet's pictures."""
    from xstatic.pkg import jquery

    def picture(name: str) -> str:
        return data_uri((Path(leaflet.BASE_DIR) / "images" / name).read_bytes())

    return TEMPLATES.get_template("map_additions.html").render(
        jquery=_text(jquery, "jquery.min.js"),
        marker=picture("marker-icon-2x.png"),
        shadow=picture("marker-shadow.png"),
        layers=picture("layers-2x.png"),
    )


def _for_icons(icons: list[folium.Icon]) -> str:
    """The font of `folium.Icon`. Font Awesome is too large to carry, so it is linked if it is used."""
    from xstatic.pkg import bootstrap_scss

    font = Path(bootstrap_scss.BASE_DIR, "fonts/bootstrap/glyphicons-halflings-regular.woff2")
    rules = re.findall(
        r'((?:\.glyphicon-[\w-]+,?\s+)+)\{ &:before \{ content: "(\\\w+)"',
        _text(bootstrap_scss, "scss/bootstrap/_glyphicons.scss"),
    )
    is_awesome = any(icon.options.get("prefix") == "fa" for icon in icons)
    return TEMPLATES.get_template("map_icons.html").render(
        font=base64.b64encode(font.read_bytes()).decode(),
        glyphs=[(name, code) for names, code in rules for name in re.findall(r"\.[\w-]+", names)],
        links=[url for _, url in folium.Map.default_css if is_awesome and "fontawesome" in url],
    )
