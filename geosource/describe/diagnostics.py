"""How well the data settle a fitted curve: its rivals, its likelihood surface and its null."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from geosource.describe import fits, plotting
from geosource.engines.likelihood import comparison
from geosource.engines.likelihood.inference import Fit, RatioTest
from geosource.inference.diagnostics import FitDiagnostics
from geosource.outputs.findings import Block, Chart, Listing
from geosource.space.units import round_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NULL_CAPTION = (
    "A check of the test: its statistic in data simulated with no excess, against the chi-square "
    "that theory predicts. Off the diagonal, that theory would mislead."
)


def rival_frame(diagnostics: FitDiagnostics) -> pd.DataFrame:
    """The curves as a result table."""
    return pd.DataFrame(
        vars(rival) | {"at_bound": ", ".join(rival.at_bound)} for rival in diagnostics.rivals
    )


def blocks(diagnostics: FitDiagnostics) -> list[Block]:
    """The part of the report, for the analyst."""
    frame = rival_frame(diagnostics)
    cells = {
        "Curve": frame["curve"],
        "Parameters": frame["parameters"].astype(str),
        "Log-likelihood": frame["log_likelihood"].map("{:,.2f}".format),
        "AIC above the best": (frame["aic"] - frame["aic"].min()).map("{:.1f}".format),
        "On a limit": frame["at_bound"],
    }
    caption = (
        "The curves compared; a lower AIC is better. It flatters curves with change points, and a "
        "p-value does not hold for a curve that was picked from this table."
    )
    blocks: list[Block] = [Listing(caption, pd.DataFrame(cells))]
    if not diagnostics.fit.model.curve.name.endswith("bands"):
        caption = (
            "How well each size and reach of excess fits the data. The cross is the estimate; the darkest "
            "zones fit nearly as well."
        )
        blocks.append(Chart(caption, partial(draw_surface, diagnostics.fit), name="likelihood"))
    return [
        *blocks,
        Chart(
            NULL_CAPTION,
            partial(draw_null, {"source": diagnostics.fit.test} | diagnostics.nested),
            name="null",
        ),
    ]


def draw_surface(fit: Fit, figure: "Figure", unit: str | None = None) -> None:
    """Zones of the profile likelihood over two parameters. Lengths are metres, unless in `unit`."""
    surface = comparison.likelihood_surface(fit)
    axes = figure.subplots()
    best = np.array([fit.parameters[name].estimate for name in surface.names])
    ramp = fit.model.curve.name == "ramp"
    metres, unit = (1.0, unit) if unit else plotting.distance_unit(fit.model.curve.radius)
    sizes = np.array([metres, metres if ramp else 1.0])
    scales = [np.positive, np.positive] if ramp else [np.log, np.log1p]
    best = best / sizes
    x, y = (scale(values) for scale, values in zip(scales, (surface.points / sizes).T))
    drop = np.nan_to_num(surface.drop, nan=50).clip(0, 49)
    if ramp or np.ptp(x) == 0:
        zones = axes.scatter(
            x,
            y,
            c=drop,
            cmap="Blues_r",
            marker="s",
            vmax=14,
            edgecolors=plotting.GREY,
            linewidths=0.3,
        )
    else:
        colours = ["#08519c", "#4292c6", "#9ecae1", "#deebf7", "#fafafa"]
        zones = axes.tricontourf(x, y, drop, [0, 1.4, 3.84, 6, 9.2, 50], colors=colours)  # type: ignore[assignment]
        reaches = np.unique(
            [round_number(each) for each in np.exp(np.linspace(x.min(), x.max(), 5))]
        )
        heights = [0, 1, 3, 10, 30, 100]
        axes.set_xticks(np.log(reaches), [f"{each:,g}" for each in reaches])
        axes.set_yticks(np.log1p(heights), map(str, heights))
        axes.set_xlim(x.min(), x.max())
    figure.colorbar(zones, label="Twice the fall in log-likelihood")
    axes.plot(
        scales[0](best[0]),
        scales[1](best[1]),
        "X",
        color=plotting.RED,
        markeredgecolor="white",
        markersize=11,
        clip_on=False,
    )
    axes.set(
        xlabel=f"{fits.parameter_label(surface.names[0])}, {unit}",
        ylabel=fits.parameter_label(surface.names[1]) + (f", {unit}" if ramp else ""),
    )


def draw_null(tests: dict[str, RatioTest], figure: "Figure") -> None:
    """A Q-Q plot of each test's simulated deviances against chi-square."""
    axes = figure.subplots()
    for (name, test), colour in zip(tests.items(), plotting.SERIES):
        tails = (np.arange(len(test.simulated), 0, -1) - 0.5) / len(test.simulated)
        label = f"{name.replace('_', ' ').capitalize()} ({test.degrees} d.f.)"
        axes.plot(
            special.chdtri(test.degrees, tails),
            np.sort(test.simulated),
            ".",
            color=colour,
            markersize=4,
            label=label,
        )
    axes.axline((0, 0), slope=1, color=plotting.GREY, linewidth=0.8)
    axes.set(xlabel="Chi-square quantile", ylabel="Simulated deviance")
    plotting.legend_above(axes)
