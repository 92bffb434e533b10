"""Cases, as a list or as counts by stratum, placed in areas. Every one is accounted for."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.areas import Areas
from geosource.inputs.audit import counted, examples
from geosource.inputs.populations import area_column, join_areas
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
    stages: dict[str, float] = field(default_factory=dict)  # cases read, located, placed
    losses: dict[str, float] = field(default_factory=dict)  # cases left out, by reason

    @property
    def total(self) -> float:
        """Cases of all outcomes."""
        return float(sum(each.sum() for each in self.counts.values()))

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


def place_cases(
    table: Table, counts: dict[str, np.ndarray], areas: Areas, area: str | None
) -> Cases:
    """Place each row by its location if there are polygons to hold it, or else by its area's id."""
    column = area_column(table, areas, area, is_list=not counts)
    counts = counts or {"cases": np.ones(len(table))}
    by_place = (
        areas.polygons is not None
        and places.has_places(table)
        and not (area and table.find([area]))
    )
    if by_place or column is None:
        if areas.polygons is None or not by_place:
            raise InputError(
                f"{table.name} does not say where its cases are. It needs a column of the areas' ids "
                "(--area); or, if the areas are polygons, coordinates or postcodes with --postcodes. "
                f"Its columns are {examples(table.frame.columns, 20)}."
            )
        return _by_location(table, counts, areas)
    cases = Cases(table, counts, np.zeros(len(table), int)).reached("read")
    cases = cases.without((table.text(column) == "").to_numpy(), "no area").reached("located")
    return replace(cases, area=join_areas(cases.table, column, areas)).reached("placed")


def _by_location(table: Table, counts: dict[str, np.ndarray], areas: Areas) -> Cases:
    if named := table.find(("case_id", "person_id", "patient_id", "id")):
        table = table.with_ids(named, unique=False)
        repeated = table.text(named).duplicated(keep=False) & table.frame.duplicated(keep=False)
        table.check(repeated, named, "a case is repeated", "Keep one row for each case.")
        if table.text(named).duplicated().any():
            table.audit.warn(
                f"{table.name}: some ids in {named!r} have several rows. Each row was counted."
            )
    table = places.moved_to(places.placed(table), areas.ground.crs)
    cases = Cases(table, counts, np.zeros(len(table), int)).reached("read")
    why = places.why_unplaced(table)
    xy = areas.ground.xy_to_plane(places.point_coordinates(table)[why == ""], areas.ground.crs)
    for reason in sorted(set(why) - {""}):
        cases, why = cases.without(why == reason, reason), why[why != reason]
    area, holders = areas.holding(shapely.points(xy))
    if (holders > 1).any():
        table.audit.note(
            f"{table.name}: {counted((holders > 1).sum(), 'row')} on a boundary, "
            "counted once, in the area whose id sorts first."
        )
    cases = replace(cases, area=area).reached("located")
    return cases.without(area < 0, "outside every area").reached("placed")
