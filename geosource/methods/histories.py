"""The weight of each past address, from a frame of residential histories."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.places import coordinates
from geosource.inputs.records.histories import read_stays
from geosource.inputs.records.people import PERSON_ID_NAMES, with_ids
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES
from geosource.inputs.table import Table
from geosource.methods import arguments
from geosource.options.data import Weighting
from geosource.prepare import residence


def history_weights(
    histories: pd.DataFrame,
    people: pd.DataFrame | None = None,
    *,
    id: str | None = None,
    diagnosed: str | None = None,
    weights: Any = "sojourn",
    lookback: str | None = None,
    latency: str | None = None,
    incubation_median: str | None = None,
    incubation_dispersion: float | None = None,
) -> pd.Series:
    """Weigh each stay of some residential histories, as `map_dbm` and `analyse_points` do.

    Where stays overlap, the later one counts. Weight that falls in a gap, or on a stay whose
    coordinates are missing, is spread over the person's other stays.

    Parameters
    ----------
    histories : DataFrame
        A row for each stay: the person's id, `start_date` and `end_date`, as dates or years.
    people : DataFrame, optional
        A row for each person, with the id and the date of diagnosis. Without it, that date is a
        column of `histories`, or else time counts back from the end of each history.
    id, diagnosed : str, optional
        The columns of the ids and of the dates of diagnosis, if they have no usual name.
    weights : str or distribution
        `sojourn` weighs by the time spent at an address, `incubation` by the chance that exposure
        happened there, and `equal` weighs each alike. `diagnosis` takes the address at diagnosis.
        Or name a column of your own weights, or give a distribution of the years from exposure to
        diagnosis: a frozen one of scipy.stats, or its CDF.
    lookback, latency : str, optional
        How far before diagnosis stays count, and the time just before it that does not. Each has
        its unit, such as "20y".
    incubation_median : str, optional
        The median of a log-normal incubation time, such as "6.4y".
    incubation_dispersion : float, optional
        Its dispersion factor, such as 1.71.

    Returns
    -------
    pandas.Series
        A weight for each stay, with the index of `histories`. A person's weights add up to 1, or to
        0 if none of their stays counts.

    References
    ----------
    Jeffery and others, Incorporating data on residential history for disease mapping, section 2.3.2.

    Examples
    --------
    >>> stays = pd.DataFrame({
    ...     "id": "Ann", "start_year": [1975, 1985, 1992, 1998], "end_year": [1985, 1992, 1998, 2000]
    ... })
    >>> history_weights(stays, lookback="20y").round(2).tolist()
    [0.25, 0.35, 0.3, 0.1]
    """
    if not isinstance(histories, pd.DataFrame):
        raise InputError("`histories` is not a frame. Give a pandas DataFrame.")
    with arguments.reading_frames() as reader:
        weighting = arguments.settings(
            Weighting,
            weights=weights,
            lookback=lookback,
            latency=latency,
            incubation_median=incubation_median,
            incubation_dispersion=incubation_dispersion,
        )
        if incubation_median is not None and not (
            isinstance(weights, str) and weights == "incubation"
        ):
            raise InputError("--incubation-median has no effect without --weights incubation.")
        table = read_table(histories, "--histories", reader)
        if people is None:
            people = _people_of(table, id, diagnosed)
        persons = with_ids(read_table(people, "PEOPLE", reader), id)
        own_weights = None if weighting.scheme in residence.SCHEMES else weighting.scheme
        table = arguments.with_any_places(table, _is_located(table))
        stays = read_stays(table, persons, diagnosed, None, None, own_weights)
        share = residence.weigh(stays, weighting, weighting.scheme).share
    by_row = np.bincount(stays.row - 1, share, len(histories))
    return pd.Series(by_row, histories.index, name="weight")


def _people_of(histories: Table, id: str | None, diagnosed: str | None) -> pd.DataFrame:
    """A row for each person of the histories, with any date of diagnosis that they hold."""
    key = histories.choose(id, PERSON_ID_NAMES, "--id", "each stay's person")
    date = histories.role("diagnosed", DIAGNOSIS_NAMES[:-4], diagnosed)  # not death, or any date
    if date is None:
        return histories.frame[[key]].drop_duplicates()
    dates = histories.frame.groupby(key, observed=True)[date]
    is_unsettled = dates.transform("nunique").to_numpy() > 1
    histories.check(is_unsettled, date, "a person has several dates of diagnosis", "Give each one.")
    return dates.first().reset_index()


def _is_located(histories: Table) -> np.ndarray | bool:
    """Which stays have a place. If the frame has no places at all, every stay counts."""
    if histories.geometry is not None:
        return ~(shapely.is_missing(histories.geometry) | shapely.is_empty(histories.geometry))
    for pair in coordinates.usual_pairs(histories):
        return ~(histories.is_missing(pair.x) | histories.is_missing(pair.y))
    return True
