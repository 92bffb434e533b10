"""How the user wants the pages to look: their title, letterhead, basemap and units."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import Audit
from geosource.inputs.files import existing, read_table, split_name
from geosource.inputs.reader import Reader
from geosource.options.commands import Request
from geosource.options.declaration import Data
from geosource.options.kinds import Length, is_tile_address
from geosource.outputs.findings import Findings
from geosource.outputs.maps.basemap import OPENSTREETMAP, Basemap, raster_basemap
from geosource.outputs.pages.letterhead import Letterhead, read_logo
from geosource.outputs.pages.notes import read_notes
from geosource.space import crs as systems
from geosource.space.ground import Ground
from geosource.system.gdal import linked_files
from geosource.system.paths import resolved

_NAMES = ("name", "name1", "label", "place", "town", "distname")
_EMBEDDED = {
    "logo": "the picture",
    "notes": "the text of",
    "basemap": "the map",
    "boundaries": "the outlines in",
    "region": "the outlines in",
    "sources": "the places and names in",
}
_PEOPLE_OPTIONS = ("data", "cases", "histories")


@dataclass(frozen=True)
class Presentation:
    """It is read before the work begins, so that a mistake costs no time."""

    title: str | None
    letterhead: Letterhead
    basemap: Basemap

    def applied_to(self, findings: Findings, audit: Audit) -> Findings:
        """The findings in the user's own dress."""
        return replace(
            findings,
            title=self.title or findings.title,
            letterhead=self.letterhead,
            basemap=_fitting(self.basemap, findings.ground, audit),
        )


def typed_lengths(request: Request) -> list[str]:
    """Every length as it was typed, the radius first."""
    options = request.command.options
    texts = []
    for name in sorted(request.given, key=lambda name: name != "radius"):
        if isinstance(options[name].item, Length):
            value = request.given[name]
            texts += [value] if isinstance(value, str) else list(value)
    return texts


def read_presentation(request: Request, reader: Reader) -> Presentation:
    """Read the logo, the notes and the basemap."""
    naming = request.settings.naming
    basemap = request.settings.saving.basemap
    logo = None if naming.logo is None else read_logo(existing(naming.logo, "--logo", reader)[0])
    notes = () if naming.notes is None else read_notes(existing(naming.notes, "--notes", reader)[0])
    _note_embedded(request, reader.audit)
    return Presentation(
        naming.title,
        Letterhead(naming.author or "", logo, notes),
        Basemap() if basemap is None else _read_basemap(basemap, request.given, reader),
    )


def _note_embedded(request: Request, audit: Audit) -> None:
    """Say which of the user's files are copied into the public pages, since no count protects those."""
    embedded = []
    for name, part in _EMBEDDED.items():
        value = request.given.get(name)
        if isinstance(value, str | os.PathLike) and not is_tile_address(value):
            embedded.append(f"{part} {Path(value).name} (--{name})")
    if embedded:
        audit.note(f"public/ embeds {'; '.join(embedded)}.")


def _read_basemap(value: Data, given: Mapping[str, Any], reader: Reader) -> Basemap:
    if isinstance(value, str) and value == "openstreetmap":
        reader.audit.warn(
            "OpenStreetMap refuses its tiles to a page opened from a disk, so they show only when "
            "map.html is on a web server. For a background that always shows, give --basemap FILE."
        )
        return Basemap(tiles=OPENSTREETMAP)
    if is_tile_address(value):
        return Basemap(tiles=str(value))
    if not hasattr(value, "iloc"):
        if not split_name(value)[0].exists():
            raise InputError(
                f"--basemap: there is no file {str(value)!r}. Give a raster or vector file, "
                "openstreetmap, or a tile address with {z}, {x} and {y}."
            )
        path, layer = existing(value, "--basemap", reader)
        if layer is None and (raster := raster_basemap(path, reader.crs)):
            for linked in linked_files(path):
                reader.audit.files.append(linked)
                reader.audit.note(f"{path.name} takes its cells from {linked.name}.")
            return raster
    may_be_homes = any(_is_same(value, given.get(name)) for name in _PEOPLE_OPTIONS)
    return Basemap(shapes=_read_shapes(value, may_be_homes, reader))


def _is_same(first: Any, second: Any) -> bool:
    if all(isinstance(each, str | Path) for each in (first, second)):
        (path, layer) = split_name(first)
        (other, other_layer) = split_name(second)
        return resolved(path) == resolved(other) and layer == other_layer
    return first is second


def _read_shapes(value: Data, may_be_homes: bool, reader: Reader) -> gpd.GeoDataFrame:
    """Lines and polygons, and points as the names of places. Those are public only if asked for."""
    table = places.located(places.placed(read_table(value, "--basemap", reader)))
    is_asked = table.is_named("name")
    column = table.role("name", _NAMES)
    is_point = shapely.get_dimensions(table.geometry) == 0
    if is_point.any() and (may_be_homes or column is None):
        raise InputError(
            f"--basemap: the points in {table.name} could be people's homes, and would be "
            "published. Give lines or polygons, or a separate file of places with a column 'name'."
        )
    names = table.text(column).to_numpy() if column else np.full(len(table), "")
    if is_point.any() and not is_asked:
        reader.audit.warn(
            f"The points in {table.name} could be people's homes, so they are named on the private "
            f"maps only. To publish them, give {table.option('column', f'name={column}')}."
        )
    columns = {"name": names, "is_public": ~is_point | is_asked}
    frame = gpd.GeoDataFrame(columns, geometry=table.geometry, crs=table.crs)
    return frame[~is_point | (names != "")]


def _fitting(basemap: Basemap, ground: Ground | None, audit: Audit) -> Basemap:
    """The basemap in the data's coordinates, or none if it cannot be put there."""
    if ground is None:
        return Basemap()
    own = basemap.shapes.crs if basemap.shapes is not None else basemap.raster_crs
    if basemap.tiles:
        own = systems.WGS84
    if own is not None and own.is_engineering != ground.is_local:
        audit.warn(
            "The basemap is left out, since only one of it and the data has a place on Earth. "
            "Give --crs the data's real coordinate system."
        )
        return Basemap()
    if basemap.shapes is None:
        return basemap
    moved = systems.transform(np.asarray(basemap.shapes.geometry.array), own, ground.crs)
    columns = {name: basemap.shapes[name].to_numpy() for name in ("name", "is_public")}
    frame = gpd.GeoDataFrame(columns, geometry=moved, crs=ground.crs)
    return Basemap(shapes=frame[np.isfinite(shapely.bounds(moved)).all(axis=1)])
