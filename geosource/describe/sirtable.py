"""A table of cases against the number expected, by outcome: its sentence, listings and forest plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geosource.describe import plotting, wording
from geosource.describe.excess import REASONS
from geosource.engines.records import Estimate
from geosource.inference.excess import LEVEL, Excess
from geosource.inference.verdict import Finding
from geosource.outputs.findings import Block, Chart, Listing, Section, Text
from geosource.phrases import series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVERYBODY = "all"
HIDDEN = "hidden"
_MOST_ROWS = 24  # on a first page, or in a forest plot
_MOST_COLUMNS = 5  # of a grid
_MOST_NAMED = 4  # in a sentence
_MOST_SITES_IN_FULL = 12
_FINDINGS: dict[Finding | None, str] = {
    "evidence": "Evidence of excess",
    "inconclusive": "Raised, inconclusive",
    "no_evidence": "Not clearly raised",
    None: "Cannot be tested",
}
_RISES: dict[Finding | None, str] = {
    "evidence": "Evidence",
    "inconclusive": "Inconclusive",
    "no_evidence": "No clear sign",
    None: "Not tested",
}
_MARKS: dict[Finding | None, str] = {"evidence": " **", "inconclusive": " *"}
GUIDE = (
    "“Expected” is the number of cases that the study area would have if its people fell ill at "
    "the rates that they are compared with. The ratio is the cases over that number: 1 is as many "
    "as expected, and 1.5 is half as many again. Counts vary by chance, and the interval is the "
    "range of ratios that the count agrees with.",
    "“Evidence of excess” means that the count is higher than chance would give, and than places "
    "of this size usually have, even allowing for the number of comparisons. It does not say why. "
    "“Raised, inconclusive” means that the whole interval is above 1, but such counts are "
    "common among so many comparisons, or in other places. “Not clearly raised” means that the "
    "interval holds 1; a rise up to its upper end is not ruled out.",
)
_GRID = (
    "Cases / expected, and their ratio. ** is evidence of an excess; * is raised, but inconclusive."
)


@dataclass(frozen=True, kw_only=True)
class Row:
    """One outcome, in one group of people and one study area. A hidden row has no numbers."""

    outcome: str
    site: str = ""  # the study area, where there are several
    by: str = ""  # what the group is a level of
    group: str = EVERYBODY
    observed: float = np.nan
    expected: float = np.nan
    ratio: Estimate | None = None  # None if the row is hidden
    finding: Finding | None = None
    p_adjusted: float | None = None  # None in public
    rise: Finding | None = None  # whether risk rises towards a source, if that was asked

    @classmethod
    def of(cls, excess: Excess, **names: Any) -> "Row":
        """The row of an answer. `names` are its outcome, and any site, by and group."""
        return cls(
            observed=excess.observed,
            expected=excess.expected,
            ratio=excess.ratio,
            finding=excess.finding,
            p_adjusted=excess.deciding_p,
            **names,
        )

    @property
    def people(self) -> str:
        """The group, in words."""
        if self.by == "age":
            return f"ages {self.group}"
        if self.by == "period" or self.group in ("male", "female"):
            return self.group
        return f"{self.by} {self.group}" if self.by else "everybody"

    @property
    def name(self) -> str:
        """What the row is of, in words."""
        who = f" ({self.people})" if self.by else ""
        return f"{self.outcome}{who}" + (f" at {self.site}" if self.site else "")


def strongest(findings: Sequence[Finding | None]) -> Finding | None:
    """The strongest of some findings, or None if no question could be asked."""
    order: tuple[Finding, ...] = ("evidence", "inconclusive", "no_evidence")
    return next((each for each in order if each in findings), None)


def sentence(rows: Sequence[Row], disease: str | None) -> str:
    """The answer of a whole table, in one sentence."""
    cases = wording.cases_of(disease)
    outcomes = len({row.outcome for row in rows})
    shown = [row for row in rows if row.ratio]
    finding = strongest([row.finding for row in rows])
    if not shown and finding is None:
        return "No count can be published, since each is small or would give a small one away."
    if finding is None:
        return REASONS["fitted_to_study_area"]
    found = _most_general([row for row in rows if row.finding == finding])
    if len(rows) == 1 and (ratio := rows[0].ratio):
        size = (
            f"{wording.there_were(rows[0].observed, disease)} where {wording.number(rows[0].expected)} "
            f"were expected ({_times(ratio)})"
        )
        ending = {
            "evidence": "which is evidence of an excess",
            "inconclusive": "which is more than chance would give, but is not clear evidence that "
            "this place differs from others",
            "no_evidence": "which is not clearly more",
        }
        return f"{size}, {ending[finding]}."
    named = [_with_ratio(row) for row in found]
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} others"]
    listed = series(named)
    if finding == "evidence":
        count = len({row.outcome for row in found})
        among = f" for {count} of the {outcomes} outcomes" if outcomes > 1 else ""
        return f"There is evidence of more {cases} than expected{among}: {listed}."
    where = " in the rows that can be shown" if len(shown) < len(rows) else ""
    if finding == "inconclusive":
        return (
            f"There were more {cases} than expected for {listed}, but no count{where} stands out once "
            "the number of comparisons and the usual differences between places are allowed for."
        )
    if outcomes > 1:
        none = f"None of the {outcomes} outcomes" if outcomes > 2 else "Neither outcome"
        return f"{none} had clearly more {cases} than expected{where}."
    return f"There were not clearly more {cases} than expected{where}."


def _with_ratio(row: Row) -> str:
    """Such as "Lung at the tip (male, 1.52 times)"."""
    asides = ", ".join([row.people] * bool(row.by) + ([_times(row.ratio)] if row.ratio else []))
    return (
        row.outcome + (f" at {row.site}" if row.site else "") + (f" ({asides})" if asides else "")
    )


def _times(ratio: Estimate) -> str:
    return f"{wording.number(ratio.estimate)} times"


def _most_general(rows: list[Row]) -> list[Row]:
    """Some rows, the strongest first, less the groups of an outcome that is there for everybody."""
    whole = {(row.site, row.outcome) for row in rows if not row.by}
    kept = [row for row in rows if not row.by or (row.site, row.outcome) not in whole]
    return sorted(kept, key=lambda row: (bool(row.by), _rank(row)))


def _rank(row: Row) -> tuple[int, float]:
    """Evidence first, and then by the lower limit. It uses nothing that is not published."""
    return list(_FINDINGS).index(row.finding), -row.ratio.lower if row.ratio else 0.0


def by_chance(tests: int) -> str:
    """How many of so many comparisons chance would raise, as a sentence."""
    count = tests * LEVEL
    usual = f"about {count:.0f} of their intervals"
    if count < 0.75:
        usual = f"an interval, in about {1 - (1 - LEVEL) ** tests:.0%} of such studies,"
    return f"Among {tests:,} comparisons, chance would put {usual} above 1; the findings allow for that."


def glance(rows: Sequence[Row], note: str) -> list[Block]:
    """For a first page: everybody's rows and their forest plot. `note` ends the table's caption."""
    whole = [row for row in rows if not row.by]
    leading = whole
    caption = "Cases against the number expected, with exact 95% intervals."
    if len(whole) > _MOST_ROWS:
        chosen = set(sorted(range(len(whole)), key=lambda each: _rank(whole[each]))[:_MOST_ROWS])
        leading = [row for number, row in enumerate(whole) if number in chosen]
    grids = _grids(whole, f"{_GRID} {note}")
    if len(grids) == 1 and len(grids[0].frame) <= 2 * _MOST_ROWS:
        return [grids[0], *forest(leading, len(whole))]
    if not grids and len(whole) <= 2 * _MOST_ROWS:
        return [listing(whole, f"{caption} {note}"), *forest(leading, len(whole))]
    caption += f" These are the {len(leading)} of {len(whole):,} that stand out most; all follow."
    return [listing(leading, f"{caption} {note}"), *forest(leading, len(whole))]


def sections(rows: Sequence[Row]) -> list[Section]:
    """All that the first page leaves out: each site's rows, and the groups'."""
    whole = [row for row in rows if not row.by]
    sites = list(dict.fromkeys(row.site for row in rows))
    grids = _grids(whole, _GRID)
    if len(sites) == 1:
        rest = [listing(whole, "Every outcome.")] if len(whole) > 2 * _MOST_ROWS else []
        return [Section("Every outcome", rest), *_by_group(rows)]
    parts = []
    if len(grids) > 1 or len(grids[0].frame) > 2 * _MOST_ROWS:
        parts.append(Section("Every study area and outcome", grids))
    is_notable = {row.site for row in rows if row.finding == "evidence"}
    detailed = sites if len(sites) <= _MOST_SITES_IN_FULL else sorted(is_notable)
    which = "each study area" if detailed is sites else "the study areas that stand out"
    intro = f"The intervals of {which}. table.csv has every row."
    parts.append(Section("Each study area", [Text(intro)]))
    for site in detailed:
        own = [row for row in rows if row.site == site]
        blocks: list[Block] = [
            listing([row for row in own if not row.by], f"{site}: every outcome.")
        ]
        blocks += [block for part in _by_group(own) for block in part.blocks]
        parts.append(Section(site, blocks, folded=True))
    return parts


def _by_group(rows: Sequence[Row]) -> list[Section]:
    parts = []
    for by in dict.fromkeys(row.by for row in rows if row.by):
        own = [row for row in rows if row.by == by]
        parts.append(Section(f"By {by}", [listing(own, f"Each outcome by {by}.")]))
    return parts


def listing(rows: Sequence[Row], caption: str) -> Listing:
    """Some rows, with a column for each thing that is known of them."""
    cells = {"Outcome": [row.outcome for row in rows]}
    if len({row.site for row in rows}) > 1:
        cells["Study area"] = [row.site for row in rows]
    if rows[0].by:
        cells[wording.capitalised(rows[0].by)] = [wording.capitalised(row.group) for row in rows]
    cells["Cases"] = [wording.cases(row.observed) if row.ratio else HIDDEN for row in rows]
    cells["Expected"] = [wording.number(row.expected) if row.ratio else "" for row in rows]
    cells["Ratio (95% interval)"] = [
        wording.interval(row.ratio) if row.ratio else "" for row in rows
    ]
    if rows[0].p_adjusted is not None:
        cells["Extra cases"] = [_signed(row.observed - row.expected) for row in rows]
        cells["Adjusted p"] = [_p_value(row.p_adjusted) for row in rows]
    has_rises = any(row.rise for row in rows)
    cells["Excess" if has_rises else "Finding"] = [_finding(row) for row in rows]
    if has_rises:
        cells.pop("Extra cases", None)
        cells["Rise towards the source"] = [
            _RISES[row.rise] if row.ratio or row.rise else "" for row in rows
        ]
    return Listing(caption.strip(), pd.DataFrame(cells))


def _signed(cases: float) -> str:
    text = f"{cases:+,.0f}" if abs(cases) >= 9.95 else f"{cases:+.1f}"
    return "0" if abs(cases) < 0.05 else text.replace("-", "\u2212")


def _p_value(p: float | None) -> str:
    if p is None or np.isnan(p):
        return "n/a"
    if p < 0.001:
        return "< 0.001"
    return f"{p:.4f}" if abs(p - LEVEL) < 0.0005 else wording.p_value(p)


def _finding(row: Row) -> str:
    if row.ratio is None:
        return _FINDINGS["evidence"] if row.finding == "evidence" else ""
    if row.finding == "no_evidence" and row.ratio.upper < 1:
        return "Fewer than expected"
    return _FINDINGS[row.finding]


def _grids(rows: Sequence[Row], caption: str) -> list[Listing]:
    """Sites by outcomes, with the fewer across, in as many parts as will fit a page."""
    sites = list(dict.fromkeys(row.site for row in rows))
    outcomes = list(dict.fromkeys(row.outcome for row in rows))
    if len(sites) == 1:
        return []
    if len(outcomes) == 1:
        return [listing(rows, caption.removeprefix(_GRID) or "Every study area.")]
    cells = pd.DataFrame("", sites, outcomes)
    for row in rows:
        text = HIDDEN
        if row.ratio:
            counts = f"{wording.cases(row.observed)} / {wording.number(row.expected)}"
            text = f"{counts} = {wording.number(row.ratio.estimate)}"
        cells.loc[row.site, row.outcome] = text + _MARKS.get(row.finding, "")
    heading = "Study area"
    if len(sites) < len(outcomes):
        cells = cells.T
        heading = "Outcome"
    return [
        Listing(
            caption.strip(),
            cells.iloc[:, start : start + _MOST_COLUMNS]
            .rename_axis(heading)
            .reset_index(allow_duplicates=True),
        )
        for start in range(0, cells.shape[1], _MOST_COLUMNS)
    ]


def forest(rows: Sequence[Row], among: int) -> list[Chart]:
    """A forest plot of the rows that are not hidden, if there are any."""
    shown = [row for row in rows if row.ratio]
    if not shown:
        return []
    caption = "Each ratio with its 95% interval. A red square is evidence of an excess."
    if len(rows) < among:
        caption += f" Only the {len(shown)} that stand out most are drawn."
    return [Chart(caption, partial(_draw, shown), height=1.0 + 0.24 * len(shown), name="forest")]


def _draw(rows: list[Row], figure: "Figure") -> None:
    """It is printed beside a map, at half its size, so its letters are large."""
    axes = figure.subplots()
    values = np.array([list(vars(row.ratio).values()) for row in rows])
    low = max(min(values[:, 1].min(), 0.5), 1 / 8) / 1.1
    high = min(max(values[:, 2].max(), 2), max(16, 1.5 * values[:, 0].max())) * 1.1
    values = values.clip(low, high)
    for place, (row, (estimate, lower, upper)) in enumerate(zip(rows, values)):
        is_evident = row.finding == "evidence"
        colour = plotting.RED if is_evident else plotting.INK
        marker = "s" if is_evident else "o"
        axes.hlines(place, lower, upper, colour, linewidth=1.8)
        axes.plot(estimate, place, "<" if estimate == low else marker, color=colour, markersize=7)
    axes.axvline(1, color=plotting.GREY, linewidth=1.2, zorder=0)
    axes.set_xscale("log")
    ticks = [tick for tick in (0.25, 0.5, 1, 2, 4, 10, 50) if low <= tick <= high]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=13)
    has_one_outcome = len({row.outcome for row in rows}) == 1
    names = [(has_one_outcome and row.site) or row.name for row in rows]
    names = [name if len(name) <= 32 else f"{name[:17]}…{name[-14:]}" for name in names]
    axes.set_yticks(range(len(rows)), names, fontsize=13)
    axes.minorticks_off()
    axes.set(xlim=(low, high), ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel("Cases / expected", fontsize=13)


def frame(rows: Sequence[Row]) -> pd.DataFrame:
    """Rows as numbers, for a CSV file. Those of a hidden row are blank."""
    blank = Estimate(np.nan, np.nan, np.nan)
    records = [
        {
            "outcome": row.outcome,
            "group": row.group,
            "observed": row.observed,
            "expected": row.expected,
            "ratio": (row.ratio or blank).estimate,
            "lower": (row.ratio or blank).lower,
            "upper": (row.ratio or blank).upper,
        }
        | ({"site": row.site} if row.site else {})
        for row in rows
    ]
    return pd.DataFrame(records)


def untested(rows: Sequence[Row]) -> list[str]:
    """Why some rows that are shown have no finding, if any have none."""
    is_untested = any(row.ratio and row.finding is None for row in rows)
    return [REASONS["fitted_to_study_area"]] if is_untested else []


def hidden_note(rows: Sequence[Row], min_count: int) -> str:
    """Why some rows have no numbers, if any have none."""
    if all(row.ratio for row in rows):
        return ""
    return (
        f"Counts from 1 to {min_count - 1} are hidden, with any others that would give them away, "
        "so a hidden count need not be small."
    )
