"""What the web map shows, as plain data small enough to email."""

import io
from typing import Any

import numpy as np
import pyproj
import shapely
from PIL import Image

from geosource.outputs.findings import Theme
from geosource.outputs.maps.basemap import OPENSTREETMAP, raster_picture
from geosource.outputs.maps.packing import pack, pack_within
from geosource.outputs.maps.scales import CONTOUR, NO_VALUE, Scale
from geosource.outputs.maps.scene import Drawn, Patch, Scene, label_spot
from geosource.outputs.pages.pictures import data_uri
from geosource.space import crs as systems
from geosource.space import seam
from geosource.space.grid import outlines
from geosource.space.units import unit_for

_WEB_MERCATOR = pyproj.CRS("EPSG:3857")
_PACIFIC_MERCATOR = pyproj.CRS(
    "+proj=webmerc +datum=WGS84 +lon_0=180"
)  # the same, but for its edge
_MOST_BYTES = 6_000_000  # of all the shapes and tooltips
_MOST_BYTES_OF_OUTLINES = 1_500_000  # for each layer that is only a backdrop
_MOST_BYTES_OF_BASEMAP = 1_200_000
_MOST_TOWNS = 2_500


class _Page:
    """Leaflet's coordinates: degrees drawn in Web Mercator, or metres with no place on Earth."""

    def __init__(self, scene: Scene) -> None:
        self.ground = scene.ground
        self.middle: float | None = None  # the study's longitude
        if self.ground.is_local:
            self.crs = self.screen = systems.parse_crs("local:m")
            self.step = float((scene.box[2:] - scene.box[:2]).max()) / 1e6
        else:
            self.crs = systems.WGS84
            self.screen = _WEB_MERCATOR
            self.step = 1e-5
            corners = self.ground.xy_from_plane(scene.box.reshape(2, 2), self.crs)
            self.middle = seam.mean_longitude(corners[:, 0], 360)
            around = outlines(self.ground, scene.surroundings[None], self.screen)
            if seam.is_torn(around, self.screen).any():
                self.screen = _PACIFIC_MERCATOR

    def _unbroken(self, xy: np.ndarray) -> np.ndarray:
        """Leaflet draws longitudes past 180 where they belong, and repeats its tiles there."""
        return xy if self.middle is None else seam.unwrapped(xy, self.middle)

    def _placed(self, xy: np.ndarray) -> np.ndarray:
        return self._unbroken(self.ground.xy_from_plane(xy, self.crs))

    def shapes(self, on_plane: np.ndarray) -> np.ndarray:
        return shapely.transform(on_plane, self._placed)

    def points(self, xy: np.ndarray) -> list[list[float]]:
        """As Leaflet has them, with north first."""
        whole = np.round(self._placed(xy.reshape(-1, 2)) / self.step)
        return np.round(whole[:, ::-1] * self.step, 9).tolist()

    def screen_box(self, box: np.ndarray) -> np.ndarray:
        """The upright box on the screen round a box on the plane."""
        return shapely.total_bounds(outlines(self.ground, box[None], self.screen))

    def bounds(self, screen_box: np.ndarray) -> list[list[float]]:
        corners = systems.transform_xy(screen_box.reshape(2, 2), self.screen, self.crs)
        return self._unbroken(corners)[:, ::-1].tolist()


def map_data(scene: Scene) -> dict[str, Any]:
    """The argument of `drawStudy` in map.js."""
    page = _Page(scene)
    opening = scene.opening
    layers = _layers(scene, page)
    themes = [
        _theme(theme, theme.scale, scene, page, layers)
        for theme in sorted(scene.findings.themes(), key=lambda theme: theme != opening)
        if theme.scale
    ]
    towns = scene.towns[:_MOST_TOWNS]
    spots = page.points(np.array([(town.x, town.y) for town in towns]))
    return {
        "local": scene.ground.is_local,
        "step": page.step,
        "imperial": unit_for(1000) in ("mi", "yd", "ft"),
        "layers": layers,
        "themes": themes,
        "opens": opening is not None,
        "contours": [
            {
                "level": level,
                "shapes": pack(page.shapes(lines), page.step),
                "labels": page.points(np.array([label_spot(line, rank) for line in lines])),
            }
            for rank, (level, lines) in enumerate(scene.contours)
        ],
        "contourColour": CONTOUR,
        "views": _views(scene, page),
        "towns": [[town.name[:60], *spot] for town, spot in zip(towns, spots)],
        "credit": scene.credit,
        "basemap": _basemap(scene, page),
    }


def _layers(scene: Scene, page: _Page) -> list[dict[str, Any]]:
    """Every layer, bottom first. The smallest are packed first, and the largest gets what is left."""
    packed = {}
    room = _MOST_BYTES
    for drawn in sorted(scene.layers, key=_turn):
        layer = drawn.layer
        is_backdrop = layer.role == "backdrop" or layer.name in ("boundaries", "outline")
        shapes, rows, size = pack_within(
            page.shapes(drawn.shapes),
            drawn.rows[list(layer.tooltip)],
            page.step,
            min(room, _MOST_BYTES_OF_OUTLINES) if is_backdrop else room,
        )
        room -= size
        packed[layer.name] = {
            "name": layer.name,
            "role": layer.role,
            "title": layer.title,
            "labels": list(layer.tooltip.values()),
            "onlyWith": layer.only_with,
            "isCut": len(rows) < len(drawn.rows),
            "rows": rows,
            "shapes": shapes,
        }
    return [packed[drawn.layer.name] for drawn in scene.layers]


def _turn(drawn: Drawn) -> tuple[bool, int]:
    return drawn.layer.name == "areas", int(shapely.get_num_coordinates(drawn.shapes).sum())


def _views(scene: Scene, page: _Page) -> list[dict[str, Any]]:
    """The whole study, and each of several sources."""
    boxes = [("Whole study", scene.box)]
    for drawn in scene.layers:
        if drawn.layer.role == "rings" and drawn.rows["source"].nunique() > 1:
            for name, rows in drawn.rows.groupby("source", sort=False).indices.items():
                boxes.append((name, shapely.total_bounds(drawn.shapes[rows])))
    return [{"name": name, "bounds": page.bounds(page.screen_box(box))} for name, box in boxes]


def _theme(
    theme: Theme, scale: Scale, scene: Scene, page: _Page, layers: list[dict[str, Any]]
) -> dict[str, Any]:
    described: dict[str, Any] = {
        "name": theme.name,
        "title": theme.label,
        "note": theme.note,
        "doubtful": theme.standing in ("unsupported", "untested"),
        "colours": [*scale.colours, NO_VALUE],
        "labels": scale.labels,
        "images": [],
    }
    if (band := scene.band_of(theme)) is not None:
        described["images"] = [_image(patch, band, scale, page) for patch in scene.patches]
    for drawn, packed in zip(scene.layers, layers):
        if theme in drawn.layer.themes:
            values = drawn.rows[theme.name].iloc[: len(packed["rows"])]
            described |= {"layer": drawn.layer.name, "classes": scale.classify(values).tolist()}
    return described


def _image(patch: Patch, band: int, scale: Scale, page: _Page) -> dict[str, Any]:
    """One band of a patch, resampled to the screen's own projection so that it needs no warping."""
    from scipy.interpolate import RectBivariateSpline

    box = west, south, east, north = page.screen_box(patch.box)
    height, width = patch.values.shape[1:]
    # Projections are smooth, so a lattice is converted and splined.
    knots = np.linspace(0, 1, 17)
    x, y = np.meshgrid(west + knots * (east - west), north - knots * (north - south))
    exact = page.ground.xy_back_to_plane(np.column_stack([x.ravel(), y.ravel()]), page.screen)
    offsets = ((patch.box[3] - exact[:, 1]), (exact[:, 0] - patch.box[0]))
    down, across = ((np.arange(size) + 0.5) / size for size in (height, width))
    row, column = (
        RectBivariateSpline(knots, knots, offset.reshape(x.shape) / patch.pixel)(down, across)
        for offset in offsets
    )
    blank = len(scale.colours)
    classes = np.pad(scale.classify(patch.values[band]).astype(np.uint8), 1, constant_values=blank)
    pixels = classes[
        (row + 1).clip(0, height + 1).astype(int), (column + 1).clip(0, width + 1).astype(int)
    ]
    image = Image.fromarray(pixels)
    buffer = io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in (*scale.colours, "#ffffff"))))
    image.save(buffer, "png", transparency=blank)
    return {"png": data_uri(buffer.getvalue()), "bounds": page.bounds(box)}


def _basemap(scene: Scene, page: _Page) -> dict[str, Any] | None:
    basemap = scene.findings.basemap
    if basemap.tiles and not scene.ground.is_local:
        return {"tiles": basemap.tiles, "isOpenStreetMap": basemap.tiles == OPENSTREETMAP}
    if basemap.raster is None:
        return None
    box = page.screen_box(scene.surroundings)
    image = Image.fromarray(raster_picture(basemap, page.screen, box))
    for quality in (80, 50, 25, 10):
        buffer = io.BytesIO()
        image.save(buffer, "jpeg", quality=quality)
        if buffer.tell() < _MOST_BYTES_OF_BASEMAP:
            break
    return {"image": data_uri(buffer.getvalue(), "jpeg"), "bounds": page.bounds(box)}
