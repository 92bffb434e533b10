"""The numbers, layers and tables of a points study."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geosource.describe import fits, scrutiny, verdicts, wording
from geosource.describe.layers import people_layer, source_layers
from geosource.outputs.findings import Basis, Layer, combined
from geosource.space.contours import zones_below
from geosource.studies.points.distance import ByDistance


def numbers(found: ByDistance) -> dict[str, Any]:
    """results.json."""
    people = found.participants.people
    bands = found.decision.bands.to_dict("records")
    spline = found.spline and {
        "degrees_of_freedom": found.spline.degrees_of_freedom
    } | found.spline_frame.to_dict("list")
    near = found.participants.surroundings.near
    return {
        **verdicts.numbers(found.decision.verdict),
        "design": "matched" if len(found.participants.design.set_ends) else "case-control",
        "sources": found.participants.surroundings.sources.names,
        "radius": found.participants.surroundings.radius,
        "cases": people.is_case.sum(),
        "controls": (~people.is_case).sum(),
        "near": near,
        "near_ratio": found.decision.ratio_within(near),
        "design_effect": found.sample.design_effect,
        **verdicts.test_numbers(found.decision),
        "tests": found.decision.tests,
        "fit": fits.fit_numbers(found.fit),
        "curves": found.diagnostics.rivals if found.diagnostics else [],
        "bands": [band | {"odds_ratio": odds} for band, odds in zip(bands, found.odds_ratios)],
        "spline": spline,
        "kernel_bandwidth": found.kernel.bandwidth,
    }


def layers(found: ByDistance) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    participants = found.participants
    kernel = found.kernel
    ground = found.participants.people.ground
    x, y = (
        start + kernel.spacing * np.arange(size)
        for start, size in zip(kernel.origin, kernel.p.shape)
    )
    zones = ground.from_plane(zones_below(kernel.p.T, x, y, wording.LEVEL))
    label = "Kernel ratio raised (pointwise p of 0.05 or less)"
    frame = gpd.GeoDataFrame({"label": [label] * len(zones)}, geometry=zones, crs=ground.crs)
    odds = pd.DataFrame(map(vars, found.odds_ratios)).set_axis(
        ["odds_ratio", "lower", "upper"], axis=1
    )
    return [
        people_layer(participants.people, distance=participants.distance),
        *source_layers(participants.surroundings),
        Layer(
            "zones",
            frame,
            "zones",
            "Raised kernel ratio (pointwise)",
            tooltip={"label": ""},
            only_with=("kernel_risk", "kernel_p"),
        ),
        Layer("tests", pd.DataFrame(map(vars, found.decision.tests))),
        Layer("parameters", fits.parameter_frame(found.fit.parameters if found.fit else {})),
        Layer(
            "curves",
            scrutiny.rival_frame(found.diagnostics) if found.diagnostics else pd.DataFrame(),
        ),
        Layer("bands", found.decision.bands.join(odds)),
        Layer("spline", found.spline_frame),
    ]


def curve_basis(found: ByDistance) -> Basis:
    """The counts of cases and of controls that the curve gives away."""
    people = found.participants.people
    groups = [people.share * (people.is_case == each)[people.owner] for each in (True, False)]
    return (
        combined(*(fits.counts_behind(found.fit, group) for group in groups)) if found.fit else None
    )
