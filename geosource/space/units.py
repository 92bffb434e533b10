"""Lengths and durations, which always carry their unit."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from geosource.errors import InputError

METRES = {
    "mm": 0.001,
    "cm": 0.01,
    "m": 1.0,
    "km": 1000.0,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
}
_QUANTITY = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*([a-z]*)\s*")
_ROUND_EDGES = (1, 1.5, 2, 3, 4, 5, 6, 7.5, 10)
_BAND_SHARES = (2 / 15, 4 / 15, 0.4, 2 / 3)  # 1, 2, 3 and 5 km of 7.5 km
# Like a locale, it holds for all the wording of one study.
_TYPED: ContextVar[tuple[tuple[float, str], ...]] = ContextVar("typed lengths", default=())


def quantity(text: object, units: dict[str, float], option: str, example: str) -> float:
    """A number with one of `units`, in the unit whose factor is 1. Zero is allowed."""
    match = _QUANTITY.fullmatch(str(text).lower())
    if match is None or match[2] not in units or not math.isfinite(float(match[1])):
        raise InputError(
            f"{option} is {text!r}, which is not a number with a unit. "
            f"Write it like {example}; the units are {', '.join(units)}."
        )
    return float(match[1]) * units[match[2]]


def parse_length(text: object, option: str) -> float:
    """A positive length in metres.

    >>> parse_length("7.5km", "--radius")
    7500.0
    """
    length = quantity(text, METRES, option, "7.5km or 500m")
    if not 1e-6 <= length <= 2e7:
        raise InputError(f"{option} is {text!r}. Give a length above zero, and up to 20,000 km.")
    return length


def parse_duration(text: object, option: str) -> float:
    """A duration in years."""
    return quantity(text, {"y": 1.0, "mo": 1 / 12, "d": 1 / 365.25}, option, "20y or 18mo")


def parse_edges(texts: tuple[str, ...], option: str) -> list[float]:
    """Rising lengths in metres."""
    edges = [parse_length(text, option) for text in texts]
    if any(inner >= outer for inner, outer in zip(edges, edges[1:])):
        raise InputError(f"{option} must rise from first to last, like 1km,3km,7.5km.")
    return edges


def unit_of(text: object) -> str | None:
    """The unit of a length as it was typed, or None if it is no length."""
    match = _QUANTITY.fullmatch(str(text).lower())
    return match[2] if match and match[2] in METRES else None


@contextmanager
def lengths_as_typed(texts: Sequence[str]) -> Iterator[None]:
    """Within this, each of these lengths is written in its own unit, and others in the first one's.

    >>> with lengths_as_typed(["2mi", "500m"]):
    ...     format_length(3218.688), format_length(500), format_length(800)
    ('2 mi', '500 m', '0.497 mi')
    """
    typed = [(quantity(text, METRES, "", ""), unit) for text in texts if (unit := unit_of(text))]
    token = _TYPED.set(tuple(typed))
    try:
        yield
    finally:
        _TYPED.reset(token)


def typed_unit(metres: float) -> str | None:
    """The unit in which this very length was typed, if it was."""
    return next((unit for length, unit in _TYPED.get() if math.isclose(length, metres)), None)


def unit_for(metres: float) -> str:
    """The unit to write a length in: the one that was typed, or else the metric one that suits it."""
    if own := typed_unit(metres):
        return own
    typed = _TYPED.get()
    first, unit = typed[0] if typed else (0.0, "km")
    # Whoever types 7.5km or 500m expects the other of the two as well.
    if unit != "km" and (unit != "m" or first >= 1000):
        return unit
    if metres >= 999.5:
        return "km"
    return "mm" if 0 < metres < 0.2 else "m"


def format_length(metres: float) -> str:
    """A length as it was typed, or else to three figures.

    >>> format_length(952.5), format_length(15000)
    ('952 m', '15 km')
    """
    unit = unit_for(metres)
    figures = 6 if typed_unit(metres) else 3
    value = float(f"{metres / METRES[unit]:.{figures}g}")
    return f"{value:,.9g} {unit}"


def round_length(metres: float) -> float:
    """A length near this one that is round in the unit that it will be written in."""
    unit = METRES[unit_for(metres)]
    return round_number(metres / unit) * unit


def usual_edges(radius: float, unit: str | None = None) -> list[float]:
    """The inner edges of the usual bands in a radius, in metres. They are round in `unit`.

    >>> usual_edges(7500)
    [1000.0, 2000.0, 3000.0, 5000.0]
    >>> [round(edge / METRES["mi"], 6) for edge in usual_edges(5 * METRES["mi"], "mi")]
    [0.6, 1.5, 2.0, 3.0]
    """
    size = METRES[unit] if unit in ("ft", "yd", "mi") else 1.0  # metric units share round numbers
    wanted = [share * radius / size for share in _BAND_SHARES]
    return sorted({size * round_number(each, _ROUND_EDGES) for each in wanted})


def round_up(value: float) -> float:
    """The least of 1, 2, 3, 5 and 7.5 times a power of ten that is not below a value.

    >>> round_up(89.6), round_up(316), round_up(0)
    (100.0, 500.0, 0.0)
    """
    power = 10.0 ** math.floor(math.log10(value)) if value > 0 else 0.0
    return next(power * n for n in (1, 2, 3, 5, 7.5, 10) if power * n >= value)


def round_number(value: float, choices: Sequence[float] = (1, 2, 3, 5, 7.5, 10)) -> float:
    """The nearest of some choices, from 1 to 10, times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * min(choices, key=lambda n: abs(math.log(n * power / value)))
