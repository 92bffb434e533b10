"""The options of every study, checked and put in one form. This module imports nothing heavy."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias

from geosource.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Folder: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Sequence[str]
Place: TypeAlias = str | Sequence[float]

FILE_OPTIONS = (
    "data",
    "sources",
    "boundaries",
    "priors_from",
    "histories",
    "reference",
    "region",
    "cases",
    "postcodes",
    "populations",
    "rates",
    "mask",
)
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


@dataclass(frozen=True)
class Options:
    """What a user asked for. `geosource COMMAND --help` describes each."""

    data: Data
    # Reading
    id: str | None = None
    x: str | None = None
    y: str | None = None
    crs: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    postcodes: "Data | None" = None
    postcode: str | None = None
    date_order: str | None = None
    # Sources
    sources: "Data | None" = None
    source_name: str | None = None
    source: tuple[str, ...] = ()
    radius: str | None = None
    bands: tuple[str, ...] = ()
    near: str | None = None
    site_group: str | None = None
    # Counts
    observed: tuple[str, ...] = ()
    expected: tuple[str, ...] = ()
    population: str | None = None
    # Agency files
    cases: "Data | None" = None
    populations: "Data | None" = None
    area: str | None = None
    strata: tuple[str, ...] = ()
    rates: "Data | None" = None
    rates_per: int | None = None
    reference_region: str | None = None
    period: str | None = None
    diagnosed: str | None = None
    lag: str | None = None
    opened: str | None = None
    deprivation: tuple[str, ...] = ()
    # Tests and models
    covariate: tuple[str, ...] = ()
    score: str | None = None
    primary: str | None = None
    neighbours: str | None = None
    curve: str = "gaussian"
    direction: bool = False
    parameters: str | None = None
    # People
    case: str | None = None
    control: tuple[str, ...] = ()
    matched_by: str | None = None
    bandwidth: str | None = None
    boundaries: "Data | None" = None
    # Histories
    histories: "Data | None" = None
    weights: Any = None
    lookback: str | None = None
    latency: str | None = None
    incubation_median: str | None = None
    incubation_dispersion: float | None = None
    closed: str | None = None
    # Mapping
    reference: "Data | None" = None
    uniform: bool = False
    region: "Data | None" = None
    circle_points: int | None = None
    p0: float | None = None
    comparison: str | None = None
    # Bayesian model
    effects: str | None = None
    model: str | None = None
    prior: tuple[str, ...] = ()
    priors_from: Folder | None = None
    site_covariate: tuple[str, ...] = ()
    varying: tuple[str, ...] = ()
    predict_within: str | None = None
    predict_area: tuple[str, ...] = ()
    draws: int | None = None
    quick: bool = False
    # The brain
    z: str | None = None
    side: str | None = None
    left_ear: str | None = None
    right_ear: str | None = None
    mask: Folder | None = None
    coordinates: str | None = None
    origin: str | None = None
    centroid: bool = False
    covariate_form: str | None = None
    fourth_root: bool = False
    preferred_share: float | None = None
    # Power
    alternative: tuple[Any, ...] = ()
    form: str | None = None
    noise: float | None = None
    total_cases: int | None = None
    # Effort
    simulations: int | None = None
    bootstrap: int | None = None
    seed: int | None = None
    jobs: int | None = None
    executor: Executor | None = None
    scheduler: str | None = None
    # Outputs
    out: Folder | None = None
    overwrite: bool = False
    write: tuple[str, ...] = ()
    min_count: int | None = None
    cell_size: str | None = None
    basemap: str | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Options from keywords, whose lists may be single values or text with commas."""
        defaults = {field.name: field.default for field in fields(cls)}
        if unknown := sorted(set(given) - set(defaults)):
            raise InputError(f"There is no option {unknown[0]!r}. Check its spelling.")
        values = {name: value for name, value in given.items() if value is not None}
        if isinstance(values.get("reference"), str) and values["reference"] == "uniform":
            values["uniform"] = bool(values.pop("reference"))
        if "data" not in values:
            raise InputError("No data were given. Name the file to analyse.")
        for name, value in values.items():
            values[name] = _as_tuple(name, value) if defaults[name] == () else _checked(name, value)
        return cls(**values)


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "--" + name.replace("_", "-")


def choose(name: str, value: str, choices: Iterable[str]) -> str:
    """A value that must be one of a few."""
    if value not in choices:
        raise InputError(f"{flag(name)} is {value!r}. Choose from {', '.join(choices)}.")
    return value


def _checked(name: str, value: Any) -> Any:
    if name in _WHOLE_NUMBERS:
        low, high = _WHOLE_NUMBERS[name]
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            raise InputError(
                f"{flag(name)} is {value!r}. Give a whole number from {low} to {high:,}."
            )
        return int(value)
    if name == "preferred_share" and not (isinstance(value, Real) and 0.5 < float(value) <= 1):
        raise InputError(f"{flag(name)} is {value!r}. Give a share above 0.5, and at most 1.")
    if name == "noise" and not (isinstance(value, Real) and 0 <= float(value) <= 3):
        raise InputError(f"--noise is {value!r}. Give a standard deviation from 0 to 3, like 0.4.")
    if name.endswith("_ear"):
        return value if isinstance(value, str) else ",".join(map(str, _as_tuple(name, value)))
    if name == "crs":
        return f"EPSG:{value}" if isinstance(value, Integral) else str(value)
    return choose(name, value, _CHOICES[name]) if name in _CHOICES else value


def _as_tuple(name: str, value: Any) -> tuple[Any, ...]:
    if isinstance(value, dict):
        return tuple(f"{key}={each}" for key, each in value.items())
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if name == "source":
        values = [values] if values and isinstance(values[0], Real) else values
        return tuple(_as_place(each) for each in values)
    if name in _COMMA_LISTS:
        values = [part for each in values for part in str(each).split(",") if part.strip()]
    return tuple(each if callable(each) else str(each).strip() for each in values)


def _as_place(value: Any) -> str:
    if hasattr(value, "coords"):  # a shapely point
        value = value.coords[0]
    return value if isinstance(value, str) else ",".join(repr(float(part)) for part in value)
