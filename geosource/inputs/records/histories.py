"""Residential histories: a row for each stay, with its gaps, overlaps and unknown addresses."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted
from geosource.inputs.ids import join
from geosource.inputs.labels.dates import precision
from geosource.inputs.places.heaps import warn_of_heaps
from geosource.inputs.records.people import PERSON_ID_NAMES
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES, read_dates
from geosource.inputs.table import Table
from geosource.space.ground import Ground

_STARTS = (
    "start_date",
    "from_date",
    "start",
    "from",
    "moved_in",
    "date_from",
    "start_year",
    "from_year",
)
_ENDS = ("end_date", "to_date", "end", "to", "moved_out", "date_to", "end_year", "to_year")


@dataclass(frozen=True)
class Stays:
    """Stays that do not overlap, person by person and in order of time. Dates are decimal years."""

    ground: Ground
    diagnosed: np.ndarray  # by person
    row: np.ndarray  # of the file; a stay that was split or resumed has several entries
    owner: np.ndarray
    start: np.ndarray
    end: np.ndarray
    stated_end: np.ndarray  # later than `end` where the next stay overlapped this one
    xy: np.ndarray  # on the plane; NaN where the address is unknown
    value: np.ndarray  # the user's own weight, or 1
    portion: np.ndarray  # 1, or less for a part of a stay that was split

    def split_at(self, dates: np.ndarray) -> "Stays":
        """The same stays, cut in two wherever one of these dates falls inside them."""
        stays = self
        for date in np.unique(dates[np.isfinite(dates)]):
            cut = (stays.start < date) & (date < stays.end)
            rows = np.repeat(np.arange(len(cut)), 1 + cut)
            second = np.diff(rows, prepend=-1) == 0
            first = cut[rows] & ~second
            start = np.where(second, date, stays.start[rows])
            end = np.where(first, date, stays.end[rows])
            until = np.fmin(stays.end, self.diagnosed[stays.owner])[
                rows
            ]  # a last stay may have no end
            lived = np.maximum(np.minimum(end, until) - start, 0)
            part = np.where(cut[rows], lived / np.maximum(until - stays.start[rows], 1e-12), 1)
            stated = np.where(first, date, stays.stated_end[rows])
            stays = Stays(
                self.ground,
                self.diagnosed,
                stays.row[rows],
                stays.owner[rows],
                start,
                end,
                stated,
                stays.xy[rows],
                stays.value[rows] * part,
                stays.portion[rows] * part,
            )
        return stays

    def within(self, region: shapely.Geometry) -> "Stays":
        """The same stays, with addresses outside a region taken as unknown."""
        inside = shapely.intersects_xy(region, *self.xy.T)
        return replace(self, xy=np.where(inside[:, None], self.xy, np.nan))


def read_stays(
    table: Table,
    people: Table,
    diagnosed: str | None,
    x: str | None,
    y: str | None,
    weight: str | None,
) -> Stays:
    """Join a table of stays to the people. A stay ends when the next begins, at the latest."""
    if people.id_column is None:
        raise InputError(
            f"{people.name} needs ids, to join the histories to it. Name their column with --id."
        )
    key = table.choose(
        None,
        (people.id_column, *PERSON_ID_NAMES),
        "id",
        "each stay's person",
    )
    table = table.labelled(key, unique=False)
    table = table.without(
        join(table.ids, people.ids) < 0, f"the person is not among those used from {people.name}"
    )
    began = table.choose(None, _STARTS, "start", "when each stay began")
    ended = table.role("end", _ENDS)
    table = places.placed(table.without(table.is_missing(began), "no start date"), x, y)
    start = read_dates(table, began)
    owner = join(table.ids, people.ids)
    stated = read_dates(table, ended, missing=True) if ended else np.full(len(table), np.nan)
    stated[stated >= 9999] = np.nan
    table.check(
        stated < start,
        ended,
        "a stay ends before it starts",
        "Correct the dates, or check --date-order.",
    )
    xy = places.point_coordinates(table)
    if np.isnan(xy).any(axis=1).all():
        raise InputError(
            f"{table.name}: no stay has a location. Check its coordinates or postcodes."
        )
    table.exclude(np.isnan(xy).any(axis=1), "an address with no location")
    once = ~pd.DataFrame(xy).assign(owner=owner).duplicated().to_numpy()
    warn_of_heaps(table, xy[once])
    ground = Ground.under(xy[~np.isnan(xy).any(axis=1)], table.crs)
    value = (
        table.counts(
            table.column(weight, "--weights: diagnosis, sojourn, incubation, equal, or a column")
        )
        if weight
        else np.ones(len(table))
    )
    order = np.lexsort((*xy.T, np.nan_to_num(stated, nan=np.inf), start, owner))
    owner = owner[order]
    start = start[order]
    stated = stated[order]
    pieces, start, stated, portion = _resumed(owner, start, stated)
    order = order[pieces]
    owner = owner[pieces]
    following = _next_starts(owner, start)
    step = 1.001 * precision(np.append(start, stated))  # "to 31 May" adjoins "from 1 June"
    stated = np.where((stated < following) & (following <= stated + step), following, stated)
    end = np.fmin(stated, following)
    when = _diagnosis_dates(people, diagnosed, owner, end, float(np.nanmax([start, stated])))
    gaps = np.isfinite(following) & (stated < following)
    overlaps = stated > following
    late = start > when[owner]
    resumed = len(order) - len(table)
    table.audit.note(
        f"{table.name} has {counted(len(table), 'stay')}, with {counted(gaps.sum(), 'gap')}, "
        f"{counted(overlaps.sum(), 'overlap')} (each cut where the next stay begins), and "
        f"{late.sum():,} after diagnosis."
        + (f" {resumed:,} went on after a shorter stay within them." if resumed > 0 else "")
    )
    plane = ground.xy_to_plane(xy[order], table.crs)
    return Stays(
        ground,
        when,
        table.frame.index.to_numpy()[order],
        owner,
        start,
        end,
        np.fmax(stated, end),
        np.where(np.isfinite(plane), plane, np.nan),
        value[order] * portion,
        portion,
    )


def _next_starts(owner: np.ndarray, start: np.ndarray) -> np.ndarray:
    return np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), np.inf)


def _resumed(owner: np.ndarray, start: np.ndarray, stated: np.ndarray) -> list[np.ndarray]:
    """Let a stay go on after a shorter one within it has ended.

    Gives, for each piece in order of time, its stay, start, stated end and portion of that stay.
    """
    following = _next_starts(owner, start)
    until = np.where(np.isnan(stated), following, stated)
    added = []
    nested = np.isfinite(following) & (stated > np.roll(until, -1))
    for person in np.unique(owner[nested]):
        rows = np.arange(*np.searchsorted(owner, [person, person + 1]))
        home = -1
        for date in np.unique(np.append(start[rows], until[rows])):
            before = home
            home = rows[(start[rows] <= date) & (date < until[rows])].max(initial=-1)
            if home not in (-1, before) and date >= following[home]:
                added.append((home, date))
    again, dates = np.reshape(added, (-1, 2)).T
    stay = np.append(np.arange(len(owner)), again).astype(int)
    begins = np.append(start, dates)
    order = np.lexsort((np.arange(len(stay)), begins, owner[stay]))
    stay = stay[order]
    begins = begins[order]
    split = np.bincount(stay)[stay] > 1
    ends = np.fmin(stated[stay], _next_starts(owner[stay], begins))
    lived = np.where(split, ends - begins, 1.0)
    return [
        stay,
        begins,
        np.where(split, ends, stated[stay]),
        lived / np.bincount(stay, lived)[stay],
    ]


def _diagnosis_dates(
    people: Table, column: str | None, owner: np.ndarray, end: np.ndarray, last_date: float
) -> np.ndarray:
    """Each person's date of diagnosis, or else the end of their history."""
    column = people.named("date") or column
    if column is None and (
        column := people.role("date", DIAGNOSIS_NAMES[:-4])
    ):  # not death's, or any
        people.audit.note(f"The dates of diagnosis are those in {column!r}.")
    ends = pd.Series(end).groupby(owner).max().reindex(range(len(people))).to_numpy()
    given = (
        read_dates(people, people.column(column, "--diagnosed"), missing=True)
        if column
        else np.full(len(people), np.nan)
    )
    lacking = np.isnan(given) & ~np.isnan(ends)
    if lacking.any():
        report = people.audit.warn if column else people.audit.note
        report(
            f"For {counted(lacking.sum(), 'person', 'people')} with no date of diagnosis "
            "(--diagnosed), time is counted back from the end of the history."
        )
    if np.isinf(ends[lacking]).any():
        people.audit.warn(
            "Some histories have neither an end nor a date of diagnosis. They are taken to "
            "end on the file's last date."
        )
    return np.where(lacking, np.where(np.isinf(ends), last_date, ends), given)
