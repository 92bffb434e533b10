"""The findings of a trend with exposure."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from geosource.describe import plotting, verdicts, wording
from geosource.describe.public import Preamble
from geosource.describe.record import statement
from geosource.objections import maps, telling
from geosource.objections.bands import RATIO, RATIO_NAMES
from geosource.objections.telling import Backdrop
from geosource.objections.trend import Trend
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


def findings(trend: Trend, backdrop: Backdrop) -> Findings:
    """All that is said of the trend, as a study of its own."""
    subjects = trend.subjects
    verdict = trend.verdict
    disease = backdrop.disease
    risk = wording.risk_of(disease)
    basis = telling.counts_behind(subjects)
    question = f"Are there more {wording.cases_of(disease)} where exposure is higher?"
    claim = f"that {risk} rises with exposure"
    if subjects.design == "change":
        question = f"Did {risk} rise more where exposure is higher?"
        claim = f"that {risk} rose more where exposure is higher"
    compared = f"{telling.compared(subjects, disease)}, by exposure.{telling.allowing(subjects)}"
    lead: list[Block] = [
        Text(compared, NO_COUNTS),
        Text(_finding(trend, claim), basis, "finding"),
        *verdicts.caution_blocks(verdict, basis),
        *(Text(sentence, basis) for sentence in _size(trend)),
        Text(_LIMITS, NO_COUNTS, "limit"),
    ]
    caption = "Cases by band of exposure. The ratios allow for any covariates, and for noise."
    layers, map_layers, surface = maps.of_trend(trend, backdrop)
    geography = telling.geography(subjects, backdrop.boundaries)
    preamble = Preamble(question, compared, _LIMITS, _methods(trend), disease, geography)
    return Findings(
        title=wording.capitalised(f"{wording.cases_of(disease)} against exposure"),
        question=question,
        lead=lead,
        glance=[trend.bands.block(caption, basis)],
        numbers=verdict.numbers() | {"decided_by": "exposure", "exposure": trend.numbers()},
        sections=[_section(trend)],
        layers=[*layers, Layer("exposure_bands", trend.bands.frame)],
        map_layers=map_layers,
        methods=preamble.methods,
        ground=subjects.surroundings.ground,
        surface=surface,
        public=partial(telling.public, trend.bands, statement(verdict, claim), preamble),
    )


def _finding(trend: Trend, claim: str) -> str:
    if trend.belief is None:
        return verdicts.sentence(trend.verdict, trend.p, claim)
    sentence = verdicts.bare_sentence(trend.verdict, claim)
    if np.isnan(factor := trend.belief.bayes_factor):
        return sentence
    size = "over 1,000" if factor > 1000 else wording.number(factor)
    return f"{sentence} The Bayes factor for a rise, against no trend, is {size}."


def step_phrase(exposed: Exposed) -> str:
    """The step of exposure that ratios are worded for."""
    if exposed.is_log:
        return "each doubling of exposure"
    size, name = exposed.step
    return f"each {f'{size:,.12g} {exposed.unit}'.strip()} more of exposure ({name})"


def _size(trend: Trend) -> list[str]:
    ratio = trend.ratio(trend.exposed.step[0])
    if not np.isfinite(ratio.lower):
        return []
    subject = {
        "counts": "risk was",
        "change": "the ratio of later to earlier risk was",
        "people": "the odds of being a case were",
    }[trend.subjects.design]
    return [
        f"For {step_phrase(trend.exposed)}, {subject} {wording.number(ratio.estimate)} times as "
        f"high {telling.not_ruled_out(ratio, trend.verdict)}"
    ]


def _section(trend: Trend) -> Section:
    exposed = trend.exposed
    whose = "person" if trend.subjects.design == "people" else "area"
    low, middle, high = (f"{each:.3g}" for each in exposed.quantiles((0, 0.5, 1)))
    unit = "doubling" if exposed.is_log else exposed.unit or "unit"
    ends = [f"{each:.4g}" for each in vars(trend.ratio(1.0)).values()]
    text = (
        f"Each {whose}'s exposure, from {exposed.name}, is {exposed.how}. It runs from {low} to "
        f"{high}, with a median of {middle}. For one {unit}, the ratio is {ends[0]} "
        f"(95% interval {ends[1]} to {ends[2]})."
    )
    caption = (
        "Each band against the least exposed, with 95% intervals, and the fitted trend. Points far "
        "from the line mean that a straight line in log risk is a poor summary."
    )
    view = MapView(f"Exposure, from {exposed.name}.", maps.EXPOSURE)
    return Section(
        "Risk against exposure", [Text(text), Chart(caption, partial(_draw, trend)), view]
    )


def _draw(trend: Trend, figure: "Figure") -> None:
    axes = figure.subplots()
    exposed = trend.exposed
    band = trend.bands.band
    held = np.unique(band)
    middles = np.bincount(band, exposed.weight * exposed.score)[held]
    middles /= np.bincount(band, exposed.weight)[held]
    values = trend.bands.frame[RATIO].to_numpy()[held].T
    at = np.linspace(exposed.score.min(), middles.max() + 0.1 * np.ptp(middles), 80)
    line = np.array([list(vars(trend.ratio(step)).values()) for step in np.abs(at - middles[-1])]).T
    with np.errstate(divide="ignore"):
        line = np.where(at < middles[-1], 1 / line[[0, 2, 1]], line)
    x, places = (np.exp2(at), np.exp2(middles)) if exposed.is_log else (at, middles)
    plotting.curve_with_band(axes, x, line, "Fitted trend")
    plotting.band_points(axes, np.array([places, places]), values, "Bands, at their mean exposure")
    axes.set(xscale="log" if exposed.is_log else "linear", xlabel=trend.bands.axis)
    plotting.ratio_axis(axes, RATIO_NAMES[trend.subjects.design], values.ravel())
    plotting.legend_above(axes)


def _methods(trend: Trend) -> list[str]:
    scale = "the log of exposure" if trend.exposed.is_log else "exposure"
    sentences = [
        f"Log risk is taken to be a straight line in {scale}, and fitted by "
        f"{_MODELS[trend.subjects.design]}. The trend is tested by its one-sided score, simulated "
        "with noise that neighbours share, and its intervals allow for the same noise. The bands "
        "end near the quartiles and the ninth decile of the population's exposure."
    ]
    if trend.belief is not None:
        sentences.append(
            "In the Bayesian model the exposure is a covariate, in the place of a curve of distance. "
            "Its posterior gives the ratio, and the Bayes factor by the Savage-Dickey ratio."
        )
    return sentences
