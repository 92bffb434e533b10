"""Near against far, or else where a rise lies: the sentence that gives a gradient's size."""

import math
from functools import partial

import pandas as pd

from geosource.describe import wording
from geosource.engines.records import Estimate
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision
from geosource.inference.verdict import Finding
from geosource.outputs.findings import NO_COUNTS, Banded, Basis, Block, Text
from geosource.space.units import format_length

_NOT_DECIDING = (
    " That is one comparison of the many that could be made, so it does not decide the finding."
)


def blocks(
    decision: Decision[Distance], counts: tuple[str, ...], basis: Basis, *, ever_lived: bool = False
) -> list[Block]:
    """For the lead. `counts` are the columns of the bands that count people, and `basis` what else shows."""
    rings = decision.contrast.rings
    verdict = decision.verdict
    is_shown = decision.near_ratio.lower > 1 and verdict.reason != "small_p_ring"
    if verdict.finding == "evidence" and not is_shown:
        return [Text(each) for each in where_it_lies(decision)]
    if rings.near not in rings.edges:
        # Beside the bands, a second way of dividing the cases could give a small count away.
        return _at(decision, ever_lived, rings.near, None)
    return [Banded(decision.bands, counts, partial(_of_bands, decision, ever_lived), basis)]


def _of_bands(decision: Decision[Distance], ever_lived: bool, bands: pd.DataFrame) -> list[Block]:
    """Near ends where it was chosen to, unless merging has taken that edge from the bands."""
    edges = bands["outer"].to_numpy()[:-1]
    if len(edges) == 0:
        return []
    near = float(edges[abs(edges - decision.contrast.rings.near).argmin()])
    return _at(decision, ever_lived, near, NO_COUNTS)


def _at(
    decision: Decision[Distance], ever_lived: bool, near: float, rests_on: Basis
) -> list[Block]:
    ratio = decision.ratio_within(near)
    if not math.isfinite(ratio.estimate):
        return []
    times = wording.number(ratio.estimate)
    opening = f"Within {format_length(near)}, risk was {times} times that farther out"
    if ever_lived:
        opening = (
            f"For those who ever lived within {format_length(near)} while the source was open, the "
            f"odds of being a case were {times} times those of the rest"
        )
    elif decision.sample.design == "people":
        opening = f"Within {format_length(near)}, the odds of being a case were {times} times those farther out"
    return [Text(opening + ending(ratio, decision.verdict.finding), rests_on)]


def ending(ratio: Estimate, finding: Finding | None, allowing: str = "") -> str:
    """The end of a sentence that gives a ratio: its limits, and how they fit with the finding."""
    limits = f" ({wording.limits(ratio)}{allowing})"
    if finding == "evidence" and ratio.lower <= 1:
        return f"{limits}. The test looks only for a rise, so it can find one that this interval just misses."
    if finding == "no_evidence" and ratio.lower > 1:
        return f"{limits}.{_NOT_DECIDING}"
    if finding != "evidence" and ratio.lower <= 1 < ratio.upper < wording.NO_LIMIT:
        return f"{limits}, so a risk up to {wording.number(ratio.upper)} times as high is not ruled out."
    return f"{limits}."


def where_it_lies(decision: Decision[Distance]) -> list[str]:
    """Where a rise is clearest, as a sentence if there is such a place."""
    if (zone := decision.hottest_zone) is None:
        return []
    where = f"within {format_length(zone.outer)}"
    if zone.inner:
        where = f"from {format_length(zone.inner)} to {format_length(zone.outer)} out"
    later = " after the opening" if decision.sample.design == "change" else ""
    return [
        f"The rise is clearest {where}, which had {wording.so_many_cases(zone.cases)}{later} where "
        f"the rest of the study suggests {wording.number(zone.suggested)}."
    ]
