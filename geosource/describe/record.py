"""The public record: all that public pages may know of the cases, exactly as they print it.

Two data sets with equal records have the same public files, byte for byte. So nothing can be worked
out from those files that the record does not say.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from geosource.describe import verdicts, wording
from geosource.describe.ratesaudit import BandRates, safely_merged
from geosource.engines import ratios
from geosource.engines.records import Estimate
from geosource.engines.spatial.noise import widened
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision
from geosource.inference.excess import Excess
from geosource.inference.samples import Sample
from geosource.inference.verdict import Finding, Verdict
from geosource.outputs.disclosure import is_small

_NOISE_LADDER = (0.0, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
_NEGLIGIBLE_NOISE = 0.03


@dataclass(frozen=True)
class BandTable:
    """Merged bands of distance, of exposure or of anything else, the nearest or most exposed first."""

    labels: tuple[str, ...]
    cases: tuple[float, ...]
    others: tuple[float, ...]  # what the cases are set against; none, if it is empty
    against: Literal["expected", "controls", "nothing"]  # "nothing" gives no ratios
    headings: tuple[str, str, str]  # of the labels, the cases and the others
    edges: tuple[float, ...] = ()  # outer ones in metres, for bands of distance on a map
    noise: float = 0.0  # what near against far allows for, from `rounded_noise`
    caption: str = ""  # what the bands count, if that needs saying
    near: int = 0  # the last band that counts as near
    is_pooled: bool = (
        False  # over sources with their own levels, so that its bands cannot be compared
    )
    is_crude: bool = False  # whether the finding allows for covariates or matching, as it cannot

    @property
    def held(self) -> list[int]:
        """The bands where anybody lives."""
        return [band for band, pair in enumerate(zip(self.cases, self.others)) if any(pair)]


@dataclass(frozen=True)
class Statement:
    """A finding and its reason, in sentences that hold no number but the published table's totals."""

    finding: Finding | None  # of the gradient; None if the study does not test one
    sentence: str
    remarks: tuple[str, ...] = ()
    excess: Finding | None = None  # whether there are more cases than expected, if that is asked
    counts: tuple[str, ...] = ()  # sentences that give the table's totals, and their ratio


@dataclass(frozen=True)
class PublicRecord:
    """The merged bands, the finding with its reason, and the noise."""

    tables: tuple[BandTable, ...]  # give two only if neither can be subtracted from the other
    statements: tuple[Statement, ...]  # one for each outcome

    @property
    def finding(self) -> Finding | None:
        """Whether risk rises towards the source, for the first outcome."""
        return self.statements[0].finding


def statement(verdict: Verdict, claim: str) -> Statement:
    """A verdict for the public. What undermines a finding is part of its reason."""
    return Statement(
        verdict.finding,
        verdicts.bare_sentence(verdict, claim),
        tuple(verdicts.SENTENCES[code] for code in (verdict.reason, *verdict.cautions)),
    )


def rounded_noise(deviation: float) -> float:
    """A standard deviation of log risk, rounded up coarsely.

    >>> rounded_noise(0.02), rounded_noise(0.14), rounded_noise(0.4)
    (0.0, 0.2, 0.5)
    """
    above = (step for step in _NOISE_LADDER if not deviation > step + _NEGLIGIBLE_NOISE)
    return next(above, _NOISE_LADDER[-1])


def usual_range(excess: Excess) -> list[str]:
    """The range that places of a study area's size usually fall in, as a sentence if it matters.

    It is worked out from the printed total and a coarsely rounded noise, so it says no more than those.
    """
    if excess.reason not in ("more_than_places_vary", "within_usual_variation"):
        return []
    [expected] = printed_expected([excess.expected])
    chance = ratios.sir(expected, expected)
    ranges = {noise: widened(chance, noise) for noise in _NOISE_LADDER}
    # The rounding must leave the ratio on the side of the range that the finding says.
    is_evidence = excess.finding == "evidence"
    fitting = [noise for noise, usual in ranges.items() if _is_above(excess, usual) == is_evidence]
    if not fitting:
        return []
    noise = min(fitting, key=lambda each: abs(ranges[each].upper - excess.usual_range[1]))
    low, high = map(wording.rough_ratio, (ranges[noise].lower, ranges[noise].upper))
    causes = f"chance and noise of about {noise:.0%} from other causes" if noise else "chance"
    return [
        f"Through {causes}, places of this size usually have about {low} to {high} times the expected number."
    ]


def _is_above(excess: Excess, usual: Estimate) -> bool:
    """Whether a ratio lies above a range, as both are printed."""
    return round(excess.ratio.estimate, 2) > float(
        wording.rough_ratio(usual.upper).replace(",", "")
    )


def printed_cases(counts: Sequence[float]) -> tuple[float, ...]:
    """Counts with no more figures than a table shows."""
    return tuple(float(wording.cases(each).replace(",", "")) for each in counts)


def printed_expected(means: Sequence[float]) -> tuple[float, ...]:
    """Expected counts with no more figures than a table shows."""
    return tuple(float(wording.number(each).replace(",", "")) for each in means)


def distance_table(
    bands: pd.DataFrame,
    min_count: int,
    decision: Decision[Distance] | None = None,
    near: float = 0.0,
    rates: BandRates | None = None,
) -> tuple[BandTable, ...]:
    """The table for bands with `observed` and `expected`, or `cases` and `controls`.

    There is none if even the totals are small. Near ends at the edge that is closest to `near`.
    The noise is what the `decision` allows for in near against far.
    """
    has_controls = "controls" in bands
    counts = ("cases", "controls") if has_controls else ("observed",)
    merged = safely_merged(bands, counts, min_count, rates)
    if merged is None:
        return ()
    labels = tuple(wording.band_labels(merged))
    edges = tuple(merged["outer"])
    if has_controls:
        cases = printed_cases(merged["cases"])
        controls = printed_cases(merged["controls"])
        table = BandTable(labels, cases, controls, "controls", ("Distance", "Cases", "Controls"))
    else:
        cases = printed_cases(merged["observed"])
        expected = printed_expected(merged["expected"])
        table = BandTable(labels, cases, expected, "expected", ("Distance", "Cases", "Expected"))
    splits = table.held[:-1] or table.held
    last = min(splits, key=lambda band: abs(edges[band] - near), default=0)
    spread = decision.spreads.get(edges[last], 0.0) if decision else 0.0
    table = replace(table, edges=edges, noise=rounded_noise(spread), near=last)
    return (table if decision is None else of_sample(table, decision.sample),)


def of_sample(table: BandTable, sample: Sample) -> BandTable:
    """A table that knows what its sample's own ratios allow for."""
    is_crude = bool(sample.covariates) or sample.null_fit.sets is not None
    return replace(table, is_pooled=bool(np.ptp(sample.site)), is_crude=is_crude)


def whole_table(
    totals: pd.Series, min_count: int, rates: BandRates | None = None
) -> tuple[BandTable, ...]:
    """For a study with no source: its totals as one band. `cases` alone will do."""
    if "observed" not in totals and "controls" not in totals:
        if is_small(totals["cases"], min_count):
            return ()
        cases = printed_cases([totals["cases"]])
        return (BandTable(("The whole region",), cases, (), "nothing", ("Place", "Cases", "")),)
    band = pd.DataFrame([totals]).assign(inner=0.0, outer=1.0)
    return tuple(
        replace(
            table, labels=("The whole region",), headings=("Place", *table.headings[1:]), edges=()
        )
        for table in distance_table(band, min_count, rates=rates)
    )
