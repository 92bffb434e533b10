"""The options of every study. This module imports nothing heavy."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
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


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "--" + name.replace("_", "-")


def choose(name: str, value: str, choices: Iterable[str]) -> str:
    """A value that must be one of a few."""
    if value not in choices:
        raise InputError(f"{flag(name)} is {value!r}. Choose from {', '.join(choices)}.")
    return value


def given(options: Options, names: Iterable[str]) -> list[str]:
    """Those of some options that were set."""
    values = {name: getattr(options, name) for name in names}
    return [
        name
        for name, value in values.items()
        if not (value is None or value is False or (isinstance(value, tuple) and not value))
    ]


def refuse_given(options: Options, names: Iterable[str], why: str) -> None:
    """Stop at an option that cannot do what its user expects. `why` follows its name."""
    for name in given(options, names):
        raise InputError(f"{flag(name)} {why}. Leave it out.")
