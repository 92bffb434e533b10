"""The findings of a comparison of the years before a source opened with those after."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.describe import comparison, exposuremap, fits, nearfar, plotting, wording
from geosource.describe.answers import Answers
from geosource.describe.bands import RATIO, BandReport
from geosource.describe.comparison import Background
from geosource.describe.public import Preamble
from geosource.engines import ratios
from geosource.engines.records import LEVEL, Estimate
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision
from geosource.inference.excess import Excess
from geosource.outputs.findings import (
    NO_COUNTS,
    Block,
    Chart,
    Findings,
    Layer,
    Listing,
    Section,
    Text,
)
from geosource.phrases import series
from geosource.prepare.counts import Counts
from geosource.space.units import format_length
from geosource.studies.areas.change import Change

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIMITS = (
    "This study cannot show what causes a change: what lasts about a place cancels, but other things "
    "may have changed near the source at the same time. Its results hold only if the source and "
    "the periods were chosen before the cases were seen."
)
_METHOD = (
    "Given an area's cases over both periods, its later ones are binomial, with odds in proportion "
    "to its expected counts. Each source has its own overall change. The adaptive test asks whether "
    "the odds rise towards the source, allowing for noise in the change that neighbours share; the "
    "intervals allow for the same noise."
)


def findings(
    change: Change, excess: Excess | None, counts: Counts, background: Background
) -> Findings:
    """All that is said of the change, as a study of its own."""
    decision = change.decision
    sample = decision.sample
    verdict = decision.verdict
    disease = background.disease
    source = background.surroundings.phrase
    basis = comparison.counts_behind(sample, background)
    risk = wording.risk_of(disease)
    question = f"Did {risk} rise near {source} after the opening?"
    where = "some way out from" if verdict.reason == "small_p_ring" else "near"
    claim = f"that {risk} rose more {where} {source} than farther out"
    compared = (
        f"{comparison.compared(sample, background)}.{comparison.circumstances(sample, background)}"
    )
    sites = _site_frame(change)
    answers = Answers(
        gradient=verdict,
        claim=claim,
        p=decision.p,
        excess=excess,
        disease=disease,
        is_change=True,
        remarks=_standing_out(sites),
    )
    lead: list[Block] = [
        Text(compared, NO_COUNTS),
        *answers.lead(basis, f"p = {wording.p_value(decision.p)}"),
        *map(Text, _sizes(change)),
        Text(_LIMITS, NO_COUNTS, "limit"),
    ]
    periods = {"observed_before": change.before, "observed": change.after}
    bands = BandReport(decision, "Distance", wording.band_labels, periods)
    caption = "Cases by distance. The change is the band's, over that of the outermost band."
    preamble = Preamble(question, compared, _LIMITS, [_METHOD], disease, background.geography)
    tables = {"change_bands": bands.frame, "change_sites": sites}
    numbers = {"decided_by": "change", "change": _numbers(change, bands.frame, sites)}
    return Findings(
        title=wording.capitalised(f"{wording.cases_of(disease)} near {source}, before and after"),
        question=question,
        lead=lead,
        glance=[bands.block(caption, basis)],
        numbers=answers.numbers() | numbers,
        sections=[Section("Before and after", _blocks(change, bands.frame, sites))],
        layers=[
            *exposuremap.area_layer(sample, counts),
            *(Layer(name, frame) for name, frame in tables.items() if len(frame)),
        ],
        methods=preamble.methods,
        ground=background.surroundings.ground,
        public=partial(comparison.public, bands, basis, answers, preamble, background),
    )


def _site_frame(change: Change) -> pd.DataFrame:
    """A row for each of several sources."""
    return pd.DataFrame(
        {"source": name}
        | {column: float(counts.sum()) for column, counts in site.sample.counts.items()}
        | vars(site.near_ratio)
        | {"p": site.p, "holm": site.deciding_p}
        for name, site in change.sites.items()
    )


def _numbers(change: Change, bands: pd.DataFrame, sites: pd.DataFrame) -> dict[str, Any]:
    """The `change` entry of results.json."""
    return _gradient_numbers(change.decision) | {
        "areas": len(change.decision.sample),
        "tests": change.decision.tests,
        "bands": bands,
        "fit": {"curve": "gaussian", "parameters": change.curve} if change.curve else None,
        "before": _gradient_numbers(change.before),
        "after": _gradient_numbers(change.after),
        "sites": sites,
    }


def _gradient_numbers(decision: Decision[Distance]) -> dict[str, Any]:
    return {
        "p": decision.p,
        "shape": decision.adaptive and decision.adaptive.shape,
        "near_against_far": decision.near_ratio,
        "plain_near_against_far": decision.plain_near_ratio,
    }


def _standing_out(sites: pd.DataFrame) -> list[str]:
    if sites.empty:
        return []
    raised = sites["source"][sites["holm"] <= LEVEL].tolist()
    verb = "stands" if len(raised) < 2 else "stand"
    return [f"Allowing for the number of tests, {series(raised) or 'no single source'} {verb} out."]


def _sizes(change: Change) -> list[str]:
    """Near against far in each period, and the change in that."""
    before, after, ratio = (
        each.near_ratio for each in (change.before, change.after, change.decision)
    )
    if not np.isfinite([before.lower, after.lower, ratio.lower]).all():
        return []
    finding = change.decision.verdict.finding
    sentences = [
        f"Within {format_length(change.decision.contrast.rings.near)}, risk was "
        f"{wording.number(before.estimate)} times that farther out before, and "
        f"{wording.number(after.estimate)} times after. Area by area, that ratio changed "
        f"{wording.number(ratio.estimate)} times{nearfar.ending(ratio, finding)}"
    ]
    if finding == "evidence" and ratio.lower <= 1:
        sentences = nearfar.where_it_lies(change.decision)
    if change.before.p <= LEVEL:
        sentences.append(
            f"Risk was already raised there before the opening (p = {wording.p_value(change.before.p)})."
        )
    return sentences


def _blocks(change: Change, bands: pd.DataFrame, sites: pd.DataFrame) -> list[Block]:
    caption = (
        "Above: observed over expected cases in each period, with exact Poisson intervals. A gradient "
        "that both periods show was not made by the source. Below: the change, against the outermost band."
    )
    parts = {"Before": change.before, "After": change.after, "The change": change.decision}
    table = pd.DataFrame(
        {
            "Period": list(parts),
            "Near against far (95% interval)": [
                wording.interval(e.near_ratio) for e in parts.values()
            ],
            "p, adaptive test": [wording.p_value(each.p) for each in parts.values()],
        }
    )
    blocks: list[Block] = [
        Chart(caption, partial(_draw, change, bands), height=5.6, name="change"),
        Listing("Each period on its own, and the change. Only the change decides.", table),
    ]
    if change.curve:
        names = {"alpha": "alpha (new excess at the source)", "rho": "rho (change far away)"}
        cells = [fits.parameter_cells(name, value) for name, value in change.curve.items()]
        for row, name in zip(cells, change.curve):
            row["Parameter"] = names.get(name, row["Parameter"])
        caption = (
            f"The change at distance d is rho times {fits.FORMULAS['gaussian']}. Only alpha's "
            "interval allows for noise."
        )
        blocks.append(Listing(caption, pd.DataFrame(cells)))
    if len(sites):
        table = pd.DataFrame(
            {
                "Source": sites["source"],
                "Cases before": sites["observed_before"].map(wording.cases),
                "Cases after": sites["observed"].map(wording.cases),
                "Change, near against far": [
                    wording.interval(Estimate(*row)) for row in sites[RATIO].to_numpy()
                ],
                "p": sites["p"].map(wording.p_value),
                "p, Holm": sites["holm"].map(wording.p_value),
            }
        )
        blocks.append(Listing("Each source, with the areas that are nearest to it.", table))
    return blocks


def _draw(change: Change, bands: pd.DataFrame, figure: "Figure") -> None:
    upper, lower = figure.subplots(2, sharex=True)
    radius = change.decision.contrast.radius
    frame = bands[bands["expected"] > 0]
    unit = plotting.distance_axis(lower, radius)
    edges = frame[["inner", "outer"]].to_numpy().T / unit
    shown = []
    for suffix, label, style, side in (
        ("_before", "Before", {"color": plotting.BLUE, "fmt": "s--", "mfc": "white"}, -1),
        ("", "After", {"color": plotting.RED, "fmt": "o-"}, 1),
    ):
        pairs = zip(frame[f"observed{suffix}"], frame[f"expected{suffix}"])
        shown.append(np.array([list(vars(ratios.sir(*pair)).values()) for pair in pairs]).T)
        x = edges.mean(axis=0) + side * radius / unit / 200
        spread = np.abs(shown[-1][1:] - shown[-1][0])
        upper.errorbar(x, shown[-1][0], spread, label=label, markersize=4, linewidth=1, **style)
    plotting.ratio_axis(upper, "Observed / expected", np.ravel(shown))
    plotting.legend_above(upper)
    values = frame[RATIO].to_numpy().T
    plotting.band_points(lower, edges, values, "Bands")
    if change.curve:
        distance = np.linspace(change.decision.contrast.metres.min(), radius, 200)
        alpha, beta = (change.curve[name].estimate for name in ("alpha", "beta"))
        risk = 1 + alpha * np.exp(-((distance / beta) ** 2))
        lower.plot(distance / unit, risk, color=plotting.RED, linewidth=1.8, label="Fitted curve")
    plotting.ratio_axis(lower, "Change", values.ravel())
    plotting.legend_above(lower)
