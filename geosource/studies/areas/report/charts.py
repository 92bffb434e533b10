"""The charts of an areas study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geosource.describe import plotting
from geosource.engines import ratios
from geosource.engines.focused import Region
from geosource.studies.areas.sites import Site, background

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DOTS = 3_000


def risk_against_distance(
    site: Site,
    region: Region,
    bands: pd.DataFrame,
    detailed: bool,
    with_curve: bool,
    figure: "Figure",
) -> None:
    """SIRs by band and the fitted curve; if `detailed`, also each area's SIR and Stone's estimate."""
    axes = figure.subplots()
    unit = plotting.distance_axis(axes, site.edges[-1])
    values = np.array(ratios.poisson_limits(bands["observed"], bands["expected"]))
    shown = [values.ravel()]
    if detailed:
        x = region.distance / unit
        ratio = region.observed / region.expected
        if len(x) <= _MOST_DOTS:
            sizes = 4 + 40 * region.expected / region.expected.max()
            axes.scatter(
                x, ratio, sizes, color=plotting.GREY, alpha=0.45, linewidths=0, label="Each area"
            )
            shown.append(ratio)
        stone = region.stone_curve()
        axes.step(
            x,
            stone,
            where="mid",
            color=plotting.BLUE,
            linewidth=1.4,
            label="Stone's falling estimate",
        )
        shown.append(stone)
    if site.fit and with_curve:
        distance = np.linspace(region.distance[0], site.edges[-1], 300)
        curve = site.fit.band(
            site.fit.addresses_at(distance), partial(background, site.fit, site.observed)
        )
        label = (
            "Fitted curve, 95% band" if site.is_curve_supported else "Fitted curve (not supported)"
        )
        plotting.curve_with_band(axes, distance / unit, curve, label)
        shown.append(curve[0])
    plotting.band_points(
        axes, bands[["inner", "outer"]].to_numpy().T / unit, values, "Band, 95% interval"
    )
    plotting.ratio_axis(axes, "Observed / expected (SIR)", np.concatenate(shown))
    plotting.legend_above(axes)


def forest(names: list[str], values: np.ndarray, pooled: int, label: str, figure: "Figure") -> None:
    """A ratio with its interval (row; estimate, lower, upper) for each name; the last few pooled."""
    axes = figure.subplots()
    rows = np.arange(len(names))
    clipped = np.clip(values, 1 / 16, 16)
    colours = [plotting.INK] * (len(names) - pooled) + [plotting.RED] * pooled
    axes.hlines(rows, clipped[:, 1], clipped[:, 2], colors=colours, linewidth=1.1)
    axes.scatter(clipped[:, 0], rows, 18, colours)
    axes.axvline(1, color=plotting.GREY, linewidth=0.8, zorder=0)
    axes.set_xscale("log")
    low = np.nanmin(clipped, initial=0.5) / 1.1
    high = np.nanmax(clipped, initial=2) * 1.1
    ticks = [tick for tick in (0.1, 0.25, 0.5, 1, 2, 4, 10) if low <= tick <= high]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_yticks(rows, [name[:30] for name in names], fontsize=9)
    axes.minorticks_off()
    axes.set(xlim=(low, high), ylim=(len(names) - 0.4, -0.6), xlabel=label)
