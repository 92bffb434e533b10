"""The look that all charts share."""

from typing import TYPE_CHECKING

import numpy as np

from geosource.space.units import METRES, unit_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE = "#2166ac"
RED = "#b2182b"
GREY = "#8a8f98"
INK = "#1c2430"
SERIES = (RED, "#e08214", "#542788", "#1b7837", "#8c510a", INK, GREY)


def distance_unit(reach: float) -> tuple[float, str]:
    """Metres to the unit that suits an axis this long, and the unit's name."""
    unit = unit_for(reach)
    return METRES[unit], unit


def distance_axis(axes: "Axes", reach: float, label: str = "Distance from the source") -> float:
    """A horizontal axis from 0 to `reach` metres. Returns the metres in its unit."""
    unit, name = distance_unit(reach)
    axes.set(xlim=(0, reach / unit), xlabel=f"{label} ({name})")
    return unit


def _to_ratio_scale(ratio: np.ndarray) -> np.ndarray:
    return np.arcsinh(ratio * 2)


def _from_ratio_scale(height: np.ndarray) -> np.ndarray:
    return np.sinh(height) / 2


def ratio_axis(axes: "Axes", label: str, shown: np.ndarray) -> None:
    """A vertical axis of ratios: logarithmic, but linear near zero so that zero can be shown."""
    top = max(float(np.nanmax(np.where(np.isfinite(shown), shown, 1.0), initial=1.0)) * 1.15, 2.2)
    axes.set_yscale("function", functions=(_to_ratio_scale, _from_ratio_scale))
    ticks = [t for t in (0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500) if t <= top]
    ticks = [tick for tick in ticks if top < 30 or tick not in (0.5, 3)]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(ylim=(-0.04, top), ylabel=label)
    axes.axhline(1, color=GREY, linewidth=0.8, zorder=0)


def legend_above(axes: "Axes", columns: int = 2) -> None:
    """A legend where it covers nothing."""
    handles, labels = axes.get_legend_handles_labels()
    labels = [label if len(label) <= 46 else label[:45] + "…" for label in labels]
    columns = 1 if max(map(len, labels), default=0) > 36 else columns
    axes.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)


def band_points(axes: "Axes", edges: np.ndarray, values: np.ndarray, label: str) -> None:
    """Estimates (estimate, lower, upper; band) at the middles of bands (inner, outer; band)."""
    spread = np.nan_to_num(np.abs(values[1:] - values[0]), posinf=1e6)
    middle = edges.mean(axis=0)
    half = (edges[1] - edges[0]) / 2
    axes.errorbar(
        middle, values[0], spread, half, "o", color=INK, markersize=4, linewidth=0.9, label=label
    )


def curve_with_band(
    axes: "Axes", x: np.ndarray, band: np.ndarray, label: str, colour: str = RED
) -> None:
    """A curve and its limits (estimate, lower, upper; point)."""
    axes.plot(x, band[0], color=colour, linewidth=1.8, label=label)
    axes.fill_between(x, band[1], band[2], color=colour, alpha=0.14, linewidth=0)
