"""The layers and tables of a points study, for its maps and its GeoPackage."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.describe import diagnostics, fits, wording
from geosource.describe.layers import FINDINGS, people_layer, source_layers, stay_layers
from geosource.outputs.findings import Layer
from geosource.space.contours import zones_below
from geosource.space.units import format_length
from geosource.studies.points.distance import ByDistance


def layers(found: ByDistance) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    participants = found.participants
    odds = pd.DataFrame(map(vars, found.odds_ratios)).set_axis(
        ["odds_ratio", "lower", "upper"], axis=1
    )
    return [
        people_layer(participants.people, distance=participants.distance),
        *_source_layers(found),
        _zone_layer(found),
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


def _source_layers(found: ByDistance) -> list[Layer]:
    """The sources, which are tested together, so that each tells the whole study's result."""
    surroundings = found.participants.surroundings
    which = "any source"
    towards = "the sources together"
    if len(surroundings.sources) == 1:
        which = towards = "it"
    near = format_length(surroundings.near)
    columns = pd.DataFrame({"source": surroundings.sources.names}).assign(
        ratio_in_words=wording.interval(found.decision.ratio_within(surroundings.near)),
        finding_in_words=FINDINGS[found.decision.verdict.finding],
    )
    tooltip = {
        "ratio_in_words": f"Odds ratio within {near} of {which} (95% interval)",
        "finding_in_words": f"Rise towards {towards}",
    }
    return source_layers(surroundings, columns, tooltip)


def _zone_layer(found: ByDistance) -> Layer:
    """Where the kernel ratio is raised, by a test of each place alone."""
    kernel = found.kernel
    ground = found.participants.people.ground
    x = kernel.origin[0] + kernel.spacing * np.arange(kernel.p.shape[0])
    y = kernel.origin[1] + kernel.spacing * np.arange(kernel.p.shape[1])
    zones = zones_below(kernel.p.T, x, y, wording.LEVEL)
    across, up = np.nonzero(kernel.p <= wording.LEVEL)
    nodes = np.column_stack([x[across], y[up]])
    ratio, p = kernel.at(nodes)
    zone, node = shapely.STRtree(shapely.points(nodes)).query(zones, "intersects")
    by_zone = pd.DataFrame({"p": p[node], "ratio": ratio[node]}).groupby(zone)
    figures = by_zone.agg({"p": "min", "ratio": "max"}).reindex(range(len(zones)))
    figures.insert(0, "label", "Kernel ratio raised (pointwise p of 0.05 or less)")
    tooltip = {"label": "", "p": "Least pointwise p", "ratio": "Highest ratio"}
    return Layer(
        "zones",
        gpd.GeoDataFrame(figures, geometry=ground.from_plane(zones), crs=ground.crs),
        "zones",
        "Raised kernel ratio (pointwise)",
        tooltip=tooltip,
        only_with=("kernel_risk", "kernel_p"),
        description="Where cases are denser than controls. One place in twenty is so by chance.",
        aliases={"p": tooltip["p"], "ratio": tooltip["ratio"]},
    )
