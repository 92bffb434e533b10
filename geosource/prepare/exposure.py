"""Each area's or person's exposure, from a model's file or a column."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import Audit
from geosource.inputs.exposures.fields import Field, measured, read_field
from geosource.inputs.files import read_table
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.histories import read_stays
from geosource.inputs.records.people import People, check_both_groups
from geosource.inputs.table import Table
from geosource.options.data import PeopleData
from geosource.options.objections import ExposureOptions, is_raster

_LEAST_KNOWN = 0.5  # of an area or a history, for its mean to be used
_ROW = "row of the exposure"
_FEW_FIGURES = 4
_BAND_QUANTILES = (0.25, 0.5, 0.75, 0.9)


@dataclass(frozen=True)
class Exposed:
    """The observations that have an exposure."""

    rows: np.ndarray  # among the areas, or the people
    values: np.ndarray
    weight: np.ndarray  # how many people each stands for, in proportion
    is_log: bool
    name: str  # the column's, or the file's
    how: str  # what an observation's value is, as a phrase
    raster: Field | None

    @property
    def score(self) -> np.ndarray:
        """What log risk is taken to be a straight line in: the values, or their doublings."""
        return np.log2(self.values) if self.is_log else self.values

    @property
    def unit(self) -> str:
        return self.raster.unit if self.raster else ""

    @property
    def description(self) -> dict[str, Any]:
        """For results.json. On the log scale, a unit is a doubling."""
        scale = "log" if self.is_log else "linear"
        return {"name": self.name, "unit": self.unit, "scale": scale, "step": self.step[0]}

    def quantiles(self, levels: tuple[float, ...]) -> np.ndarray:
        """The exposures that these shares of the population are at or below."""
        return np.asarray(
            np.quantile(self.values, levels, weights=self.weight, method="inverted_cdf")
        )

    @cached_property
    def edges(self) -> np.ndarray:
        """The upper edges of all the bands but the last, with as few figures as keep them apart."""
        exact = np.unique(self.quantiles(_BAND_QUANTILES))
        exact = exact[exact < self.values.max()]
        if len(exact) == 0:
            exact = np.unique(self.values)[-2:-1]
        for figures in range(2, 17):
            edges = np.array([float(f"{each:.{figures}g}") for each in exact])
            held = np.bincount(np.searchsorted(edges, self.values), minlength=len(edges) + 1)
            if held.all():
                return edges if figures <= _FEW_FIGURES else self._shortened(edges)
        return self._shortened(exact)

    def _shortened(self, edges: np.ndarray) -> np.ndarray:
        """Edges with the fewest figures that leave everyone in the same band."""
        values = np.unique(self.values)
        above = np.searchsorted(values, edges, side="right")
        return np.array([_short_number(values[each - 1], values[each]) for each in above])

    @property
    def band(self) -> np.ndarray:
        return np.searchsorted(self.edges, self.values)

    @cached_property
    def step(self) -> tuple[float, str]:
        """A useful step of the score, and what it is. Most of a plume's people may share one value."""
        if self.is_log:
            return 1.0, ""
        if len(np.unique(self.values)) == 2:
            return float(f"{np.ptp(self.values):.6g}"), "from the lower value to the higher"
        middle = np.average(self.values, weights=self.weight)
        sd = np.sqrt(np.average((self.values - middle) ** 2, weights=self.weight))
        size = np.ptp(self.quantiles((0.25, 0.75)))
        name = "about the interquartile range"
        if size <= sd / 3:
            size = sd or self.values.std()
            name = "about one standard deviation"
        return float(f"{size:.2g}"), name


def _short_number(least: float, below: float) -> float:
    """The number with the fewest figures, two or more, that is at least one value and below another.

    >>> _short_number(34.0933112, 34.143058)
    34.1
    """
    for figures in range(2, 17):
        rounded = float(Context(figures, ROUND_CEILING).create_decimal(repr(float(least))))
        if rounded < below:
            return rounded
    return least


def of_areas(
    exposure_options: ExposureOptions, areas: Areas, rows: np.ndarray, weight: np.ndarray
) -> Exposed:
    """For some areas: the mean over their postcodes, else over their polygons, else at their centres."""
    table = areas.table.take(rows)
    raster = None
    if not is_raster(exposure_options.exposure):
        values = _column(table, str(exposure_options.exposure))
        how = "the value given for it"
        return _checked(exposure_options, table, rows, values, weight, how, raster)
    raster = read_field(str(exposure_options.exposure), areas.ground, table.reader)
    if areas.polygons is None:
        values = raster.at(areas.centres[rows])
        how = "the value at its centre"
        return _checked(exposure_options, table, rows, values, weight, how, raster)
    values = np.full(len(rows), np.nan)
    how = "the mean over its polygon"
    lacks_postcodes = np.ones(len(rows), bool)
    if (postcodes := areas.postcodes_within()) is not None:
        xy, area, people = (each[np.isin(postcodes[1], rows)] for each in postcodes)
        values = _mean(raster.at(xy), area, people, len(areas))[rows]
        lacks_postcodes = ~np.isin(rows, area)
        if not lacks_postcodes.all():
            how = "the mean over its postcodes, or over its polygon if it has none"
    mean, covered = raster.over(areas.polygons[rows[lacks_postcodes]])
    values[lacks_postcodes] = np.where(covered >= _LEAST_KNOWN, mean, np.nan)
    return _checked(exposure_options, table, rows, values, weight, how, raster)


def of_people(
    exposure_options: ExposureOptions, people: People, settings: PeopleData, sets: np.ndarray | None
) -> Exposed:
    """The value at each person's home, or the weighted mean over their history.

    A matched set is left out whole if its case, or every control, has no value.
    """
    table = people.table
    name = str(exposure_options.exposure)
    raster = None
    how = (
        "the value at their home" if people.dates is None else "the weighted mean over their homes"
    )
    if is_raster(exposure_options.exposure):
        raster = read_field(name, people.ground, table.reader)
        values = _mean(raster.at(people.xy), people.owner, people.share, len(people))
    elif people.dates is None or settings.residence.histories is None or table.find([name]):
        values = _column(table, name)
        how = "the value given for them"
    else:
        stays = read_table(settings.residence.histories, "--histories", table.reader)
        by_address = _of_stays(stays, name, people, people.dates[:, 0], settings)
        values = _mean(by_address, people.owner, people.share, len(people))
    if sets is not None:
        for group in (people.is_case, ~people.is_case):
            values = np.where(np.bincount(sets, group & np.isfinite(values))[sets], values, np.nan)
    rows = np.arange(len(people))
    weight = np.where(people.is_case, 1e-9, 1.0)
    exposed = _checked(exposure_options, table, rows, values, weight, how, raster)
    check_both_groups(people.take(exposed.rows))
    return exposed


def _column(table: Table, name: str) -> np.ndarray:
    return measured(table, table.column(name, "--exposure"))


def _of_stays(
    table: Table, name: str, people: People, began: np.ndarray, settings: PeopleData
) -> np.ndarray:
    """A column of the histories, by address. The stays are read again, carrying their row."""
    values = _column(table, name)
    columns = settings.columns
    quiet = replace(table.reader, audit=Audit())  # what is wrong with them has been said
    table = replace(table, frame=table.frame.assign(**{_ROW: np.arange(len(table))}), reader=quiet)
    stays = read_stays(table, people.table, columns.diagnosed, columns.x, columns.y, _ROW)
    lived = (stays.start < stays.end) & (stays.portion > 0)
    row = np.round(stays.value[lived] / stays.portion[lived])
    known = pd.DataFrame({"owner": stays.owner[lived], "when": stays.start[lived], "row": row})
    wanted = pd.DataFrame({"owner": people.owner, "when": began}).sort_values("when").reset_index()
    found = pd.merge_asof(wanted, known.sort_values("when"), on="when", by="owner")
    rows = found.sort_values("index")["row"].fillna(-1).to_numpy(int)
    return np.asarray(np.append(values, np.nan)[rows])


def _mean(values: np.ndarray, owner: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """Each owner's weighted mean of the values that are known; NaN if too few are."""
    known = np.bincount(owner, weight * np.isfinite(values), size)
    is_enough = (known >= _LEAST_KNOWN * np.bincount(owner, weight, size)) & (known > 0)
    sums = np.bincount(owner, weight * np.nan_to_num(values), size)
    return np.where(is_enough, sums / np.where(is_enough, known, 1), np.nan)


def _checked(
    exposure_options: ExposureOptions,
    table: Table,
    rows: np.ndarray,
    values: np.ndarray,
    weight: np.ndarray,
    how: str,
    raster: Field | None,
) -> Exposed:
    name = raster.path.name if raster else str(exposure_options.exposure)
    known = np.isfinite(values)
    if known.sum() < min(3, len(known)) or known.mean() < 0.05:
        cure = "Check its CRS, and that it covers the study." if raster else "Fill the column in."
        raise InputError(
            f"--exposure: {name} has a value for {known.sum():,} of the {len(known):,} rows of "
            f"{table.name} under study, so it misses the study. {cure}"
        )
    table.exclude(~known, "no exposure, so not in its trend")
    if exposure_options.exposure_scale == "log":
        problem = "the exposure is zero or negative, and has no log,"
        table.check(
            values <= 0, None, problem, "Leave out --exposure-scale log, or add a background."
        )
    if np.ptp(values[known]) <= 1e-9 * np.abs(values[known]).max():
        raise InputError(
            f"--exposure: {name} is {values[known][0]:g} throughout the study, so it has no trend. "
            "Check that it is the right one."
        )
    is_log = exposure_options.exposure_scale == "log"
    return Exposed(rows[known], values[known], weight[known], is_log, name, how, raster)
