"""The charts of a bayes study: the counterparts of Wakefield and Morris's figures 3 to 8."""

from typing import TYPE_CHECKING

import numpy as np

from geosource.describe import plotting
from geosource.engines.bayes import summaries
from geosource.space.units import format_length
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.derived import likelihood_curve, residuals, spread_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 9
_WORDS = {"alpha": "Excess (alpha)", "beta": "Reach (beta)", "rho": "Background (rho)"}


def _unit(found: Analysis, name: str) -> tuple[float, str]:
    """What a parameter is multiplied by for an axis, and what its label ends with."""
    metres, unit = plotting.distance_unit(found.modelled.surroundings.radius)
    units = {"beta": (1 / metres, f" ({unit})"), "psi": (metres, f" (per {unit})")}
    return units.get(name, (1.0, ""))


def curves(found: Analysis, figure: "Figure") -> None:
    """The curve with its band, beside twenty curves drawn from the prior."""
    posterior = found.posterior
    radius = found.modelled.surroundings.radius
    distance = np.linspace(0, radius, 300)
    axes = figure.subplots()
    unit = plotting.distance_axis(axes, radius)
    levels = np.random.default_rng(0).random((2, 20, 1))
    priors = posterior.model.priors
    drawn = summaries.curve(
        priors["alpha"].quantile(levels[0]), priors["beta"].quantile(levels[1]), distance
    )
    axes.plot(distance / unit, drawn.T, color=plotting.GREY, linewidth=0.5, alpha=0.5)[0].set_label(
        "Draws from the prior"
    )
    fitted = {"Median, 95% band": posterior.scalars} | (
        {"A new site": found.new_site} if found.new_site else {}
    )
    for (label, draws), colour in zip(fitted.items(), (plotting.RED, plotting.BLUE)):
        band = spread_of(summaries.curve(draws["alpha"][:, None], draws["beta"][:, None], distance))
        plotting.curve_with_band(axes, distance / unit, band, label, colour)
    if (best := likelihood_curve(found.modelled, distance)) is not None:
        axes.plot(distance / unit, best, "--", color=plotting.INK, label="Maximum likelihood")
    plotting.ratio_axis(axes, "Risk relative to far away", np.append(drawn, band[2]))
    plotting.legend_above(axes, 3)


def panel_names(found: Analysis) -> list[str]:
    """The parameters that `marginals` shows."""
    return [name for name in found.posterior.diagnostics if "[" not in name][:_MOST_PANELS]


def marginals(found: Analysis, figure: "Figure") -> None:
    """Each parameter's posterior (bars) and prior (line)."""
    names = panel_names(found)
    for position, name in enumerate(names, start=1):
        axes = figure.add_subplot(-(-len(names) // 3), 3, position)
        draws = found.posterior.scalars[name]
        edges = np.linspace(np.percentile(draws, 0.1), np.percentile(draws, 99.5), 31)
        scale, unit = _unit(found, name)
        axes.stairs(
            np.histogram(draws, edges)[0] / len(draws),
            edges * scale,
            fill=True,
            color=plotting.BLUE,
            alpha=0.6,
        )
        axes.plot(
            (edges[1:] + edges[:-1]) / 2 * scale,
            np.diff(found.posterior.model.priors[name].cdf(edges)),
            color=plotting.RED,
        )
        axes.set(title=_WORDS.get(name, name)[:24] + unit, yticks=[])
        axes.locator_params(axis="x", nbins=4)


def effects(found: Analysis, figure: "Figure") -> None:
    """Median random effects and residuals, against distance and bearing."""
    modelled = found.modelled
    unit, unit_name = plotting.distance_unit(modelled.surroundings.radius)
    across = {
        f"Distance ({unit_name})": modelled.data.distance / unit,
        "Bearing (degrees)": np.degrees(modelled.bearing) % 360,
    }
    fitted = (
        {"Random effects": found.risks, "Without the curve": found.null}
        if modelled.effects != "none"
        else {}
    )
    rows = {
        label: np.median(risks.posterior.effects[risks.rows], axis=0)
        for label, risks in fitted.items()
        if risks
    }
    rows["Residual"] = residuals(found)[None]
    grid = figure.subplots(len(rows), 2, sharex="col", sharey="row", squeeze=False)
    for pair, (label, series) in zip(grid, rows.items()):
        pair[0].set_ylabel(label, fontsize=9)
        for axes, bottom, (title, x) in zip(pair, grid[-1], across.items()):
            for values, marker, colour in zip(series, "xo", (plotting.INK, plotting.BLUE)):
                axes.plot(
                    *((x, values) if modelled.counts else _grouped(x, values)),
                    marker,
                    color=colour,
                    markersize=3.5,
                    fillstyle="none",
                    alpha=0.7,
                )
            axes.axhline(0, color=plotting.GREY, linewidth=0.8)
            bottom.set_xlabel(title)


def _grouped(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Means of 20 or more people at a time: one person's distance and bearing are their address."""
    groups = np.array_split(np.argsort(x), int(np.clip(len(x) // 20, 1, 40)))
    return np.array([(x[rows].mean(), values[rows].mean()) for rows in groups]).T


def sensitivity(found: Analysis, figure: "Figure") -> None:
    """The posterior of alpha and of beta against the upper limit of its prior."""
    groups = found.sensitivity.groupby("parameter")
    for axes, (name, rows) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups):
        scale, unit = _unit(found, name)
        plotting.curve_with_band(
            axes,
            rows["limit"] * scale,
            rows[["estimate", "lower", "upper"]].to_numpy().T * scale,
            "",
        )
        axes.axline((0, 0), slope=1, color=plotting.GREY, linewidth=0.8)
        words = _WORDS.get(name, name)
        axes.set(xlabel=f"Prior's upper limit{unit}", ylabel=words + unit)


def survivors(found: Analysis, figure: "Figure") -> None:
    """The chance of at least so many cases, in areas at four distances."""
    groups = found.survivors.groupby("distance")
    for position, (distance, rows) in enumerate(groups, start=1):
        axes = figure.add_subplot(
            2,
            2,
            position,
            title=f"Area at {format_length(distance)}",
            xlabel="Cases",
            ylabel="Chance of at least",
        )
        axes.locator_params(axis="x", integer=True)
        for (model, curve), colour in zip(
            rows.groupby("model"), (plotting.RED, plotting.GREY, plotting.BLUE)
        ):
            axes.step(
                curve["cases"],
                curve["at_least"],
                color=colour,
                label=model.capitalize() if position == 1 else None,
            )
    figure.legend(loc="outside upper center", ncols=3)
