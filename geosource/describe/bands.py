"""Bands of distance or of exposure, the nearest or most exposed first: their counts and ratios."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property, partial
from itertools import chain

import pandas as pd

from geosource.describe import record, wording
from geosource.describe.ratesaudit import BandRates, safely_merged
from geosource.describe.record import BandTable
from geosource.inference.contrasts import Contrast, Distance
from geosource.inference.decision import Decision
from geosource.outputs.findings import NO_COUNTS, Banded, Basis, Block, Listing

# By design: each column of counts, what it is set against, and the heading of a ratio.
_COUNTS = {
    "counts": {"observed": "expected"},
    "change": {"observed_before": "expected_before", "observed": "expected"},
    "people": {"cases": "controls"},
}
RATIO_NAMES = {"counts": "Risk ratio", "change": "Change", "people": "Odds ratio"}
_HEADINGS = {
    "observed": "Cases",
    "expected": "Expected",
    "observed_before": "Cases before",
    "expected_before": "Expected before",
    "cases": "Cases",
    "controls": "Controls",
}
_AFTER = {"observed": "Cases after", "expected": "Expected after"}
_PERIODS = {"observed_before": "Before the opening.", "observed": "After the opening."}
RATIO = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class BandReport:
    """A decision's bands, and how they are named."""

    decision: Decision[Contrast]
    axis: str
    labels: Callable[[pd.DataFrame], list[str]]
    # For a change: each period's own decision, by its column of cases.
    periods: Mapping[str, Decision[Contrast]] = field(default_factory=dict)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The sums, and each band's ratio to the last, allowing for covariates and for noise."""
        ratios = pd.DataFrame(map(astuple, self.decision.band_ratios), columns=RATIO)
        return self.decision.bands.join(ratios)

    def _heading(self, column: str) -> str:
        return (_HEADINGS | _AFTER if self.decision.sample.design == "change" else _HEADINGS)[
            column
        ]

    @property
    def _counted(self) -> tuple[str, ...]:
        """The columns that count people."""
        pairs = _COUNTS[self.decision.sample.design]
        return (*pairs, "controls") if "cases" in pairs else tuple(pairs)

    def block(self, caption: str, rests_on: Basis) -> Banded:
        """The table, for a report."""
        return Banded(self.frame, self._counted, partial(self._listing, caption), rests_on)

    def _listing(self, caption: str, frame: pd.DataFrame) -> list[Block]:
        cells = {self.axis: self.labels(frame)}
        design = self.decision.sample.design
        for column in chain.from_iterable(_COUNTS[design].items()):
            show = wording.number if column.startswith("expected") else wording.cases
            cells[self._heading(column)] = [show(each) for each in frame[column]]
        if len(frame) < len(self.frame):  # merged bands have no ratios
            return [
                Listing("Bands are merged until no count is small.", pd.DataFrame(cells), NO_COUNTS)
            ]
        ratios = map(wording.ratio_cell, self.decision.band_ratios)
        cells[f"{RATIO_NAMES[design]} (95% interval)"] = list(ratios)
        return [Listing(caption, pd.DataFrame(cells), NO_COUNTS)]

    def published(self, min_count: int, rates: BandRates | None) -> tuple[BandTable, ...]:
        """A table for each period, in bands that are merged until no count is small."""
        pairs = _COUNTS[self.decision.sample.design]
        frame = self.frame.drop(columns=RATIO)
        merged = safely_merged(frame, self._counted, min_count, rates)
        if merged is None:
            return ()
        return tuple(self._table(merged, cases, others) for cases, others in pairs.items())

    def _table(self, merged: pd.DataFrame, cases: str, others: str) -> BandTable:
        contrast = self.decision.contrast
        has_controls = others == "controls"
        printed = record.printed_cases if has_controls else record.printed_expected
        table = BandTable(
            tuple(self.labels(merged)),
            record.printed_cases(merged[cases]),
            printed(merged[others]),
            "controls" if has_controls else "expected",
            (self.axis, self._heading(cases), self._heading(others)),
            tuple(merged["outer"]) if isinstance(contrast, Distance) else (),
        )
        splits = table.held[:-1] or table.held
        near = splits[0] if splits else 0  # with exposure, the first band counts as near
        if isinstance(contrast, Distance):
            near = min(
                splits, key=lambda band: abs(table.edges[band] - contrast.rings.near), default=0
            )
        decision = self.periods.get(cases, self.decision)
        noise = 0.0
        if decision.adaptive is not None:
            is_near = contrast.band < merged["bands"].cumsum()[near]
            noise = record.rounded_noise(decision.spread_between(is_near))
        caption = _PERIODS[cases] if self.decision.sample.design == "change" else ""
        return record.of_sample(
            replace(table, near=near, noise=noise, caption=caption), decision.sample
        )
