"""The legend, the choice of theme, the labels and the readout, which map.js runs."""

import string
from dataclasses import asdict
from typing import Any

import folium
import numpy as np
import shapely
from branca.element import MacroElement

from geosource.outputs.findings import lead_by_role
from geosource.outputs.maps import elements, overlays, symbols
from geosource.outputs.maps.elements import Shapes, Verbatim
from geosource.outputs.maps.layers import Theme
from geosource.outputs.maps.packing import script_json
from geosource.outputs.maps.scene import Drawn, Scene, label_spot
from geosource.outputs.maps.screen import Screen
from geosource.space.units import unit_for

_MOST_TOWNS = 2_500


class Panel(MacroElement):
    """Makes a study's folium layers, and describes them to `drawStudy` in map.js."""

    def __init__(self, scene: Scene, screen: Screen, basemap: Any, opacity: float) -> None:
        super().__init__()
        self._name = "Study"
        self._scene = scene
        self._screen = screen
        self._opacity = opacity
        self._shapes = elements.shape_layers(scene, screen, opacity)
        self._contours = elements.contour_layer(scene, screen)
        self._surfaces: list[folium.FeatureGroup] = []
        themes = sorted(scene.findings.themes(), key=lambda theme: theme != scene.opening)
        # All that is worded is settled now, while lengths are still written in the user's units.
        self.study: dict[str, Any] = {
            "title": scene.findings.title,
            "finding": [*scene.findings.alerts, *lead_by_role(scene.findings)["finding"]],
            "hasPage": False,
            "imperial": unit_for(1000) in ("mi", "yd", "ft"),
            "opacity": opacity,
            "layers": [_layer(drawn, made) for drawn, made in zip(scene.layers, self._shapes)],
            "themes": [self._theme(theme) for theme in themes],
            "opens": scene.opening is not None,
            "contours": self._contour_labels(),
            "views": self._views(),
            "towns": self._towns(),
            "credit": scene.credit,
            "basemap": basemap and {"variable": basemap.get_name(), "waits": not basemap.show},
        }

    @property
    def layers(self) -> list[folium.map.Layer]:
        """The study's layers, bottom first."""
        return [*self._surfaces, *self._shapes, *filter(None, [self._contours])]

    @property
    def is_cut(self) -> bool:
        """Whether shapes were left out, to keep the page small."""
        pairs = zip(self._scene.layers, self._shapes)
        return any(len(made.data["features"]) < len(drawn.rows) for drawn, made in pairs)

    def render(self, **kwargs: Any) -> Any:
        figure: Any = self.get_root()
        host: Any = self._parent
        elements.include_scripts(figure)
        layers = [
            described | {"isRecoloured": made.is_recoloured}
            for described, made in zip(self.study["layers"], self._shapes)
        ]
        call = f"drawStudy({host.get_name()}, {script_json(self.study | {'layers': layers})});"
        figure.script.add_child(Verbatim(call), name=self.get_name())

    def _theme(self, theme: Theme) -> dict[str, Any]:
        described: dict[str, Any] = {
            "name": theme.name,
            "title": theme.label,
            "note": theme.note,
            "observed": theme.standing == "observed",
            "contours": theme.has_contours,
            "doubtful": theme.is_doubtful,
            "tooltip": list(theme.tooltip.items()),
        }
        scene = self._scene
        values = None
        if theme.scale and (band := scene.band_of(theme)) is not None:
            group, levels = overlays.surface_layer(
                scene, self._screen, theme, band, theme.scale, self._opacity
            )
            group.show = theme == scene.opening
            self._surfaces.append(group)
            described |= {"surface": group.get_name(), "levels": levels}
        for drawn, made in zip(scene.layers, self._shapes):
            if theme.scale and theme in drawn.layer.themes:
                values = drawn.rows[theme.name].to_numpy()[: len(made.data["features"])]
                letters = [string.ascii_letters[each] for each in theme.scale.classify(values)]
                described |= {"layer": drawn.layer.name, "classes": "".join(letters)}
        return described | {"keys": [asdict(key) for key in symbols.legend_of(theme, values)]}

    def _contour_labels(self) -> dict[str, Any] | None:
        if self._contours is None:
            return None
        labels = [
            [level, *self._screen.points(label_spot(line, rank))]
            for rank, (level, lines) in enumerate(self._scene.contours)
            for line in lines
        ]
        return {
            "variable": self._contours.get_name(),
            "title": self._contours.layer_name,
            "key": symbols.CONTOUR_LABEL,
            "labels": labels,
        }

    def _views(self) -> list[dict[str, Any]]:
        """The whole study, and each of several sources."""
        boxes = [("Whole study", self._scene.box)]
        for drawn in self._scene.layers:
            if drawn.layer.role == "rings" and drawn.rows["source"].nunique() > 1:
                for name, rows in drawn.rows.groupby("source", sort=False).indices.items():
                    boxes.append((name, shapely.total_bounds(drawn.shapes[rows])))
        return [
            {"name": name, "bounds": self._screen.bounds(self._screen.screen_box(box))}
            for name, box in boxes
        ]

    def _towns(self) -> list[list[Any]]:
        towns = self._scene.towns[:_MOST_TOWNS]
        spots = self._screen.points(np.array([(town.x, town.y) for town in towns]))
        return [[town.name[:60], *spot] for town, spot in zip(towns, spots)]


def _layer(drawn: Drawn, made: Shapes) -> dict[str, Any]:
    layer = drawn.layer
    return {
        "variable": made.get_name(),
        "name": layer.name,
        "role": layer.role,
        "title": layer.title,
        "tooltip": list(layer.figures.items()),
        "named": layer.is_named,
        "onlyWith": layer.only_with,
    }
