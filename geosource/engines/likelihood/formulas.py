"""Each curve as a formula of its reported parameters, for fits that were saved without their data."""

from collections.abc import Mapping, Sequence

import numpy as np

from geosource.engines import distances, shapes


def relative_risk(
    curve: str,
    estimates: Mapping[str, float],
    distance: np.ndarray,
    edges: Sequence[float] = (),
    dose_form: str | None = None,
    dose_effect: float = 0.0,
) -> np.ndarray:
    """The risk at some distances, in the direction where it is highest.

    `edges` divide a curve of bands. `dose_effect` is phi times the dose.
    """
    if curve.endswith("bands"):
        band = distances.band_of(distance, np.array(edges))
        risks = np.array([*(estimates[f"alpha_{k + 1}"] for k in range(len(edges))), 1.0])
        effect = np.where(band < len(edges), dose_effect, 0.0)
        if dose_form == "inverse-distance":
            effect = effect / distances.off_zero(distance)
        return risks[band] * (np.exp(effect) if dose_form == "exponential" else 1 + effect)
    if curve == "step":
        return 1 + (estimates["alpha"] + dose_effect) * distances.within(
            distance, estimates["delta"]
        )
    if curve == "ramp":
        height = estimates["psi"]
        start = estimates["d0"]
        reach = estimates["d1"] - start
    else:
        height = estimates["alpha"]
        start = estimates.get("delta", 0.0)
        reach = estimates["beta"]
    left = shapes.share_left(shapes.OF_CURVE[curve], np.maximum(distance - start, 0) / reach)
    return np.asarray(1 + (height + dose_effect) * left)
