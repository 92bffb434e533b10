"""Which test decides the finding."""

from collections.abc import Mapping, Sequence

import numpy as np

from geosource.engines import focused
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.errors import InputError
from geosource.options.kinds import choose
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome

SCORES = ("near_far", "band_trend", "lrs_distance", "lrs_rank")
SUITED_SCORE = "lrs"  # 1/rank, or 1/distance in very small areas

# Each test's forms. The first is the one that its bare name means.
_OF_COUNTS = {
    TEST: (FORM, "overdispersed", "conditional"),
    **dict.fromkeys(focused.TESTS, focused.FORMS),
    **dict.fromkeys((*SCORES, "lrs_score", SUITED_SCORE), (*focused.FORMS, FORM)),
    "sir": ("unconditional",),
}


def of_counts(text: str, expected: np.ndarray, has_score: bool) -> tuple[str, str]:
    """The test and form that `--primary` names, for areas with these expected counts."""
    expected = expected[expected > 0]
    test, form = _parsed(text, _OF_COUNTS)
    if test == "lrs_score" and not has_score:
        raise InputError("--primary lrs_score needs a column of scores. Name it with --score.")
    if test == SUITED_SCORE:
        test = focused.default_primary(expected) if len(expected) else "lrs_rank"
    return test, form


def against_unconditional(counts: Counts, outcome: Outcome, rows: np.ndarray) -> str:
    """Why the expected counts of some areas cannot be taken as known, if they cannot."""
    if counts.covariates:
        return "the covariates' effects were fitted to the very areas under study"
    if fitted_share(outcome, rows) > 0.5:
        return "the expected counts were fitted mostly to the very areas under study"
    return ""


def fitted_share(outcome: Outcome, rows: np.ndarray) -> float:
    """How much of what the expected counts were fitted to lies in some areas."""
    if not outcome.fitted_to.any():
        return 0.0
    total = outcome.expected @ outcome.fitted_to
    return float(outcome.expected[rows] @ outcome.fitted_to[rows] / total) if total else 0.0


def of_people(text: str, has_covariates: bool) -> tuple[str, str]:
    """The same for cases and controls."""
    plain = "simulated" if has_covariates else "permutation"
    forms = {TEST: (FORM,), "likelihood_ratio": ("simulated", "permutation")}
    return _parsed(text, forms | dict.fromkeys(SCORES, (plain, FORM)))


def _parsed(text: str, forms: Mapping[str, Sequence[str]]) -> tuple[str, str]:
    test, _, form = text.partition(":")
    allowed = forms[choose("primary", test, forms)]
    if form and form not in allowed:
        raise InputError(
            f"--primary: {test} has no form {form!r}. Choose from {', '.join(allowed)}."
        )
    return test, form or allowed[0]
