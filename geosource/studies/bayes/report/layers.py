"""The layers and tables of a bayes study, for its maps and its GeoPackage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.describe import observed, wording
from geosource.describe.layers import (
    FINDINGS,
    OUTSIDE,
    area_layers,
    people_layer,
    source_layers,
    stay_layers,
)
from geosource.engines import ratios
from geosource.outputs.findings import Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.derived import residuals, spread_of
from geosource.studies.bayes.report.tables import parameters, site_estimates


def layers(found: Analysis) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    tables = {
        "parameters": pd.DataFrame(
            {"parameter": name} | row for name, row in parameters(found).items()
        ),
        "predictions": found.predictions,
        "survivors": found.survivors,
        "sensitivity": found.sensitivity,
        "sites": pd.DataFrame(
            {"source": row["source"], "parameter": name} | vars(value)
            for row in site_estimates(found)
            for name, value in list(row.items())[1:]
        ),
    }
    rest = [*_source_layers(found), *map(Layer, tables, tables.values())]
    records = found.modelled.records
    if isinstance(records, Counts):
        return [*_area_layers(found, records), *rest]
    return [people_layer(records.people), *rest, *stay_layers(records.people)]


def _source_layers(found: Analysis) -> list[Layer]:
    """The sources, with the counts of the areas nearest to each, and the study's finding."""
    modelled = found.modelled
    names = modelled.surroundings.sources.names
    if not names:
        return []
    data = modelled.data
    frame = pd.DataFrame({"source": names})
    tooltip = {}
    if data.expected is not None:
        source = np.asarray(modelled.sources)[data.site]
        frame["observed"] = np.bincount(source, data.outcome, len(names))
        frame["expected"] = np.bincount(source, data.expected, len(names))
        frame["ratio_in_words"] = [
            wording.interval(ratios.sir(cases, expected)) if expected else None
            for cases, expected in zip(frame["observed"], frame["expected"])
        ]
        tooltip = {
            "observed": "Cases",
            "expected": "Expected",
            "ratio_in_words": "Ratio (95% interval)",
        }
    if found.verdict:
        frame["finding_in_words"] = FINDINGS[found.verdict.finding]
        towards = "it" if len(names) == 1 else "the sources together"
        tooltip["finding_in_words"] = f"Rise towards {towards}"
    return source_layers(modelled.surroundings, frame, tooltip)


def _area_layers(found: Analysis, counts: Counts) -> list[Layer]:
    modelled = found.modelled
    data = modelled.data
    risk, lower, upper, exceedance = spread_of(found.risks.smoothed)
    effects = np.median(found.posterior.effects[found.risks.rows], axis=0)
    unstructured, spatial = effects + np.zeros(len(modelled.rows))
    columns = {
        "observed": data.outcome,
        "expected": data.expected,
        "distance": data.distance,
        "residual": residuals(found),
        "smoothed_risk": risk,
        "risk_lower": lower,
        "risk_upper": upper,
        "exceedance_probability": exceedance,
        "v": unstructured,
        "u": spatial,
    }
    whole = pd.DataFrame(columns, index=modelled.rows).reindex(range(len(counts.areas)))
    values = {name: each.to_numpy() for name, each in whole.items()}
    values["contrast"] = observed.area_contrasts(values["observed"], values["expected"])
    themes = (
        Theme("smoothed_risk", "Smoothed risk, by area", scales.RELATIVE_RISK),
        Theme(
            "exceedance_probability", "Chance that an area's risk is above 1", scales.PROBABILITY
        ),
        observed.BY_AREA,
    )
    tooltip = {
        "observed": "Cases",
        "expected": "Expected",
        "smoothed_risk": "Smoothed risk",
        "exceedance_probability": "Chance above 1",
    }
    return area_layers(
        counts, values, tuple(replace(each, blank=OUTSIDE) for each in themes), tooltip
    )
