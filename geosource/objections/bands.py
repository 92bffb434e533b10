"""Bands of distance or of exposure, the nearest or most exposed first: their counts and ratios."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np
import pandas as pd

from geosource.describe import record, wording
from geosource.describe.record import BandTable
from geosource.engines.objections.comparison import Comparison
from geosource.engines.records import Estimate
from geosource.outputs.disclosure import merge_bands
from geosource.outputs.findings import NO_COUNTS, Banded, Basis, Block, Listing
from geosource.prepare.subjects import Subjects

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
class Bands:
    """The subjects in bands, and how those are named."""

    subjects: Subjects
    comparison: Comparison
    band: np.ndarray  # each subject's
    edges: np.ndarray  # each band's lower and upper
    axis: str
    labels: Callable[[pd.DataFrame], list[str]]

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The sums, and each band's ratio to the last, allowing for covariates and for noise."""
        band = self.band
        size = len(self.edges)
        sums = {name: np.bincount(band, each, size) for name, each in self.subjects.sums.items()}
        *held, last = np.unique(band)
        ratios = np.full((size, 3), np.nan)
        ratios[last, 0] = 1
        for each, slope in zip(held, self.comparison.slopes(band == np.array(held)[:, None])):
            ratios[each] = astuple(slope.ratio())
        columns = dict(zip(("inner", "outer"), self.edges.T)) | sums | dict(zip(RATIO, ratios.T))
        return pd.DataFrame(columns)

    def _heading(self, column: str) -> str:
        return (_HEADINGS | _AFTER if self.subjects.design == "change" else _HEADINGS)[column]

    @property
    def _counted(self) -> tuple[str, ...]:
        """The columns that count people."""
        pairs = _COUNTS[self.subjects.design]
        return (*pairs, "controls") if "cases" in pairs else tuple(pairs)

    def block(self, caption: str, rests_on: Basis) -> Banded:
        """The table, for a report."""
        return Banded(self.frame, self._counted, partial(self._listing, caption), rests_on)

    def _listing(self, caption: str, frame: pd.DataFrame) -> list[Block]:
        cells = {self.axis: self.labels(frame)}
        design = self.subjects.design
        for column in chain.from_iterable(_COUNTS[design].items()):
            show = wording.number if column.startswith("expected") else wording.cases
            cells[self._heading(column)] = [show(each) for each in frame[column]]
        if len(frame) < len(self.frame):  # merged bands have no ratios
            return [
                Listing("Bands are merged until no count is small.", pd.DataFrame(cells), NO_COUNTS)
            ]
        cells[f"{RATIO_NAMES[design]} (95% interval)"] = [
            "1 (reference)"
            if row[0] == 1 and np.isnan(row[1])
            else wording.interval(Estimate(*row))
            for row in self.frame[RATIO].to_numpy()
        ]
        return [Listing(caption, pd.DataFrame(cells), NO_COUNTS)]

    def published(self, min_count: int) -> tuple[BandTable, ...]:
        """A table for each period, in bands that are merged until no count is small."""
        pairs = _COUNTS[self.subjects.design]
        frame = self.frame.drop(columns=RATIO)
        merged = merge_bands(frame.assign(bands=1), self._counted, min_count)
        if merged is None:
            return ()
        return tuple(self._table(merged, cases, others) for cases, others in pairs.items())

    def _table(self, merged: pd.DataFrame, cases: str, others: str) -> BandTable:
        has_controls = others == "controls"
        printed = record.printed_cases if has_controls else record.printed_expected
        table = BandTable(
            tuple(self.labels(merged)),
            record.printed_cases(merged[cases]),
            printed(merged[others]),
            "controls" if has_controls else "expected",
            (self.axis, self._heading(cases), self._heading(others)),
            tuple(merged["outer"]) if self.axis == "Distance" else (),
        )
        own = self.comparison
        splits = table.held[:-1] or table.held
        ends = table.edges or np.arange(len(merged))  # with exposure, the first band is "near"
        near = self.subjects.surroundings.near if table.edges else 0
        table = replace(table, near=min(splits, key=lambda n: abs(ends[n] - near), default=0))
        if self.subjects.design == "change":
            own = self.subjects.one_period(cases.removeprefix("observed")).comparison(own.scores)
            table = replace(table, caption=_PERIODS[cases])
        if not own.null.shapes:
            return table
        is_first = self.band < merged["bands"].cumsum()[table.near]
        spread = own.null.slope_spread(own.noise, is_first)
        spread = own.null.level_spread(own.noise) if np.isnan(spread) else spread
        return replace(table, noise=record.rounded_noise(spread))
