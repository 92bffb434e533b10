"""Are there more cases in a study area than expected? This describes a place, and blames no source.

A count can be too high for chance, and still be usual: places of one size differ for many reasons.
So there is evidence of an excess only if the count passes Bithell's exact test, and the study area
also stands out from the rest of the map by more than noise would make it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import optimize, special

from geosource.engines.multiplicity import holm
from geosource.engines.records import Estimate
from geosource.engines.spatial import regional
from geosource.inference.verdict import Finding

LEVEL = 0.025  # one-sided, so that it agrees with the lower limit of a 95% interval
ExcessReason = Literal[
    "more_than_places_vary",
    "within_usual_variation",
    "whole_map_as_high",
    "explained_by_covariates",
    "many_tests",
    "nothing_to_compare",
    "within_chance",
    "fitted_to_study_area",
]
_FINDINGS: dict[ExcessReason, Finding | None] = {
    "more_than_places_vary": "evidence",
    "within_chance": "no_evidence",
    "fitted_to_study_area": None,
}


@dataclass(frozen=True)
class UsualCounts:
    """The distribution of a study area's cases, if it were like any other place of its size."""

    others: float  # the cases that it is set against
    odds: float  # of a case's being the study area's, and not among those
    variances: np.ndarray  # of the log of those odds, by kind and size of noise
    chances: np.ndarray

    @property
    def middle(self) -> float:
        """The cases that it would have with neither chance nor noise."""
        return (self.others + 0.5) * self.odds

    def at_least(self, cases: float) -> float:
        """The chance of so many cases or more."""
        return regional.noisy_tail(cases, self.others, self.odds, self.variances, self.chances)

    def reached_with(self, chance: float) -> float:
        """The count, not rounded, that is reached with this chance."""
        fewest = 1.0
        if self.at_least(fewest) <= chance:
            return 0.0 if chance > 0.5 else fewest
        most = max(2 * self.middle, 2.0)
        while self.at_least(most) > chance:
            most *= 2
        return float(
            optimize.brentq(lambda cases: self.at_least(cases) - chance, fewest, most, rtol=1e-6)
        )


@dataclass(frozen=True, kw_only=True)
class Excess:
    """One study area's cases against the number expected.

    After a source's opening, the number expected is what the same areas' earlier cases suggest,
    given the change on the rest of the map.
    """

    observed: float
    expected: float
    ratio: Estimate  # with exact limits
    chance_p: float  # exact, and allowing for chance alone
    unadjusted_p: float  # the larger of that, and the p-value that allows for noise
    doubt: ExcessReason  # why a count that is too high for chance would be no evidence
    has_baseline: bool  # whether it was compared with other areas, and not merely with 1
    is_fitted: bool  # whether the expected counts were fitted mostly to the study area itself
    usual: UsualCounts = field(repr=False)
    adjusted_p: float | None = None  # for the number of study areas and outcomes

    @property
    def is_above_chance(self) -> bool:
        """Whether the ratio's exact interval lies above 1."""
        return self.ratio.lower > 1

    @property
    def is_asked(self) -> bool:
        """Whether the data can answer the question. A count that is plainly high always does."""
        return self.is_above_chance or not self.is_fitted

    @property
    def p(self) -> float:
        """The p-value before any adjustment, or NaN if the question cannot be asked."""
        return self.unadjusted_p if self.is_asked else np.nan

    @property
    def deciding_p(self) -> float:
        """The p-value that the finding rests on: the adjusted one, where there is one."""
        return self.p if self.adjusted_p is None else self.adjusted_p

    @property
    def extra_cases(self) -> Estimate:
        """Cases beyond those expected, with the ratio's own limits. A deficit is negative."""
        lower = (self.ratio.lower - 1) * self.expected
        upper = (self.ratio.upper - 1) * self.expected
        return Estimate(self.observed - self.expected, lower, upper)

    @cached_property
    def usual_range(self) -> tuple[float, float]:
        """The ratios that 19 in 20 places of this size fall between, by chance and noise together."""
        low = self.usual.reached_with(1 - LEVEL)
        return max(low - 1, 0) / self.expected, self.usual.reached_with(LEVEL) / self.expected

    @property
    def reason(self) -> ExcessReason:
        """Why the finding is what it is."""
        if not self.is_asked:
            return "fitted_to_study_area"
        if not self.is_above_chance:
            return "within_chance"
        if self.doubt == "nothing_to_compare" or self.p > LEVEL:
            return self.doubt
        return "more_than_places_vary" if self.deciding_p <= LEVEL else "many_tests"

    @property
    def finding(self) -> Finding | None:
        """The answer, or None if the question cannot be asked."""
        return _FINDINGS.get(self.reason, "inconclusive")


def with_holm(family: Sequence[Excess]) -> list[Excess]:
    """Some answers, with their p-values adjusted for their number.

    Those that were not asked count too, since any of them would have been, had its count been high.
    """
    adjusted = holm(np.array([excess.unadjusted_p for excess in family])).tolist()
    return [
        replace(excess, adjusted_p=p if excess.is_asked else np.nan)
        for excess, p in zip(family, adjusted)
    ]


def detectable_ratio(excess: Excess, power: float, variance: float = 0.0) -> float:
    """The even rise in risk over a study area that would be called evidence with this power.

    `excess` is the answer for as many cases as are expected. Noise adds `variance` to the log ratio.
    """
    expected = excess.expected
    by_chance = optimize.brentq(
        lambda cases: special.gammainc(cases, expected) - LEVEL, 1e-9, 10 * expected + 50
    )
    needed = np.ceil(max(by_chance, excess.usual.reached_with(LEVEL)) - 1e-9)
    # The cases that it is set against vary too, so the count is taken as negative binomial.
    shape = 1 / (variance + 1 / max(excess.usual.others, 1.0))
    share = special.betaincinv(needed, shape, power)
    return float(shape * share / (1 - share) / expected)
