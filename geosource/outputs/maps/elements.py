"""A study's shapes as folium layers, and the scripts that they need."""

import copy
import html
import re
from collections.abc import Callable
from typing import Any

import folium
import jinja2
import numpy as np
import pandas as pd
import shapely
from branca.element import Element

from geosource.outputs.maps import symbols
from geosource.outputs.maps.layers import Theme
from geosource.outputs.maps.packing import features_within, pack, script_json
from geosource.outputs.maps.scene import Drawn, Scene
from geosource.outputs.maps.screen import Screen
from geosource.outputs.templates import asset
from geosource.space.units import format_length

_SCRIPTS = ("shapes.js", "labels.js", "readout.js", "panel.js", "map.js")
_MOST_BYTES = 6_000_000  # of all the shapes and tooltips
_MOST_BYTES_OF_OUTLINES = 1_500_000  # for each layer that is only a backdrop
_MOST_SVG_SHAPES = 3_000
_PIXELS_PER_POINT = 4 / 3
NAME = "name"  # the property that heads a feature's tooltip
Style = dict[str, Any]


class Verbatim(Element):
    """Text that is never taken for a template, as folium's own elements take theirs."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


def compact(code: str) -> str:
    """A script or a style sheet, without its indents and its lines of comment."""
    return re.sub(r"(?m)^\s*(//.*\n|/\*[^*]*\*/\n)?", "", code)


def include_scripts(figure: Any) -> None:
    """Put the project's map scripts and styles into a page's head, once."""
    scripts = compact("".join(map(asset, _SCRIPTS)))
    text = f"<style>{compact(asset('map.css'))}</style>\n<script>{scripts}</script>"
    figure.header.add_child(Verbatim(text), name="geosource")


def layer_name(title: str) -> str:
    """A title for folium's layer control, which takes it for a template and then for HTML."""
    return html.escape(title, quote=False).replace("{", "&#123;")


class Shapes(folium.GeoJson):
    """A `folium.GeoJson` like any other, but that it is written in a third of the space."""

    _template = jinja2.Template("{% macro script(this, kwargs) %}{{ this.script() }}{% endmacro %}")

    def __init__(
        self,
        features: list[dict[str, Any]],
        title: str,
        style: Callable[[dict[str, Any]], Style],
        step: float,
        **options: Any,
    ) -> None:
        if len(features) > _MOST_SVG_SHAPES:
            options["renderer"] = folium.JsCode("L.canvas()")
        collection = {"type": "FeatureCollection", "features": features}
        super().__init__(collection, style, name=layer_name(title), **options)
        self.step = step
        self._given_style = style

    @property
    def is_recoloured(self) -> bool:
        """Whether the user has given it fills that the study's legend does not describe."""
        return self.style_function is not self._given_style and any(
            self.style_function(each).get("fillColor") != self._given_style(each).get("fillColor")
            for each in self.data["features"]
        )

    def script(self) -> str:
        """folium's own script for the layer with no features, and then the features, packed."""
        include_scripts(self.get_root())
        empty = copy.copy(self)
        empty.data = {"type": "FeatureCollection", "features": []}
        macros: Any = folium.GeoJson._template.module
        usual = macros.script(empty, {})
        packed = script_json(pack(self.data["features"], self.step))
        return f"{compact(usual)}\n{self.get_name()}.addData(unpackFeatures({packed}));"


def outline_style(stroke: symbols.Stroke) -> Style:
    """A stroke, in Leaflet's terms."""
    style: Style = {"color": stroke.colour, "weight": round(stroke.width * _PIXELS_PER_POINT, 1)}
    if stroke.is_dashed:
        style["dashArray"] = "5 5"
    return style


def shape_layers(scene: Scene, screen: Screen, opacity: float) -> list[Shapes]:
    """A layer for each of the scene's. The smallest are made first, and the largest gets what room is left."""

    def turn(drawn: Drawn) -> tuple[bool, int]:
        return drawn.layer.name == "areas", int(shapely.get_num_coordinates(drawn.shapes).sum())

    made = {}
    room = _MOST_BYTES
    for drawn in sorted(scene.layers, key=turn):
        layer = drawn.layer
        is_backdrop = layer.role == "backdrop" or layer.name in ("boundaries", "outline")
        features, size = features_within(
            screen.shapes(drawn.shapes),
            _properties(drawn, scene.findings.themes()),
            screen.step,
            min(room, _MOST_BYTES_OF_OUTLINES) if is_backdrop else room,
        )
        room -= size
        made[layer.name] = Shapes(
            features,
            layer.title,
            _style_function(drawn, scene.opening, opacity),
            screen.step,
            marker=_marker(layer.role),
            show=layer.goes_with(scene.opening),
            control=not layer.only_with,
        )
    return [made[drawn.layer.name] for drawn in scene.layers]


def _properties(drawn: Drawn, themes: list[Theme]) -> pd.DataFrame:
    """Each feature's name, the figures of its tooltips, and what colours it."""
    layer = drawn.layer
    names = list(layer.figures)
    names += [theme.name for theme in layer.themes]
    names += [name for theme in themes for name in theme.tooltip if name in drawn.rows]
    table = pd.DataFrame(drawn.rows[list(dict.fromkeys(names))]).assign(**{NAME: drawn.names})
    if layer.role == "rings" and "distance" in drawn.rows:
        table["radius"] = [format_length(each) for each in drawn.rows["distance"]]
    return table


def _style_function(
    drawn: Drawn, theme: Theme | None, opacity: float
) -> Callable[[dict[str, Any]], Style]:
    """The layer's style when the map opens."""
    role = drawn.layer.role
    outline = outline_style(symbols.STROKES[role])
    if theme and theme in drawn.layer.themes:
        fills = symbols.fills_of(theme, drawn.rows[theme.name].to_numpy()).tolist()
        return lambda feature: outline | {"fillColor": fills[feature["id"]], "fillOpacity": opacity}
    if fill := symbols.STROKES[role].fill:
        return lambda feature: outline | {"fillColor": fill, "fillOpacity": opacity}
    inside: dict[str, Style] = {"areas": {"fillOpacity": 0}, "sources": {"fillOpacity": 0.1}}
    return lambda feature: outline | inside.get(role, {"fill": False})


def _marker(role: str) -> folium.Marker | folium.CircleMarker:
    if role == "sources":
        return folium.Marker(icon=folium.DivIcon("▲", (24, 24), class_name="gs-source"))
    return folium.CircleMarker(radius=6, fill=True)


def contour_layer(scene: Scene, screen: Screen) -> Shapes | None:
    """The contours of the supported fit, if there are any."""
    if not scene.contours:
        return None
    lines = np.concatenate([each for _, each in scene.contours])
    levels = [level for level, each in scene.contours for _ in each]
    table = pd.DataFrame({"level": levels})
    features, _ = features_within(screen.shapes(lines), table, screen.step, _MOST_BYTES_OF_OUTLINES)
    style = outline_style(symbols.CONTOUR)
    return Shapes(
        features,
        "Contours of the supported fit",
        lambda feature: style,
        screen.step,
        smooth_factor=0.2,
        class_name="gs-contour",
    )
