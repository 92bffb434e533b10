"""Cases, as a list or as counts by stratum, placed in areas. Every one is accounted for."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted, examples
from geosource.inputs.ids import join
from geosource.inputs.names import plain
from geosource.inputs.places.heaps import warn_of_heaps
from geosource.inputs.records.areas import Areas
from geosource.inputs.records.case_counts import Counting, count_outcomes, report_absent_areas
from geosource.inputs.records.crosswalk import OFF_THE_MAP, Crosswalk
from geosource.inputs.records.outcomes import Definition
from geosource.inputs.schema import apply, area_ids, laws
from geosource.inputs.schema.dates import read_dates
from geosource.inputs.schema.propose import Wanted, propose_cases
from geosource.inputs.schema.repeats import repeated_cases, with_blanks_filled
from geosource.inputs.table import Table

OUTSIDE_PERIOD = "outside the study period"
_OUTSIDE_AREAS = "outside every area"
NO_PLACE_ON_MAP = (_OUTSIDE_AREAS, OFF_THE_MAP)  # reasons of cases that are known to lie beyond it


@dataclass(frozen=True)
class Cases:
    """The rows that are still counted, and what became of the others."""

    table: Table
    counts: dict[str, np.ndarray]  # by column of the file; for a list, one of ones
    area: np.ndarray
    year: np.ndarray | None = None
    when: str | None = None  # the column that gave the years
    stages: dict[str, float] = field(default_factory=dict)  # cases read, located, placed
    losses: dict[str, float] = field(default_factory=dict)  # cases left out, by reason
    # Which rows each defined outcome counts. With none, each column of counts is an outcome.
    members: dict[str, np.ndarray] = field(default_factory=dict)
    elsewhere: float = 0.0  # cases passed over, before any were read, for ids not on the map
    is_list: bool = False  # whether each row was one case

    @property
    def total(self) -> float:
        """Cases of all outcomes. One that has several defined outcomes counts once."""
        return float(sum(np.nansum(each) for each in self.counts.values()))

    @property
    def outcomes(self) -> list[str]:
        """The outcomes' names."""
        return list(self.members or self.counts)

    def of(self, outcome: str) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the rows that count for an outcome, and their cases."""
        if not self.members:
            return np.arange(len(self.area)), self.counts[outcome]
        rows = np.flatnonzero(self.members[outcome])
        (counts,) = self.counts.values()
        return rows, counts[rows]

    def _with_rows(self, table: Table, rows: np.ndarray) -> "Cases":
        """Some of the rows, by mask or position, with their table."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows  # which is quicker to use often
        return replace(
            self,
            table=table,
            counts={name: each[rows] for name, each in self.counts.items()},
            members={name: each[rows] for name, each in self.members.items()},
            area=self.area[rows],
            year=None if self.year is None else self.year[rows],
        )

    def moved(self, crosswalk: Crosswalk) -> "Cases":
        """The cases with those at the crosswalk's origins shared out among the areas."""
        is_moving = self.area >= len(crosswalk.areas)
        if not is_moving.any():
            return self
        moving = float(sum(np.nansum(each[is_moving]) for each in self.counts.values()))
        self.table.account.totals["cases moved by the crosswalk"] = moving
        self.table.audit.note(f"{self.table.name}: the crosswalk moved {counted(moving, 'case')}.")
        rows, area, share = crosswalk.moved(self.area)
        parts = self._with_rows(self.table.take(rows), rows)
        parts = replace(
            parts,
            counts={name: each * share for name, each in parts.counts.items()},
            area=area,
            stages=self.stages | {"moved": moving},
        )
        return parts.without(is_moving[rows] & (area < 0), OFF_THE_MAP)

    def reached(self, stage: str) -> "Cases":
        """Note how many cases came this far."""
        return replace(self, stages=self.stages | {stage: self.total})

    def without(self, rows: np.ndarray, reason: str) -> "Cases":
        """The cases less some rows, which are counted as left out."""
        if not rows.any():
            return self
        table = self.table.without(rows, reason, warn=reason != OUTSIDE_PERIOD)
        rest = self._with_rows(table, ~rows)
        lost = self.total - rest.total
        if lost and (reason == OUTSIDE_PERIOD or lost != rows.sum()):  # else the rows have said it
            sentence = f"{self.table.name}: {counted(lost, 'case')} not counted ({reason})."
            self.table.audit.lose(sentence, warn=False)
        return replace(rest, losses=self.losses | {reason: lost})


def read_cases(
    table: Table,
    areas: Areas,
    wanted: Wanted,
    outcomes: dict[str, Definition],
    crosswalk: Crosswalk,
) -> Cases:
    """Place each row by its location if there are polygons to hold it, or else by its area's id."""
    schema = propose_cases(table, areas.table, wanted)
    known: Table = areas.table
    if schema.area is None and len(crosswalk.origins):  # the file may have only old ids
        known = crosswalk.places()
        schema = propose_cases(table, known, wanted)
    laws.check(schema, table, wanted.strata)
    counting = Counting(schema.cases, outcomes, wanted.strata, schema.date)
    is_list = not (schema.cases or schema.wide)
    kind = "a list, with a row for each case" if is_list else "counts of cases"
    table.audit.note(f"{table.name} was read as {kind}.")
    is_by_id = table.is_named("area") or (wanted.area and table.find([wanted.area]))
    can_hold = areas.polygons is not None and not schema.wide
    if can_hold and not is_by_id and places.has_places(table):
        return dated(_by_location(apply.completed(table), counting, areas, crosswalk), schema.date)
    area = schema.area
    if area is None or (is_list and plain(area.name) == "id"):
        area = area_ids.propose_area(table, known, wanted.area, is_list=is_list)
    if area is None and can_hold and places.may_have_places(table):
        return dated(_by_location(apply.completed(table), counting, areas, crosswalk), schema.date)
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
    return dated(_by_id(apply.completed(table), where, counting, crosswalk), counting.when)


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
    counting = replace(counting, ignored=ignored)
    table, kept, counts, members = count_outcomes(table, place[rows], counting)
    cases = Cases(
        table, counts, np.zeros(len(table), int), members=members, is_list=not counting.columns
    )
    return cases.reached("read"), rows[kept]


def _by_id(table: Table, column: str, counting: Counting, crosswalk: Crosswalk) -> Cases:
    areas = crosswalk.areas
    if not counting.columns:
        table = with_blanks_filled(table, column)
    known = areas
    if len(crosswalk.origins):
        table = _with_second_ids(table, column, crosswalk)
        known = crosswalk.places(among=table.text(column))
    whole = table
    table = apply.without_other_areas(table, column, counting.columns, known)
    elsewhere = _cases_elsewhere(whole, counting)
    position = join(table.text(column), crosswalk.places().ids)
    place = position
    if (position < 0).any():
        others = len(crosswalk.places()) + pd.factorize(table.text(column))[0]
        place = np.where(position < 0, others, position)
    cases, rows = _counted(table, place, column, counting)
    cases = replace(cases, area=position[rows], elsewhere=elsewhere)
    if (cases.area < 0).any():
        cases = cases.without(cases.table.is_missing(column) & (cases.area < 0), "no area")
    cases = cases.reached("located")
    area_ids.check_joined(cases.table, column, areas, cases.area < 0)
    cases = cases.without(cases.area < 0, apply.ELSEWHERE)  # only --check gets here with any
    if counting.columns:
        reached = crosswalk.moved(np.unique(position))[1]
        absent = len(areas) - len(np.unique(reached[reached >= 0]))
        report_absent_areas(table, table.numbers_or_nan(counting.columns[0]), absent)
    return cases.moved(crosswalk).reached("placed")


def _with_second_ids(table: Table, column: str, crosswalk: Crosswalk) -> Table:
    """The table with an id from another column, such as a ZIP code, where a row's own leads nowhere."""
    ids = table.text(column)
    second = crosswalk.second_ids(table, join(ids, crosswalk.places().ids) < 0, column)
    return replace(table, frame=table.frame.assign(**{column: ids.mask(second != "", second)}))


def _cases_elsewhere(table: Table, counting: Counting) -> float:
    """The cases in the rows that have been passed over for their ids."""
    if apply.ELSEWHERE not in table.account.left_out:
        return 0.0
    rows = table.frame.index.isin(table.account.left_out[apply.ELSEWHERE])
    if not counting.columns:
        return float(rows.sum())
    return float(sum(np.nansum(table.numbers_or_nan(each)[rows]) for each in counting.columns))


def _by_location(table: Table, counting: Counting, areas: Areas, crosswalk: Crosswalk) -> Cases:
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
    origin = np.full(len(why), -1)
    if len(crosswalk.origins):
        origin = join(crosswalk.second_ids(cases.table, why != "", None), crosswalk.places().ids)
    for reason in sorted(set(why) - {""}):
        is_lost = (why == reason) & (origin < 0)
        cases = cases.without(is_lost, reason)
        why = why[~is_lost]
        origin = origin[~is_lost]
    area, holders = areas.holding(shapely.points(xy))
    if (holders > 1).any():
        table.audit.note(
            f"{table.name}: {counted((holders > 1).sum(), 'row')} on a boundary, "
            "counted once, in the area whose id sorts first."
        )
    origin[why == ""] = area
    cases = replace(cases, area=origin).reached("located")
    return cases.without(origin < 0, _OUTSIDE_AREAS).moved(crosswalk).reached("placed")
