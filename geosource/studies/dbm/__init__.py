"""Where did cases live more than expected, over their past addresses?"""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.engines.dbm import RiskMap
from geosource.engines.records import Significance
from geosource.outputs import scales
from geosource.outputs.findings import (
    NO_COUNTS,
    Basis,
    Block,
    Findings,
    Layer,
    MapView,
    Section,
    Surface,
    Text,
    Theme,
)
from geosource.space import crs as systems
from geosource.space.contours import zones_below
from geosource.studies import residence, wording
from geosource.studies.context import Context
from geosource.studies.dbm.mapping import Canvas, Mapped, make_maps
from geosource.studies.layout import boundary_layers, people_layer
from geosource.studies.options import Options

_CLASSES = (
    "lowest 0.5%",
    "lowest 2.5%",
    "lowest 10%",
    "usual",
    "highest 10%",
    "highest 2.5%",
    "highest 0.5%",
)
_CAVEAT = (
    "A zone holds an excess somewhere in it; its outline is not the edge of that excess, since the "
    "method smears. The map cannot show a cause: where people live goes with much else."
)


def run(context: Context) -> Findings:
    """Read, place, compute and describe."""
    found, options = make_maps(context), context.options
    canvas, main, people = found.canvas, found.main, found.people
    top, ground = int(np.argmax(main.score)), canvas.ground
    x, y = ground.xy_from_plane(canvas.cells[top : top + 1], ground.crs)[0]
    peak = {
        "x": x,
        "y": y,
        "score": main.score[top],
        "p": main.p_map[top],
        "ratio": found.ratio[top],
    }
    form = "permutation" if found.against == "controls" else "simulated"
    test = Significance("map_maximum", form, peak["score"], peak["p"], len(main.maxima), True)
    totals = (int(people.is_case.sum()), int((~people.is_case).sum()))
    # A window holds p0 of the people, so a map of a few cases would show roughly where each lived.
    basis = tuple(total * min(2 * (options.p0 or 0.1), 1) for total in totals)
    zones, surface = _zones(canvas, main), _surface(options, found, basis)
    point = gpd.GeoDataFrame(
        [{"label": "Highest score"} | peak], geometry=[shapely.Point(x, y)], crs=ground.crs
    )
    return Findings(
        title="Where cases lived more than expected",
        lead=_lead(options, found, peak, totals, basis),
        numbers={
            "cases": totals[0],
            "controls": totals[1],
            "weights": residence.scheme_of(options) if options.histories is not None else None,
            "peak": peak,
            "tests": [test],
            "zones": pd.DataFrame(zones.drop(columns=["geometry", "label"])),
            "cut_offs": main.cut_offs,
            "weight_in_doubt": found.doubts,
        },
        sections=_sections(found),
        layers=[
            people_layer(people),
            *boundary_layers(context, ground),
            Layer(
                "zones",
                zones,
                "zones",
                "Significant zones",
                tooltip={"label": "", "p": "Least p"},
                rests_on=basis,
            ),
            Layer(
                "peak",
                point,
                "sources",
                "Highest score",
                tooltip={"label": "", "score": "Score", "p": "p"},
                rests_on=basis,
            ),
            Layer("tests", pd.DataFrame([vars(test)])),
        ],
        methods=[
            "Distance-based mapping (Jeffery and others, Incorporating data on residential "
            "history for disease mapping) "
            f"looks at the region from {options.circle_points or 40} points on a circle round "
            "it. From each, it compares the shares of cases "
            f"and of {found.against} at about the same distance as a cell, in a window that "
            f"holds {options.p0 or 0.1:.0%} of people.",
            "The p-value that allows for the whole map compares a score with the highest "
            "score of each resampled map. "
            "Colours rank a score among the scores of those maps.",
        ],
        ground=ground,
        surface=surface,
    )


def _lead(
    options: Options, found: Mapped, peak: dict[str, float], totals: tuple[int, int], basis: Basis
) -> list[Block]:
    crs = found.canvas.ground.crs
    place = ", ".join(
        f"{peak[axis]:.4f}" if crs.is_geographic else f"{peak[axis]:.7g}" for axis in "xy"
    )
    weighting = "" if options.histories is None else " " + residence.describe(options)
    return [
        Text(
            f"We compared where cases lived with {found.against}, with no source assumed.{weighting}",
            NO_COUNTS,
        ),
        Text(
            f"There were {totals[0]:,} cases"
            + (f" and {totals[1]:,} controls." if totals[1] else "."),
            totals,
        ),
        Text(
            f"There is {wording.evidence(peak['p'])} of a place where cases lived more than "
            "expected (p = "
            f"{wording.p_value(peak['p'])}, allowing for the whole map).",
            totals,
        ),
        Text(
            f"The score is highest at {place} in {systems.describe(crs)}, where the cases' share is "
            f"{wording.number(peak['ratio'])} times that expected. That is not a relative "
            "risk, which may be much larger.",
            basis,
        ),
        Text(_CAVEAT, NO_COUNTS),
    ]


def _sections(found: Mapped) -> list[Section]:
    others = [
        MapView(
            f"Weighted by {residence.SCHEMES[name]}. For comparison only: it is not tested.",
            f"score_{name}",
        )
        for name in found.others
    ]
    main = [
        MapView(
            (
                "Colours rank each score among those of maps with no true excess. Heavy lines "
                "ring significant zones."
            ),
            "score",
        ),
        MapView(
            "Below 0.05, chance alone would rarely give such a score anywhere on the map.", "p_map"
        ),
    ]
    return [Section("The map", main), Section("Other weightings of past addresses", others)]


def _zones(canvas: Canvas, main: RiskMap) -> gpd.GeoDataFrame:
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


def _surface(options: Options, found: Mapped, basis: Basis) -> Surface:
    main, canvas = found.main, found.canvas
    kind = "ratio" if options.comparison == "ratio" else "difference"
    note = (
        f"A {kind} of shares, not a relative risk. Classes rank it among maps with no true excess."
    )

    def score(name: str, title: str, risk: RiskMap, rests_on: Basis) -> tuple[Theme, np.ndarray]:
        return Theme(
            name, title, scales.diverging(risk.cut_offs.tolist(), _CLASSES), note, rests_on
        ), risk.score

    scheme = "" if options.histories is None else f", {residence.scheme_of(options)} weights"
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
