"""public/results.gpkg: what the public pages show, and nothing else, for an agency's own map."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from geosource.outputs.findings import Findings, Listing, flatten, lead_sentences
from geosource.outputs.gis.geopackage import write_geopackage
from geosource.outputs.maps.layers import Layer
from geosource.outputs.maps.scene import Scene


def write_public_results(public: Findings, path: Path) -> None:
    """Write the map's layers, the first page's tables, and its sentences."""
    if not public.is_public:
        raise ValueError("These findings have not passed disclosure control.")
    sentences = [public.title, *public.alerts, *lead_sentences(public)]
    about = Layer(
        "finding",
        pd.DataFrame({"sentence": sentences}),
        description="The title, the finding and its limits. Show them with any map of these layers.",
    )
    write_geopackage([*_drawn(public), *_tables(public), about], path)


def _drawn(public: Findings) -> Iterator[Layer]:
    """The rows that the map draws, cut as it cuts them. A basemap is no part of the results."""
    if public.ground is None:
        return
    scene = Scene(public)
    for drawn in scene.study_layers:
        layer = drawn.layer
        rows = drawn.rows
        if layer.role == "zones":
            rows = rows.set_geometry(scene.ground.from_plane(drawn.shapes), crs=rows.crs)
        # The map paints bands as a surface, so as to keep them on land. Here they take its colours.
        if scene.opening and scene.opening.name in rows:
            layer = replace(layer, themes=(scene.opening,))
        if layer.name == "areas":
            layer = replace(layer, description="The outlines of the areas, with no counts.")
        yield replace(layer, frame=rows, shown=None)


def _tables(public: Findings) -> Iterator[Layer]:
    listings = [block for block in flatten(public.glance) if isinstance(block, Listing)]
    for number, listing in enumerate(listings, 1):
        headings = tuple(listing.frame.columns)
        yield Layer(
            f"table_{number}", listing.frame, description=listing.caption, own_columns=headings
        )
