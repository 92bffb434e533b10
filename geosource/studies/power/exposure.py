"""What trend with exposure a study could detect, before any case is seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.engines.power import search_excess
from geosource.engines.replicates import Replicator
from geosource.engines.spatial.adaptive import TEST
from geosource.engines.spatial.noise import Noise
from geosource.engines.spatial.power import SpatialPowerSimulation
from geosource.prepare.samples import ExposedSample

_USUAL_DRAWS = 3_999
_SHORT_OF_POWER = 1.5  # a standardised slope at which the test has less than half its power


@dataclass(frozen=True)
class ExposurePower:
    """The power of the trend test, against the risk ratio for a step of exposure."""

    exposure: ExposedSample
    detectable_per_step: float  # the ratio that is found four times in five
    detectable_per_unit: float
    curve: pd.DataFrame  # `risk_per_step` and `power`


def exposure_power(
    exposure: ExposedSample, noise: float, replicator: Replicator, simulations: int | None
) -> ExposurePower:
    """Simulate studies in which risk also varies between areas, with `noise` as its standard deviation."""
    contrast = exposure.contrast
    null = contrast.null_for(exposure.sample)
    truth = Noise.independent(noise**2)
    replicator = replicator.branch("exposure")
    allowed = null.foresee_noise(truth, replicator.generator("supposed studies"))
    trial = SpatialPowerSimulation(
        null, allowed, truth, replicator, simulations or _USUAL_DRAWS, only=TEST
    )
    steps = (contrast.dose - contrast.dose.max()) / contrast.step

    def power_at(slope: float) -> np.ndarray:
        return np.array([trial.against(np.exp(np.maximum(slope * steps, -600)))[0].power])

    information = null.data.residualised(steps[None])[0] ** 2 @ null.data.weight
    [smallest] = search_excess(power_at, _SHORT_OF_POWER / float(information) ** 0.5, 1)
    slopes = np.linspace(0, 1.5, 10) * min(smallest, 100)
    curve = {"risk_per_step": np.exp(slopes), "power": [power_at(slope)[0] for slope in slopes]}
    with np.errstate(over="ignore"):
        per_step, per_unit = np.exp(smallest / np.array([1, contrast.step]))
    return ExposurePower(exposure, float(per_step), float(per_unit), pd.DataFrame(curve))
