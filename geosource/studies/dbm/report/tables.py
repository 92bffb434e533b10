"""The numbers, layers and tables of a dbm study."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.describe import wording
from geosource.describe.layers import people_layer
from geosource.engines.dbm import RiskMap
from geosource.outputs.findings import NO_COUNTS, Layer
from geosource.space import crs as systems
from geosource.space.contours import zones_below
from geosource.studies.dbm.analysis import Answer, Canvas


def numbers(found: Answer, zones: gpd.GeoDataFrame) -> dict[str, Any]:
    """results.json."""
    return {
        "cases": found.totals[0],
        "controls": found.totals[1],
        **found.verdict.numbers(),
        "weights": found.scheme,
        "peak": found.peak,
        "tests": [found.test],
        "zones": pd.DataFrame(zones.drop(columns=["geometry", "label"])),
        "cut_offs": found.main.cut_offs,
        "weight_in_doubt": found.doubts,
    }


def layers(found: Answer, zones: gpd.GeoDataFrame, boundaries: list[Layer]) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    ground = found.canvas.ground
    peak = found.peak
    point = gpd.GeoDataFrame(
        [{"label": "Highest score"} | peak],
        geometry=[shapely.Point(peak["x"], peak["y"])],
        crs=ground.crs,
    )
    about_peak = {"label": "", "score": "Score", "p": "p"}
    return [
        people_layer(found.people),
        *(boundaries or [region_layer(found.canvas)]),
        Layer(
            "zones",
            zones,
            "zones",
            "Significant zones",
            tooltip={"label": "", "p": "Least p"},
            rests_on=found.basis,
        ),
        Layer(
            "peak",
            point,
            "sources",
            "Highest score",
            tooltip=about_peak,
            rests_on=found.basis,
            only_with=("score", "p_map"),
        ),
        Layer("tests", pd.DataFrame([vars(found.test)])),
    ]


def region_layer(canvas: Canvas) -> Layer:
    """The outline of the region."""
    outline = canvas.ground.from_plane(np.array([canvas.region]))
    frame = gpd.GeoDataFrame({"name": [""]}, geometry=outline, crs=canvas.ground.crs)
    return Layer("region", frame, "areas", "Region", tooltip={"name": ""}, rests_on=NO_COUNTS)


def significant_zones(canvas: Canvas, main: RiskMap) -> gpd.GeoDataFrame:
    """Polygons round the cells that are significant, allowing for the whole map."""
    grid = canvas.grid
    outside = ~(canvas.spread(main.p_map)[:-1].reshape(grid.height, grid.width) <= wording.LEVEL)
    x = grid.centres(rows=range(1))[:, 0]
    y = grid.centres(columns=range(1))[:, 1]
    shapes = zones_below(outside[::-1].astype(float), x, y[::-1], 0.5)
    middles = grid.centres()[canvas.inside]
    rows = []
    for shape in shapes:
        held = shapely.contains_xy(shape, *middles.T)
        rows.append(
            ("Significant zone", int(held.sum()), main.score[held].max(), main.p_map[held].min())
        )
    frame = pd.DataFrame(rows, columns=["label", "cells", "score", "p"]).astype(
        {"cells": int, "score": float, "p": float}
    )
    return gpd.GeoDataFrame(
        frame,
        geometry=systems.transform(shapes, grid.crs, canvas.ground.crs),
        crs=canvas.ground.crs,
    )
