"""From a caller's keywords to checked `Options`. This module imports nothing heavy."""

import datetime
import os
from collections.abc import Iterable, Iterator
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

from geosource.errors import InputError
from geosource.options.options import FILE_OPTIONS, Options, choose, flag, given

_COMMA_LISTS = ("bands", "write", "strata", "deprivation")
_WHOLE_NUMBERS = {
    "simulations": (1, 10_000_000),
    "bootstrap": (0, 100_000),
    "seed": (0, 2**63 - 1),
    "jobs": (1, 1024),
    "circle_points": (3, 1000),
    "draws": (20, 1_000_000),
    "min_count": (1, 10**6),
    "total_cases": (1, 10**9),
    "rates_per": (1, 10**9),
}
_CHOICES = {
    "decimal": ("point", "comma"),
    "parameters": ("shared", "separate"),
    "model": ("monotonic", "null"),
    "coordinates": ("mm", "cm", "voxel", "voxel1"),
    "covariate_form": ("linear", "exponential", "inverse-distance"),
    "date_order": ("dmy", "mdy"),
}
# What each must lie between, and how to say so.
_REAL_NUMBERS = {
    "p0": (1e-9, 1 - 1e-9, "a share between 0 and 1"),
    "preferred_share": (0.5 + 1e-9, 1, "a share above 0.5, and at most 1"),
    "noise": (0, 3, "a standard deviation from 0 to 3, like 0.4"),
    "incubation_dispersion": (1 + 1e-9, 100, "a factor above 1, like 1.71"),
}
# Options that do nothing without another.
_NEEDS = {"source_name": "sources", "postcode": "postcodes", "rates_per": "rates"}
_NEEDS_IN = {
    "dbm": {"population": "reference", "diagnosed": "histories"},
    "points": {"diagnosed": "histories"},
}


def options_from(keywords: dict[str, Any]) -> Options:
    """Options from keywords, whose lists may be single values or text with commas."""
    defaults = {field.name: field.default for field in fields(Options)}
    if unknown := sorted(set(keywords) - set(defaults)):
        raise InputError(f"There is no option {unknown[0]!r}. Check its spelling.")
    values = {name: value for name, value in keywords.items() if value is not None}
    if isinstance(values.get("reference"), str) and values["reference"] == "uniform":
        values["uniform"] = bool(values.pop("reference"))
    if "data" not in values:
        raise InputError("No data were given. Name the file to analyse.")
    if values.get("uniform") is True and "reference" in values:
        raise InputError("Give --uniform or --reference, not both: each is the comparison.")
    for name, value in values.items():
        check = (
            _as_tuple if defaults[name] == () else _switch if defaults[name] is False else _checked
        )
        values[name] = check(name, value)
    return Options(**values)


def idle(analysis: str, options: Options) -> Iterator[str]:
    """A warning for each option that has no effect as things stand."""
    for name, needed in (_NEEDS | _NEEDS_IN.get(analysis, {})).items():
        if given(options, [name]) and not given(options, [needed]):
            yield f"{flag(name)} has no effect without {flag(needed)}."
    if options.incubation_median and options.weights is None:
        yield "The test uses sojourn weights. To use the incubation time, give --weights incubation."


def _wrong(name: str, value: Any, wanted: str) -> InputError:
    shown = repr(value) if isinstance(value, str | Real) else f"a {type(value).__name__}"
    return InputError(f"{'The input' if name == 'data' else flag(name)} is {shown}. Give {wanted}.")


def _switch(name: str, value: Any) -> bool:
    if isinstance(value, Iterable) or value not in (True, False):
        raise _wrong(name, value, "true or false, without quotes")
    return bool(value)


def _checked(name: str, value: Any) -> Any:
    if name in _WHOLE_NUMBERS:
        low, high = _WHOLE_NUMBERS[name]
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            raise _wrong(name, value, f"a whole number from {low} to {high:,}")
        return int(value)
    if name in _REAL_NUMBERS:
        least, most, wanted = _REAL_NUMBERS[name]
        if not isinstance(value, Real) or not least <= float(value) <= most:
            raise _wrong(name, value, wanted)
        return float(value)
    if name in (*FILE_OPTIONS, "out"):
        takes_frame = name not in ("out", "mask", "priors_from")
        is_path = isinstance(value, str | os.PathLike) and value != ""
        if not (is_path or (takes_frame and hasattr(value, "iloc") and value.ndim == 2)):
            raise _wrong(name, value, "a path" + " or a pandas data frame" * takes_frame)
        return value
    if name == "executor" and not hasattr(value, "submit"):
        raise _wrong(name, value, "a concurrent.futures.Executor, or use --jobs")
    if name in ("executor", "weights"):
        return value
    if name == "crs":
        return f"EPSG:{value}" if isinstance(value, Integral) else str(value)
    if name.endswith("_ear"):
        return _as_place(name, value)
    if not isinstance(value, str | Real | datetime.date):
        raise _wrong(name, value, "text, such as the name of a column")
    return choose(name, str(value), _CHOICES[name]) if name in _CHOICES else str(value)


def _as_tuple(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, dict):
        return tuple(f"{key}={each}" for key, each in value.items())
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if name == "source":
        values = [values] if values and isinstance(values[0], Real) else values
        return tuple(_as_place(name, each) for each in values)
    if name in _COMMA_LISTS:
        values = [part for each in values for part in str(each).split(",") if part.strip()]
    return tuple(
        each if callable(each) and name == "alternative" else str(each).strip() for each in values
    )


def _as_place(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    try:
        parts = value.coords[0] if getattr(value, "geom_type", "") == "Point" else value
        return ",".join(repr(float(part)) for part in parts)
    except (TypeError, ValueError, IndexError):
        lines = "; lines and polygons go in --sources" * (name == "source")
        raise _wrong(name, value, f"the coordinates of a point{lines}") from None
