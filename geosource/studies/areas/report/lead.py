"""The first page of an areas study: what was compared, and the two answers."""

import numpy as np

from geosource.describe import nearfar, verdicts, wording
from geosource.describe.answers import Answers
from geosource.engines.power import MOST_EXCESS
from geosource.options.data import AreaData
from geosource.outputs.findings import NO_COUNTS, Block, Text
from geosource.phrases import series
from geosource.prepare.alternatives import BITHELL
from geosource.space.units import format_length
from geosource.studies.areas.sites import OutcomeResult, Site


def lead(result: OutcomeResult, compared: str, disease: str | None) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    return [Text(compared, NO_COUNTS), *finding(result, disease, several=False), wording.CAVEAT]


def compared(result: OutcomeResult, data: AreaData, disease: str | None) -> str:
    """What was set against what, and in which years."""
    surroundings = result.counts.surroundings
    sentences = [
        f"We compared the {wording.cases_of(disease)} in areas within "
        f"{format_length(surroundings.radius)} of {surroundings.phrase} with "
        f"{result.outcome.basis}.",
        wording.years_studied(result.outcome.period),
    ]
    if covariates := data.columns.covariate:
        sentences.append(f"The tests allow for {series(covariates)}.")
    if lag := data.agency.lag:
        sentences.append(f"Cases count from {lag.text} after a source opened.")
    return " ".join(sentences)


def site_answers(site: Site, claim: str = "") -> Answers:
    """One site's two answers."""
    return Answers(
        gradient=site.verdict, claim=claim, p=site.p, adjusted_p=site.adjusted_p, excess=site.excess
    )


def answers(result: OutcomeResult, disease: str | None) -> Answers:
    """An outcome's two answers, for its one source or for all together."""
    whole = result.whole
    return Answers(
        gradient=whole.verdict,
        claim=_claim(result, disease),
        p=whole.p,
        adjusted_p=whole.adjusted_p,
        excess=whole.excess,
        disease=disease,
        excess_rests_on=result.excess_rests_on,
        remarks=_single_sources(result) if result.pooled else (),
    )


def _claim(result: OutcomeResult, disease: str | None) -> str:
    """What the primary test looks for, or the ring that it found."""
    sources = result.counts.surroundings.phrase
    if result.pooled:
        sources = f"the {sources}, taken together"
    if result.gradient_rests_on is not None:
        sources += f", though that rests on {result.gradient_rests_on} alone"
    if result.test.name == "sir":
        return f"of an overall excess near {sources}, by the chosen test"
    # The headline has named the disease already, if it asks about an excess.
    is_named = result.whole.excess is not None and result.whole.excess.is_asked
    disease = None if is_named else disease
    if result.whole.verdict.reason == "small_p_ring":
        return verdicts.ring_claim(disease, sources)
    return f"that {wording.risk_of(disease)} rises towards {sources}"


def _single_sources(result: OutcomeResult) -> list[str]:
    """Which of several sources stand out, and whether what is said of them together rests on one."""
    needed = dict.fromkeys(filter(None, (result.excess_rests_on, result.gradient_rests_on)))
    sentences = [
        f"Without {name}, the other sources together would not give that finding."
        for name in needed
    ]
    raised = [
        site.name for site in result.sites if site.excess and site.excess.finding == "evidence"
    ]
    rising = [site.name for site in result.sites if site.verdict.finding == "evidence"]
    reasons = {
        "with more cases than expected": raised,
        "with a risk that rises towards the source": rising,
    }
    clauses = [
        f"{series(names, most=99)} {'stands' if len(names) == 1 else 'stand'} out, {reason}"
        for reason, names in reasons.items()
        if names
    ]
    standing_out = "; ".join(clauses) or "no single source stands out"
    return [*sentences, f"Allowing for the number of tests, {standing_out}."]


def finding(result: OutcomeResult, disease: str | None, *, several: bool) -> list[Block]:
    """One outcome's answers, and what lies behind them."""
    site = result.whole
    both = answers(result, disease)
    basis = None if several else (site.observed, *result.behind_rates)
    allowing = "the number of outcomes" if several else ""
    blocks = both.lead(basis, f"p = {wording.p_value(site.adjusted_p)}", allowing)
    decision = site.decision
    if decision is None or decision.primary is None:
        return blocks
    blocks += nearfar.blocks(decision, ("observed",), basis)
    others = [each.p for each in site.tests if each.form == result.test.form]
    if site.adjusted_p > wording.LEVEL and min(others) * len(others) <= wording.LEVEL:
        hint = "Some secondary tests do suggest a pattern, so it may deserve a second look."
        blocks.append(Text(hint, (site.observed,)))
    if site.placebo_rank:
        sentence = verdicts.placebo_sentence(site.placebo_rank, len(result.sites))
        blocks.append(Text(sentence, (site.observed,)))
    if not np.isnan(site.detectable):
        is_detail = site.verdict.finding == "evidence"
        blocks.append(Text(_detectable(site), basis, "detail" if is_detail else ""))
    return blocks


def _detectable(site: Site) -> str:
    """The smallest rise that the primary test would have found."""
    half = wording.rough_length(BITHELL["gaussian"][1] * site.edges[-1] * np.log(2) ** 0.5)
    if np.isinf(site.detectable):
        return (
            f"Not even a risk {MOST_EXCESS:,.0f} times the background at the source, with the "
            f"excess halved by {half}, would have been detected with 80% power."
        )
    return (
        f"The smallest rise that the test would have detected with 80% power is a risk "
        f"{wording.risk_from(site.detectable)} times the background at the source, with the excess "
        f"halved by {half}."
    )
