"""The findings of a trend with exposure."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.describe import comparison, exposuremap, nearfar, plotting, verdicts, wording
from geosource.describe.answers import Answers
from geosource.describe.bands import RATIO, RATIO_NAMES, BandReport
from geosource.describe.comparison import Background
from geosource.describe.excess import METHOD as EXCESS_METHOD
from geosource.describe.public import Preamble
from geosource.inference.excess import Excess
from geosource.inference.trend import Trend
from geosource.outputs.findings import (
    NO_COUNTS,
    Block,
    Chart,
    Findings,
    Layer,
    MapView,
    Section,
    Text,
)
from geosource.prepare.exposure import Exposed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMITS = (
    "This study cannot show what causes a pattern: exposed places may differ in other ways, and a "
    "modelled exposure is not a dose. Its results hold only if the exposure was chosen before the "
    "cases were seen."
)
_MODELS = {
    "counts": "Poisson regression, with a level for each source",
    "change": "binomial regression of each area's later cases, given its total over both periods",
    "people": "logistic regression, conditional on any matched sets",
}


def findings(
    trend: Trend, exposed: Exposed, excess: Excess | None, background: Background
) -> Findings:
    """All that is said of the trend, as a study of its own."""
    sample = trend.decision.sample
    verdict = trend.verdict
    disease = background.disease
    risk = wording.risk_of(disease)
    basis = comparison.counts_behind(sample, background)
    question = f"Are there more {wording.cases_of(disease)} where exposure is higher?"
    claim = f"that {risk} rises with exposure"
    if sample.design == "change":
        question = f"Did {risk} rise more where exposure is higher?"
        claim = f"that {risk} rose more where exposure is higher"
    compared = f"{comparison.compared(sample, background)}, by exposure.{comparison.circumstances(sample, background)}"
    answers = Answers(
        gradient=verdict,
        claim=claim,
        p=trend.decision.p if trend.posterior is None else np.nan,
        excess=excess,
        disease=disease,
        is_change=sample.design == "change",
        sentences=verdicts.OF_EXPOSURE,
    )
    result = f"p = {wording.p_value(trend.decision.p)}"
    if trend.posterior is not None:
        result = wording.bayes_factor(trend.posterior.bayes_factor)
    lead: list[Block] = [
        Text(compared, NO_COUNTS),
        *answers.lead(basis, result),
        *(Text(sentence, basis) for sentence in _size(trend, exposed)),
        Text(_LIMITS, NO_COUNTS, "limit"),
    ]
    axis = f"Exposure ({exposed.unit})" if exposed.unit else "Exposure"
    bands = BandReport(trend.decision, axis, _band_labels)
    caption = "Cases by band of exposure. The ratios allow for any covariates, and for noise."
    layers, map_layers, surface = exposuremap.of_trend(trend, exposed, background)
    methods = [*_methods(trend, exposed), *([EXCESS_METHOD] if answers.has_both else [])]
    preamble = Preamble(question, compared, _LIMITS, methods, disease, background.geography)
    numbers = {"decided_by": "exposure", "exposure": _numbers(trend, exposed, bands)}
    return Findings(
        title=wording.capitalised(f"{wording.cases_of(disease)} against exposure"),
        question=question,
        lead=lead,
        glance=[bands.block(caption, basis)],
        numbers=answers.numbers() | numbers,
        sections=[_section(trend, exposed, bands)],
        layers=[*layers, Layer("exposure_bands", bands.frame)],
        map_layers=map_layers,
        methods=methods,
        ground=background.surroundings.ground,
        surface=surface,
        public=partial(comparison.public, bands, basis, answers, preamble, background),
    )


def _numbers(trend: Trend, exposed: Exposed, bands: BandReport) -> dict[str, Any]:
    """The `exposure` entry of results.json."""
    decision = trend.decision
    is_deciding = trend.posterior is None
    return exposed.description | {
        "design": decision.sample.design,
        "observations": len(decision.sample),
        "risk_per_unit": trend.ratio(1.0),
        "plain_risk_per_unit": trend.plain_ratio,
        "risk_per_step": trend.step_ratio,
        "p": decision.p,
        "tests": [replace(test, primary=is_deciding) for test in decision.tests],
        "bayes_factor": trend.posterior and trend.posterior.bayes_factor,
        "bands": bands.frame,
    }


def _band_labels(bands: pd.DataFrame) -> list[str]:
    """Each band's range of exposure, in words."""
    return [_label(low, high) for low, high in zip(bands["inner"], bands["outer"])]


def _label(low: float, high: float) -> str:
    """
    >>> _label(-np.inf, 0.5), _label(0.5, 1200.0), _label(1200.0, np.inf), _label(-np.inf, np.inf)
    ('up to 0.5', '0.5 to 1,200', 'over 1,200', 'any')
    """
    if np.isinf(low):
        return "any" if np.isinf(high) else f"up to {high:,.12g}"
    return f"over {low:,.12g}" if np.isinf(high) else f"{low:,.12g} to {high:,.12g}"


def step_phrase(exposed: Exposed, *, explained: bool = True) -> str:
    """The step of exposure that ratios are worded for."""
    if exposed.is_log:
        return "each doubling of exposure"
    size, name = exposed.step
    amount = f"{float(f'{size:.4g}'):,.12g} {exposed.unit}".strip()
    return f"each {amount} more of exposure" + (f" ({name})" if explained else "")


def _size(trend: Trend, exposed: Exposed) -> list[str]:
    ratio = trend.step_ratio
    if not np.isfinite(ratio.lower):
        return []
    if ratio.upper > wording.NO_LIMIT * ratio.lower:
        return ["The data are too few to say by how much risk changes with exposure."]
    subject = {
        "counts": "risk was",
        "change": "the ratio of later to earlier risk was",
        "people": "the odds of being a case were",
    }[trend.decision.sample.design]
    return [
        f"For {step_phrase(exposed)}, {subject} {wording.number(ratio.estimate)} times as "
        f"high{nearfar.ending(ratio, trend.verdict.finding)}"
    ]


def _section(trend: Trend, exposed: Exposed, bands: BandReport) -> Section:
    whose = "person" if trend.decision.sample.design == "people" else "area"
    low, middle, high = (f"{each:.3g}" for each in exposed.quantiles((0, 0.5, 1)))
    unit = "doubling" if exposed.is_log else exposed.unit or "unit"
    ratio = trend.ratio(1.0)
    text = (
        f"Each {whose}'s exposure, from {exposed.name}, is {exposed.how}. It runs from {low} to "
        f"{high}, with a median of {middle}."
    )
    if ratio.lower >= 1e-4 and ratio.upper < 1e3:  # beyond that, one unit is no useful step
        text += (
            f" For one {unit}, the ratio is {ratio.estimate:.4g} (95% interval {ratio.lower:.4g} to "
            f"{ratio.upper:.4g})."
        )
    caption = (
        "Each band against the least exposed, with 95% intervals, and the fitted trend. Points far "
        "from the line mean that a straight line in log risk is a poor summary."
    )
    view = MapView(f"Exposure, from {exposed.name}.", exposuremap.EXPOSURE)
    return Section(
        "Risk against exposure",
        [Text(text), Chart(caption, partial(_draw, trend, exposed, bands), name="exposure"), view],
    )


def _draw(trend: Trend, exposed: Exposed, bands: BandReport, figure: "Figure") -> None:
    axes = figure.subplots()
    band = trend.decision.contrast.band
    held = np.unique(band)
    middles = np.bincount(band, exposed.weight * exposed.score)[held]
    middles /= np.bincount(band, exposed.weight)[held]
    values = bands.frame[RATIO].to_numpy()[held].T
    at = np.linspace(exposed.score.min(), middles.max() + 0.1 * np.ptp(middles), 80)
    line = np.array([list(vars(trend.ratio(step)).values()) for step in np.abs(at - middles[-1])]).T
    with np.errstate(divide="ignore"):
        line = np.where(at < middles[-1], 1 / line[[0, 2, 1]], line)
    x, places = (np.exp2(at), np.exp2(middles)) if exposed.is_log else (at, middles)
    plotting.curve_with_band(axes, x, line, "Fitted trend")
    plotting.band_points(axes, np.array([places, places]), values, "Bands, at their mean exposure")
    axes.set(xscale="log" if exposed.is_log else "linear", xlabel=bands.axis)
    plotting.ratio_axis(axes, RATIO_NAMES[trend.decision.sample.design], values.ravel())
    plotting.legend_above(axes)


def _methods(trend: Trend, exposed: Exposed) -> list[str]:
    scale = "the log of exposure" if exposed.is_log else "exposure"
    sentences = [
        f"Log risk is taken to be a straight line in {scale}, and fitted by "
        f"{_MODELS[trend.decision.sample.design]}. The trend is tested by its one-sided score, simulated "
        "with noise that neighbours share, and its intervals allow for the same noise. The bands "
        "end near the quartiles and the ninth decile of the population's exposure."
    ]
    if trend.posterior is not None:
        sentences.append(
            "In the Bayesian model the exposure is a covariate, in the place of a curve of distance. "
            "Its posterior gives the ratio, and the Bayes factor by the Savage-Dickey ratio."
        )
    return sentences
