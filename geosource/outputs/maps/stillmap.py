"""A still picture of one theme of the map. It says what was found, since pictures get copied."""

import textwrap
import unicodedata
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Transform

from geosource.outputs.findings import lead_by_role
from geosource.outputs.maps import symbols
from geosource.outputs.maps.basemap import raster_picture
from geosource.outputs.maps.layers import Theme
from geosource.outputs.maps.scene import Drawn, Scene, label_spot
from geosource.outputs.maps.upright import upright
from geosource.outputs.pages.canvas import WIDTH
from geosource.space.crs import metres_per_unit
from geosource.space.units import format_length, round_length

_TALLEST = 5.0  # inches, as are the other sizes here
_LINE = 0.2
_MOST_SHAPES = 40_000
_MOST_OUTLINED = 3_000
_MOST_IN_A_PATH = 200
_MOST_TOWNS = 14
_CLEAR = "#ffffff00"
_NEAREST_LEADER = 12  # points, as are these shifts of a label
_ON_IT = np.zeros((1, 2))
_AT_A_CORNER = np.array([(3.5, 5), (-3.5, 5), (3.5, -5), (-3.5, -5)])


def _halo(width: float = 2.6) -> list[Any]:
    return [withStroke(linewidth=width, foreground="white")]


def _width(text: str) -> int:
    """In Latin letters, of which a Chinese character is as wide as two."""
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in text)


def _wrapped(text: str, letters: int, lines: int) -> list[str]:
    """matplotlib's own wrapping would read "$" as mathematics."""
    columns = max(letters * len(text) // max(_width(text), 1), 10)
    text = text.replace("p = ", "p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    return textwrap.wrap(text, columns, max_lines=lines, placeholder="…")


def draw_map(scene: Scene, theme: Theme | None, figure: Figure) -> None:
    """Draw the map with its title, key and finding, and size the figure to suit."""
    scene, turn = upright(scene)
    box = scene.box
    across, up = box[2:] - box[:2]
    height = min(_TALLEST, (WIDTH - 0.1) * up / across)
    keys = _keys(scene, theme)
    title = _wrapped(theme.label if theme else "The study region", 62, 2)
    footer = _wrapped(" ".join(lead_by_role(scene.findings)["finding"][:1]), 78, 3)
    key_height = _LINE * 1.1 * -(-len(keys) // 3) + 0.12
    below = key_height + _LINE * len(footer) + 0.08
    total = _LINE * 1.1 * len(title) + 0.1 + height + below
    figure.set_size_inches(WIDTH, total)
    axes = figure.add_axes((0.008, below / total, 0.984, height / total))
    spare = max((WIDTH * 0.984 * up / height - across) / 2, 0)
    box = box + min(spare, 0.34 * max(across, up)) * np.array([-1, 0, 1, 0])
    _draw_within(axes, scene, theme, box, height, turn)
    figure.text(0.5, 1 - 0.04 / total, "\n".join(title), ha="center", va="top", fontsize=12)
    figure.text(0.5, 0.05 / total, "\n".join(footer), ha="center", va="bottom", fontsize=10)
    if keys:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, below / total)}
        spacing: dict[str, Any] = {"handlelength": 1.2, "columnspacing": 1.0, "labelspacing": 0.35}
        figure.legend(handles=keys, ncols=3, fontsize=9.5, **place, **spacing)


def draw_map_on(scene: Scene, theme: Theme | None, axes: Axes) -> None:
    """Draw the map on a caller's own axes, with its title, and its key beside it."""
    scene, turn = upright(scene)
    frame = axes.get_window_extent()
    across, up = scene.box[2:] - scene.box[:2]
    height = min(frame.height, frame.width * up / across) / axes.figure.dpi
    _draw_within(axes, scene, theme, scene.box, height, turn)
    axes.set_title("\n".join(_wrapped(theme.label if theme else "The study region", 50, 2)))
    if keys := _keys(scene, theme):
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    for text in axes.findobj(Text):  # a name may hold "$"
        text.set_parse_math(False)


def _draw_within(
    axes: Axes, scene: Scene, theme: Theme | None, box: np.ndarray, height: float, turn: Affine2D
) -> None:
    """Draw a box of the plane on axes that are `height` inches tall."""
    _draw_ground(axes, scene, theme, turn + axes.transData)
    for drawn in scene.layers:
        if drawn.layer.goes_with(theme):
            _draw_layer(axes, drawn, theme, see_through=scene.findings.basemap.raster is not None)
    axes.set(xlim=box[::2], ylim=box[1::2], aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#bbbbbb")
    labels = _Labels(axes, box, (box[3] - box[1]) / (height * 72))
    _scale_bar(axes, box, labels)
    _name_sources(labels, scene)
    if theme == scene.opening:
        _draw_contours(axes, scene, labels)
    _name_rings(labels, scene)
    _name_towns(axes, labels, scene)


def _keys(scene: Scene, theme: Theme | None) -> list[Any]:
    if theme is None:
        return []
    painted = [drawn.rows[theme.name] for drawn in scene.layers if theme in drawn.layer.themes]
    keys: list[Any] = [
        _fill_key(key.colour, key.label)
        for key in symbols.legend_of(theme, painted[0] if painted else None)
    ]
    if theme == scene.opening and scene.contours:
        keys.append(_line_key(symbols.CONTOUR, symbols.CONTOUR_LABEL))
    for layer in (drawn.layer for drawn in scene.layers):
        if layer.role == "zones" and layer.goes_with(theme):
            keys.append(_line_key(symbols.STROKES["zones"], _wrapped(layer.title, 24, 1)[0]))
        if layer.role == "left_out":
            keys.append(_fill_key(symbols.STROKES["left_out"].fill, layer.title))
    return keys


def _fill_key(colour: str, label: str) -> Patch:
    return Patch(facecolor=colour, edgecolor="#777777", linewidth=0.4, label=label)


def _line_key(stroke: symbols.Stroke, label: str) -> Line2D:
    return Line2D([], [], color=stroke.colour, linewidth=stroke.width, label=label)


def _draw_ground(axes: Axes, scene: Scene, theme: Theme | None, placing: Transform) -> None:
    """The user's raster, and over it the theme if that is a surface."""
    basemap = scene.findings.basemap
    working = scene.ground.working
    if basemap.raster is not None:
        wide = scene.surroundings
        picture = raster_picture(basemap, working, wide / metres_per_unit(working))
        axes.imshow(picture, extent=(wide[0], wide[2], wide[1], wide[3]), transform=placing)
    if theme is None or theme.scale is None or (band := scene.band_of(theme)) is None:
        return
    palette = (255 * to_rgba_array([*theme.scale.colours, _CLEAR])).round().astype(np.uint8)
    for patch in scene.patches:
        west, south, east, north = patch.box
        axes.imshow(
            palette[theme.scale.classify(patch.values[band])],
            extent=(west, east, south, north),
            interpolation="nearest",
            transform=placing,
            alpha=None if basemap.raster is None else symbols.SEE_THROUGH,
        )


def _draw_layer(axes: Axes, drawn: Drawn, theme: Theme | None, see_through: bool) -> None:
    layer = drawn.layer
    shapes = drawn.shapes[:_MOST_SHAPES]
    stroke = symbols.STROKES[layer.role]
    fills = to_rgba_array([stroke.fill or _CLEAR]).repeat(len(shapes), axis=0)
    if theme and theme.scale and theme in layer.themes:
        opacity = symbols.SEE_THROUGH if see_through else 1.0
        palette = to_rgba_array([*theme.scale.colours, symbols.NO_VALUE], opacity)
        fills = palette[theme.scale.classify(drawn.rows[theme.name].iloc[:_MOST_SHAPES])]
    parts, owner = shapely.get_parts(shapes, return_index=True)
    kind = shapely.get_dimensions(parts)
    width = stroke.width
    if layer.role == "areas" and len(shapes) >= _MOST_OUTLINED:
        width = 0.0
    elif layer.role == "areas" and not layer.themes and len(shapes) < 100:
        width = 0.7
    dashes = "--" if stroke.is_dashed else "-"
    style: dict[str, Any] = {"edgecolors": stroke.colour, "linewidths": width, "linestyles": dashes}
    paths, colours = _outlines(parts[kind == 2], fills[owner[kind == 2]], is_edged=width > 0)
    lines = [shapely.get_coordinates(part) for part in parts[kind == 1]]
    axes.add_collection(PathCollection(paths, facecolors=colours, **style), False)
    axes.add_collection(LineCollection(lines, **style), False)
    x, y = shapely.get_coordinates(parts[kind == 0]).T
    if layer.role == "sources":
        axes.scatter(
            x, y, 70, stroke.colour, marker="^", edgecolors="white", linewidths=0.8, zorder=4
        )
    elif len(x):
        size = min(50, 2 + 8000 / len(shapes))
        axes.scatter(x, y, size, fills[owner[kind == 0]], edgecolors="#666666", linewidths=0.5)


def _outlines(
    polygons: np.ndarray, fills: np.ndarray, is_edged: bool
) -> tuple[list[Outline], np.ndarray]:
    """Paths and their colours. Without edges, many polygons of one colour share a path."""
    rows = np.flatnonzero(~shapely.is_empty(polygons) & (is_edged | (fills[:, 3] > 0)))
    if len(rows) == 0:
        return [], fills[:0]
    firsts = np.arange(len(rows))
    if not is_edged:
        rows = rows[np.lexsort(fills[rows].T)]
        changes = np.diff(fills[rows], axis=0, prepend=-1).any(axis=1)
        firsts = np.flatnonzero(changes | (firsts % _MOST_IN_A_PATH == 0))
    rings, owner = shapely.get_rings(shapely.orient_polygons(polygons[rows]), return_index=True)
    xy = shapely.get_coordinates(rings)
    sizes = shapely.get_num_coordinates(rings)
    codes = np.full(len(xy), Outline.LINETO)
    ends = np.cumsum(sizes)
    codes[ends - sizes] = Outline.MOVETO
    codes[ends - 1] = Outline.CLOSEPOLY
    cuts = (ends - sizes)[np.searchsorted(owner, firsts[1:])]
    return list(map(Outline, np.split(xy, cuts), np.split(codes, cuts))), fills[rows[firsts]]


class _Labels:
    """Writes labels that stay inside the map and cover no other."""

    def __init__(self, axes: Axes, box: np.ndarray, metres_per_point: float) -> None:
        self.axes = axes
        self.box = box
        self.point = metres_per_point
        self.taken = np.empty((0, 4))

    def reserve(self, spot: np.ndarray, room: tuple[float, float, float, float]) -> None:
        """Keep labels off a box round a spot, given in points."""
        self.taken = np.vstack([self.taken, np.tile(spot, 2) + self.point * np.array(room)])

    def write(
        self, text: str, spot: np.ndarray, size: float, shifts: np.ndarray, **style: Any
    ) -> bool:
        """Write at the first of some shifts from a spot, in points, where there is room.

        Text runs away from the spot, and a line leads to it from afar. With no shift, it is centred.
        """
        wide = 0.6 * size * _width(text)
        high = 1.15 * size
        for east, north in shifts:
            side = int(np.sign(east))
            left = east + wide * (side - 1) / 2
            room = (left, north - high / 2, left + wide, north + high / 2)
            low, top = (np.tile(spot, 2) + self.point * np.array(room)).reshape(2, 2)
            inside = (low >= self.box[:2]).all() and (top <= self.box[2:]).all()
            covers = ((low < self.taken[:, 2:]) & (top > self.taken[:, :2])).all(axis=1).any()
            if covers or not inside:
                continue
            self.reserve(spot, room)
            label = self.axes.annotate(text, tuple(spot), (east, north), textcoords="offset points")
            label.set(ha=("right", "center", "left")[side + 1], va="center", fontsize=size)
            label.set(path_effects=_halo(), zorder=5, **style)
            if np.hypot(east, north) > _NEAREST_LEADER:
                end = spot + 0.92 * self.point * np.array([east, north])
                self.axes.plot(*np.transpose([spot, end]), color="black", linewidth=0.5, zorder=3.5)
            return True
        return False


def _around(*reaches: float) -> np.ndarray:
    """Shifts in ten directions at each reach, those to the sides first."""
    turns = np.radians([0, 180, 40, 140, -40, -140, 75, 105, -75, -105])
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    return np.vstack([reach * ways for reach in reaches])


def _name_sources(labels: _Labels, scene: Scene) -> None:
    """A name goes beside its source, or in a crowd farther off."""
    for drawn in scene.layers:
        if not drawn.layer.is_named or drawn.layer.only_with:
            continue
        spots = shapely.get_coordinates(shapely.point_on_surface(drawn.shapes))
        for row in np.flatnonzero(shapely.get_dimensions(drawn.shapes) == 2):
            edge = shapely.get_coordinates(drawn.shapes[row])
            spots[row] = edge[edge[:, 0].argmax()]  # so that the name hides none of it
        for spot in spots:
            labels.reserve(spot, (-4, -4, 4, 4))
        if len(spots) > symbols.MOST_SOURCE_NAMES:
            continue
        gaps = np.linalg.norm(spots[:, None] - spots, axis=2) / labels.point
        crowds = (gaps < 22).sum(axis=1)
        names = drawn.names
        for row in np.argsort(crowds, kind="stable"):
            reaches = (7, 20, 32, 44) if crowds[row] == 1 else (20, 32, 44, 58, 72)
            name = names[row] if len(names[row]) <= 30 else names[row][:29] + "…"
            labels.write(name, spots[row], 10 if len(spots) < 6 else 9, _around(*reaches))


def _name_rings(labels: _Labels, scene: Scene) -> None:
    """Each ring's distance, at its top if there is room."""
    ways = np.array([(0, 1), (1, 1), (-1, 1), (0, -1), (1, -1), (-1, -1), (1, 0), (-1, 0)])
    for drawn in scene.layers:
        if drawn.layer.role != "rings" or "distance" not in drawn.rows:
            continue
        for distance, ring in zip(drawn.rows["distance"], drawn.shapes):
            if distance < 14 * labels.point:
                continue
            xy = shapely.get_coordinates(ring)
            for spot in xy[(xy @ ways.T).argmax(axis=0)]:
                if labels.write(format_length(distance), spot, 8, _ON_IT, color="#333333"):
                    break


def _draw_contours(axes: Axes, scene: Scene, labels: _Labels) -> None:
    colour = symbols.CONTOUR.colour
    style: dict[str, Any] = {"linewidths": symbols.CONTOUR.width, "path_effects": _halo(2.4)}
    for rank, (level, lines) in enumerate(scene.contours):
        paths = [shapely.get_coordinates(line) for line in lines]
        axes.add_collection(LineCollection(paths, colors=colour, zorder=3, **style), False)
        text = f"\N{MULTIPLICATION SIGN}{level:g}"
        for line in lines:
            labels.write(text, label_spot(line, rank), 9, _ON_IT, color=colour)


def _name_towns(axes: Axes, labels: _Labels, scene: Scene) -> None:
    """The largest towns that fit, spread over the map."""
    named = np.empty((0, 2))
    for town in scene.towns:
        spot = np.array([town.x, town.y])
        if len(named) == _MOST_TOWNS:
            break
        if (np.hypot(*(named - spot).T) < 34 * labels.point).any():
            continue
        if labels.write(town.name, spot, 9, _AT_A_CORNER, color="#3d4653", fontstyle="italic"):
            named = np.vstack([named, spot])
    axes.scatter(
        named[:, 0], named[:, 1], 9, "#3d4653", edgecolors="white", linewidths=0.5, zorder=3
    )
    if scene.credit:
        credit = axes.text(0.992, 0.008, scene.credit, transform=axes.transAxes, ha="right")
        credit.set(va="bottom", fontsize=7, color="#4b5666", path_effects=_halo(), zorder=5)


def _scale_bar(axes: Axes, box: np.ndarray, labels: _Labels) -> None:
    length = round_length((box[2] - box[0]) / 6)
    x, y = box[:2] + 12 * labels.point
    style: dict[str, Any] = {"color": "black", "path_effects": _halo(4), "zorder": 5}
    axes.plot([x, x + length], [y, y], linewidth=2, solid_capstyle="butt", **style)
    axes.text(x + length / 2, y + 4 * labels.point, format_length(length), ha="center", **style)
    labels.reserve(np.array([x, y]), (-12, -12, length / labels.point, 16))
    labels.reserve(np.array([box[2], box[1]]), (-135, 0, 0, 11))  # for the credit
