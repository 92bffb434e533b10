"""Surfaces and basemaps as folium layers of pictures."""

import io
import re
import struct
import zlib
from typing import Any

import folium
import numpy as np
from folium.raster_layers import ImageOverlay
from PIL import Image

from geosource.errors import InputError
from geosource.outputs.maps.basemap import OPENSTREETMAP, raster_picture
from geosource.outputs.maps.elements import layer_name
from geosource.outputs.maps.layers import Theme
from geosource.outputs.maps.scales import Scale
from geosource.outputs.maps.scene import Patch, Scene
from geosource.outputs.maps.screen import Screen
from geosource.outputs.pages.pictures import data_uri

SURFACE_PANE = "surface"
_MOST_BYTES_OF_BASEMAP = 1_200_000
_MOST_LEVELS = 255  # a palette has 256 places, and one is for the blank


def surface_layer(
    scene: Scene, screen: Screen, theme: Theme, band: int, scale: Scale, opacity: float
) -> tuple[folium.FeatureGroup, list[tuple[int, float | None]]]:
    """One band as a group of pictures, and the class and value at each place in their palette.

    The palette tells rounded values apart though they have one colour, so a tap can read them. A
    public surface, and one that no test supports, tell only their classes.
    """
    pictures = [_resampled(patch, band, screen) for patch in scene.patches]
    known = [np.isfinite(picture) for picture in pictures]
    values = np.concatenate([picture[where] for picture, where in zip(pictures, known)])
    has_figures = not (scene.findings.is_public or theme.is_doubtful)
    levels, places = _levels(values, scale, has_figures)
    palette = "".join(scale.colours[number][1:] for number, _ in levels) + "ffffff"
    group = folium.FeatureGroup(layer_name(theme.label), show=False)
    cuts = np.cumsum([where.sum() for where in known])
    for patch, where, own in zip(scene.patches, known, np.split(places, cuts)):
        pixels = np.full(where.shape, len(levels), np.uint8)
        pixels[where] = own
        bounds = screen.bounds(screen.screen_box(patch.box))
        address = data_uri(_png(pixels, bytes.fromhex(palette)))
        overlay = ImageOverlay(address, bounds, pixelated=False, pane=SURFACE_PANE, opacity=opacity)
        group.add_child(overlay)
    return group, levels


def _png(pixels: np.ndarray, palette: bytes) -> bytes:
    """A PNG whose last colour is clear, with a byte to a pixel and no filter, for readout.js.

    Pillow chooses its own depth and filters.
    """
    height, width = pixels.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE": palette,
        b"tRNS": b"\xff" * (len(palette) // 3 - 1) + b"\0",
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes(), 8),
        b"IEND": b"",
    }
    parts = [b"\x89PNG\r\n\x1a\n"]
    for kind, data in chunks.items():
        checksum = zlib.crc32(kind + data)
        parts += [struct.pack(">I", len(data)), kind, data, struct.pack(">I", checksum)]
    return b"".join(parts)


def _levels(
    values: np.ndarray, scale: Scale, has_figures: bool
) -> tuple[list[tuple[int, float | None]], np.ndarray]:
    """The pairs of class and rounded value that occur, and which pair each value has."""
    classes = scale.classify(values)
    if has_figures and not scale.is_coded and len(values):
        finest = min((abs(each) for each in scale.breaks if each), default=1.0)
        powers = np.floor(np.log10(np.maximum(np.abs(values), finest), dtype=float))
        for figures in (2, 1):
            steps = 10 ** (powers + 1 - figures)
            rounded = np.round(values / steps) * steps
            distinct = np.unique(rounded)
            codes = classes * len(distinct) + np.searchsorted(distinct, rounded)
            used = np.flatnonzero(np.bincount(codes))
            if len(used) <= _MOST_LEVELS:
                pairs = [divmod(code, len(distinct)) for code in used.tolist()]
                levels = [(number, float(f"{distinct[at]:.2g}")) for number, at in pairs]
                return list(levels), np.searchsorted(used, codes)
    return [(number, None) for number in range(len(scale.colours))], classes


def _resampled(patch: Patch, band: int, screen: Screen) -> np.ndarray:
    """One band of a patch in the screen's own projection, so that it needs no warping."""
    from scipy.interpolate import RectBivariateSpline

    west, south, east, north = screen.screen_box(patch.box)
    height, width = patch.values.shape[1:]
    # Projections are smooth, so a lattice is converted and splined.
    knots = np.linspace(0, 1, 17)
    x, y = np.meshgrid(west + knots * (east - west), north - knots * (north - south))
    lattice = np.column_stack([x.ravel(), y.ravel()])
    exact = screen.ground.xy_back_to_plane(lattice, screen.projection)
    down = (np.arange(height) + 0.5) / height
    across = (np.arange(width) + 0.5) / width

    def cells(offsets: np.ndarray, size: int) -> np.ndarray:
        spline = RectBivariateSpline(knots, knots, offsets.reshape(x.shape) / patch.pixel)
        return np.asarray((spline(down, across) + 1).clip(0, size + 1).astype(int))

    padded = np.pad(patch.values[band], 1, constant_values=np.nan)
    rows = cells(patch.box[3] - exact[:, 1], height)
    columns = cells(exact[:, 0] - patch.box[0], width)
    return np.asarray(padded[rows, columns])


def basemap_layer(scene: Scene, screen: Screen) -> folium.map.Layer | None:
    """The study's own `--basemap`, if that is tiles or a raster."""
    basemap = scene.findings.basemap
    if basemap.tiles == OPENSTREETMAP and not scene.ground.is_local:
        # It refuses requests with no Referer, and a file on disk cannot send one. map.js shows it.
        return _tiles_at(basemap.tiles, "© OpenStreetMap contributors", show=False)
    if basemap.tiles and not scene.ground.is_local:
        return _tiles_at(basemap.tiles)
    if basemap.raster is None:
        return None
    box = screen.screen_box(scene.surroundings)
    image = Image.fromarray(raster_picture(basemap, screen.projection, box))
    for quality in (80, 50, 25, 10):
        buffer = io.BytesIO()
        image.save(buffer, "jpeg", quality=quality)
        if buffer.tell() < _MOST_BYTES_OF_BASEMAP:
            break
    address = data_uri(buffer.getvalue(), "jpeg")
    return ImageOverlay(
        address, screen.bounds(box), pixelated=False, name="Basemap", pane="tilePane", alt="Basemap"
    )


def tile_layer(tiles: Any) -> folium.TileLayer:
    """The `tiles` of `explore`: a provider or its name, an address, or a layer that is ready."""
    if isinstance(tiles, folium.TileLayer):
        return tiles
    if isinstance(tiles, str) and "{z}" in tiles:
        return _tiles_at(tiles)
    try:
        if isinstance(tiles, str | dict):  # a provider is a dict
            return folium.TileLayer(tiles, referrer_policy="origin")
    except (ValueError, TypeError):
        pass
    raise InputError(
        f"tiles={tiles!r} names no tiles. Give a provider's name such as 'OpenTopoMap', an "
        "address with {z}, {x} and {y}, or a folium.TileLayer."
    )


def _tiles_at(address: str, credit: str = " ", show: bool = True) -> folium.TileLayer:
    """Braces that hold no name are encoded, since folium would take them for a template."""
    plain = re.sub(r"\{(?![\w-]+\})", "%7B", address)
    return folium.TileLayer(plain, attr=credit, name="Basemap", show=show, referrer_policy="origin")
