"""Could bad data explain it? A sensitivity analysis of a decision, over every kind of error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from geosource.engines.records import Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, shapes
from geosource.inference.bias import BiasAnalysis, TippingPoint
from geosource.inference.contrasts import Contrast, Distance, Exposure
from geosource.inference.decision import Decision
from geosource.inference.trend import Trend

# Runs `work(0)`, `work(1)`, ... under a label, perhaps several at once: see `Context.each`.
Each = Callable[[str, Callable[[int], Any], int], list[Any]]


@dataclass(frozen=True)
class Zone:
    """The observations between two distances or exposures, where an error is supposed to lie."""

    lower: float
    upper: float
    holds: np.ndarray


@dataclass(frozen=True)
class SensitivityAnalysis:
    """The least errors that would overturn the adaptive test, or the test of trend."""

    decision: Decision[Contrast]
    p: float
    ratio: Estimate  # near against far, or for a step of exposure
    e_values: tuple[float, float]  # of that ratio, and of its limit nearest to 1
    has_excess: bool
    zone: Zone  # the one in which the least error is enough
    counting_errors: dict[str, TippingPoint]  # `population`, `doubled_cases` and `missed_cases`
    covariates: dict[str, TippingPoint]
    misplacement: TippingPoint | None  # it can only dilute, so it is tried only on an excess


def analyse_sensitivity(
    deciding: Trend | Decision[Distance] | None, replicator: Replicator, each: Each
) -> SensitivityAnalysis | None:
    """Search each kind of error for the least size that is enough. None if nothing was tested."""
    decision: Decision[Contrast]
    if isinstance(deciding, Trend):
        decision = deciding.decision
        ratio = deciding.step_ratio
    elif deciding is not None:
        decision = deciding
        ratio = deciding.near_ratio
    if deciding is None or decision.adaptive is None:
        return None
    p = next(test.p for test in decision.tests if test.form == adaptive.FORM)
    replicator = replicator.branch("doubts")
    zones = _zones(decision.contrast, is_ring=decision.adaptive.shape in shapes.RINGS)
    by_zone = [BiasAnalysis(decision, p, zone.holds, replicator) for zone in zones]
    people = each("zones", lambda zone: by_zone[zone].miscounted_people(), len(zones))
    worst = int(np.argmin([found.size for found in people]))
    bias = by_zone[worst]
    columns = decision.sample.covariates
    varied = [name for name, column in columns.items() if np.ptp(column) > 0]
    measured = [name for name in varied if len(np.unique(columns[name])) > 2]
    searches: list[Callable[[], TippingPoint]] = [bias.doubled_cases, bias.missed_cases]
    searches += [partial(bias.mismeasured, varied.index(name)) for name in measured]
    if bias.has_excess:
        searches.append(bias.misplaced)
    doubled, missed, *rest = each("kinds of error", lambda kind: searches[kind](), len(searches))
    return SensitivityAnalysis(
        decision=decision,
        p=p,
        ratio=ratio,
        e_values=e_values(ratio),
        has_excess=bias.has_excess,
        zone=zones[worst],
        counting_errors={
            "population": people[worst],
            "doubled_cases": doubled,
            "missed_cases": missed,
        },
        covariates=dict(zip(measured, rest)),
        misplacement=rest[-1] if bias.has_excess else None,
    )


def _zones(contrast: Contrast, is_ring: bool) -> list[Zone]:
    """Above each edge of exposure. Or out to each edge of distance, and for a ring, between two."""
    if isinstance(contrast, Exposure):
        return [Zone(edge, np.inf, contrast.values > edge) for edge in contrast.edges.tolist()]
    if not isinstance(contrast, Distance):
        raise TypeError(f"{type(contrast).__name__} has no zones.")
    ends = list(dict.fromkeys([contrast.rings.near, *contrast.rings.edges[:-1].tolist()]))
    inside = {end: contrast.within(end) for end in ends}
    zones = [Zone(0.0, end, holds) for end, holds in inside.items()]
    if is_ring:
        zones += [Zone(a, b, inside[b] & ~inside[a]) for a, b in combinations(sorted(ends), 2)]
    return [zone for zone in zones if zone.holds.any() and not zone.holds.all()] or zones[:1]


def e_values(ratio: Estimate) -> tuple[float, float]:
    """For a risk ratio, and for its limit nearest to 1 (VanderWeele and Ding).

    Each is the least ratio by which an unmeasured confounder would have to be tied both to exposure
    and to the disease, to explain that value away.

    >>> [round(each, 1) for each in e_values(Estimate(3.9, 1.8, 8.7))]
    [7.3, 3.0]
    """
    nearest = np.clip(1.0, ratio.lower, ratio.upper)
    with np.errstate(divide="ignore"):
        ratios = np.exp(np.abs(np.log([ratio.estimate, nearest])))
    first, second = ratios + np.sqrt(ratios * (ratios - 1))
    return float(first), float(second)
