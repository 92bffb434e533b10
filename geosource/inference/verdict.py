"""A finding, its reason and its cautions, as codes. `describe.verdicts` has their sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from geosource.engines.records import LEVEL

Finding = Literal["evidence", "inconclusive", "no_evidence"]
Reason = Literal[
    "small_p",
    "small_p_ring",
    "large_p",
    "common_among_placebos",
    "off_centre",
    "populous_site",
    "not_tested",
    "large_bayes_factor",
    "middling_bayes_factor",
    "small_bayes_factor",
    "deficit",
    "not_converged",
]
Caution = Literal[
    "alike_neighbours",
    "alike_neighbours_ignored",
    "clustered_controls",
    "clustered_controls_ignored",
    "few_areas",
    "no_placebos",
    "population_density",
    "overmatched",
    "radius_not_chosen",
    "roughly_fitted",
    "no_shared_noise",
    "even_spread",
    "addresses_apart",
]
EVIDENT_BAYES_FACTOR = 3.0  # this large is evidence, and its inverse is evidence against
_FINDINGS: dict[Reason, Finding] = {
    "small_p": "evidence",
    "small_p_ring": "evidence",
    "large_p": "no_evidence",
    "common_among_placebos": "inconclusive",
    "off_centre": "inconclusive",
    "populous_site": "inconclusive",
    "not_tested": "inconclusive",
    "large_bayes_factor": "evidence",
    "middling_bayes_factor": "inconclusive",
    "small_bayes_factor": "no_evidence",
    "deficit": "no_evidence",
    "not_converged": "inconclusive",
}


@dataclass(frozen=True)
class Verdict:
    """Why a study came to its finding, and what undermines that."""

    reason: Reason
    cautions: Sequence[Caution] = ()

    @property
    def finding(self) -> Finding:
        """The finding that the reason leads to."""
        return _FINDINGS[self.reason]


def stronger(*findings: Finding | None) -> Finding | None:
    """The strongest of some findings. None stands for a question that was not asked.

    >>> stronger("no_evidence", None, "inconclusive")
    'inconclusive'
    """
    order: tuple[Finding, ...] = ("evidence", "inconclusive", "no_evidence")
    return next((finding for finding in order if finding in findings), None)


def reason_from_p(p: float) -> Reason:
    """What a p-value says on its own. NaN stands for a test that could not be made."""
    if math.isnan(p):
        return "not_tested"
    return "small_p" if p <= LEVEL else "large_p"


def reason_from_bayes_factor(factor: float, extra_cases: float) -> Reason:
    """What a Bayes factor for an effect says, given the cases that the effect is estimated to add."""
    if factor >= EVIDENT_BAYES_FACTOR:
        return "large_bayes_factor" if extra_cases > 0 else "deficit"
    if factor > 1 / EVIDENT_BAYES_FACTOR:
        return "middling_bayes_factor"
    return "small_bayes_factor"
