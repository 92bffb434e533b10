"""Everything that is computed for a brain study."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.spatial.distance import cdist

from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.likelihood.inference import Fit
from geosource.engines.records import Significance
from geosource.options.studies import BrainSettings
from geosource.running.context import Context
from geosource.studies.brain import exploration
from geosource.studies.brain.exploration import Agreement, Density, SideMap
from geosource.studies.brain.models import Models, at_distances, fit_models
from geosource.studies.brain.patients import Patients
from geosource.studies.brain.reading import Inputs


@dataclass(frozen=True)
class Analysis:
    """The results of a brain study."""

    patients: Patients
    years: tuple[int, ...]  # of diagnosis
    bands: pd.DataFrame  # tumours by distance from the preferred ear, and from the other
    models: Models
    densities: dict[str, Density]  # by side
    density_test: Significance | None
    splines: pd.DataFrame
    dose_trends: dict[str, list[Polynomial]]  # by side
    side_map: SideMap
    agreement: Agreement

    @property
    def tests(self) -> list[Significance]:
        """The chosen curve's test, which is primary, then those of its covariate and the densities."""
        tests = []
        if chosen := self.models.chosen:
            tests.append(replace(chosen.fit.test.row("likelihood_ratio"), primary=True))
            if chosen.covariate_test:
                tests.append(chosen.covariate_test.row("covariate"))
        if self.density_test:
            tests.append(self.density_test)
        return tests

    def risk_at(self, fit: Fit, distance: np.ndarray) -> np.ndarray:
        """A fit's relative risk and its 95% limits, at some distances from the ear: (3, distance)."""
        return fit.band(at_distances(self.patients, distance))

    def risk_by_voxel(self, fit: Fit, ears: np.ndarray) -> np.ndarray:
        """A fit's relative risk from the nearest of some ears. It is NaN nearer than any tumour."""
        patients = self.patients
        distance = cdist(ears, patients.head.centres).min(axis=0)
        risk = fit.model.relative_risk(fit.maximum.theta, at_distances(patients, distance))[0]
        return np.where(distance >= patients.distance.min() - 1e-6, risk, np.nan)


def analyse(context: Context, settings: BrainSettings, inputs: Inputs) -> Analysis:
    """Fit the models, and explore and map the tumours beside them."""
    patients = inputs.patients
    effort = settings.effort
    context.settled.update(bands=[edge / 1000 for edge in inputs.edges], simulations=effort.refits)
    replicator = context.replicator
    simulations = effort.simulations or DEFAULT_SIMULATIONS
    # The refits release Python's lock, so the other parts can run beside them.
    parts: list[Callable[[], Any]] = [
        partial(fit_models, context, settings, patients, inputs.edges),
        partial(exploration.densities, patients),
        partial(exploration.density_test, patients, replicator, simulations),
        partial(exploration.splines, patients),
        partial(exploration.side_map, patients, replicator, effort.refits),
    ]
    with context.bars.stage("fitting, smoothing and mapping"):
        models, densities, density_test, splines, side_map = context.each(
            "parts", lambda index: parts[index](), len(parts)
        )
    for side in ("left", "right"):
        if side not in densities:
            context.audit.warn(
                f"No density is given for {side}-side users: it needs 10 tumours that do not lie in "
                "one plane."
            )
    return Analysis(
        patients=patients,
        years=inputs.years,
        bands=exploration.count_by_band(patients, inputs.edges),
        models=models,
        densities=densities,
        density_test=density_test,
        splines=splines,
        dose_trends=exploration.dose_trends(patients),
        side_map=side_map,
        agreement=exploration.agreement(patients, context.audit),
    )
