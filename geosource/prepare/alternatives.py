"""Supposed risks round a source, for working out what a study could detect."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from geosource.engines import shapes
from geosource.engines.distances import within
from geosource.errors import InputError
from geosource.inputs.table import Table
from geosource.options.kinds import choose
from geosource.space.units import format_length, parse_length

# Each curve's lengths, after alpha.
_LENGTHS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(shapes.OF_CURVE, ("beta",)),
    "step": ("delta",),
    "plateau": ("beta", "delta"),
    "ramp": ("d0", "d1"),
}
# Bithell's three curves: alpha, and beta as a share of the radius, which in his design is 4.5.
BITHELL = {
    "reciprocal": (10.0, 0.5 / 4.5),
    "exponential": (10.0, 2 / 4.5),
    "gaussian": (2.0, 1 / 4.5),
}


@dataclass(frozen=True)
class Alternative:
    """Relative risk 1 + alpha * shape. `shape` takes areas' rows and their distances in metres."""

    name: str
    alpha: float
    shape: Callable[[np.ndarray, np.ndarray], np.ndarray]


def curve(name: str, alpha: float, *lengths: float) -> Alternative:
    """One of the named curves."""
    label = f"{name}({alpha:g}, {', '.join(map(format_length, lengths))})"
    return Alternative(label, alpha, partial(_shape, name, lengths))


def _shape(
    name: str, lengths: tuple[float, ...], rows: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    if name == "step":
        return within(distance, lengths[0]).astype(float)
    reach = lengths[0]
    whole_to = lengths[1] if name == "plateau" else 0.0
    if name == "ramp":
        reach = lengths[1] - lengths[0]
        whole_to = lengths[0]
    return shapes.share_left(shapes.OF_CURVE[name], np.maximum(distance - whole_to, 0) / reach)


def _shape_of_function(
    risk: Callable[[np.ndarray], Any], alpha: float, rows: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    return (np.asarray(risk(distance), float) - 1) / alpha


def _shape_of_column(
    risk: np.ndarray, alpha: float, rows: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    return (risk[rows] - 1) / alpha


def bithell(name: str, radius: float) -> Alternative:
    """One of Bithell's curves, stretched to a study's radius."""
    alpha, reach = BITHELL[choose("curve", name, BITHELL)]
    return curve(name, alpha, reach * radius)


def read_alternative(given: Any, table: Table, radius: float) -> Alternative:
    """A curve such as `gaussian(2,1km)`, a column of relative risks, or a function of metres."""
    if callable(given):
        try:
            risk = np.reshape(given(np.linspace(radius / 1000, radius, 1000)), 1000)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"alternative: the function must turn an array of metres into an array of risks "
                f"({error}). Use numpy.where in place of if."
            ) from None
        alpha = _peak(risk, "the function")
        name = getattr(given, "__name__", "function").strip("<>")
        return Alternative(name, alpha, partial(_shape_of_function, given, alpha))
    if table.find([given]):
        risk = table.numbers(table.column(given, "--alternative"))
        alpha = _peak(risk, repr(given))
        return Alternative(given, alpha, partial(_shape_of_column, risk, alpha))
    if given in BITHELL:
        return bithell(given, radius)
    return _typed(given)


def _peak(risk: np.ndarray, what: str) -> float:
    if not (np.isfinite(risk).all() and np.min(risk) >= 0 and np.max(risk) > 1):
        raise InputError(
            f"--alternative: {what} must give relative risks, none negative and some above 1."
        )
    return float(np.max(risk)) - 1


def _typed(text: str) -> Alternative:
    match = re.fullmatch(r"\s*(\w+)\s*\(\s*(\d+\.?\d*|\.\d+)\s*,(.*)\)\s*", text)
    parts = match[3].split(",") if match else []
    if not match or len(parts) != len(_LENGTHS.get(match[1], ())) or not float(match[2]):
        forms = ", ".join(f"{name}(alpha,{','.join(each)})" for name, each in _LENGTHS.items())
        raise InputError(
            f"--alternative is {text!r}. Name a column of relative risks, or a curve with alpha "
            f"above 0, like 'gaussian(2,1km)'. The curves are {forms}."
        )
    lengths = [parse_length(part, "--alternative") for part in parts]
    if match[1] == "ramp" and lengths[0] >= lengths[1]:
        raise InputError(f"--alternative is {text!r}. A ramp's d0 must be less than its d1.")
    return curve(match[1], float(match[2]), *lengths)
