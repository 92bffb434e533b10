"""Are there more cases than expected? That answer in numbers and in sentences."""

from typing import Any

from geosource.describe import wording
from geosource.inference.excess import Excess, ExcessReason

# No sentence here holds a number or a name that the cases decide, so each may be published.
REASONS: dict[ExcessReason, str] = {
    "more_than_places_vary": "The count is higher than places of this size usually have.",
    "within_usual_variation": (
        "The count is higher than chance would give, but places of this size often differ as much "
        "for other reasons."
    ),
    "whole_map_as_high": (
        "The count is higher than chance would give, but so is that of the region around it."
    ),
    "explained_by_covariates": (
        "The count is higher than chance would give, but the covariates could account for it."
    ),
    "many_tests": (
        "The count would stand out on its own, but among so many comparisons some such counts are "
        "to be expected."
    ),
    "nothing_to_compare": (
        "Cases may have risen as much everywhere. Counts for areas beyond the radius would tell."
    ),
    "within_chance": "The count is not clearly above the number expected.",
    "fitted_to_study_area": (
        "These data cannot say whether there are more cases here than expected, since the expected "
        "numbers come mostly from the same areas. Rates for the state or country, or counts for a "
        "wider region, would answer that."
    ),
}
NO_BASELINE = (
    "The map has few areas or none beyond the study area, so the wider region may be as high."
)
METHOD = (
    "The ratio of observed to expected cases has exact Poisson limits. An excess counts as evidence "
    "if that interval lies above 1, and the count is also higher than places of its size usually "
    "have (one-sided, at 2.5%). How much places differ is estimated from the whole map, by "
    "restricted likelihood."
)


def numbers(excess: Excess | None) -> dict[str, Any] | None:
    """The key `excess` of results.json. Where the question cannot be asked, its finding is null."""
    if excess is None:
        return None
    return {
        "finding": excess.finding,
        "p": excess.p,
        "ratio": excess.ratio,
        "extra_cases": excess.extra_cases.estimate,
        "p_adjusted": excess.deciding_p,
        "p_by_chance": excess.chance_p,
        "observed": excess.observed,
        "expected": excess.expected,
        "reason": {"code": excess.reason, "sentence": REASONS[excess.reason]},
    }


def usual_range(excess: Excess) -> str:
    """The range that places of this size usually fall in, as a sentence."""
    low, high = map(wording.number, excess.usual_range)
    return (
        f"Places of this size usually have {low} to {high} times the expected number, by chance "
        "and through noise: the differences between places that have other causes."
    )
