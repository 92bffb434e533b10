"""Everything that is computed for a power study."""

from dataclasses import dataclass

from geosource.options.studies import PowerSettings
from geosource.running.context import Context
from geosource.studies.power.distance import DistancePower, distance_power
from geosource.studies.power.exposure import ExposurePower, exposure_power
from geosource.studies.power.reading import Inputs


@dataclass(frozen=True)
class Analysis:
    """What could be detected by distance from any sources, and by any exposure."""

    inputs: Inputs
    by_distance: DistancePower | None
    by_exposure: ExposurePower | None


def analyse(context: Context, settings: PowerSettings, inputs: Inputs) -> Analysis:
    """Simulate the studies that might be run."""
    simulations = settings.effort.simulations
    by_distance = None
    if inputs.plan is not None:
        by_distance = distance_power(context, settings.scenario, simulations, inputs, inputs.plan)
    by_exposure = None
    if inputs.exposure is not None:
        with context.bars.stage("simulating the trend with exposure"):
            noise = settings.scenario.noise
            by_exposure = exposure_power(inputs.exposure, noise, context.replicator, simulations)
    return Analysis(inputs, by_distance, by_exposure)
