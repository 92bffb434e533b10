"""What tables and charts need that the draws do not give directly. It is computed when wanted."""

import numpy as np

from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import CannotFit, Curve
from geosource.engines.likelihood.model import Model
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.observations import ModelData


def spread_of(draws: np.ndarray) -> np.ndarray:
    """The median, the 95% limits and the chance of exceeding 1, over the first axis."""
    return np.vstack([np.percentile(draws, [50, 2.5, 97.5], axis=0), (draws > 1).mean(axis=0)])


def residuals(found: Analysis) -> np.ndarray:
    """The median first-stage residual of each observation."""
    data = found.modelled.data
    risk = found.risks.smoothed
    mean = risk / (1 + risk) if data.expected is None else risk * data.expected
    return np.asarray(
        np.median(
            (data.outcome - mean) / np.sqrt(mean * (1 - mean * (data.expected is None))), axis=0
        )
    )


def likelihood_curve(modelled: ModelData, distance: np.ndarray) -> np.ndarray | None:
    """One site's curve as `areas` or `points` fits it, as in the paper's figure 5."""
    data = modelled.data
    if len(data.sites) > 1:
        return None
    if data.expected is None:
        design = designs.case_control(data.outcome > 0, data.covariates, None)
    else:
        design = designs.counts(data.outcome, data.expected, data.covariates)
    try:
        curve = Curve("gaussian", modelled.surroundings.curve_radius(data.distance))
        model = Model(curve, design, designs.Exposure(data.distance[None]))
        return model.relative_risk(model.maximise().theta, designs.Exposure(distance[None]))[0]
    except CannotFit:
        return None
