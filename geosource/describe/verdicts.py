"""The sentences that go with a finding, its reason and its cautions."""

import math
from typing import Any

from geosource.describe import wording
from geosource.engines.spatial import shapes
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.inference.contrasts import Contrast
from geosource.inference.decision import Decision
from geosource.inference.placebos import Obstacle
from geosource.inference.verdict import Caution, Reason, Verdict
from geosource.outputs.findings import Basis, Text

# No sentence here holds a number or a name that the cases decide, so each may be published.
REASONS: dict[Reason, str] = {
    "small_p": "Such a pattern would seldom come about by chance.",
    "small_p_ring": (
        "Such a pattern would seldom come about by chance. Risk is raised some way out, not at the "
        "source itself."
    ),
    "large_p": "Chance alone could well give such a pattern.",
    "common_among_placebos": "Such a pattern is common on this map, also round places that have no source.",
    "off_centre": "Risk is raised in this neighbourhood, though not centred on the source.",
    "populous_site": (
        "So many of the map's people live in the source's own area that a source put anywhere would "
        "often be found there. Smaller areas would tell more."
    ),
    "not_tested": "The data do not allow the test to be made.",
    "large_bayes_factor": "The data clearly favour a risk that rises towards the source.",
    "middling_bayes_factor": "The data fit a rise towards the source about as well as they fit none.",
    "small_bayes_factor": "The data favour a risk that is the same nearer and farther out.",
    "deficit": "The data favour a risk that is lower near the source than farther out.",
    "not_converged": "The model could not be fitted reliably.",
}
CAUTIONS: dict[Caution, str] = {
    "alike_neighbours": (
        "Neighbouring areas have alike risks, for reasons other than the source. The test allows for "
        "that, but only roughly."
    ),
    "alike_neighbours_ignored": (
        "Neighbouring areas have alike risks, for reasons other than the source. The chosen test does "
        "not allow for that, so it may overstate the evidence."
    ),
    "clustered_controls": (
        "The controls live in clumps, as when they are drawn by practice or neighbourhood. The test "
        "counts them for less, but cannot mend a sample that misses parts of the region."
    ),
    "clustered_controls_ignored": (
        "The controls live in clumps, as when they are drawn by practice or neighbourhood. The chosen "
        "test does not allow for that, so it may overstate the evidence."
    ),
    "no_placebos": "No comparison was made with other places, so such patterns may be common in this region.",
    "population_density": (
        "The rise does not survive allowing for population density, so it may go with living in a "
        "town and not with the source."
    ),
    "overmatched": (
        "The controls were matched so closely to their cases' homes that a rise could hardly show. "
        "So this result says little about the source."
    ),
    "few_areas": (
        "There are too few areas to tell how much risk varies for other reasons, so the test leans on "
        "what is usual."
    ),
    "roughly_fitted": "The sampler has not fully converged, so the figures are rough.",
    "no_shared_noise": (
        "The model does not allow for neighbours having alike risks for other reasons, so it may "
        "overstate the evidence."
    ),
    "even_spread": "The cases were compared with an even spread, so any place where many people live stands out.",
    "addresses_apart": (
        "Each past address was redrawn on its own. Real people move short distances, so the test may "
        "overstate the evidence."
    ),
    "radius_not_chosen": "No radius was chosen beforehand, so the study reaches as far as the data happen to.",
}
Sentences = dict[Reason | Caution, str]
SENTENCES: Sentences = dict([*REASONS.items(), *CAUTIONS.items()])
# These may stand beside an excess of cases, so they say which pattern they speak of.
OF_DISTANCE: Sentences = SENTENCES | {
    "small_p": "Such a rise would seldom come about by chance.",
    "large_p": "Nearer and farther places differ no more than they often do with no source.",
    "common_among_placebos": "Such a rise is common on this map, also round places that have no source.",
}
OF_EXPOSURE: Sentences = OF_DISTANCE | {
    "no_placebos": (
        "The exposure was not compared with other places. On real maps, a pattern that has nothing to "
        "do with it often gives such a trend."
    ),
    "overmatched": (
        "The controls were matched so closely to their cases' exposure that a trend could hardly show."
    ),
    "large_p": "More and less exposed places differ no more than they often do for other reasons.",
    "large_bayes_factor": "The data clearly favour a risk that rises with exposure.",
    "middling_bayes_factor": "The data fit a rise with exposure about as well as they fit none.",
    "small_bayes_factor": "The data favour there being no rise with exposure.",
}
_NO_PLACEBOS: dict[Obstacle, str] = {
    "other_test": "No placebo sites were tested, since they go only with the primary test adaptive:spatial.",
    "narrow_map": (
        "No placebo sites were tested, since the map does not reach well beyond the study region. "
        "Data for a wider region would show whether such results are common there."
    ),
    "few_cases": "No placebo sites were tested, since too few other places have enough cases within the radius.",
    "unreadable": "No placebo sites were tested, since a covariate outside the radius is unreadable.",
    "no_room": (
        "The sources together were not compared with placebo sites, since the map has no room for as "
        "many of those, well apart."
    ),
}
ADAPTIVE_METHOD = (
    "The adaptive test takes the smallest p-value of the score tests for 1/rank, four peaks and two "
    "rings, and is calibrated as one test. Spatial forms simulate with noise that neighbours share, "
    "whose size and range are weighed by restricted likelihood. The interval for near against far allows "
    "for the same noise as the primary test."
)


def numbers(verdict: Verdict, sentences: Sentences = SENTENCES) -> dict[str, Any]:
    """The keys `finding`, `reason` and `cautions` of results.json."""
    return {
        "finding": verdict.finding,
        "reason": {"code": verdict.reason, "sentence": sentences[verdict.reason]},
        "cautions": [{"code": code, "sentence": sentences[code]} for code in verdict.cautions],
    }


def test_numbers(decision: Decision[Contrast] | None) -> dict[str, Any]:
    """The keys `adaptive`, `noise` and `placebo` that a site has in results.json."""
    if decision is None:
        return {"adaptive": None, "noise": {"sd": 0.0, "range": 0.0}, "placebo": None}
    test = decision.adaptive
    rank = decision.placebo_rank
    noise = decision.noise
    return {
        "adaptive": test and {"shape": test.shape, "shape_p": test.shape_p},
        "noise": {"sd": noise.size, "range": noise.reach * decision.contrast.radius},
        "placebo": rank
        and {
            "sites": rank.placebos,
            "as_good": rank.as_good,
            "rank": rank.rank,
            "share": rank.share,
        },
    }


def ring_claim(disease: str | None, source: str) -> str:
    """What there is evidence of, when risk is highest in a ring."""
    return f"that {wording.risk_of(disease)} is raised some way out from {source}"


def bare_sentence(verdict: Verdict, claim: str) -> str:
    """The finding of a test, with no number in it."""
    if verdict.reason == "not_tested":
        return f"The data could not be tested for evidence {claim}."
    if verdict.finding == "inconclusive":
        return f"The result is inconclusive: there is no reliable evidence {claim}."
    if verdict.finding == "evidence":
        return f"There is evidence {claim}."
    return f"There is no clear evidence {claim}."


def caution_blocks(
    verdict: Verdict, rests_on: Basis, prefix: str = "", sentences: Sentences = SENTENCES
) -> list[Text]:
    """What undermines a finding, or leaves it inconclusive, to stand beside it."""
    reasons = [verdict.reason] if verdict.finding == "inconclusive" else []
    return [
        Text(prefix + sentences[code], rests_on, "caution")
        for code in (*reasons, *verdict.cautions)
    ]


def placebo_sentence(rank: PlaceboRank, sources: int = 1) -> str:
    """How the real site, or all of them together, rank among the placebos."""
    if sources == 1:
        where = f"at {rank.placebos} placebo sites, other places where people live"
        subject = "The source ranks"
    else:
        where = (
            f"on {rank.placebos} sets of {sources} placebo sites, other places where people live"
        )
        subject = "The sources rank"
    place = f"{_ordinal(rank.rank)} of {rank.placebos + 1}"
    sentence = f"The test of a rise was also run {where}. {subject} {place}: {rank.as_good or 'none'} did as well"
    if abs(rank.share - rank.as_good / rank.placebos) >= 0.02:
        return f"{sentence}, and {rank.share:.0%} of the people live at those."
    return f"{sentence}."


def placebo_checks(obstacle: Obstacle | None) -> list[str]:
    """For the data checks: why there were no placebo sites, if there were none."""
    return [_NO_PLACEBOS[obstacle]] if obstacle else []


def _ordinal(number: int) -> str:
    """
    >>> [_ordinal(each) for each in (1, 12, 23, 112)]
    ['1st', '12th', '23rd', '112th']
    """
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")


def shape_sentence(shape: str, radius: float) -> str:
    """Which of the adaptive test's shapes had the smallest p-value."""
    described = "a risk that falls with the rank of the distance"
    if shape in shapes.PEAKS:
        half = shapes.PEAKS[shape][1] * radius * math.log(2) ** 0.5
        described = f"a peak at the source, with the excess halved by {wording.rough_length(half)}"
    elif shape in shapes.RINGS:
        described = f"a ring about {wording.rough_length(shapes.RINGS[shape][0] * radius)} out"
    return f"Of the shapes that the adaptive test tries, the one that fits best is {described}."
