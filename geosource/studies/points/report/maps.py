"""The surfaces of a points study."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from geosource.describe import observed, surfaces
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.records import LEVEL
from geosource.outputs.findings import Layer, Surface, Theme
from geosource.outputs.maps import scales
from geosource.space.units import format_length, round_up
from geosource.studies.points.distance import ByDistance, odds_level
from geosource.studies.points.report import tables

_MOST_DISTANCES = 2_000_000  # held at once: places times sources


def surface(found: ByDistance, cell_size: float | None, boundaries: Sequence[Layer]) -> Surface:
    """The fitted curve, the kernel ratio and its p-value, where people were studied."""
    fit = found.fit
    participants = found.participants
    smoothing = (
        f"Smoothed over {format_length(found.kernel.bandwidth)}, with no curve assumed and no "
        "covariates. Such patches also arise where risk is even."
    )
    pointwise = "One place in twenty is below 0.05 by chance."
    risk = Theme("risk", "Fitted odds, relative to the whole study", None)
    supported = [is_supported(found)] if fit else []
    bands = (
        risk,
        Theme(
            "kernel_risk",
            "Kernel ratio of cases to controls",
            scales.RELATIVE_RISK,
            smoothing,
            standing="untested",
        ),
        Theme(
            "kernel_p",
            "Pointwise p-value of the kernel ratio",
            scales.P_VALUE,
            pointwise,
            standing="untested",
        ),
        *surfaces.fitted_themes(supported, tables.curve_basis(found)),
    )
    reach = fit.parameters.get("beta") if fit else None
    level = float(odds_level(fit, participants.people, fit.maximum.theta[None])[0]) if fit else 1.0
    values = partial(_values, found, level)
    nearest = participants.exposure.distance.min(axis=1)
    return Surface(
        participants.surroundings.grid(cell_size, reach.estimate if reach else np.inf),
        bands,
        partial(_stored_values, found, level, nearest),
        participants.surroundings.boxes,
        page_values=partial(values, np.array([round_up(each) for each in nearest])),
        mask=observed.people_mask(participants.people, participants.surroundings, boundaries),
        styled=surfaces.styled_band(risk, supported),
    )


def is_supported(found: ByDistance) -> bool:
    """Whether the curve passes its own test, and the study found evidence."""
    return (
        found.fit is not None
        and found.fit.test.p <= LEVEL
        and found.decision.verdict.finding == "evidence"
    )


def _stored_values(
    found: ByDistance, level: float, nearest: np.ndarray, xy: np.ndarray
) -> np.ndarray:
    return _values(found, level, nearest, xy)[:3]


def _values(found: ByDistance, level: float, nearest: np.ndarray, xy: np.ndarray) -> np.ndarray:
    participants = found.participants
    values = np.full((5, len(xy)), np.nan)
    rows = np.flatnonzero(participants.surroundings.nearest(xy)[0] >= 0)
    risk = np.full(len(rows), np.nan)
    step = max(_MOST_DISTANCES // len(nearest), 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        if found.fit is not None:
            exposure = Exposure(*participants.surroundings.measure(xy[rows[part]]))
            curve = found.fit.model.relative_risk(found.fit.maximum.theta, exposure)[0]
            risk[part] = np.where(
                (exposure.distance >= nearest[:, None]).all(axis=0), curve, np.nan
            )
    supported = risk if is_supported(found) else np.full(len(rows), np.nan)
    values[:, rows] = [level * risk, *found.kernel.at(xy[rows]), risk, supported]
    return values
