"""From a p-value or a Bayes factor to a finding, and the sentences that go with it."""

import math
from collections.abc import Sequence
from typing import Any

from geosource.describe import wording
from geosource.engines.records import LEVEL
from geosource.engines.spatial import shapes
from geosource.engines.spatial.adaptive import AdaptiveTest
from geosource.engines.spatial.noise import Allowance
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.outputs.findings import Basis, Text
from geosource.outputs.verdict import Finding, Remark, Verdict
from geosource.space.units import format_length

EVIDENT = 3.0  # a Bayes factor this large is evidence, and its inverse is evidence against
RING = "small_p_ring"
CLEARLY_CLUSTERED = 1.5  # a design effect
ENOUGH_AREAS = 15
_REASONS: dict[str, tuple[Finding, str]] = {
    "small_p": ("evidence", "Chance alone would seldom give such a pattern."),
    RING: (
        "evidence",
        "Chance alone would seldom give such a pattern. Risk is raised some way out, not at the "
        "source itself.",
    ),
    "large_p": ("no_evidence", "Chance alone could well give such a pattern."),
    "common_among_placebos": (
        "inconclusive",
        "Such a pattern is common on this map, also round places that have no source.",
    ),
    "not_tested": ("inconclusive", "The data do not allow the test to be made."),
    "large_bayes_factor": ("evidence", "The data clearly favour an excess near the source."),
    "middling_bayes_factor": (
        "inconclusive",
        "The data fit an excess near the source about as well as they fit none.",
    ),
    "small_bayes_factor": ("no_evidence", "The data favour there being no excess near the source."),
    "deficit": ("no_evidence", "The data favour a risk that is lower near the source, not higher."),
    "not_converged": ("inconclusive", "The model could not be fitted reliably."),
}

ALIKE_NEIGHBOURS = Remark(
    "alike_neighbours",
    "Neighbouring areas have alike risks, for reasons other than the source. The test allows for "
    "that, but only roughly.",
)
ALIKE_NEIGHBOURS_IGNORED = Remark(
    "alike_neighbours_ignored",
    "Neighbouring areas have alike risks, for reasons other than the source. The chosen test does "
    "not allow for that, so it may overstate the evidence.",
)
CLUSTERED_CONTROLS = Remark(
    "clustered_controls",
    "The controls live in clumps, as when they are drawn by practice or neighbourhood. The test "
    "counts them for less, but cannot mend a sample that misses parts of the region.",
)
CLUSTERED_CONTROLS_IGNORED = Remark(
    "clustered_controls_ignored",
    "The controls live in clumps, as when they are drawn by practice or neighbourhood. The chosen "
    "test does not allow for that, so it may overstate the evidence.",
)
NO_PLACEBOS = Remark(
    "no_placebos",
    "No comparison was made with other places, so such patterns may be common in this region.",
)
FEW_AREAS = Remark(
    "few_areas",
    "There are too few areas to tell how much risk varies for other reasons, so the test leans on "
    "what is usual.",
)
ROUGHLY_FITTED = Remark(
    "roughly_fitted", "The sampler has not fully converged, so the figures are rough."
)
NO_SHARED_NOISE = Remark(
    "no_shared_noise",
    "The model does not allow for neighbours having alike risks for other reasons, so it may "
    "overstate the evidence.",
)
EVEN_SPREAD = Remark(
    "even_spread",
    "The cases were compared with an even spread, so any place where many people live stands out.",
)
ADDRESSES_APART = Remark(
    "addresses_apart",
    "Each past address was redrawn on its own. Real people move short distances, so the test may "
    "overstate the evidence.",
)
RADIUS_FROM_DATA = Remark(
    "radius_not_chosen",
    "No radius was chosen beforehand, so the study reaches as far as the data happen to.",
)


def because(code: str, cautions: Sequence[Remark] = ()) -> Verdict:
    """The finding that a reason leads to."""
    finding, sentence = _REASONS[code]
    return Verdict(finding, Remark(code, sentence), tuple(cautions))


def reason_from_p(p: float, standing: PlaceboRank | None = None, shape: str = "") -> str:
    """The reason that a p-value gives, with its rank among any placebos and the shape that won."""
    if math.isnan(p):
        return "not_tested"
    if p > LEVEL:
        return "large_p"
    if standing is not None and standing.is_common:
        return "common_among_placebos"
    return RING if shape in shapes.RINGS else "small_p"


def of_design(reason: str, standing: PlaceboRank | None, has_radius: bool) -> list[Remark]:
    """What the design of a study near a source leaves open."""
    cautions = []
    if _REASONS[reason][0] == "evidence" and standing is None:
        cautions.append(NO_PLACEBOS)
    if not has_radius:
        cautions.append(RADIUS_FROM_DATA)
    return cautions


def reason_from_bayes_factor(factor: float, excess: float) -> str:
    """The reason that a Bayes factor for an effect gives, with the estimated `excess` of cases."""
    if factor >= EVIDENT:
        return "large_bayes_factor" if excess > 0 else "deficit"
    return "middling_bayes_factor" if factor > 1 / EVIDENT else "small_bayes_factor"


def ring_claim(disease: str | None, source: str) -> str:
    """What there is evidence of, when the reason is `RING`."""
    return f"that {wording.risk_of(disease)} is raised some way out from {source}"


def sentence(verdict: Verdict, p: float, claim: str, allowing: str = "") -> str:
    """The finding of a test. `claim` starts with "that" or "of"."""
    if verdict.reason.code == "not_tested":
        return bare_sentence(verdict, claim)
    if verdict.finding != "inconclusive":
        return wording.verdict(p, claim, allowing)
    allowance = f", allowing for {allowing}" if allowing else ""
    return f"{bare_sentence(verdict, claim)[:-1]} (p = {wording.p_value(p)}{allowance})."


def bare_sentence(verdict: Verdict, claim: str) -> str:
    """The same with no number in it."""
    if verdict.reason.code == "not_tested":
        return f"The data could not be tested for evidence {claim}."
    if verdict.finding == "inconclusive":
        return f"The result is inconclusive: there is no reliable evidence {claim}."
    return (
        f"There is {'evidence' if verdict.finding == 'evidence' else 'no clear evidence'} {claim}."
    )


def placebo_sentence(standing: PlaceboRank, sources: int = 1) -> str:
    """How the real site, or all of them together, rank among the placebos."""
    if sources == 1:
        where = f"at {standing.placebos} placebo sites, other places where people live"
        subject = "The source ranks"
    else:
        where = f"on {standing.placebos} sets of {sources} placebo sites, other places where people live"
        subject = "The sources rank"
    rank = f"{_ordinal(standing.rank)} of {standing.placebos + 1}"
    return f"The same test was run {where}. {subject} {rank}: {standing.as_good or 'none'} did as well."


def _ordinal(number: int) -> str:
    """
    >>> [_ordinal(each) for each in (1, 12, 23, 112)]
    ['1st', '12th', '23rd', '112th']
    """
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")


def caution_blocks(verdict: Verdict, rests_on: Basis, prefix: str = "") -> list[Text]:
    """What undermines a finding, or leaves it inconclusive, to stand beside it."""
    reasons = [verdict.reason] if verdict.finding == "inconclusive" else []
    remarks = [*reasons, *verdict.cautions]
    return [Text(prefix + each.sentence, rests_on, "caution") for each in remarks]


def shape_sentence(shape: str, radius: float) -> str:
    """Which of the adaptive test's shapes had the smallest p-value."""
    described = "a risk that falls with the rank of the distance"
    if shape in shapes.PEAKS:
        half = shapes.PEAKS[shape][1] * radius * math.log(2) ** 0.5
        described = f"a peak at the source, with the excess halved by {_rough(half)}"
    elif shape in shapes.RINGS:
        described = f"a ring about {_rough(shapes.RINGS[shape][0] * radius)} out"
    return f"Of the shapes that the adaptive test tries, the one that fits best is {described}."


def _rough(metres: float) -> str:
    return format_length(float(f"{metres:.2g}"))


def numbers(
    tested: AdaptiveTest | None, allowance: Allowance, standing: PlaceboRank | None
) -> dict[str, Any]:
    """The keys that a site has in results.json."""
    return {
        "adaptive": tested and {"shape": tested.shape, "shape_p": tested.shape_p},
        "noise": {"sd": allowance.size, "range": allowance.reach},
        "placebo": standing
        and {"sites": standing.placebos, "as_good": standing.as_good, "rank": standing.rank},
    }


ADAPTIVE_METHOD = (
    "The adaptive test takes the smallest p-value of the score tests for 1/rank, four peaks and two "
    "rings, and is calibrated as one test. Spatial forms simulate with noise that neighbours share, "
    "whose size and range are weighed by restricted likelihood. The intervals in the summary allow "
    "for the same noise as the primary test."
)
