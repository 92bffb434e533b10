"""The layers and tables of a points study, for its maps and its GeoPackage."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geosource.describe import diagnostics, fits, wording
from geosource.describe.layers import people_layer, source_layers, stay_layers
from geosource.outputs.findings import Layer
from geosource.space.contours import zones_below
from geosource.studies.points.distance import ByDistance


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
            diagnostics.rival_frame(found.diagnostics) if found.diagnostics else pd.DataFrame(),
        ),
        Layer("bands", found.decision.bands.join(odds)),
        Layer("spline", found.spline_frame),
        *stay_layers(participants.people),
    ]
