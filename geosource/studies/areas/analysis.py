"""Everything that is computed for counts in areas."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.inference.decision import decide
from geosource.inference.excess import Excess
from geosource.inference.sensitivity import SensitivityAnalysis, analyse_sensitivity
from geosource.inference.trend import Trend
from geosource.options.studies import AreasSettings
from geosource.prepare.area_summary import AreaSummary, summarise_areas
from geosource.prepare.studymap import StudyMap
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.areas.change import Change, analyse_change
from geosource.studies.areas.deciding import decide_outcomes
from geosource.studies.areas.models import add_models
from geosource.studies.areas.reading import Inputs
from geosource.studies.areas.sites import OutcomeResult


@dataclass(frozen=True)
class Analysis:
    """The results. A trend with exposure decides the finding; else a change; else distance."""

    inputs: Inputs
    outcomes: list[OutcomeResult]  # by distance; there are none without a source
    change: Change | None
    trend: Trend | None
    excess: Excess | None  # in the areas that the trend or the change rests on
    sensitivity: SensitivityAnalysis | None
    summary: AreaSummary | None


def analyse(context: Context, settings: AreasSettings, inputs: Inputs) -> Analysis:
    """Decide each outcome at each site, and add the papers' tests and a fitted curve."""
    simulations = settings.effort.simulations
    outcomes = []
    if inputs.has_sources:
        context.settled.update(settled.of_layout(inputs.counts.surroundings))
        context.settled["simulations"] = DEFAULT_SIMULATIONS
        with ThreadPoolExecutor(1) as spare:
            if inputs.neighbours and context.jobs > 1:  # libpysal loads while the tests simulate
                spare.submit(getattr, inputs.neighbours, "matrix")
            decided = decide_outcomes(context, settings, inputs)
        warned = len(context.audit.warnings)
        outcomes = context.each(
            "outcomes",
            lambda index: add_models(context, settings, inputs, decided[index]),
            len(decided),
        )
        if len(decided) > 1:  # they ran side by side, so their warnings came in no fixed order
            context.audit.warnings[warned:] = sorted(context.audit.warnings[warned:])
    change = None
    trend = None
    if inputs.exposure is not None:
        with context.bars.stage("testing the trend with exposure"):
            replicator = context.replicator.branch("exposure")
            exposure = inputs.exposure
            decision = decide(
                exposure.sample, exposure.contrast, replicator, simulations=simulations
            )
            trend = Trend(decision)
    elif inputs.periods is not None:
        with context.bars.stage("testing the change"):
            change = analyse_change(context, inputs, inputs.periods.in_reach, simulations)
    sensitivity = None
    if settings.sensitivity_options.sensitivity:
        with context.bars.stage("trying errors in the data"):
            deciding = trend or (change or outcomes[0].whole).decision
            sensitivity = analyse_sensitivity(deciding, context.replicator, context.each)
    deciding_areas = trend or change
    return Analysis(
        inputs=inputs,
        outcomes=outcomes,
        change=change,
        trend=trend,
        excess=excess_in(inputs, deciding_areas.decision.sample.rows) if deciding_areas else None,
        sensitivity=sensitivity,
        summary=summarise_areas(inputs.counts),
    )


def excess_in(inputs: Inputs, rows: np.ndarray) -> Excess | None:
    """Whether some areas have more cases than expected, or than their earlier years suggest."""
    everyone = inputs.periods.everyone if inputs.periods else None
    outcome = inputs.lagged(inputs.counts.outcomes[0])
    return StudyMap(inputs.counts, outcome, inputs.reach, everyone).excess(rows)
