"""What the web map shows, as plain data small enough to email."""

import io
import json
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from PIL import Image

from geosource.outputs import pictures
from geosource.outputs.findings import Findings, Layer, Surface, Theme
from geosource.outputs.scales import NO_VALUE
from geosource.space import crs as systems
from geosource.space.grid import outlines
from geosource.space.ground import Ground

_WEB_MERCATOR = pyproj.CRS("EPSG:3857")
_MOST_BYTES = 6_000_000  # of shapes and tooltips
_MOST_ROWS = 50_000
_MOST_PIXELS = 4_000_000


def map_data(findings: Findings) -> dict[str, Any]:
    """The argument of `drawStudy` in map.js."""
    ground, box = findings.ground, pictures.extent(findings)
    assert ground is not None
    step = float((box[2:] - box[:2]).max()) / 1e6 if ground.is_local else 1e-5
    layers, themes, notes = [], _surface_themes(findings.surface, ground), []
    views = [
        {"name": "Whole study", "bounds": _bounds(outlines(ground, box[None], _view_crs(ground)))}
    ]
    for layer, frame in pictures.mapped_layers(findings):
        packed = _fit(layer, frame, ground, step)
        layers.append(packed)
        shown = frame.iloc[: len(packed["rows"])]
        if len(shown) < len(frame):
            notes.append(
                "Only the areas nearest to the sources are drawn; the GeoPackage has them all."
            )
        for theme in layer.themes:
            assert theme.scale is not None
            classes = theme.scale.classify(shown[theme.name]).tolist()
            themes.append(_theme(theme, layer=layer.name, classes=classes))
        if layer.role == "rings" and frame["source"].nunique() > 1:
            for name, rings in frame.groupby("source", sort=False):
                shapes = systems.transform(
                    np.asarray(rings.geometry.array), ground.crs, _view_crs(ground)
                )
                views.append({"name": name, "bounds": _bounds(shapes)})
    if findings.is_public and not themes:
        notes.append("No risks are drawn: none here may be published.")
    audience = (
        "Public version." if findings.is_public else "Not for release: may show small counts."
    )
    return {
        "title": findings.title,
        "alerts": list(findings.alerts),
        "notes": [audience, *notes],
        "step": step,
        "layers": layers,
        "themes": themes,
        "views": views,
    }


def _view_crs(ground: Ground) -> pyproj.CRS:
    """What Leaflet's coordinates are in: degrees, or metres for data with no place on Earth."""
    return systems.parse_crs("local:m") if ground.is_local else systems.WGS84


def _bounds(shapes: np.ndarray) -> list[list[float]]:
    west, south, east, north = shapely.total_bounds(shapes)
    return [[south, west], [north, east]]


def _fit(layer: Layer, frame: pd.DataFrame, ground: Ground, step: float) -> dict[str, Any]:
    """A layer within the size limit: simplified first, and only then cut to its first rows."""
    frame = frame.iloc[:_MOST_ROWS]
    shapes = systems.transform(np.asarray(frame.geometry.array), ground.crs, _view_crs(ground))
    rows = [list(row) for row in zip(*(_cells(frame[column]) for column in layer.tooltip))]
    typical = float(np.sqrt(np.median(shapely.area(shapes))))
    for tolerance in (0.004, 0.02, 0.1):
        simple = shapely.simplify(
            shapes, max(typical * tolerance, step) if layer.role == "areas" else step
        )
        if shapely.get_num_coordinates(simple).sum() * 9 < _MOST_BYTES * 0.7:
            break
    packed = _pack(simple, step)
    sizes = np.cumsum([len(json.dumps(pair, separators=(",", ":"))) for pair in zip(packed, rows)])
    count = max(int(np.searchsorted(sizes, _MOST_BYTES)), 1)
    return {
        "name": layer.name,
        "role": layer.role,
        "title": layer.title,
        "labels": list(layer.tooltip.values()),
        "rows": rows[:count],
        "shapes": packed[:count],
    }


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    return ["" if np.isnan(v) else f"{v:,.0f}" if abs(v) >= 100 else f"{v:.3g}" for v in column]


def _pack(shapes: np.ndarray, step: float) -> list[list[Any]]:
    """Each shape as its dimension and its paths. Leaflet fills rings by the even-odd rule."""
    dimension = shapely.get_dimensions(shapes)
    flat = shapes.copy()
    flat[dimension == 2] = shapely.boundary(shapes[dimension == 2])
    flat = np.where(shapely.is_missing(flat), shapely.boundary(shapely.convex_hull(shapes)), flat)
    paths, owner = shapely.get_parts(flat, return_index=True)
    xy, path_of = shapely.get_coordinates(paths, return_index=True)
    whole = np.round(xy / step).astype(np.int64)
    moves = np.diff(whole, axis=0, prepend=0)
    starts = np.searchsorted(path_of, np.arange(len(paths) + 1))
    firsts = starts[:-1][starts[:-1] < len(whole)]
    moves[firsts] = whole[firsts]
    steps = moves.ravel().tolist()
    packed: list[list[Any]] = [[each] for each in dimension.tolist()]
    for row, first, last in zip(owner, starts, starts[1:]):
        packed[row].append(steps[2 * first : 2 * last])
    return packed


def _theme(theme: Theme, **content: Any) -> dict[str, Any]:
    assert theme.scale is not None
    colours, labels = [*theme.scale.colours, NO_VALUE], theme.scale.labels
    described = {"title": theme.title, "note": theme.note, "colours": colours, "labels": labels}
    return described | {"images": []} | content


def _surface_themes(surface: Surface | None, ground: Ground) -> list[dict[str, Any]]:
    """Each band as images, evaluated on the screen's own projection so that none needs warping."""
    if surface is None or not any(band.scale for band in surface.bands):
        return []
    screen = _view_crs(ground) if ground.is_local else _WEB_MERCATOR
    side = int(min(900, np.sqrt(_MOST_PIXELS / len(surface.boxes))))
    images: list[list[dict[str, Any]]] = [[] for _ in surface.bands]
    for west, south, east, north in shapely.bounds(outlines(ground, surface.boxes, screen)):
        steps = (np.arange(side) + 0.5) / side
        x, y = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
        values = surface.for_pages(_to_plane(x, y, screen, ground))
        corners = systems.transform(
            np.array([shapely.box(west, south, east, north)]), screen, _view_crs(ground)
        )
        for band, layer, found in zip(surface.bands, values, images):
            if band.scale:
                png = _png(band.scale.classify(layer).reshape(side, side), band.scale.colours)
                found.append({"png": png, "bounds": _bounds(corners)})
    return [_theme(band, images=found) for band, found in zip(surface.bands, images) if band.scale]


def _to_plane(x: np.ndarray, y: np.ndarray, screen: pyproj.CRS, ground: Ground) -> np.ndarray:
    """Pixels on the plane. Projections are smooth, so a 33 by 33 lattice is converted and splined."""
    from scipy.interpolate import RectBivariateSpline

    across, down = x[0], -y[:, 0]
    knots = [np.linspace(axis[0], axis[-1], 33) for axis in (down, across)]
    lattice = np.column_stack([np.tile(knots[1], 33), -np.repeat(knots[0], 33)])
    exact = ground.xy_to_plane(lattice, screen).T.reshape(2, 33, 33)
    return np.column_stack(
        [RectBivariateSpline(*knots, part)(down, across).ravel() for part in exact]
    )


def _png(classes: np.ndarray, colours: tuple[str, ...]) -> str:
    image, buffer = Image.fromarray(classes.astype(np.uint8)), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in (*colours, "#ffffff"))))
    image.save(buffer, "png", transparency=len(colours))
    return pictures.png_uri(buffer)
