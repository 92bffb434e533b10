"""QGIS styles for layers and rasters, from the same themes and strokes as the other maps."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geosource.outputs.gis.fields import Field, description_of, title_of
from geosource.outputs.maps import scales, symbols
from geosource.outputs.maps.layers import Layer, Surface, Theme
from geosource.outputs.templates import TEMPLATES
from geosource.space.units import format_length

_OPEN_END = 1e300
_BLANK = 2e300  # stands for a missing value, which a graduated style would not draw
_NOTHING_SUPPORTED = scales.Scale((), (scales.NEUTRAL,), ("No pattern that a test supports",))


@dataclass(frozen=True)
class _Range:
    key: symbols.Key
    lower: float
    upper: float


def render_xml(template: str, **values: Any) -> str:
    """One of the QGIS templates, without what XML cannot hold or QGIS would run as an expression."""
    text = TEMPLATES.get_template(template).render(**values)
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text).replace("[%", "[ %")


def as_qml(style: str) -> str:
    """A style as a document of its own."""
    return f'<qgis version="3.22" labelsEnabled="{int("<labeling" in style)}">\n{style}</qgis>\n'


def layer_style(layer: Layer, theme: Theme | None, fields: list[Field]) -> str:
    """A table's fields and description; and if it has shapes, their colours and labels."""
    values: dict[str, Any] = {
        "title": title_of(layer),
        "abstract": f"{description_of(layer)} {theme.note if theme else ''}".strip(),
        "fields": sorted(fields, key=lambda field: field.name not in layer.name_columns),
        "heading": _quoted([*layer.name_columns, *layer.tooltip, fields[0].name][0]),
        "role": layer.role,
    }
    if layer.role != "table":
        dimension = shapely.get_dimensions(np.asarray(layer.frame.geometry.array[:1]))
        values |= {
            "kind": ("marker", "line", "fill")[max(dimension, default=2)],
            "stroke": symbols.STROKES[layer.role],
            "label": _label(layer),
            "shows_all": len(layer.frame) <= symbols.MOST_SOURCE_NAMES,
            "ranges": [],
        }
    if theme and theme.scale:
        keys = symbols.legend_of(theme, layer.frame[theme.name].to_numpy())
        ends = (-_OPEN_END, *theme.scale.breaks, _OPEN_END, 2 * _BLANK)
        column = theme.name
        if len(keys) > len(theme.scale.colours):
            column = f"coalesce({_quoted(theme.name)}, {_BLANK})"
        ranges = [_Range(key, ends[key.number], ends[key.number + 1]) for key in keys]
        values |= {"column": column, "ranges": ranges, "order": _quoted(theme.name)}
    return render_xml("qgis_layer.xml", **values)


def _quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def _label(layer: Layer) -> str:
    """The expression that labels a source with its name, or a ring with its distance."""
    if layer.is_named and layer.tooltip:
        return _quoted(next(iter(layer.tooltip)))
    if layer.role == "rings" and len(layer.frame) and "distance" in layer.frame:
        cases = [
            f"WHEN abs(\"distance\" - {each}) < 1e-6 THEN '{format_length(each)}'"
            for each in layer.frame["distance"].unique().tolist()
        ]
        return f"CASE {' '.join(cases)} END"
    return ""


def cautious_band(surface: Surface) -> Theme:
    """The band that a raster opens on. If no test supports any, it is of one pale colour."""
    stored = [band for band in surface.bands if band.stored]
    supported = [band for band in stored if band.scale and band.standing == "supported"]
    if supported:  # an exposure's comes last, and decides before any curve of distance
        return supported[-1]
    if surface.styled:
        return surface.styled
    note = "The raster still holds the fit. Its pattern may be chance."
    return Theme(stored[0].name, stored[0].title, _NOTHING_SUPPORTED, note, standing="unsupported")


def raster_style(surface: Surface, theme: Theme) -> str:
    """The style that shows one stored band."""
    names = [band.name for band in surface.bands if band.stored]
    breaks = theme.scale.breaks if theme.scale else ()
    return render_xml(
        "qgis_raster.xml",
        title=theme.label,
        abstract=theme.note,
        band=names.index(theme.name) + 1,
        least=min(breaks, default=0),
        most=max(breaks, default=1),
        classes=zip(reversed(symbols.legend_of(theme)), (*breaks, "inf")),
    )
