"""The areas in summary, and how a covariate goes with distance and with risk.

These are Wakefield and Morris's table 1, figure 1 (c) and (d), and the first row of their table 2.
"""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import fits, plotting, wording
from geosource.describe.assembly import Addition
from geosource.engines.lowess import lowess
from geosource.outputs.findings import Block, Chart, Listing, Section
from geosource.prepare.area_summary import MEASURES, AreaSummary
from geosource.prepare.counts import Counts
from geosource.space.units import format_length

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COVARIATES = 4
_MOST_DOTS = 3_000


def addition(summary: AreaSummary, counts: Counts) -> Addition:
    """The section and the numbers. Single areas can be read from them, so they are for the analyst."""
    suffix = f": {counts.outcomes[0].name}" if len(counts.outcomes) > 1 else ""
    blocks: list[Block] = [_listing(summary)]
    varied = [name for name, each in summary.covariates.items() if len(np.unique(each)) > 2]
    for name in varied[:_MOST_COVARIATES]:
        caption = (
            f"Each area's {name}, with lowess lines. A covariate that goes both with distance "
            "and with risk can make, or hide, an excess near the source."
        )
        if summary.distance is None:
            caption = f"Each area's ratio against its {name}, with a lowess line."
        blocks.append(
            Chart(
                caption,
                partial(_draw, summary, counts.surroundings.radius, name),
                height=3.0,
                name="covariate",
            )
        )
    if summary.quasi:
        caption = (
            "Quasi-likelihood, with no term for a source. The counts' variance is "
            f"{wording.number(summary.quasi.dispersion)} times their mean, and the intervals allow "
            "for that but not for what neighbours share."
        )
        cells = [fits.parameter_cells(*each) for each in summary.quasi.parameters.items()]
        blocks.append(Listing(caption, pd.DataFrame(cells)))
    return Addition(
        sections=[Section(f"The areas, and confounding{suffix}", blocks)],
        numbers={"summary_statistics": summary.statistics, "quasi_likelihood": summary.quasi},
    )


def _listing(summary: AreaSummary) -> Listing:
    titles = {"expected": "Expected cases", "observed": "Cases", "sir": "Ratio (SIR)"}
    rows = []
    for row in summary.statistics.to_dict("records"):
        name = row["variable"]
        show = {"distance": format_length, "observed": wording.cases}.get(name, wording.number)
        title = titles.get(name, name.removeprefix("covariate_").capitalize())
        cells = {each.title(): "" if np.isnan(row[each]) else show(row[each]) for each in MEASURES}
        rows.append({"Variable": title, "Region": row["region"].title()} | cells)
    frame = pd.DataFrame(rows)
    if frame["Region"].nunique() == 1:
        frame = frame.drop(columns="Region")
    return Listing(f"The areas under study ({len(summary.sample):,}), in summary.", frame)


def _draw(summary: AreaSummary, radius: float, name: str, figure: "Figure") -> None:
    values = summary.covariates[name]
    label = name[:30]
    ratio = summary.sample.observed / summary.sample.expected
    panels = figure.subplots(1, 1 if summary.distance is None else 2, squeeze=False)[0]
    if summary.distance is not None:
        unit = plotting.distance_axis(panels[0], radius, "Distance")
        _dots_and_line(panels[0], summary.distance / unit, values)
        panels[0].set_ylabel(label)
    _dots_and_line(panels[-1], values, ratio)
    plotting.ratio_axis(panels[-1], "Observed / expected", ratio)
    panels[-1].set_xlabel(label)


def _dots_and_line(axes: "Axes", x: np.ndarray, y: np.ndarray) -> None:
    some = slice(None, None, -(-len(x) // _MOST_DOTS))
    axes.plot(x[some], y[some], ".", color=plotting.GREY, markersize=4, alpha=0.6)
    at = np.linspace(x.min(), x.max(), 40)
    axes.plot(at, lowess(x, y, at), color=plotting.RED, linewidth=1.8)
