"""Expected counts by indirect standardisation, on frames."""

from collections.abc import Sequence

import pandas as pd

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.labels.wording import sounds_like_total
from geosource.inputs.table import Table, as_text
from geosource.methods import arguments
from geosource.options.data import AreaData
from geosource.prepare.counts import read_counts


def expected_counts(
    cases: pd.DataFrame | None,
    populations: pd.DataFrame,
    *,
    area: str,
    strata: str | Sequence[str] = (),
    rates: pd.DataFrame | None = None,
    rates_per: int | None = None,
    observed: str | None = None,
    population: str | None = None,
    period: str | None = None,
) -> pd.DataFrame:
    """Count the cases in each area, and the cases expected there by indirect standardisation.

    The frames are read as `analyse_areas` reads them. Ages are matched to age groups, rows of totals
    are left out, and populations are interpolated between their years.

    Parameters
    ----------
    cases : DataFrame or None
        A row for each case, or counts by area and stratum. None if the counts are a column of
        `populations`.
    populations : DataFrame
        People by area and stratum, and perhaps by year.
    area : str
        The column, or level of the index, that holds the areas' ids in both.
    strata : str or sequence of str
        The columns to standardise for, such as `["age", "sex"]`.
    rates : DataFrame, optional
        Rates by stratum, per person-year. The default is the rates over all the areas.
    rates_per : int, optional
        The `rates` are per this many person-years, such as 100000.
    observed, population : str, optional
        The columns of cases and of people, if they have no usual name.
    period : str, optional
        The years that are studied, such as "2010-2019". `rates` need it if the cases have no dates.

    Returns
    -------
    pandas.DataFrame
        `observed` and `expected`, indexed by the ids of `populations` in their own type and order.
        An area with no people and no cases is left out, with a warning.

    References
    ----------
    Wakefield and Morris, The Bayesian Modeling of Disease Risk in Relation to a Point Source,
    section 2.

    Examples
    --------
    >>> people = pd.DataFrame({
    ...     "ward": [1, 1, 2, 2],
    ...     "age": ["0-64", "65+", "0-64", "65+"],
    ...     "population": [900, 100, 600, 400],
    ... })
    >>> cases = pd.DataFrame({"ward": [1, 1, 1, 2, 2], "age": [40, 70, 81, 66, 90]})
    >>> expected_counts(cases, people, area="ward", strata="age").round(2).to_dict()
    {'observed': {1: 3.0, 2: 2.0}, 'expected': {1: 1.4, 2: 3.6}}
    """
    if not isinstance(populations, pd.DataFrame):
        raise InputError("`populations` is not a frame. Give a pandas DataFrame.")
    with arguments.reading_frames() as reader:
        settings = arguments.settings(
            AreaData,
            cases=cases,
            populations=populations,
            area=area,
            strata=strata,
            rates=rates,
            rates_per=rates_per,
            observed=observed,
            population=population,
            period=period,
        )
        table = read_table(populations, "--populations", reader)
        ids = _area_ids(table, table.column(area, "--area"))
        labels = as_text(ids).to_numpy(object)
        areas = pd.DataFrame({"id": pd.unique(labels)})
        areas = arguments.with_any_places(read_table(areas, "AREAS", reader))
        counts = read_counts(areas, settings, needs_source=False)
    if len(counts.outcomes) > 1:
        raise InputError("The cases hold several outcomes. Name one column with `observed`.")
    outcome = counts.outcomes[0]
    by_area = pd.DataFrame(
        {"observed": outcome.observed, "expected": outcome.expected}, counts.areas.table.ids
    )
    is_kept = pd.Index(labels).isin(by_area.index)
    return by_area.loc[labels[is_kept]].set_axis(pd.Index(ids[is_kept], name=area))


def _area_ids(populations: Table, column: str) -> pd.Series:
    """The distinct ids, less one that is worded as a total and is the sum of the others."""
    ids = populations.frame[column].dropna().drop_duplicates()
    numbers = populations.frame.drop(columns=column).select_dtypes("number")
    for label in filter(sounds_like_total, as_text(ids)):
        own = numbers[populations.text(column) == label].sum()
        if len(ids) > 2 and ((2 * own - numbers.sum()).abs() < 0.001 * own).any():
            return ids[as_text(ids) != label]
    return ids
