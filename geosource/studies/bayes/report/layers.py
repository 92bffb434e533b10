"""The layers and tables of a bayes study, for its maps and its GeoPackage."""

import numpy as np
import pandas as pd

from geosource.describe import observed
from geosource.describe.layers import area_layers, people_layer, source_layers, stay_layers
from geosource.outputs.findings import Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.counts import Counts
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.derived import residuals, spread_of
from geosource.studies.bayes.report.tables import parameters, site_estimates


def layers(found: Analysis) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    modelled = found.modelled
    data = found.modelled.data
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
    rest = [
        *(source_layers(modelled.surroundings) if len(modelled.surroundings.sources) else ()),
        *map(Layer, tables, tables.values()),
    ]
    records = modelled.records
    if not isinstance(records, Counts):
        return [people_layer(records.people), *rest, *stay_layers(records.people)]
    columns = {
        "observed": data.outcome,
        "expected": data.expected,
        "distance": data.distance,
        "residual": residuals(found),
    }
    columns |= dict(
        zip(
            ("smoothed_risk", "risk_lower", "risk_upper", "exceedance_probability"),
            spread_of(found.risks.smoothed),
        )
    )
    columns |= dict(
        zip(
            "vu",
            np.median(found.posterior.effects[found.risks.rows], axis=0)
            + np.zeros(len(modelled.rows)),
        )
    )
    whole = pd.DataFrame(columns, index=modelled.rows).reindex(range(len(records.areas)))
    whole["contrast"] = observed.area_contrasts(*whole[["observed", "expected"]].to_numpy().T)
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
    return [
        *area_layers(
            records, {name: each.to_numpy() for name, each in whole.items()}, themes, tooltip
        ),
        *rest,
    ]
