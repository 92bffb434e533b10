"""How an excess falls with distance: one definition, for NumPy and for the compiled likelihood."""

from typing import Any

import numpy as np

FLAT, GAUSSIAN, EXPONENTIAL, RECIPROCAL, STEP, RAMP = range(6)
OF_CURVE = {
    "reciprocal": RECIPROCAL,
    "exponential": EXPONENTIAL,
    "gaussian": GAUSSIAN,
    "step": STEP,
    "plateau": GAUSSIAN,
    "ramp": RAMP,
}


def share_left(shape: int, beyond: Any) -> Any:
    """The share of the excess that is left, some multiple of its reach `beyond` where it is whole."""
    if shape == GAUSSIAN:
        return np.exp(-(beyond * beyond))
    if shape == EXPONENTIAL:
        return np.exp(-beyond)
    if shape == RECIPROCAL:
        return 1 / (1 + beyond)
    return np.maximum(1 - beyond, 0.0)
