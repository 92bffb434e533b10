"""The numbers, layers and tables of a dbm study."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.describe import verdicts
from geosource.describe.layers import people_layer, stay_layers
from geosource.options.methods import Mapping
from geosource.outputs.findings import NO_COUNTS
from geosource.outputs.maps.layers import Layer
from geosource.space import crs as systems
from geosource.studies.dbm.analysis import Analysis, Zone
from geosource.studies.dbm.region import StudyRegion
from geosource.studies.dbm.report.finding import counts_revealed, verdict


def numbers(mapping: Mapping, analysis: Analysis) -> dict[str, Any]:
    """The content of results.json."""
    cases, controls = analysis.totals
    return {
        "cases": cases,
        "controls": controls,
        **verdicts.numbers(verdict(mapping, analysis)),
        "weights": analysis.inputs.scheme,
        "peak": analysis.peak,
        "tests": [analysis.test],
        "zones": _zone_table(analysis.zones),
        "cut_offs": analysis.risk_map.cut_offs,
        "weight_in_doubt": analysis.inputs.weight_in_doubt,
    }


def layers(mapping: Mapping, analysis: Analysis, boundaries: list[Layer]) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    region = analysis.inputs.region
    basis = counts_revealed(mapping, analysis)
    zones = Layer(
        "zones",
        _zone_polygons(analysis.zones, region),
        "zones",
        "Significant zones",
        tooltip={"label": "", "p": "Least p"},
        rests_on=basis,
    )
    point = gpd.GeoDataFrame(
        [{"label": "Highest score"} | vars(analysis.peak)],
        geometry=[shapely.Point(analysis.peak.x, analysis.peak.y)],
        crs=region.ground.crs,
    )
    peak = Layer(
        "peak",
        point,
        "sources",
        "Highest score",
        tooltip={"label": "", "score": "Score", "p": "p"},
        rests_on=basis,
        only_with=("score", "p_map"),
    )
    outlines = boundaries or [_region_layer(region)]
    tests = Layer("tests", pd.DataFrame([vars(analysis.test)]))
    people = analysis.inputs.people
    return [people_layer(people), *outlines, zones, peak, tests, *stay_layers(people)]


def _region_layer(region: StudyRegion) -> Layer:
    outline = region.ground.from_plane(np.array([region.outline]))
    frame = gpd.GeoDataFrame({"name": [""]}, geometry=outline, crs=region.ground.crs)
    return Layer("region", frame, "areas", "Region", tooltip={"name": ""}, rests_on=NO_COUNTS)


def _zone_table(zones: list[Zone]) -> pd.DataFrame:
    types = {"cells": int, "score": float, "p": float}
    return pd.DataFrame(map(vars, zones), columns=list(types)).astype(types)


def _zone_polygons(zones: list[Zone], region: StudyRegion) -> gpd.GeoDataFrame:
    table = _zone_table(zones)
    table.insert(0, "label", "Significant zone")
    outlines = np.array([zone.outline for zone in zones], object)
    geometry = systems.transform(outlines, region.grid.crs, region.ground.crs)
    return gpd.GeoDataFrame(table, geometry=geometry, crs=region.ground.crs)
