"""The layers that several studies put on their maps."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.describe.own_columns import beside, own_columns
from geosource.inputs.records.people import People
from geosource.outputs.maps import scales
from geosource.outputs.maps.layers import NO_COUNTS, Layer, Theme
from geosource.prepare.counts import Counts
from geosource.prepare.surroundings import Surroundings
from geosource.space.units import format_length

_MOST_CONTEXT_AREAS = 5_000
_MOST_IDLE_SOURCES = 12  # maps show none of them if there are more
# A finding, for a source's tooltip.
FINDINGS = {
    "evidence": "evidence",
    "inconclusive": "inconclusive",
    "no_evidence": "no clear evidence",
}
OUTSIDE = "Outside the study"  # what a legend calls an area that a model does not reach


def source_layers(
    surroundings: Surroundings,
    columns: pd.DataFrame | None = None,
    tooltip: dict[str, str] | None = None,
) -> list[Layer]:
    """The sources, with any further columns, and their distance rings."""
    names = list(surroundings.sources.names)
    crs = surroundings.ground.crs
    table = pd.DataFrame({"source": names}) if columns is None else columns
    sources = gpd.GeoDataFrame(table, geometry=surroundings.sources.table.geometry, crs=crs)
    edges = surroundings.edges if len(names) == 1 else surroundings.edges[-1:]
    rings = pd.DataFrame(
        [(f"{format_length(edge)} from {name}", name, edge) for name in names for edge in edges],
        columns=["label", "source", "distance"],
    )
    circles = [
        surroundings.ground.ring(shape, edge)
        for shape in surroundings.sources.shapes
        for edge in edges
    ]
    rings = gpd.GeoDataFrame(
        rings, geometry=surroundings.ground.from_plane(np.array(circles)), crs=crs
    )
    named = {"source": "Source"} | (tooltip or {})
    shown = None
    if len(surroundings.idle) > _MOST_IDLE_SOURCES:
        shown = np.delete(np.arange(len(names)), surroundings.idle)
    both: dict[str, Any] = {"shown": shown, "rests_on": NO_COUNTS}
    return [
        Layer("sources", sources, "sources", "Sources", tooltip=named, **both),
        Layer("rings", rings, "rings", "Distance rings", tooltip={"label": ""}, **both),
    ]


def area_layers(
    counts: Counts,
    columns: dict[str, Any],
    themes: tuple[Theme, ...],
    tooltip: dict[str, str],
    aliases: dict[str, str] | None = None,
) -> list[Layer]:
    """The user's areas with some results and then their own columns, and any that were left out."""
    table = counts.areas.table
    results = {"id": table.ids} | columns
    own = own_columns(table, results)
    *around, bare = outline_layers(counts, columns.get("distance"))
    names = tuple(filter(None, [own.name, own.key]))
    heading = {"id": table.id_column or ""} | ({own.key: own.key} if own.key else {})
    layer = replace(
        bare,
        frame=gpd.GeoDataFrame(results | own.values, geometry=table.geometry, crs=bare.frame.crs),
        themes=themes,
        tooltip=heading | tooltip,
        aliases=aliases or {},
        own_columns=tuple(own.values),
        name_columns=names,
    )
    return [*around, layer, *_left_out_layers(counts, layer)]


def outline_layers(counts: Counts, distance: np.ndarray | None) -> list[Layer]:
    """The areas with no names or values, last. Maps of a large country show the regions in its outline."""
    areas = counts.areas
    distance = np.zeros(len(areas)) if distance is None else np.asarray(distance, float)
    shown = np.argsort(distance, kind="stable")
    if len(areas) > _MOST_CONTEXT_AREAS:
        shown = shown[: np.count_nonzero(~np.isnan(distance))]
    crs = areas.ground.crs
    layer = replace(_nameless("areas", "Areas", areas.table.geometry, crs), shown=shown)
    if len(shown) == len(areas) or areas.polygons is None or len(counts.surroundings.sources) < 2:
        return [layer]
    shape = areas.ground.from_plane(np.array([areas.footprint]))
    return [_nameless("outline", "Rough outline", shape, crs), layer]


def _nameless(name: str, title: str, shapes: Any, crs: pyproj.CRS) -> Layer:
    frame = gpd.GeoDataFrame({"name": [""] * len(shapes)}, geometry=shapes, crs=crs)
    return Layer(name, frame, "areas", title, tooltip={"name": ""}, rests_on=NO_COUNTS)


def _left_out_layers(counts: Counts, kept: Layer) -> list[Layer]:
    """The areas that would be holes in the map. A total, which lies over others, would be none."""
    areas = counts.areas
    if not areas.left_out:
        return []
    rows = pd.DataFrame(areas.left_out, columns=["id", "geometry", "reason"])
    frame = gpd.GeoDataFrame(rows[["id", "reason", "geometry"]], crs=areas.ground.crs)
    inner = shapely.point_on_surface(shapely.make_valid(areas.table.geometry))
    covering = shapely.STRtree(inner).query(frame.geometry.make_valid(), "intersects")[0]
    frame = frame.drop(np.unique(covering)).reset_index(drop=True)
    shown = None
    if kept.shown is not None and len(kept.shown) < len(kept.frame):
        middles = areas.ground.xy_to_plane(frame.bounds.to_numpy()[:, :2], areas.ground.crs)
        shown = np.flatnonzero(counts.surroundings.holds(middles))
    tooltip = {"id": "", "reason": "Left out"}
    layer = Layer("left_out", frame, "left_out", "Left out of the study", (), tooltip, shown)
    return [layer] if len(frame) else []


def joined_layer(deciding: Layer, other: Layer) -> Layer:
    """Two layers of the same rows as one, with the columns and themes of both."""
    results = {name: other.frame[name] for name in other.frame if name not in other.own_columns}
    for name in deciding.frame:
        if name not in deciding.own_columns:
            results.setdefault(name, deciding.frame[name])
    own = beside(results, [(name, other.frame[name]) for name in other.own_columns])
    themes = {theme.name: theme for theme in (*deciding.themes, *other.themes)}
    return replace(
        other,
        frame=other.frame.drop(columns=list(other.own_columns)).assign(**results, **own),
        themes=tuple(themes.values()),
        tooltip=other.tooltip | deciding.tooltip,
        only_with=tuple(dict.fromkeys((*deciding.only_with, *other.only_with))),
        aliases=other.aliases | deciding.aliases,
        own_columns=tuple(own),
        name_columns=tuple(name for name in other.name_columns if name in own),
    )


def people_layer(people: People, **columns: np.ndarray) -> Layer:
    """A point for each person, at their address with most weight. It never reaches a web page."""
    homes = people.xy[people.main_address]
    points = shapely.points(people.ground.xy_from_plane(homes, people.ground.crs))
    frame = gpd.GeoDataFrame(
        {"id": people.table.ids, "case": people.is_case.astype(int)} | columns,
        geometry=points,
        crs=people.ground.crs,
    )
    theme = Theme("case", "Cases and controls", scales.CASES)
    return Layer(
        "people", frame.iloc[np.argsort(people.table.frame.index)], "people", "People", (theme,)
    )


def stay_layers(people: People) -> list[Layer]:
    """With residential histories: a table of every stay and its weight."""
    return [] if people.stays is None else [Layer("stays", people.stays)]


def boundary_layers(outlines: gpd.GeoSeries | None) -> list[Layer]:
    """The outlines that `read_boundaries` gave, if any, as a backdrop for maps."""
    if outlines is None:
        return []
    return [_nameless("boundaries", "Boundaries", outlines.array, outlines.crs)]
