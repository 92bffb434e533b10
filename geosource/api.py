"""The public functions. Each keyword is the command line's option of the same name.

Nothing heavy is imported until one of them is called.
"""

import inspect
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from geosource.options import studies as settings
from geosource.options.commands import Command, Request
from geosource.options.declaration import Data, Folder, Names, Place
from geosource.options.keywords import errors_in_keywords
from geosource.system.environment import own_environment

if TYPE_CHECKING:
    import pyproj
    from libpysal.graph import Graph
    from libpysal.weights import W

    from geosource.running.result import Result

Crs: TypeAlias = "str | int | pyproj.CRS"
NeighbourChoice: TypeAlias = "Data | Graph | W"
F = TypeVar("F", bound=Callable[..., "Result"])
COMMANDS: dict[str, Command] = {}


def _command(name: str, takes: type[settings.Settings]) -> Callable[[F], F]:
    """Offer a function as a command, and add its options' help to its docstring."""

    def register(function: F) -> F:
        COMMANDS[name] = command = Command(name, function, takes)
        opening, heading, rest = inspect.cleandoc(function.__doc__ or "").partition("Returns\n")
        function.__doc__ = f"{opening.strip()}\n\n{command.parameters_section()}\n\n{heading}{rest}"
        return function

    return register


@_command("sir", settings.SirSettings)
def analyse_sir(
    areas: Data,
    *,
    study_area: "Data | Sequence[Data] | None" = None,
    cases: "Data | None" = None,
    populations: "Data | None" = None,
    outcomes: "Data | None" = None,
    strata: Names | None = None,
    rates: "Data | None" = None,
    by: Names | None = None,
    period: str | None = None,
    crosswalk: "Data | Sequence[Data] | None" = None,
    notes: Folder | None = None,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    observed: Names | None = None,
    expected: Names | None = None,
    population: str | None = None,
    area: str | None = None,
    outcome: Names | None = None,
    join: "Data | Sequence[Data] | None" = None,
    rates_per: int | None = None,
    reference_region: str | None = None,
    diagnosed: str | None = None,
    deprivation: Names | None = None,
    boundaries: "Data | None" = None,
    seed: int | None = None,
    jobs: int | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Are there more cases than expected here, of which kinds, and in whom?

    Gives the standardised incidence ratio (SIR) of each outcome, group and study area, with exact
    limits. Each is tested against the rest of the map, allowing for the number of tests.

    Returns
    -------
    Result
        With the tables `ratios`, `areas` and `study_areas`.
    """
    return _conduct("sir", locals())


@_command("areas", settings.AreasSettings)
def analyse_areas(
    areas: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    bands: Names | None = None,
    near: str | None = None,
    site_group: str | None = None,
    observed: Names | None = None,
    expected: Names | None = None,
    population: str | None = None,
    cases: "Data | None" = None,
    populations: "Data | None" = None,
    area: str | None = None,
    outcome: Names | None = None,
    outcomes: "Data | None" = None,
    crosswalk: "Data | Sequence[Data] | None" = None,
    join: "Data | Sequence[Data] | None" = None,
    strata: Names | None = None,
    rates: "Data | None" = None,
    rates_per: int | None = None,
    reference_region: str | None = None,
    period: str | None = None,
    diagnosed: str | None = None,
    lag: str | None = None,
    opened: str | None = None,
    deprivation: Names | None = None,
    covariate: Names | None = None,
    observed_before: str | None = None,
    expected_before: str | None = None,
    compare: str | None = None,
    exposure: Folder | None = None,
    exposure_scale: str | None = None,
    sensitivity: bool = False,
    curve: str = "gaussian",
    direction: bool = False,
    parameters: str | None = None,
    score: str | None = None,
    primary: str | None = None,
    neighbours: "NeighbourChoice | None" = None,
    boundaries: "Data | None" = None,
    simulations: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    cell_size: str | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Are there more cases than expected in small areas, and does risk rise towards these sources?

    Compares the areas round each source with the rest of the map, runs Bithell's and Stone's focused
    tests, and fits a curve of risk against distance.

    Returns
    -------
    Result
        With the tables `areas`, `sources`, `rings`, `sites`, `bands`, `tests` and `parameters`.
    """
    return _conduct("areas", locals())


@_command("points", settings.PointsSettings)
def analyse_points(
    people: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    bands: Names | None = None,
    near: str | None = None,
    cases: "Data | None" = None,
    controls: "Data | None" = None,
    case: str | None = None,
    control: Names | None = None,
    matched_by: str | None = None,
    sampled_by: str | None = None,
    covariate: Names | None = None,
    exposure: Folder | None = None,
    exposure_scale: str | None = None,
    sensitivity: bool = False,
    curve: str = "gaussian",
    direction: bool = False,
    parameters: str | None = None,
    primary: str | None = None,
    histories: "Data | None" = None,
    weights: Any = None,
    lookback: str | None = None,
    latency: str | None = None,
    incubation_median: str | None = None,
    incubation_dispersion: float | None = None,
    diagnosed: str | None = None,
    opened: str | None = None,
    closed: str | None = None,
    bandwidth: str | None = None,
    boundaries: "Data | None" = None,
    simulations: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    cell_size: str | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Do cases live nearer to these sources than controls?

    Fits a curve of risk against distance, with no starting values, beside a spline, odds ratios by
    band, score tests and a kernel ratio.

    Returns
    -------
    Result
        With the tables `people`, `tests`, `parameters`, `curves`, `bands`, `spline` and `zones`.
    """
    return _conduct("points", locals())


@_command("dbm", settings.DbmSettings)
def map_dbm(
    people: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    case: str | None = None,
    control: Names | None = None,
    histories: "Data | None" = None,
    weights: Any = None,
    lookback: str | None = None,
    latency: str | None = None,
    incubation_median: str | None = None,
    incubation_dispersion: float | None = None,
    diagnosed: str | None = None,
    reference: "Data | None" = None,
    uniform: bool = False,
    population: str | None = None,
    region: "Data | None" = None,
    circle_points: int | None = None,
    p0: float | None = None,
    comparison: str | None = None,
    resample: str | None = None,
    boundaries: "Data | None" = None,
    simulations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    cell_size: str | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Where did cases live more than expected, over their past addresses?

    Distance-based mapping against controls, a population or an even spread.

    Returns
    -------
    Result
        With the tables `people`, `zones`, `peak` and `tests`.
    """
    if isinstance(reference, str) and reference == "uniform":
        reference, uniform = None, True
    return _conduct("dbm", locals())


@_command("bayes", settings.BayesSettings)
def fit_bayes(
    data: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    observed: Names | None = None,
    expected: Names | None = None,
    population: str | None = None,
    cases: "Data | None" = None,
    populations: "Data | None" = None,
    area: str | None = None,
    outcome: Names | None = None,
    outcomes: "Data | None" = None,
    crosswalk: "Data | Sequence[Data] | None" = None,
    join: "Data | Sequence[Data] | None" = None,
    strata: Names | None = None,
    rates: "Data | None" = None,
    rates_per: int | None = None,
    reference_region: str | None = None,
    period: str | None = None,
    diagnosed: str | None = None,
    lag: str | None = None,
    opened: str | None = None,
    deprivation: Names | None = None,
    case: str | None = None,
    control: Names | None = None,
    boundaries: "Data | None" = None,
    covariate: Names | None = None,
    exposure: Folder | None = None,
    exposure_scale: str | None = None,
    sensitivity: bool = False,
    population_error: float | None = None,
    covariate_error: Names | None = None,
    neighbours: "NeighbourChoice | None" = None,
    effects: str | None = None,
    model: str | None = None,
    prior: Names | None = None,
    priors_from: Folder | None = None,
    site_covariate: Names | None = None,
    varying: Names | None = None,
    predict_within: str | None = None,
    predict_area: Names | None = None,
    draws: int | None = None,
    quick: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    cell_size: str | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """How large is the excess, how far does it reach, and how many cases is that?

    Wakefield and Morris's Bayesian model. With no source it maps disease; with several, sites
    borrow strength from each other.

    Returns
    -------
    Result
        With the tables `areas` or `people`, `parameters`, `predictions`, `survivors`,
        `sensitivity` and `sites`. `save` also writes the draws, as posterior.nc.
    """
    return _conduct("bayes", locals())


@_command("brain", settings.BrainSettings)
def analyse_brain(
    tumours: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    side: str | None = None,
    left_ear: Place | None = None,
    right_ear: Place | None = None,
    mask: Folder | None = None,
    coordinates: str | None = None,
    origin: str | None = None,
    centroid: bool = False,
    bands: Names | None = None,
    curve: str = "decreasing-bands",
    covariate: Names | None = None,
    covariate_form: str | None = None,
    fourth_root: bool = False,
    strata: Names | None = None,
    preferred_share: float | None = None,
    simulations: int | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
) -> "Result":
    """Do tumours lie nearer to the preferred ear?

    The whole analysis of Grell and others: densities, splines, and curves of risk against distance.

    Returns
    -------
    Result
        With the tables `tumours`, `tests`, `models`, `parameters`, `bands`, `splines` and
        `misreporting`, in millimetres. `save` also writes NIfTI volumes.
    """
    return _conduct("brain", locals())


@_command("power", settings.PowerSettings)
def estimate_power(
    areas: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: "Crs | None" = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    bands: Names | None = None,
    near: str | None = None,
    expected: Names | None = None,
    population: str | None = None,
    total_cases: int | None = None,
    join: "Data | Sequence[Data] | None" = None,
    covariate: Names | None = None,
    exposure: Folder | None = None,
    exposure_scale: str | None = None,
    score: str | None = None,
    curve: str | None = None,
    alternative: Any = None,
    form: str | None = None,
    noise: float | None = None,
    boundaries: "Data | None" = None,
    simulations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    basemap: "Data | None" = None,
    decimal: str | None = None,
    encoding: str | None = None,
    check: bool = False,
    column: Names | None = None,
    select: Names | None = None,
    recode: Names | None = None,
    missing: Names | None = None,
    min_count: int | None = None,
    release: bool = False,
    title: str | None = None,
    disease: str | None = None,
    author: str | None = None,
    notes: Folder | None = None,
    logo: Folder | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
) -> "Result":
    """What could this study detect, and with which test?

    Simulates studies on your own areas and expected counts. It needs no cases.

    Returns
    -------
    Result
        With the tables `tests`, `by_radius`, `by_merging` and `areas`.
    """
    return _conduct("power", locals())


@_command("run", settings.RepeatSettings)
def run_study(
    study: Folder,
    *,
    check: bool = False,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> "Result":
    """Repeat an analysis from the study.toml in its results folder.

    The same inputs and seed give the same numbers. An input that has changed gets a warning.
    """
    changes = {name: value for name, value in locals().items() if value is not None}
    return _repeat(Path(changes.pop("study")), changes)


def _repeat(study: Path, changes: dict[str, Any]) -> "Result":
    with errors_in_keywords():
        with own_environment():
            from geosource.running import recipe

            stored = recipe.load(study, STUDIES)
        request = STUDIES[stored.analysis].request(stored.options | changes, stored.cautions)
        return _run(replace(request, settled_before=stored.settled))


def _conduct(analysis: str, keywords: dict[str, Any]) -> "Result":
    command = STUDIES[analysis]
    values = {name: keywords[each.name] for name, each in command.keywords.items()}
    with errors_in_keywords():
        return _run(command.request(values))


@own_environment()
def _run(request: Request) -> "Result":
    from geosource.running.ahead import head_start

    with head_start(request.settings):
        from geosource import studies
        from geosource.running.check import check
        from geosource.running.conduct import conduct

        study = studies.load(request.command.name)
        if request.settings.reading.check:
            return check(request, study)
        return conduct(request, study)


STUDIES = {name: command for name, command in COMMANDS.items() if name != "run"}
