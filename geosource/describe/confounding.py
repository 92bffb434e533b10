"""The areas in summary, and how a covariate goes with distance and with risk.

These are Wakefield and Morris's table 1, figure 1 (c) and (d), and the first row of their table 2.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import fits, plotting, wording
from geosource.engines.lowess import lowess
from geosource.engines.quasi import QuasiFit, quasi_poisson
from geosource.outputs.findings import Block, Chart, Findings, Listing, Section
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome
from geosource.prepare.standardise import QUINTILE
from geosource.space.units import format_length

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COVARIATES = 4
_MOST_DOTS = 3_000
_MEASURES = ("total", "least", "greatest", "mean")


@dataclass(frozen=True)
class Profile:
    """One outcome's areas under study, and their distances in metres if there is a source."""

    counts: Counts
    outcome: Outcome
    rows: np.ndarray
    distance: np.ndarray | None

    @cached_property
    def covariates(self) -> dict[str, np.ndarray]:
        """Those of the model, and the deprivation score if it was standardised for."""
        frame = self.counts.areas.table.frame
        score = {"deprivation": frame["deprivation"].to_numpy(float)} if QUINTILE in frame else {}
        return score | self.counts.covariates

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each variable, in the study region and in any areas outside it."""
        outcome = self.outcome
        people = self.outcome.people
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = outcome.observed / outcome.expected
        totals = {"population": people, "expected": outcome.expected, "observed": outcome.observed}
        columns = {name: each for name, each in totals.items() if each is not None}
        columns |= {"sir": ratio, **{f"covariate_{k}": v for k, v in self.covariates.items()}}
        outside = np.setdiff1d(np.flatnonzero(outcome.expected > 0), self.rows)
        parts = [("study", name, each[self.rows]) for name, each in columns.items()]
        if self.distance is not None:
            parts.append(("study", "distance", self.distance))
        if len(outside):
            parts += [("outside", name, each[outside]) for name, each in columns.items()]
        rows = []
        for region, name, unordered in parts:
            v = np.sort(unordered)  # so that the file's order cannot reach a sum's last digit
            total = v.sum() if name in totals else np.nan
            rows.append((region, name, total, v.min(), v.max(), v.mean()))
        return pd.DataFrame(rows, columns=["region", "variable", *_MEASURES])

    @cached_property
    def quasi(self) -> QuasiFit | None:
        covariates = {name: each[self.rows] for name, each in self.counts.covariates.items()}
        observed = self.outcome.observed[self.rows]
        expected = self.outcome.expected[self.rows]
        return quasi_poisson(observed, expected, covariates)

    def section(self) -> Section:
        """For the analyst: single areas can be read from it."""
        suffix = f": {self.outcome.name}" if len(self.counts.outcomes) > 1 else ""
        blocks: list[Block] = [self._summary_listing()]
        varied = [name for name, each in self.covariates.items() if len(np.unique(each)) > 2]
        for name in varied[:_MOST_COVARIATES]:
            caption = (
                f"Each area's {name}, with lowess lines. A covariate that goes both with distance "
                "and with risk can make, or hide, an excess near the source."
            )
            if self.distance is None:
                caption = f"Each area's ratio against its {name}, with a lowess line."
            blocks.append(Chart(caption, partial(self._draw, name), height=3.0))
        if self.quasi:
            caption = (
                "Quasi-likelihood, with no term for a source. The counts' variance is "
                f"{wording.number(self.quasi.dispersion)} times their mean, and the intervals allow "
                "for that but not for what neighbours share."
            )
            cells = [fits.parameter_cells(*each) for each in self.quasi.parameters.items()]
            blocks.append(Listing(caption, pd.DataFrame(cells)))
        return Section(f"The areas, and confounding{suffix}", blocks)

    def _summary_listing(self) -> Listing:
        titles = {"expected": "Expected cases", "observed": "Cases", "sir": "Ratio (SIR)"}
        rows = []
        for row in self.summary.to_dict("records"):
            name = row["variable"]
            show = {"distance": format_length, "observed": wording.cases}.get(name, wording.number)
            title = titles.get(name, name.removeprefix("covariate_").capitalize())
            cells = {
                each.title(): "" if np.isnan(row[each]) else show(row[each]) for each in _MEASURES
            }
            rows.append({"Variable": title, "Region": row["region"].title()} | cells)
        frame = pd.DataFrame(rows)
        if frame["Region"].nunique() == 1:
            frame = frame.drop(columns="Region")
        return Listing(f"The {len(self.rows):,} areas under study, in summary.", frame)

    def _draw(self, name: str, figure: "Figure") -> None:
        values = self.covariates[name][self.rows]
        label = name[:30]
        ratio = self.outcome.observed[self.rows] / self.outcome.expected[self.rows]
        panels = figure.subplots(1, 1 if self.distance is None else 2, squeeze=False)[0]
        if self.distance is not None:
            unit = plotting.distance_axis(panels[0], self.counts.surroundings.radius, "Distance")
            _dots_and_line(panels[0], self.distance / unit, values)
            panels[0].set_ylabel(label)
        _dots_and_line(panels[-1], values, ratio)
        plotting.ratio_axis(panels[-1], "Observed / expected", ratio)
        panels[-1].set_xlabel(label)


def added_to(findings: Findings, counts: Counts) -> Findings:
    """The findings with the profile of the first outcome, as their third section."""
    surroundings = counts.surroundings
    centres = counts.areas.centres
    source, distance, _ = surroundings.nearest(centres)
    outcome = counts.lagged(counts.outcomes[0], source)
    rows = np.flatnonzero(surroundings.holds(centres) & (outcome.expected > 0))
    if len(rows) == 0:
        return findings
    rows = rows[np.lexsort([outcome.observed[rows], *centres[rows].round(3).T])]
    profile = Profile(counts, outcome, rows, distance[rows] if len(surroundings.sources) else None)
    numbers = {"summary_statistics": profile.summary, "quasi_likelihood": profile.quasi}
    sections = [*findings.sections[:2], profile.section(), *findings.sections[2:]]
    return replace(findings, numbers=findings.numbers | numbers, sections=sections)


def _dots_and_line(axes: "Axes", x: np.ndarray, y: np.ndarray) -> None:
    some = slice(None, None, -(-len(x) // _MOST_DOTS))
    axes.plot(x[some], y[some], ".", color=plotting.GREY, markersize=4, alpha=0.6)
    at = np.linspace(x.min(), x.max(), 40)
    axes.plot(at, lowess(x, y, at), color=plotting.RED, linewidth=1.8)
