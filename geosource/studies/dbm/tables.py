"""The numbers, layers and raster of a dbm study."""

from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.describe import wording
from geosource.describe.layers import boundary_layers, people_layer
from geosource.engines.dbm import RiskMap
from geosource.options.common import Drawing
from geosource.outputs import scales
from geosource.outputs.findings import NO_COUNTS, Basis, Layer, Surface, Theme
from geosource.space import crs as systems
from geosource.space.contours import zones_below
from geosource.studies.dbm.answer import Answer, Canvas

_CLASSES = (
    "lowest 0.5%",
    "lowest 2.5%",
    "lowest 10%",
    "usual",
    "highest 10%",
    "highest 2.5%",
    "highest 0.5%",
)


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


def layers(found: Answer, zones: gpd.GeoDataFrame, drawing: Drawing) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    ground, peak = found.canvas.ground, found.peak
    point = gpd.GeoDataFrame(
        [{"label": "Highest score"} | peak],
        geometry=[shapely.Point(peak["x"], peak["y"])],
        crs=ground.crs,
    )
    outline = ground.from_plane(np.array([found.canvas.region]))
    frame = gpd.GeoDataFrame({"name": [""]}, geometry=outline, crs=ground.crs)
    region = Layer("region", frame, "areas", "Region", tooltip={"name": ""}, rests_on=NO_COUNTS)
    about_peak = {"label": "", "score": "Score", "p": "p"}
    return [
        people_layer(found.people),
        *(boundary_layers(drawing.boundaries, found.people.table.reader, ground) or [region]),
        Layer(
            "zones",
            zones,
            "zones",
            "Significant zones",
            tooltip={"label": "", "p": "Least p"},
            rests_on=found.basis,
        ),
        Layer("peak", point, "sources", "Highest score", tooltip=about_peak, rests_on=found.basis),
        Layer("tests", pd.DataFrame([vars(found.test)])),
    ]


def significant_zones(canvas: Canvas, main: RiskMap) -> gpd.GeoDataFrame:
    """Polygons round the cells that are significant, allowing for the whole map."""
    grid = canvas.grid
    outside = ~(canvas.spread(main.p_map)[:-1].reshape(grid.height, grid.width) <= wording.LEVEL)
    x, y = grid.centres(rows=range(1))[:, 0], grid.centres(columns=range(1))[:, 1]
    shapes = zones_below(outside[::-1].astype(float), x, y[::-1], 0.5)
    middles, rows = grid.centres()[canvas.inside], []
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


def surface(found: Answer, comparison: str) -> Surface:
    """The score, its p-values, the ratio, and the other weightings' scores."""
    main, canvas, basis = found.main, found.canvas, found.basis
    note = f"A {comparison} of shares, not a relative risk. Classes rank it among maps with no true excess."

    def score(name: str, title: str, risk: RiskMap, rests_on: Basis) -> tuple[Theme, np.ndarray]:
        return Theme(
            name, title, scales.diverging(risk.cut_offs.tolist(), _CLASSES), note, rests_on
        ), risk.score

    scheme = f", {found.scheme} weights" if found.scheme else ""
    bands = [
        score("score", f"Score{scheme}", main, basis),
        (
            Theme(
                "p_pointwise",
                "Pointwise p-value",
                scales.P_VALUE,
                "One place in twenty is below 0.05 by chance.",
            ),
            main.p_pointwise,
        ),
        (
            Theme("p_map", "p-value allowing for the whole map", scales.P_VALUE, "", basis),
            main.p_map,
        ),
        (
            Theme(
                "ratio",
                "Cases' share over the share expected",
                scales.RELATIVE_RISK,
                "Not a relative risk.",
            ),
            found.ratio,
        ),
        *(
            score(f"score_{name}", f"Score, {name} weights", risk, None)
            for name, risk in found.others.items()
        ),
    ]
    values = np.array([canvas.spread(each) for _, each in bands])
    return Surface(
        canvas.grid,
        tuple(theme for theme, _ in bands),
        partial(_look_up, canvas, values),
        np.array([canvas.region.bounds]),
    )


def _look_up(canvas: Canvas, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return values[:, canvas.grid.position(canvas.ground.xy_from_plane(xy, canvas.grid.crs))]
