"""Public findings, from a public record and from what does not depend on the cases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import nearfar, plotting, wording
from geosource.describe.publicmap import Geography, public_map
from geosource.describe.record import BandTable, PublicRecord
from geosource.describe.tableratios import band_ratios, near_against_far, overall_ratio
from geosource.inference.verdict import Finding
from geosource.outputs.findings import Block, Chart, Findings, Listing, Section, Text
from geosource.space.units import format_length

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CRUDE = "Unlike the finding, that ratio is not adjusted for covariates or matching."
_DILUTED = "The rise was found in finer detail than may be published, so these wide bands need not show it."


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
            f"{table.caption} Each band's ratio, with its 95% interval. 1 means no difference.".strip(),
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
    totals = [sentence for each in record.statements for sentence in each.counts]
    if len(record.tables) > 1:
        return totals
    [table] = record.tables
    return [*(totals or [_totals(table, disease)]), *_near_against_far(table, record.finding)]


def _totals(table: BandTable, disease: str | None) -> str:
    cases = wording.there_were(sum(table.cases), disease)
    others = sum(table.others)
    if table.against == "nothing":
        return f"{cases}."
    if table.against == "controls":
        return f"{cases} and {wording.so_many_controls(others)}."
    if abs(others - sum(table.cases)) <= 0.5 * len(table.cases):
        return f"{cases}, about as many as were expected."
    ratio = overall_ratio(table)
    return (
        f"{cases} where {wording.number(others)} were expected, a ratio of "
        f"{wording.number(ratio.estimate)} ({wording.limits(ratio)})."
    )


def _near_against_far(table: BandTable, finding: Finding | None) -> list[str]:
    if table.against == "nothing" or table.is_pooled:
        return []
    band, ratio = near_against_far(table)
    if finding == "evidence" and not ratio.lower > 1:
        # Say where the rise is, if it shows out to any other edge of the bands.
        others = [near_against_far(replace(table, near=last)) for last in table.held[:-1]]
        if not (showing := [each for each in others if each[1].lower > 1]):
            return [_DILUTED]
        band, ratio = showing[0]
    if not np.isfinite(ratio.estimate):
        return []
    where = f"In the band {table.labels[band]}"
    rest = "in the other bands"
    if table.edges:
        where = f"Within {format_length(table.edges[band])}"
        rest = "farther out"
    times = f"{wording.number(ratio.estimate)} times"
    what = f"risk was {times} that"
    if table.against == "controls":
        what = f"the odds of being a case were {times} those"
    allowing = f", allowing for noise of about {table.noise:.0%}" if table.noise else ""
    if table.is_crude:
        return [f"{where}, {what} {rest} ({wording.limits(ratio)}{allowing}). {_CRUDE}"]
    return [f"{where}, {what} {rest}{nearfar.ending(ratio, finding, allowing)}"]


def _listing(table: BandTable) -> Listing:
    axis, cases, others = table.headings
    cells = {axis: list(table.labels), cases: [wording.cases(each) for each in table.cases]}
    if table.others:
        show = wording.number if table.against == "expected" else wording.cases
        cells[others] = [show(each) for each in table.others]
    is_banded = bool(table.edges) or len(table.labels) > 1
    rows = (
        "Bands are merged so that no small count is revealed."
        if is_banded
        else "Only totals are published."
    )
    caption = f"{table.caption} {rows}".strip()
    if table.against != "nothing" and (table.against == "expected" or len(table.labels) > 1):
        name = "Ratio" if table.against == "expected" else "Odds ratio"
        cells[f"{name} (95% interval)"] = list(map(wording.ratio_cell, band_ratios(table)))
        if table.against == "expected":
            caption += " The intervals are exact Poisson ones."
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
