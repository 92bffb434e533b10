"""Cases, as a list or as counts by stratum, placed in areas. Every one is accounted for."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted, examples
from geosource.inputs.labels.extents import sounds_like_total
from geosource.inputs.places import coordinates
from geosource.inputs.places import written as written_places
from geosource.inputs.places.heaps import warn_of_heaps
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_rows, report_absent_areas
from geosource.inputs.schema import area_ids
from geosource.inputs.schema.repeats import once_each
from geosource.inputs.schema.sums.disjoint import TOTAL
from geosource.inputs.table import Table

_LARGE_LOSS = 0.05
OUTSIDE_PERIOD = "outside the study period"


@dataclass(frozen=True)
class Cases:
    """The rows that are still counted, and what became of the others."""

    table: Table
    counts: dict[str, np.ndarray]  # by outcome; all ones for a list
    area: np.ndarray
    year: np.ndarray | None = None
    when: str | None = None  # the column that gave the years
    stages: dict[str, float] = field(default_factory=dict)  # cases read, located, placed
    losses: dict[str, float] = field(default_factory=dict)  # cases left out, by reason

    @property
    def total(self) -> float:
        """Cases of all outcomes."""
        return float(sum(np.nansum(each) for each in self.counts.values()))

    def reached(self, stage: str) -> "Cases":
        """Note how many cases came this far."""
        return replace(self, stages=self.stages | {stage: self.total})

    def without(self, rows: np.ndarray, reason: str) -> "Cases":
        """The cases less some rows, which are counted as left out."""
        if not rows.any():
            return self
        rest = replace(
            self,
            table=self.table.without(rows, reason, warn=reason != OUTSIDE_PERIOD),
            counts={name: each[~rows] for name, each in self.counts.items()},
            area=self.area[~rows],
            year=None if self.year is None else self.year[~rows],
        )
        return replace(rest, losses=self.losses | {reason: self.total - rest.total})

    def warn_of_losses(self) -> None:
        """Say so if enough cases are lost to bias the result."""
        lost = sum(count for reason, count in self.losses.items() if reason != OUTSIDE_PERIOD)
        if lost > _LARGE_LOSS * (lost + self.total):
            self.table.audit.warn(
                f"A large share of the cases ({lost / (lost + self.total):.0%}) could not be counted. "
                "If losses are uneven over the map, they can make or hide a pattern."
            )


def place_cases(table: Table, counting: Counting, areas: Areas, area: str | None) -> Cases:
    """Place each row by its location if there are polygons to hold it, or else by its area's id."""
    by_id = table.named("area") or (area and table.find([area]))
    if areas.polygons is not None and not by_id and places.has_places(table):
        return _by_location(table, counting, areas)
    table, column = area_ids.with_area_column(table, areas, area, is_list=not counting.columns)
    if column is not None:
        return _by_id(table, column, counting, areas)
    if areas.polygons is not None and (
        written_places.grid_column(table) or coordinates.likely_pair(table)
    ):
        return _by_location(table, counting, areas)
    raise InputError(
        f"{table.name} does not say where its cases are. It needs a column of the areas' ids "
        "(--area); or, if the areas are polygons, coordinates or postcodes with --postcodes. "
        f"Its columns are {examples(table.frame.columns, 20)}."
    )


def _counted(table: Table, place: np.ndarray, where: str | None, counting: Counting) -> Cases:
    """The rows that count, not yet in their areas."""
    if not counting.columns:
        shorter = once_each(table, place, where, counting.when)
        table, place = shorter, place[table.frame.index.isin(shorter.frame.index)]
    ignored = [*counting.ignored, where] if where else counting.ignored
    rows, counts = count_rows(table, place, replace(counting, ignored=ignored))
    return Cases(table.take(rows), counts, np.zeros(rows.sum(), int)).reached("read")


def _by_id(table: Table, column: str, counting: Counting, areas: Areas) -> Cases:
    table = _without_other_areas(table, column, counting, areas)
    position = area_ids.positions(table, column, areas)
    place = np.where(position < 0, len(areas) + pd.factorize(table.text(column))[0], position)
    cases = _counted(table, place, column, counting)
    blank = cases.table.is_missing(column) & (area_ids.positions(cases.table, column, areas) < 0)
    cases = cases.without(blank, "no area").reached("located")
    cases = replace(cases, area=area_ids.positions(cases.table, column, areas))
    area_ids.check_joined(cases.table, column, areas, cases.area < 0)
    cases = cases.without(cases.area < 0, area_ids.ELSEWHERE)  # only --check gets here with any
    if counting.columns:
        absent = len(areas) - len(np.unique(position[position >= 0]))
        report_absent_areas(table, table.numbers_or_nan(counting.columns[0]), absent)
    return cases.reached("placed")


def _without_other_areas(table: Table, column: str, counting: Counting, areas: Areas) -> Table:
    """The table less its totals over areas; and less other areas, where that hides no slip in an id."""
    position = area_ids.positions(table, column, areas)
    if (position >= 0).all() or (position < 0).all():
        return table
    codes, ids = pd.factorize(table.text(column))
    totals = np.array([sounds_like_total(each) for each in ids])
    if counting.columns:
        sums = np.bincount(codes, np.nan_to_num(table.numbers_or_nan(counting.columns[0])))
        inside = sums[np.unique(codes[position >= 0])]
        totals |= (sums == inside.sum()) & (np.count_nonzero(inside) > 2)
    rows = totals[codes] & (position < 0)
    table = table.without(rows, TOTAL, warn=False)
    position = position[~rows]
    elsewhere = (position < 0) & ~table.is_missing(column)
    if area_ids.wants_only_the_areas(table):
        return table.without(elsewhere, area_ids.ELSEWHERE, warn=False)
    every_area = len(np.unique(position[position >= 0])) == len(areas)
    if counting.columns and (every_area or table.traits.hides_small_counts):
        return table.without(elsewhere, area_ids.ELSEWHERE)
    return table


def _by_location(table: Table, counting: Counting, areas: Areas) -> Cases:
    located = places.moved_to(places.placed(table), areas.ground.crs)
    xy = places.point_coordinates(located)
    place = pd.factorize(np.nan_to_num(xy[:, 0] + 1j * xy[:, 1]))[0]
    cases = _counted(located, place, None, counting)
    rows = located.frame.index.isin(cases.table.frame.index)
    xy = xy[rows]
    why = places.why_unplaced(located)[rows]
    if not counting.columns:
        warn_of_heaps(table, xy)
    xy = areas.ground.xy_to_plane(xy[why == ""], areas.ground.crs)
    for reason in sorted(set(why) - {""}):
        cases = cases.without(why == reason, reason)
        why = why[why != reason]
    area, holders = areas.holding(shapely.points(xy))
    if (holders > 1).any():
        table.audit.note(
            f"{table.name}: {counted((holders > 1).sum(), 'row')} on a boundary, "
            "counted once, in the area whose id sorts first."
        )
    cases = replace(cases, area=area).reached("located")
    return cases.without(area < 0, "outside every area").reached("placed")
