"""Charts and still maps, drawn without touching pyplot's global state."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from geosource.outputs.findings import Chart, Findings, Layer, MapView, Theme
from geosource.outputs.scales import NO_VALUE
from geosource.space.units import format_length, round_number

_STYLE: dict[Any, Any] = {
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "text.parse_math": False,  # a user's "$" stays a dollar
}
_MOST_SHAPES = 40_000
_MOST_NAMES = 12


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return _png(self, dpi=110).getvalue()


def figure_of(block: Chart | MapView, findings: Findings) -> Figure:
    """Draw a block."""
    draw: Callable[[Figure], None]
    if isinstance(block, Chart):
        draw, height = block.draw, block.height
    else:
        draw, height = partial(_draw_map, findings, block.theme), 5.2
    with matplotlib.rc_context(_STYLE):
        figure = _Picture(figsize=(6.4, height), layout="constrained")
        draw(figure)
    return figure


def data_uri(figure: Figure) -> str:
    """A figure as an inline PNG."""
    return png_uri(_png(figure, dpi=170))


def _png(figure: Figure, dpi: int) -> io.BytesIO:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer


def png_uri(buffer: io.BytesIO) -> str:
    """PNG bytes as an address."""
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def mapped_layers(findings: Findings) -> list[tuple[Layer, gpd.GeoDataFrame]]:
    """The layers that a map shows, bottom first, each with the rows that it shows."""
    roles = ["areas", "zones", "rings", "sources"]
    chosen = [layer for layer in findings.layers if layer.role in roles and len(layer.frame)]
    return [
        (layer, layer.frame if layer.shown is None else layer.frame.iloc[layer.shown])
        for layer in sorted(chosen, key=lambda layer: roles.index(layer.role))
    ]


def extent(findings: Findings) -> np.ndarray:
    """What a map opens on, on the plane: the study regions, cut to where there are areas."""
    assert findings.ground is not None
    boxes = {  # of two layers in one role, the lower one is the backdrop
        layer.role: shapely.total_bounds(_on_plane(findings, frame))
        for layer, frame in {each[0].role: each for each in mapped_layers(findings)[::-1]}.values()
    }
    surface = [] if findings.surface is None else list(findings.surface.boxes)
    wanted = np.array([boxes["rings"]] if "rings" in boxes else surface or list(boxes.values()))
    low, high = wanted[:, :2].min(axis=0), wanted[:, 2:].max(axis=0)
    if "areas" in boxes:
        known = np.array([box for role, box in boxes.items() if role in ("areas", "sources")])
        low, high = (
            np.maximum(low, known[:, :2].min(axis=0)),
            np.minimum(high, known[:, 2:].max(axis=0)),
        )
    margin = 0.04 * max((high - low).max(), 1e-3)
    return np.concatenate([low - margin, high + margin])


def _on_plane(findings: Findings, frame: gpd.GeoDataFrame) -> np.ndarray:
    assert findings.ground is not None
    return findings.ground.to_plane(np.asarray(frame.geometry.array), findings.ground.crs)


def _draw_map(findings: Findings, name: str, figure: Figure) -> None:
    theme = next(theme for theme in findings.themes() if theme.name == name)
    assert theme.scale is not None
    axes, box = figure.subplots(), extent(findings)
    if findings.surface and theme in findings.surface.bands:
        pixel = (box[2:] - box[:2]).max() / 700
        x, y = np.meshgrid(np.arange(box[0], box[2], pixel), np.arange(box[1], box[3], pixel))
        values = findings.surface.for_pages(np.column_stack([x.ravel(), y.ravel()]) + pixel / 2)
        classes = theme.scale.classify(values[findings.surface.bands.index(theme)]).reshape(x.shape)
        colours = ListedColormap([*theme.scale.colours, "#ffffff00"])(classes)
        frame = (box[0], x.max() + pixel, box[1], y.max() + pixel)
        axes.imshow(colours, extent=frame, origin="lower", interpolation="nearest")
    for layer, rows in mapped_layers(findings):
        if (
            layer.role != "zones" or name != "risk"
        ):  # zones belong to the surfaces that assume no curve
            _draw_layer(axes, layer, rows.iloc[:_MOST_SHAPES], theme, findings)
    axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#bbbbbb")
    keys = [
        Patch(facecolor=colour, edgecolor="#999999", linewidth=0.4, label=label)
        for colour, label in zip(theme.scale.colours, theme.scale.labels)
    ]
    figure.legend(handles=keys[::-1], loc="outside right center", handlelength=1.2)
    axes.set_title(textwrap.fill(theme.title, 50))  # matplotlib's own wrapping reads "$" as maths
    _scale_bar(axes, box)


def _draw_layer(
    axes: Axes, layer: Layer, rows: gpd.GeoDataFrame, theme: Theme, findings: Findings
) -> None:
    shapes = _on_plane(findings, rows)
    fills = np.full(len(rows), "#111111" if layer.role == "sources" else "#ffffff00")
    if theme in layer.themes and theme.scale:
        fills = np.array([*theme.scale.colours, NO_VALUE])[theme.scale.classify(rows[theme.name])]
    parts, owner = shapely.get_parts(shapes, return_index=True)
    kind = shapely.get_dimensions(parts)
    edge, width, dashes = {
        "areas": ("#8a8a8a", 0.3 if len(rows) < 3000 else 0.0, "-"),
        "rings": ("#333333", 0.6, "--"),
    }.get(layer.role, ("#111111", 1.3, "-"))
    paths = [_outline(part) for part in shapely.orient_polygons(parts[kind == 2])]
    style: dict[str, Any] = {"edgecolors": edge, "linewidths": width, "linestyles": dashes}
    filled = "none" if layer.role == "sources" else fills[owner[kind == 2]]
    axes.add_collection(PathCollection(paths, facecolors=filled, **style))
    axes.add_collection(
        LineCollection([shapely.get_coordinates(p) for p in parts[kind == 1]], **style)
    )
    marker, size = ("^", 60) if layer.role == "sources" else ("o", min(40, 2 + 8000 / len(rows)))
    rim = "white" if layer.role == "sources" else "#666666"
    points = shapely.get_coordinates(parts[kind == 0]).T
    axes.scatter(
        points[0],
        points[1],
        s=size,
        c=fills[owner[kind == 0]],
        marker=marker,
        edgecolors=rim,
        linewidths=0.5,
        zorder=3,
    )
    if layer.role == "sources" and len(rows) <= _MOST_NAMES:
        _name_sources(axes, rows[next(iter(layer.tooltip))], shapes, extent(findings))


def _name_sources(axes: Axes, names: Any, shapes: np.ndarray, box: np.ndarray) -> None:
    """Label the sources, leaving out any label that would cover another."""
    taken: list[np.ndarray] = []
    room = (box[2:] - box[:2]).max() * np.array([0.25, 0.035])
    for name, spot in zip(names, shapely.get_coordinates(shapely.point_on_surface(shapes))):
        if not any((np.abs(spot - other) < room).all() for other in taken):
            taken.append(spot)
            side = -1 if spot[0] > box[0] + 0.7 * (box[2] - box[0]) else 1
            label = axes.annotate(
                name[:30], spot, (6 * side, 5), textcoords="offset points", fontsize=8.5
            )
            label.set(
                ha="left" if side > 0 else "right",
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
            )


def _outline(polygon: shapely.Polygon) -> Outline:
    rings = (polygon.exterior, *polygon.interiors)
    return Outline.make_compound_path(
        *(Outline(shapely.get_coordinates(r), closed=True) for r in rings)
    )


def _scale_bar(axes: Axes, box: np.ndarray) -> None:
    length = round_number((box[2] - box[0]) / 5)
    x, y = box[:2] + 0.04 * (box[2:] - box[:2])
    halo = [withStroke(linewidth=4, foreground="white")]
    axes.plot(
        [x, x + length],
        [y, y],
        color="black",
        linewidth=2,
        solid_capstyle="butt",
        path_effects=halo,
    )
    label = axes.annotate(
        format_length(length), (x + length / 2, y), (0, 4), textcoords="offset points"
    )
    label.set(ha="center", fontsize=9, path_effects=halo)
