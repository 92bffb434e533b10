"""The first page of a Bayesian study: what was modelled, and the two answers."""

import numpy as np

from geosource.describe import wording
from geosource.describe.answers import Answers
from geosource.describe.answers import question as question_of
from geosource.engines.bayes import summaries
from geosource.engines.records import Estimate
from geosource.inference.verdict import EVIDENT_BAYES_FACTOR
from geosource.outputs.findings import NO_COUNTS, Block, Text
from geosource.phrases import series
from geosource.space.units import format_length, round_up
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.derived import spread_of
from geosource.studies.bayes.report import tables

_STRONG = 20.0  # a Bayes factor


def answers(found: Analysis, disease: str | None) -> Answers:
    """Whether there are more cases than expected, and whether the curve rises towards the source."""
    sources = found.modelled.surroundings.phrase
    remarks = []
    if found.new_site:
        sources = f"one or more of the {sources}"
        sites = found.modelled.data.sites
        raised = [
            name for name, excess in zip(sites, found.site_excesses) if excess.finding == "evidence"
        ]
        rising = [
            name for name, finding in zip(sites, found.site_gradients) if finding == "evidence"
        ]
        if raised:
            remarks.append(
                f"Allowing for the number of sites, there are more cases than expected at {series(raised)}."
            )
        if rising:
            remarks.append(f"A rise is clear at {series(rising)}.")
    is_named = found.excess is not None and found.excess.is_asked
    return Answers(
        gradient=found.verdict,
        claim=f"that {wording.risk_of(None if is_named else disease)} rises towards {sources}",
        is_strong=found.bayes_factor >= _STRONG,
        excess=found.excess,
        disease=disease,
        remarks=remarks,
    )


def question(found: Analysis, disease: str | None) -> str:
    """What the study asks."""
    surroundings = found.modelled.surroundings
    if len(surroundings.sources):
        return question_of(answers(found, disease), surroundings.phrase)
    return f"How does {wording.risk_of(disease)} vary from place to place?"


def what_was_modelled(found: Analysis, disease: str | None, years: tuple[int, ...]) -> str:
    """What went into the model, and in which years."""
    modelled = found.modelled
    surroundings = modelled.surroundings
    cases = wording.cases_of(disease)
    what = f"the {cases} in areas" if modelled.counts else f"the homes of {cases} and controls"
    if len(surroundings.sources):
        what += f" within {format_length(surroundings.radius)} of {surroundings.phrase}"
    allowed = list(modelled.data.covariates)
    if modelled.effects != "none":
        allowed.append("unexplained variation between places")
    if allowed:
        what += f", allowing for {series(allowed)}"
    sentences = [f"We modelled {what}."]
    if modelled.counts:
        sentences.append(f"They are compared with {modelled.counts.outcomes[0].basis}.")
    return " ".join([*sentences, wording.years_studied(years)])


def limits(found: Analysis) -> str:
    """What the study cannot show."""
    if found.modelled.has_curve:
        return wording.CAVEAT.text
    return "The map cannot show why risk varies: places differ in many ways."


def lead(found: Analysis, disease: str | None) -> list[Block]:
    """What was found, and what the study cannot show."""
    basis = tables.curve_basis(found)
    both = answers(found, disease)
    blocks: list[Block] = []
    if found.verdict is not None or both.has_both:
        blocks = both.lead(basis, wording.bayes_factor(found.bayes_factor))
    if found.chance_of_excess is None or found.excess_cases is None:  # there is no curve
        summary, *rest = _smoothed(found)
        blocks += [Text(summary, basis, "" if blocks else "finding"), *map(Text, rest)]
    else:
        first, *rest = _of_the_curve(found, found.chance_of_excess, found.excess_cases)
        blocks.append(Text(first, basis, "" if blocks else "finding"))
        blocks += [Text(sentence, basis) for sentence in rest]
    return [*blocks, Text(limits(found), NO_COUNTS, "limit")]


def _smoothed(found: Analysis) -> list[str]:
    middle, _, _, above = spread_of(found.risks.smoothed)
    low, high = (wording.number(each) for each in np.percentile(middle, [5, 95]))
    return [
        f"With no source in the model, nine in ten smoothed risks lie between {low} and {high}.",
        f"Risk is above 1 with a chance of 95% or more in {np.sum(above >= 0.95):,} "
        f"of {len(above):,} places.",
    ]


def _of_the_curve(found: Analysis, chance: dict[str, float], extra: Estimate) -> list[str]:
    size = f"about {wording.number(extra.estimate)} extra cases ({wording.limits(extra)})"
    if found.verdict is None:
        return [f"With alpha fixed, the model has {size}."]
    typical = " a typical site" if found.new_site else ""
    chances = (
        f"The chance that risk rises towards{typical or ' the source'} was "
        f"{_percent(chance['prior'])} before the data, and is {_percent(chance['posterior'])} after."
    )
    if found.bayes_factor < EVIDENT_BAYES_FACTOR:
        most = wording.number(max(extra.upper, 0))
        return [chances, f"Such a rise could still account for up to {most} extra cases."]
    draws = found.posterior.scalars
    nearest = found.modelled.data.distance.min()
    if not found.modelled.counts:
        nearest = round_up(nearest)  # so that it is not one person's distance
    risk = summaries.estimate(summaries.curve(draws["alpha"], draws["beta"], np.array(nearest)))
    half = format_length(float(np.median(draws["beta"])) * np.sqrt(np.log(2)))
    return [
        chances,
        f"At {format_length(nearest)}{typical and f' from{typical}'}, about the nearest distance "
        f"studied, risk is {wording.number(risk.estimate)} times the risk far away "
        f"({wording.limits(risk)}). That difference halves by about {half}, and amounts to "
        f"{size}{typical and ' over all the sites'}.",
    ]


def _percent(chance: float) -> str:
    if chance > 0.995:
        return "over 99%"
    return "under 1%" if chance < 0.005 else f"{chance:.0%}"
