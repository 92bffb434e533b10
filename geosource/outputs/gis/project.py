"""results.qgz: a QGIS project of the GeoPackage and the raster beside it, written without QGIS."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
import shapely

from geosource.outputs.findings import Findings, lead_by_role
from geosource.outputs.gis import styles
from geosource.outputs.gis.fields import fields_of, title_of
from geosource.outputs.gis.geopackage import stored_layers
from geosource.outputs.gis.layout import layout_xml
from geosource.outputs.maps.layers import Layer, Surface, Theme, opening_theme
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.upright import upright_view
from geosource.space.crs import metres_per_unit

_KINDS = ("Point", "LineString", "Polygon")  # by dimension
_FROM_THE_TOP = ("sources", "zones", "people", "rings", "backdrop", "left_out", "areas")


@dataclass(frozen=True)
class _Entry:
    """A line of the Layers panel. One table may have several, each with its own theme."""

    id: str
    name: str
    source: str
    provider: str
    style: str
    crs: dict[str, str] | None
    is_shown: bool
    note: str = ""


@dataclass(frozen=True)
class _Group:
    name: str
    entries: list[_Entry]


def write_project(findings: Findings, has_raster: bool, has_report: bool, path: Path) -> None:
    """Write the project. It opens on what the web map opens on, with the other views to be ticked."""
    scene = Scene(findings)
    tree = _tree(scene, findings.surface if has_raster else None)
    entries = [each for node in tree for each in getattr(node, "entries", [node])]
    notes = dict.fromkeys(entry.note for entry in entries if entry.is_shown and entry.note)
    crs, box = upright_view(scene)
    text = styles.render_xml(
        "qgis_project.xml",
        title=findings.title,
        finding=" ".join(lead_by_role(findings)["finding"]),
        author=findings.letterhead.author,
        has_report=has_report,
        crs=_system(crs),
        box=(box / metres_per_unit(crs)).tolist(),
        tree=tree,
        entries=entries,
        layout=layout_xml(scene, " ".join(notes)),
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{path.stem}.qgs", text)


def _tree(scene: Scene, surface: Surface | None) -> list[_Entry | _Group]:
    """Top first. What is not ticked lies over the coloured areas, so that ticking it shows it."""
    layers = [layer for layer in stored_layers(scene.findings) if len(layer.frame)]
    spatial = [layer for layer in layers if layer.role != "table"]
    marks = []
    coloured = []
    others = []
    for layer in sorted(spatial, key=lambda layer: _FROM_THE_TOP.index(layer.role)):
        theme = opening_theme(layer.themes)
        entries = _entries_by_kind(layer, theme, is_shown=layer.goes_with(scene.opening))
        if theme and layer.role == "areas":
            coloured += entries
        else:
            marks += entries
        rest = [each for each in layer.themes if each.scale and each != theme]
        others += [_table_entry(layer, each, is_shown=False) for each in rest]
    if surface is not None:
        cautious = styles.cautious_band(surface)
        is_shown = not cautious.is_doubtful and not any(entry.is_shown for entry in coloured)
        first = _band_entry(surface, cautious, is_shown)
        bands = [each for each in surface.bands if each.stored and each.scale and each != cautious]
        others += [_band_entry(surface, each, is_shown=False) for each in bands]
        if is_shown:
            coloured.insert(0, first)
        else:
            marks.append(first)
    tables = [
        _table_entry(layer, None, is_shown=False) for layer in layers if layer.role == "table"
    ]
    tree: list[_Entry | _Group] = [*marks, _Group("Other views", others), *coloured]
    tree.append(_Group("Tables", tables))
    return [node for node in tree if isinstance(node, _Entry) or node.entries]


def _entries_by_kind(layer: Layer, theme: Theme | None, is_shown: bool) -> list[_Entry]:
    """QGIS draws one kind of shape in a layer, so points, lines and polygons get one each."""
    dimensions = shapely.get_dimensions(np.asarray(layer.frame.geometry.array))
    kinds = {number: kind for number, kind in enumerate(_KINDS) if (dimensions == number).any()}
    if len(kinds) < 2:
        return [_table_entry(layer, theme, is_shown)]
    entries = []
    for number, kind in kinds.items():
        part = replace(layer, frame=layer.frame[dimensions == number])
        entry = _table_entry(part, theme, is_shown)
        source = f"{entry.source}|geometrytype={kind}"
        entries.append(replace(entry, id=f"{entry.id}_{kind}", source=source))
    return entries


def _table_entry(layer: Layer, theme: Theme | None, is_shown: bool) -> _Entry:
    number = 0 if theme is None else layer.themes.index(theme) + 1
    return _Entry(
        id=f"geosource_{layer.name}_{number}",
        name=theme.label if theme else title_of(layer),
        source=f"./results.gpkg|layername={layer.name}",
        provider="ogr",
        style=styles.layer_style(layer, theme, fields_of(layer)),
        crs=None if layer.role == "table" else _system(layer.frame.crs),
        is_shown=is_shown,
        note=theme.note if theme else "",
    )


def _band_entry(surface: Surface, theme: Theme, is_shown: bool) -> _Entry:
    own = surface.bands.index(theme) + 1 if theme in surface.bands else 0
    return _Entry(
        id=f"geosource_raster_{own}",
        name=theme.label,
        source="./risk.tif",
        provider="gdal",
        style=styles.raster_style(surface, theme),
        crs=_system(surface.grid.crs),
        is_shown=is_shown,
        note=theme.note,
    )


def _system(crs: pyproj.CRS) -> dict[str, str]:
    """A CRS as a project has it. Only a code that it carries itself is given: a search is slow."""
    known = crs.to_json_dict().get("id", {})
    return {"wkt": crs.to_wkt(), "code": f"{known['authority']}:{known['code']}" if known else ""}
