"""The public functions. Each keyword is the command line's option of the same name.

Nothing heavy is imported until one of them is called.
"""

import inspect
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geosource.errors import InputError
from geosource.options.keywords import options_from
from geosource.options.options import Data, Folder, Names, Place

if TYPE_CHECKING:
    from geosource.running.result import Result


def analyse_areas(
    areas: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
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
    curve: str = "gaussian",
    direction: bool = False,
    parameters: str | None = None,
    score: str | None = None,
    primary: str | None = None,
    neighbours: str | None = None,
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
    basemap: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    min_count: int | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Do counts in small areas rise towards these sources?

    Runs Bithell's and Stone's focused tests round each source, and fits a curve of risk against
    distance.

    Parameters
    ----------
    areas
        Polygons, or a table of centres: a path or a (Geo)DataFrame.
    observed, expected, population
        Columns of counts. With a population and no expected counts, one overall rate is used.
    cases, postcodes, populations, strata
        An agency's own files, from which observed and expected counts are built.
    sources, source
        A file or frame of points, lines or polygons; or coordinates in the data's CRS.
    radius, bands
        Lengths with their unit, such as ``"7.5km"`` and ``"1km,3km"``.

    Returns
    -------
    Result
        With the tables `areas`, `sources`, `rings`, `sites`, `bands`, `tests` and `parameters`.
    """
    return _conduct("areas", "areas", locals())


def analyse_points(
    people: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    bands: Names | None = None,
    near: str | None = None,
    case: str | None = None,
    control: Names | None = None,
    matched_by: str | None = None,
    covariate: Names | None = None,
    curve: str = "gaussian",
    direction: bool = False,
    parameters: str | None = None,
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
    basemap: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    min_count: int | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Do cases live nearer to these sources than controls?

    Fits a curve of risk against distance, with no starting values, beside a spline, odds ratios by
    band, score tests and a kernel ratio.

    Parameters
    ----------
    people
        A row for each person, with coordinates or a postcode: a path or a (Geo)DataFrame.
    case
        A column of 0 and 1, or ``"COLUMN=VALUE"``.
    matched_by
        A column of matched sets.

    Returns
    -------
    Result
        With the tables `people`, `tests`, `parameters`, `curves`, `bands`, `spline` and `zones`.
    """
    return _conduct("points", "people", locals())


def map_dbm(
    people: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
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
    basemap: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    min_count: int | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """Where did cases live more than expected, over their past addresses?

    Distance-based mapping against controls, a population or an even spread.

    Parameters
    ----------
    people
        A row for each person: a path or a (Geo)DataFrame. Without `histories`, it gives their places.
    histories
        A row for each stay.
    weights
        A scheme's name, a column, or a distribution of years from exposure to diagnosis (a frozen
        one of scipy.stats, or any function that gives its CDF).

    Returns
    -------
    Result
        With the tables `people`, `zones`, `peak` and `tests`.
    """
    return _conduct("dbm", "people", locals())


def fit_bayes(
    data: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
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
    neighbours: str | None = None,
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
    basemap: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    min_count: int | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
    date_order: str | None = None,
) -> "Result":
    """How large is the excess, how far does it reach, and how many cases is that?

    Wakefield and Morris's Bayesian model. With no source it maps disease; with several, sites
    borrow strength from each other.

    Parameters
    ----------
    data
        Areas as for `analyse_areas`, or with `case` people as for `analyse_points`.
    prior
        Texts such as ``"beta=uniform(0km,3km)"``, or a dict of names to such specifications.

    Returns
    -------
    Result
        With the tables `areas` or `people`, `parameters`, `predictions`, `survivors`,
        `sensitivity` and `sites`. `save` also writes the draws, as posterior.nc.
    """
    return _conduct("bayes", "data", locals())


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
    min_count: int | None = None,
) -> "Result":
    """Do tumours lie nearer to the preferred ear?

    The whole analysis of Grell and others: densities, splines, and curves of risk against distance.

    Parameters
    ----------
    tumours
        A row for each patient, with the preferred `side`, and `x`, `y` and `z` or a NIfTI file.
    left_ear, right_ear
        Three numbers each, in millimetres.
    curve
        The one that decides the finding. The paper's own are always fitted beside it.
    covariate, strata
        A measure of use that modifies the curve; columns, such as age, that adjust the baseline.

    Returns
    -------
    Result
        With the tables `tumours`, `tests`, `models`, `parameters`, `bands`, `splines` and
        `misreporting`, in millimetres. `save` also writes NIfTI volumes.
    """
    return _conduct("brain", "tumours", locals())


def estimate_power(
    areas: Data,
    *,
    id: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: str | None = None,
    sources: "Data | None" = None,
    source_name: str | None = None,
    source: Place | Sequence[Place] | None = None,
    radius: str | None = None,
    bands: Names | None = None,
    near: str | None = None,
    expected: Names | None = None,
    population: str | None = None,
    total_cases: int | None = None,
    covariate: Names | None = None,
    score: str | None = None,
    curve: str | None = None,
    alternative: Any = None,
    form: str | None = None,
    noise: float | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    overwrite: bool = False,
    write: Names | None = None,
    basemap: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    min_count: int | None = None,
    postcodes: "Data | None" = None,
    postcode: str | None = None,
) -> "Result":
    """What could this study detect, and with which test?

    Simulates studies on your own areas and expected counts. It needs no cases.

    Parameters
    ----------
    areas
        Polygons, or a table of centres, with `expected` counts or a `population`.
    alternative
        One or more of: a curve such as ``"gaussian(2,1km)"``, a column of relative risks, or a
        function from an array of metres to relative risks. Default: Bithell's three curves.

    Returns
    -------
    Result
        With the tables `tests`, `by_radius`, `by_merging` and `areas`.
    """
    keywords = dict(locals())
    if keywords.pop("curve") is not None:
        if alternative is not None:
            raise InputError("Give --curve or --alternative, not both.")
        keywords["alternative"] = curve
    return _conduct("power", "areas", keywords)


def run_study(
    study: Folder,
    *,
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
    changes = {
        name: value for name, value in locals().items() if name != "study" and value is not None
    }
    from geosource.running import context, recipe

    analysis, options, cautions = recipe.load(Path(study))
    if analysis not in STUDIES:
        raise InputError(
            f"{study}: the analysis is {analysis!r}. Choose from {', '.join(STUDIES)}."
        )
    if foreign := sorted(set(options) - {"data", *inspect.signature(STUDIES[analysis]).parameters}):
        raise InputError(
            f"{study}: {analysis} has no option {foreign[0]!r}. Check its spelling, or remove it."
        )
    return context.conduct(analysis, options_from(options | changes), cautions)


def _conduct(analysis: str, data_name: str, keywords: dict[str, Any]) -> "Result":
    options = options_from(
        {"data" if name == data_name else name: value for name, value in keywords.items()}
    )
    from geosource.running.context import conduct

    return conduct(analysis, options)


STUDIES: dict[str, Callable[..., "Result"]] = {
    "areas": analyse_areas,
    "bayes": fit_bayes,
    "brain": analyse_brain,
    "dbm": map_dbm,
    "points": analyse_points,
    "power": estimate_power,
}
