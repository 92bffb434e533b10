"""The figures of a brain study: the counterparts of Grell and others', and two more."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from geosource.describe import plotting, wording
from geosource.describe.fits import curve_label
from geosource.engines.likelihood.inference import Fit
from geosource.studies.brain.analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = {"left": plotting.BLUE, "right": plotting.RED}
_VIEWS = {"From above": (0, 1), "From behind": (0, 2), "From the side": (1, 2)}
_DISTANCE = "Distance from the preferred ear (mm)"


def _head(axes: "Axes", analysis: Analysis, view: tuple[int, int]) -> None:
    """The outline of the grid and the ears, in one view."""
    patients = analysis.patients
    outline = shapely.multipoints(patients.head.thinned(20_000)[:, view]).convex_hull.buffer(5)
    axes.plot(*shapely.get_coordinates(outline).T, color=plotting.GREY, linewidth=0.8)
    for ear, (side, colour) in zip(patients.ears, _COLOURS.items()):
        if np.ptp(patients.ears[:, view], axis=0).max() > 20:
            axes.text(
                *ear[list(view)],
                side[0].upper(),
                color=colour,
                weight="bold",
                ha="center",
                va="center",
                bbox={"color": "white", "pad": 0.5},
            )  # type: ignore[call-arg,arg-type]
    axes.set(aspect="equal", xlabel=f"{'xyz'[view[0]]} (mm)", ylabel=f"{'xyz'[view[1]]} (mm)")
    axes.margins(0.08)
    axes.tick_params(labelsize=8)


def draw_densities(analysis: Analysis, figure: "Figure") -> None:
    """Figure 1: the shadows of each side's highest-density regions."""
    centres = analysis.patients.head.centres
    ticks = [
        np.arange(low - 10, high + 15, 5)
        for low, high in zip(centres.min(axis=0), centres.max(axis=0))
    ]
    lattice = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    rows = figure.subplots(len(analysis.densities), 3, squeeze=False)
    for row, (side, density) in zip(rows, analysis.densities.items()):
        values = density.at(lattice.reshape(-1, 3)).reshape(lattice.shape[:3])
        levels = density.contour_levels()
        for axes, (name, view) in zip(row, _VIEWS.items()):
            shadow = values.max(axis=3 - sum(view)).T
            for level in levels:
                axes.contourf(
                    ticks[view[0]],
                    ticks[view[1]],
                    shadow,
                    [level, np.inf],
                    colors=_COLOURS[side],
                    alpha=0.27,
                )
            _head(axes, analysis, view)
            axes.set_title(f"{side.capitalize()}-side users\n{name.lower()}")


def draw_splines(analysis: Analysis, figure: "Figure") -> None:
    """Figure 2: for each ear, the odds of preferring it against distance from it."""
    by_ear = analysis.splines.groupby("ear")
    counts = analysis.patients.counts
    row = figure.subplots(1, len(by_ear), sharey=True, squeeze=False)[0]
    for axes, (side, own) in zip(row, by_ear):
        overall = np.log(counts[side] / (counts["left"] + counts["right"] - counts[side]))
        band = (
            own["log_odds"].to_numpy() - overall + np.outer([0, -1.96, 1.96], own["standard_error"])
        )
        plotting.curve_with_band(axes, own["distance"].to_numpy(), band, "", _COLOURS[side])
        distance = analysis.patients.distance[int(side == "right"), analysis.patients.one_sided]
        axes.plot(
            distance,
            np.full(len(distance), 0.02),
            "|",
            color=plotting.INK,
            alpha=0.3,
            transform=axes.get_xaxis_transform(),
        )
        axes.axhline(0, color=plotting.GREY, linewidth=0.8)
        axes.set(
            xlabel=f"Distance from the {side} ear (mm)", ylabel=f"Log odds of preferring the {side}"
        )


def draw_curves(analysis: Analysis, fits: dict[str, Fit], figure: "Figure") -> None:
    """Figure 3: the fitted curves, the first with its band."""
    axes = figure.subplots()
    reached = analysis.patients.distance
    distance = np.linspace(10 * (reached.min() // 10), reached.max(), 600)
    shown: list[np.ndarray] = []
    for (name, fit), colour in zip(fits.items(), plotting.SERIES):
        label = curve_label(name, fit)
        band = analysis.risk_at(fit, distance)
        if shown:
            axes.plot(distance, band[0], "--", color=colour, linewidth=1.3, label=label)
        else:
            plotting.curve_with_band(axes, distance, band, label, colour)
        shown.append(band[0])
    plotting.ratio_axis(axes, "Relative risk", 1.7 * np.concatenate(shown))
    axes.set(xlabel=_DISTANCE, ylim=(min(0.6, 0.8 * np.min(shown)), None))
    plotting.legend_above(axes)


def draw_dose(analysis: Analysis, doses: np.ndarray, label: str, figure: "Figure") -> None:
    """Figure 5: distance against the covariate, with a straight line and a cubic."""
    patients = analysis.patients
    pair = figure.subplots(1, 2, sharey=True)
    for axes, (side, colour) in zip(pair, _COLOURS.items()):
        own = patients.prefers_left == (side == "left")
        dose = doses[patients.one_sided][own]
        distance = patients.ipsilateral[own]
        axes.plot(dose, distance, ".", color=colour, alpha=0.45, markersize=4)
        for trend, style in zip(analysis.dose_trends[side], ("-", "--")):
            x, y = trend.linspace()
            axes.plot(x, y, style, color=plotting.INK, linewidth=1.2)
        axes.set(title=f"{side.capitalize()}-side users", xlabel=label)
    pair[0].set_ylabel(_DISTANCE)


def draw_misreporting(analysis: Analysis, figure: "Figure") -> None:
    """The fitted risk at three distances, against the share of use on the other ear."""
    axes = figure.subplots()
    frame = analysis.models.misreporting
    for (distance, rows), colour in zip(frame.groupby("distance"), plotting.SERIES):
        other = 100 * (1 - rows["preferred_share"])
        axes.plot(
            other, rows["risk"], "o-", color=colour, markersize=4, label=f"At {distance:g} mm"
        )
    plotting.ratio_axis(axes, "Fitted relative risk", frame["risk"].to_numpy())
    axes.set(xlabel="Use that was really on the other side (%)")
    plotting.legend_above(axes, 3)


def draw_dbm(analysis: Analysis, figure: "Figure") -> None:
    """Slices of the distance-based map through its peak."""
    head = analysis.patients.head
    peak = analysis.side_map.peak
    most = max(abs(analysis.side_map.score[peak]), 1e-9)
    row = figure.subplots(1, 3)
    for axes, (name, view) in zip(row, _VIEWS.items()):
        depth = 3 - sum(view)
        near = np.abs(head.centres[:, depth] - head.centres[peak, depth]) < head.diagonal / 3.47
        places, first = np.unique(head.centres[near][:, view].round(3), axis=0, return_index=True)
        _head(axes, analysis, view)
        axes.set_title(f"{name}\nat {'xyz'[depth]} = {head.centres[peak, depth]:.0f} mm")
        if len(places) > 3 and np.linalg.matrix_rank(places - places[0]) == 2:
            shades = axes.tripcolor(
                *places.T,
                analysis.side_map.score[near][first],
                cmap="RdBu",
                vmin=-most,
                vmax=most,
                shading="gouraud",
                zorder=0,
            )
            p = analysis.side_map.p[near][first]
            if p.min() <= wording.LEVEL < p.max():
                for colour, width in ((plotting.INK, 3.2), ("white", 1.4)):
                    axes.tricontour(*places.T, p, [wording.LEVEL], colors=colour, linewidths=width)
            if axes is row[0]:
                figure.colorbar(
                    shades,
                    ax=row,
                    location="bottom",
                    shrink=0.6,
                    label="Share of left-side users less share of right-side users",
                )
