"""Fitted curves as surfaces: relative to the background, and apart from those that no test supports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geosource.outputs.findings import Basis, Block, MapView, Theme
from geosource.outputs.maps import scales
from geosource.prepare.surroundings import Surroundings

SUPPORTED = "supported_risk"
_FADE = 0.25  # of the radius
_BLANK = "Blank where there is no such curve or nobody was studied, and nearer to a source than any observation."


@dataclass(frozen=True)
class SourceCurve:
    """One source's fitted relative risk, from metres and bearings."""

    source: int
    risk: Callable[[np.ndarray, np.ndarray], np.ndarray]
    nearest: float  # the curve says nothing closer in than this
    is_supported: bool


def relative_risks(
    surroundings: Surroundings, curves: Sequence[SourceCurve], xy: np.ndarray
) -> np.ndarray:
    """Two bands: the risk under every curve, and under the supported. Each is blank beyond its curves.

    Where regions overlap, the highest curve shows, and one that reaches the end of its own region
    fades out over its neighbour's. So no seam runs between sources.
    """
    high, low = np.ones((2, 2, len(xy)))
    is_reached = np.zeros((2, len(xy)), bool)
    reach = surroundings.radius * (1 + _FADE)
    for curve in curves:
        shape = surroundings.sources.shapes[curve.source]
        rows, distance, bearing = surroundings.ground.reach(xy, shape, reach)
        if len(rows) == 0:
            continue
        fade = ((reach - distance) / (reach - surroundings.radius)).clip(0, 1)
        risk = 1 + fade * (curve.risk(np.minimum(distance, surroundings.radius), bearing) - 1)
        risk[distance < curve.nearest * (1 - 1e-9)] = np.nan
        for band in range(2 if curve.is_supported else 1):
            high[band, rows] = np.maximum(high[band, rows], risk)
            low[band, rows] = np.minimum(low[band, rows], risk)
            is_reached[band, rows] |= distance <= surroundings.radius
    return np.where(is_reached, high * low, np.nan)


def is_mixed(supported: Sequence[bool]) -> bool:
    """Whether some curves are supported and some are not. The raster then stores the supported apart."""
    return any(supported) and not all(supported)


def styled_band(risk: Theme, supported: Sequence[bool]) -> Theme | None:
    """What a GIS opens the raster on, given its band of fitted `risk`: only what is supported."""
    if not any(supported):
        return None
    if is_mixed(supported):
        return fitted_themes(supported, None)[1]
    return replace(risk, scale=scales.RELATIVE_RISK, note=_BLANK, standing="supported")


def fitted_themes(supported: Sequence[bool], basis: Basis) -> tuple[Theme, Theme]:
    """The themes of `relative_risks`, given whether each curve is supported by its own test."""
    which = "Some of these curves are" if is_mixed(supported) else "This pattern is"
    every = Theme(
        "relative_risk",
        "Fitted risk, with every curve" if is_mixed(supported) else "Fitted risk",
        scales.RELATIVE_RISK if not all(supported) else None,
        f"{which} not supported by a test, and may be chance. {_BLANK}",
        basis,
        "unsupported",
        stored=False,
    )
    only = Theme(
        SUPPORTED,
        "Fitted risk, where a test supports it",
        scales.RELATIVE_RISK if any(supported) else None,
        f"Relative to the risk far from the source. {_BLANK}",
        basis,
        "supported",
        stored=is_mixed(supported),
    )
    return every, only


def fitted_views(themes: Sequence[Theme]) -> list[Block]:
    """The supported fit for a report. The others are only layers of the web map."""
    return [
        MapView(each.caption, each.name) for each in themes if each.name == SUPPORTED and each.scale
    ]
