"""The numbers, layers and tables of a points study."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geosource.describe import fits, verdicts, wording
from geosource.describe.layers import people_layer, source_layers
from geosource.engines import distances
from geosource.engines.likelihood.inference import Fit
from geosource.inputs.records.people import People
from geosource.outputs.findings import Basis, Layer, combined
from geosource.space.contours import zones_below
from geosource.studies.points.analysis import Analysis


def spline_frame(found: Analysis) -> pd.DataFrame:
    """The spline's log odds and their standard error, at 200 distances."""
    if found.spline is None:
        return pd.DataFrame()
    ends = distances.off_zero(found.sample.distance)
    distance = np.geomspace(ends.min(), ends.max(), 200)
    log_odds, error = found.spline.at(np.log(distance))
    return pd.DataFrame({"distance": distance, "log_odds": log_odds, "standard_error": error})


def numbers(found: Analysis) -> dict[str, Any]:
    """results.json."""
    people = found.sample.people
    bands = found.bands.to_dict("records")
    spline = found.spline and {
        "degrees_of_freedom": found.spline.degrees_of_freedom
    } | spline_frame(found).to_dict("list")
    near = found.sample.surroundings.near
    noisy = found.noisy
    return {
        **found.verdict.numbers(),
        "design": "matched" if len(found.sample.design.set_ends) else "case-control",
        "sources": found.sample.surroundings.sources.names,
        "radius": found.sample.surroundings.radius,
        "cases": people.is_case.sum(),
        "controls": (~people.is_case).sum(),
        "near": near,
        "near_ratio": found.near_ratio(near),
        "design_effect": noisy.design_effect,
        **verdicts.numbers(noisy.tested, noisy.allowance, noisy.standing),
        "tests": found.tests,
        "fit": fits.fit_numbers(found.fit),
        "curves": found.scrutiny.rivals if found.scrutiny else [],
        "bands": [
            band | {"odds_ratio": odds} for band, odds in zip(bands, found.odds.of(found.bands))
        ],
        "spline": spline,
        "kernel_bandwidth": found.kernel.bandwidth,
    }


def layers(found: Analysis) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    sample = found.sample
    kernel = found.kernel
    ground = found.sample.people.ground
    x, y = (
        start + kernel.spacing * np.arange(size)
        for start, size in zip(kernel.origin, kernel.p.shape)
    )
    zones = ground.from_plane(zones_below(kernel.p.T, x, y, wording.LEVEL))
    label = "Kernel ratio raised (pointwise p of 0.05 or less)"
    frame = gpd.GeoDataFrame({"label": [label] * len(zones)}, geometry=zones, crs=ground.crs)
    odds = pd.DataFrame(map(vars, found.odds.of(found.bands))).set_axis(
        ["odds_ratio", "lower", "upper"], axis=1
    )
    return [
        people_layer(sample.people, distance=sample.distance),
        *source_layers(sample.surroundings),
        Layer(
            "zones",
            frame,
            "zones",
            "Raised kernel ratio (pointwise)",
            tooltip={"label": ""},
            only_with=("kernel_risk", "kernel_p"),
        ),
        Layer("tests", pd.DataFrame(map(vars, found.tests))),
        Layer("parameters", fits.parameter_frame(found.fit.parameters if found.fit else {})),
        Layer("curves", found.scrutiny.rival_frame() if found.scrutiny else pd.DataFrame()),
        Layer("bands", found.bands.join(odds)),
        Layer("spline", spline_frame(found)),
    ]


def level(fit: Fit, people: People, thetas: np.ndarray) -> np.ndarray:
    """What multiplies f to give odds relative to the study's overall odds, for rows of parameters.

    With covariates or matching, that is one over the mean of f among the controls.
    """
    model = fit.model
    if model.names[0] == "rho" and not model.design.covariates:
        return np.asarray(np.exp(thetas[:, 0]) * (1 / people.is_case.mean() - 1))
    weight = people.share * ~people.is_case[people.owner]
    return np.asarray(weight.sum() / model.weighted_risk(thetas, weight))


def curve_basis(found: Analysis) -> Basis:
    """The counts of cases and of controls that the curve gives away."""
    people = found.sample.people
    groups = [people.share * (people.is_case == each)[people.owner] for each in (True, False)]
    return (
        combined(*(fits.counts_behind(found.fit, group) for group in groups)) if found.fit else None
    )
