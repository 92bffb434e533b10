"""Public findings, from a public record and from what does not depend on the cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import plotting, wording
from geosource.describe.publicmap import Geography, public_map
from geosource.describe.record import BandTable, PublicRecord
from geosource.describe.tableratios import band_ratios, near_against_far, overall_ratio
from geosource.outputs.findings import Block, Chart, Findings, Listing, Section, Text
from geosource.space.units import format_length

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DILUTED = (
    "The finding rests on finer detail than may be published, so these wide bands need not show it."
)


@dataclass(frozen=True)
class Preamble:
    """What could have been written before any case was seen."""

    question: str
    compared: str  # what was set against what, as a sentence
    limits: str
    methods: Sequence[str]
    disease: str | None = None
    geography: Geography | None = None


def public_findings(record: PublicRecord, preamble: Preamble) -> Findings:
    """The public report and map. They see nothing but these two arguments."""
    lead = [
        Text(preamble.compared),
        *(Text(each.sentence, role="finding") for each in record.statements),
        *(Text(remark, role="caution") for each in record.statements for remark in each.remarks),
        *(Text(sentence) for sentence in _sizes(record, preamble.disease)),
        Text(preamble.limits, role="limit"),
    ]
    charts: list[Block] = [
        Chart(
            f"{table.caption} Each band's ratio, with its 95% interval. 1 means no excess.".strip(),
            partial(_draw, table),
            height=3.2,
            name="bands",
        )
        for table in record.tables
        if table.against != "nothing" and len(table.labels) > 1
    ]
    findings = Findings(
        title="",
        question=preamble.question,
        lead=lead,
        glance=[_listing(table) for table in record.tables],
        numbers={},
        sections=[Section("Risk by band", charts), Section("What is published", _terms(record))],
        layers=[],
        methods=preamble.methods,
    )
    if preamble.geography is None:
        return findings
    ground, layers, surface = public_map(record, preamble.geography)
    return replace(findings, ground=ground, layers=layers, surface=surface)


def _sizes(record: PublicRecord, disease: str | None) -> list[str]:
    """The totals, and near against far."""
    if not record.tables:
        return ["No counts are published, since a small one could be worked out from them."]
    if len(record.tables) > 1:
        return []
    table = record.tables[0]
    cases = f"There were {wording.cases(sum(table.cases))} {wording.cases_of(disease)}"
    others = sum(table.others)
    if table.against == "nothing":
        return [f"{cases}."]
    if table.against == "controls":
        sentences = [f"{cases} and {wording.cases(others)} controls."]
    elif abs(others - sum(table.cases)) <= 0.5 * len(table.cases):
        sentences = [f"{cases}, about as many as were expected."]
    else:
        ratio = overall_ratio(table)
        sentences = [
            f"{cases} where {wording.number(others)} were expected, a ratio of "
            f"{wording.number(ratio.estimate)} ({wording.limits(ratio)})."
        ]
    band, ratio = near_against_far(table)
    if np.isfinite(ratio.estimate):
        where = f"In the band {table.labels[band]}"
        if table.edges:
            where = f"Within {format_length(table.edges[band])}"
        what = "the odds of being a case were" if table.against == "controls" else "risk was"
        than = "those" if table.against == "controls" else "that"
        rest = "farther out" if table.edges else "in the other bands"
        sentence = f"{where}, {what} {wording.number(ratio.estimate)} times {than} {rest} ({wording.limits(ratio)})"
        if record.finding != "evidence" and 1 < ratio.upper < np.inf:
            sentence += (
                f", so a risk up to {wording.number(ratio.upper)} times as high is not ruled out"
            )
        sentences.append(f"{sentence}.")
        if record.finding == "evidence" and not ratio.lower > 1:
            sentences.append(_DILUTED)
    return sentences


def _listing(table: BandTable) -> Listing:
    axis, cases, others = table.headings
    cells = {axis: list(table.labels), cases: [wording.cases(each) for each in table.cases]}
    if table.others:
        show = wording.number if table.against == "expected" else wording.cases
        cells[others] = [show(each) for each in table.others]
    is_banded = bool(table.edges) or len(table.labels) > 1
    rows = (
        "Bands are merged until no count is small." if is_banded else "Only totals are published."
    )
    caption = f"{table.caption} {rows}".strip()
    if table.against != "nothing" and (table.against == "expected" or len(table.labels) > 1):
        name = "Ratio" if table.against == "expected" else "Odds ratio"
        cells[f"{name} (95% interval)"] = [
            "1 (reference)"
            if each.estimate == 1 and np.isnan(each.lower)
            else wording.interval(each)
            for each in band_ratios(table)
        ]
        if table.noise:
            caption += f" Intervals allow for noise of about {table.noise:.0%} from other causes."
        else:
            caption += " Intervals allow for chance alone."
    return Listing(caption, pd.DataFrame(cells))


def _draw(table: BandTable, figure: "Figure") -> None:
    axes = figure.subplots()
    values = np.array([(each.estimate, each.lower, each.upper) for each in band_ratios(table)]).T
    if table.edges:
        unit = plotting.distance_axis(axes, table.edges[-1])
        edges = np.array([(0, *table.edges[:-1]), table.edges]) / unit
    else:
        steps = np.arange(len(table.labels))
        edges = np.array([steps, steps], float)
        axes.set_xticks(steps, table.labels)
        axes.set(xlabel=table.headings[0], xlim=(-0.5, len(steps) - 0.5))
    plotting.band_points(axes, edges, values, "")
    label = "Observed / expected" if table.against == "expected" else "Odds ratio"
    plotting.ratio_axis(axes, label, values.ravel())


def _terms(record: PublicRecord) -> list[Block]:
    sentences = [
        "So that nobody's illness can be worked out, all that these pages say of the cases is computed "
        "from the table on the first page, the finding with its reason, and a rounded measure of "
        "noise. The p-value, any fitted curve and the counts of single places are not published."
    ]
    if any(table.against != "nothing" for table in record.tables):
        sentences.append(
            "The finding comes from the full data, and allows for any covariates and matching. The "
            "ratios here come from the table alone, so they do not, and merged bands may dilute an "
            "excess that is close to the source."
        )
    return [Text(sentence) for sentence in sentences]
