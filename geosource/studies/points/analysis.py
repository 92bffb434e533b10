"""Everything that is computed for cases and controls."""

from dataclasses import dataclass

from geosource.inference.decision import decide
from geosource.inference.sensitivity import SensitivityAnalysis, analyse_sensitivity
from geosource.inference.trend import Trend
from geosource.options.studies import PointsSettings
from geosource.running.context import Context
from geosource.studies.points.distance import ByDistance, analyse_distance
from geosource.studies.points.reading import Inputs


@dataclass(frozen=True)
class Analysis:
    """The results. A trend with exposure decides the finding; without one, distance does."""

    inputs: Inputs
    by_distance: ByDistance | None
    trend: Trend | None
    sensitivity: SensitivityAnalysis | None


def analyse(context: Context, settings: PointsSettings, inputs: Inputs) -> Analysis:
    """Study distance from any sources, and then any exposure."""
    by_distance = analyse_distance(context, settings, inputs) if inputs.has_sources else None
    trend = None
    if (exposure := inputs.exposure) is not None:
        with context.bars.stage("testing the trend with exposure"):
            replicator = context.replicator.branch("exposure")
            simulations = settings.effort.simulations
            decision = decide(
                exposure.sample, exposure.contrast, replicator, simulations=simulations
            )
            trend = Trend(decision)
    sensitivity = None
    if settings.sensitivity_options.sensitivity:
        with context.bars.stage("trying errors in the data"):
            deciding = trend or (by_distance.decision if by_distance else None)
            sensitivity = analyse_sensitivity(deciding, context.replicator, context.each)
    return Analysis(inputs, by_distance, trend, sensitivity)
