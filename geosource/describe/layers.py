"""The layers that several studies put on their maps."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.inputs.records.people import People
from geosource.outputs.findings import NO_COUNTS, Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.prepare.surroundings import Surroundings
from geosource.space.units import format_length

_MOST_CONTEXT_AREAS = 5_000
_MOST_IDLE_SOURCES = 12  # maps show none of them if there are more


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
    counts: Counts, columns: dict[str, Any], themes: tuple[Theme, ...], tooltip: dict[str, str]
) -> list[Layer]:
    """The user's areas with some columns. Maps of a large country show the regions in its outline."""
    areas = counts.areas
    frame = gpd.GeoDataFrame(
        {"id": areas.table.ids} | columns, geometry=areas.table.geometry, crs=areas.ground.crs
    )
    distance = np.asarray(columns.get("distance", np.zeros(len(areas))), float)
    shown = np.argsort(distance, kind="stable")
    if len(areas) > _MOST_CONTEXT_AREAS:
        shown = shown[: np.count_nonzero(~np.isnan(distance))]
    layer = Layer(
        "areas", frame, "areas", "Areas", themes, {"id": "Area"} | tooltip, shown, NO_COUNTS
    )
    if len(shown) == len(areas) or areas.polygons is None or len(counts.surroundings.sources) < 2:
        return [layer]
    shape = areas.ground.from_plane(np.array([areas.footprint]))
    outline = gpd.GeoDataFrame({"name": [""]}, geometry=shape, crs=areas.ground.crs)
    return [
        Layer(
            "outline", outline, "areas", "Rough outline", tooltip={"name": ""}, rests_on=NO_COUNTS
        ),
        layer,
    ]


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
    frame = gpd.GeoDataFrame({"name": [""] * len(outlines)}, geometry=outlines)
    return [
        Layer("boundaries", frame, "areas", "Boundaries", tooltip={"name": ""}, rests_on=NO_COUNTS)
    ]
