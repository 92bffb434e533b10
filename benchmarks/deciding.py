"""Run a study only as far as its finding, without the curves, maps and reports.

These are the studies' own steps, with their own random streams.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.worlds import Study
from geosource.api import STUDIES
from geosource.engines.replicates import Replicator
from geosource.inference.decision import Decision
from geosource.inference.excess import Excess
from geosource.inputs.reader import Reader
from geosource.running.context import Context
from geosource.running.progress import Bars
from geosource.space.crs import parse_crs
from geosource.studies import areas, points
from geosource.studies.areas.analysis import excess_in
from geosource.studies.areas.deciding import decide_outcomes
from geosource.studies.areas.sites import OutcomeResult
from geosource.studies.points.distance import decide_by_distance

SIMULATIONS = 199


def read(study: Study, seed: int = 0, simulations: int = SIMULATIONS):
    """The context, settings and inputs of `points` if the data are people, or else of `areas`."""
    is_people = "case" in study["data"]
    request = STUDIES["points" if is_people else "areas"].request(
        study | {"simulations": simulations}
    )
    context = Context(Reader(crs=parse_crs(study["crs"])), Replicator(seed), Bars())
    inputs = (points if is_people else areas).read(context, request.settings)
    return context, request.settings, inputs


def decide(study: Study, seed: int, simulations: int = SIMULATIONS) -> Decision | None:
    """Whether risk rises towards the source, or the sources together. None if nobody is in reach."""
    if "case" not in study["data"]:
        return decide_areas(study, seed, simulations).whole.decision
    context, _, inputs = read(study, seed, simulations)
    return decide_by_distance(inputs, context.replicator, simulations).whole


def decide_areas(study: Study, seed: int, simulations: int = SIMULATIONS) -> OutcomeResult:
    """Every site's decision."""
    [result] = decide_outcomes(*read(study, seed, simulations))
    return result


def decide_each(
    study: Study, observed: np.ndarray, seed: int, simulations: int = SIMULATIONS
) -> Iterator[OutcomeResult]:
    """The same for rows of counts in the study's areas, which are read only once."""
    context, settings, inputs = read(study, seed, simulations)
    for row, cases in enumerate(observed):
        seeded = replace(context, replicator=Replicator(seed + row))
        yield from decide_outcomes(seeded, settings, _with_cases(inputs, cases))


def excess_of_each(study: Study, observed: np.ndarray) -> Iterator[Excess]:
    """Only whether there are more cases than expected, or than before, for rows of counts."""
    _, _, inputs = read(study)
    for cases in observed:
        yield excess_in(_with_cases(inputs, cases), inputs.reach.rows)


def _with_cases(inputs, cases: np.ndarray):
    outcome = replace(inputs.counts.outcomes[0], cases=cases[:, None, None].astype(float))
    return replace(inputs, counts=replace(inputs.counts, outcomes=[outcome]))
