"""Cases, as a list or as counts by stratum, placed in areas. Every one is accounted for."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted, examples
from geosource.inputs.ids import join
from geosource.inputs.instructions import Selection
from geosource.inputs.names import plain
from geosource.inputs.places.heaps import warn_of_heaps
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_rows, report_absent_areas
from geosource.inputs.schema import apply, area_ids, laws
from geosource.inputs.schema.dates import read_dates
from geosource.inputs.schema.propose import Wanted, propose_cases
from geosource.inputs.schema.repeats import repeated_cases, with_blanks_filled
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
        lost = self.total - rest.total
        if lost and (reason == OUTSIDE_PERIOD or lost != rows.sum()):  # else the rows have said it
            sentence = f"{self.table.name}: {counted(lost, 'case')} not counted ({reason})."
            self.table.audit.lose(sentence, warn=False)
        return replace(rest, losses=self.losses | {reason: lost})

    def warn_of_losses(self) -> None:
        """Say so if enough cases are lost to bias the result."""
        lost = sum(count for reason, count in self.losses.items() if reason != OUTSIDE_PERIOD)
        if lost > _LARGE_LOSS * (lost + self.total):
            self.table.audit.warn(
                f"A large share of the cases ({lost / (lost + self.total):.0%}) could not be counted. "
                "If losses are uneven over the map, they can make or hide a pattern."
            )


def read_cases(table: Table, areas: Areas, wanted: Wanted, outcomes: dict[str, Selection]) -> Cases:
    """Place each row by its location if there are polygons to hold it, or else by its area's id."""
    schema = propose_cases(table, areas.table, wanted)
    laws.check(schema, table, wanted.strata)
    counting = Counting(schema.cases, outcomes, wanted.strata, schema.date)
    is_list = not (schema.cases or schema.wide)
    kind = "a list, with a row for each case" if is_list else "counts of cases"
    table.audit.note(f"{table.name} was read as {kind}.")
    is_by_id = table.is_named("area") or (wanted.area and table.find([wanted.area]))
    can_hold = areas.polygons is not None and not schema.wide
    if can_hold and not is_by_id and places.has_places(table):
        return dated(_by_location(apply.completed(table), counting, areas), schema.date)
    area = schema.area
    if area is None or (is_list and plain(area.name) == "id"):
        area = area_ids.propose_area(table, areas.table, wanted.area, is_list=is_list)
    if area is None and can_hold and places.may_have_places(table):
        return dated(_by_location(apply.completed(table), counting, areas), schema.date)
    if area is None and is_list:
        raise InputError(
            f"{table.name} does not say where its cases are. It needs a column of the areas' ids "
            f"(--area), which look like {examples(areas.table.ids, 2)}; or, if the areas are polygons, "
            f"coordinates or postcodes with --postcodes. Its columns are {examples(table.frame.columns, 20)}."
        )
    table = apply.with_area(table, areas.table, area, wanted.area)
    where = area.name if area else ""
    if schema.wide:
        table = apply.lengthened(table, schema.wide, where, "cases")[0]
        when = "year" if "year" in schema.wide.kinds else schema.date
        counting = replace(counting, columns=["cases"], when=when)
    return dated(_by_id(apply.completed(table), where, counting, areas.table), counting.when)


def dated(cases: Cases, when: str | None) -> Cases:
    """The cases with the year of each row, from a column of dates."""
    if when is None:
        return cases
    year = read_dates(cases.table, when, missing=True, years_only=True)
    return replace(cases, year=np.where(year > 2200, np.nan, year), when=when)


def _counted(
    table: Table, place: np.ndarray, where: str | None, counting: Counting
) -> tuple[Cases, np.ndarray]:
    """The rows that count, not yet in their areas, and their positions in the table."""
    rows = np.arange(len(table))
    if not counting.columns:
        table, again = repeated_cases(table, place, where, counting.when)
        table, kept = apply.without_rows(
            table, {"the same case as an earlier row": again}, warn=True
        )
        rows = rows[kept]
    ignored = [*counting.ignored, where] if where else counting.ignored
    table, kept, counts = count_rows(table, place[rows], replace(counting, ignored=ignored))
    return Cases(table, counts, np.zeros(len(table), int)).reached("read"), rows[kept]


def _by_id(table: Table, column: str, counting: Counting, areas: Table) -> Cases:
    if not counting.columns:
        table = with_blanks_filled(table, column)
    table = apply.without_other_areas(table, column, counting.columns, areas)
    position = join(table.text(column), areas.ids)
    place = np.where(position < 0, len(areas) + pd.factorize(table.text(column))[0], position)
    cases, rows = _counted(table, place, column, counting)
    cases = replace(cases, area=position[rows])
    cases = cases.without(cases.table.is_missing(column) & (cases.area < 0), "no area")
    cases = cases.reached("located")
    area_ids.check_joined(cases.table, column, areas, cases.area < 0)
    cases = cases.without(cases.area < 0, apply.ELSEWHERE)  # only --check gets here with any
    if counting.columns:
        absent = len(areas) - len(np.unique(position[position >= 0]))
        report_absent_areas(table, table.numbers_or_nan(counting.columns[0]), absent)
    return cases.reached("placed")


def _by_location(table: Table, counting: Counting, areas: Areas) -> Cases:
    if not counting.columns:
        table = with_blanks_filled(table, None)
    located = places.moved_to(places.placed(table), areas.ground.crs)
    xy = places.point_coordinates(located)
    place = pd.factorize(np.nan_to_num(xy[:, 0] + 1j * xy[:, 1]))[0]
    cases, rows = _counted(located, place, None, counting)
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
