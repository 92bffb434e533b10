"""Read and check all that a Bayesian study needs."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geosource.engines import distances
from geosource.engines.bayes.priors import SIGMA_V, Prior
from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.files import read_table
from geosource.inputs.ids import join
from geosource.options.methods import Predicting
from geosource.options.studies import BayesSettings
from geosource.prepare.boundaries import read_boundaries
from geosource.running.context import Context
from geosource.studies.bayes.observations import ModelData, read_observations
from geosource.studies.bayes.priors import chosen_priors, usual_priors


@dataclass(frozen=True)
class Inputs:
    """The model's data and priors, and what to predict and draw."""

    modelled: ModelData
    priors: dict[str, Prior]
    chosen: np.ndarray  # the observations that predictions cover
    boundaries: gpd.GeoSeries | None


def read(context: Context, settings: BayesSettings) -> Inputs:
    """Read counts or people and the sources, and settle the priors."""
    modelled = read_observations(read_table(settings.data, "DATA", context.reader), settings)
    surroundings = modelled.surroundings
    boundaries = read_boundaries(settings.drawing.boundaries, context.reader, surroundings.ground)
    usual = usual_priors(
        modelled.data,
        modelled.effects,
        surroundings.radius,
        modelled.has_curve,
        settings.structure.varying,
    )
    if len(surroundings.sources) == 0 and "sigma_u" in usual:
        usual["sigma_u"] = SIGMA_V  # 5.1: the informative prior is what such a fit is for
    priors = chosen_priors(settings.prior_options, context.reader, usual, surroundings)
    return Inputs(modelled, priors, _chosen(settings.predicting, modelled), boundaries)


def _chosen(predicting: Predicting, modelled: ModelData) -> np.ndarray:
    chosen = np.ones(len(modelled.rows), bool)
    if predicting.predict_within:
        chosen &= distances.within(modelled.data.distance, predicting.predict_within)
    if predicting.predict_area:
        found = join(
            predicting.predict_area,
            modelled.counts.areas.table.ids[modelled.rows] if modelled.counts else [],
        )
        if (found < 0).any():
            raise InputError(
                f"--predict-area: {examples(np.array(predicting.predict_area)[found < 0])} is no "
                "area in the study region. Check its id."
            )
        chosen &= np.isin(np.arange(len(chosen)), found)
    if not chosen.any():
        raise InputError("No observation is left to predict for. Widen --predict-within.")
    return chosen
