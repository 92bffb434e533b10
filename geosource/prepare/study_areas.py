"""Study areas: the sets of areas in which cases are set against the number expected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted, examples
from geosource.inputs.files import read_table
from geosource.inputs.ids import join
from geosource.inputs.instructions import Selection
from geosource.inputs.records.areas import Areas
from geosource.inputs.schema.matching import matches
from geosource.options.declaration import Data
from geosource.options.kinds import FileOrSelection
from geosource.phrases import series
from geosource.prepare.surroundings import Surroundings
from geosource.space.units import format_length

UNNAMED = "Study area"
_FLAG = "--study-area"
_POOR_FIT = 0.25  # the share of a polygon and its areas that they do not have in common


@dataclass(frozen=True)
class StudyArea:
    """Some of the areas, and how they were chosen."""

    name: str
    rows: np.ndarray  # their positions, in ascending order
    rule: str  # as a phrase
    radius: float | None = None  # in metres, round a source

    def among(self, kept: np.ndarray) -> "StudyArea":
        """The same, once only the areas that are marked are left."""
        position = np.cumsum(kept) - 1
        return replace(self, rows=position[self.rows[kept[self.rows]]])


def read_study_areas(
    choices: Sequence[Data], areas: Areas, surroundings: Surroundings
) -> list[StudyArea]:
    """Those of `--study-area`, and then each source's. With neither, the whole map is the one."""
    found = []
    for number, choice in enumerate(choices):
        if FileOrSelection().is_input(choice):
            found += _within_polygons(choice, number, areas)
        else:
            found.append(_selected(str(choice), areas))
    for index, name in enumerate(surroundings.sources.names):
        rows = surroundings.reach(index, areas.centres)[0]
        source = surroundings.phrase if len(surroundings.sources) == 1 else name
        rule = f"whose centres lie within {format_length(surroundings.radius)} of {source}"
        found.append(StudyArea(name, rows, rule, surroundings.radius))
    return _named_apart(found) or [StudyArea(UNNAMED, np.arange(len(areas)), "on the map")]


def _selected(text: str, areas: Areas) -> StudyArea:
    heading, _, values = text.partition("=")
    name = heading.removesuffix("!").strip()
    selection = Selection(name, values.strip(), keep=not heading.endswith("!"))
    if not (name and selection.text):
        raise InputError(f"{_FLAG} is {text!r}. Write it like {_FLAG} 'tract=0101,0102'.")
    table = areas.table
    column = table.column(name, _FLAG)
    rows = matches(table, column, selection, _FLAG)
    # One mistyped id would shrink the study area, and change every number.
    is_listed = join(selection.terms, table.text(column).unique()) >= 0
    absent = [
        term
        for term, listed in zip(selection.terms, is_listed)
        if not (listed and rows.any())
        and not matches(table, column, Selection(name, term), _FLAG).any()
    ]
    is_one_value = table.text(column).str.casefold().eq(selection.text.casefold()).any()
    if not rows.any() or (absent and not is_one_value):
        raise InputError(
            f"{_FLAG}: no area has {examples(absent or selection.terms)} in {column!r}, which "
            f"holds {examples(table.text(column), 6)}. Correct it, or leave it out."
        )
    labels = table.text(column)[rows].unique()
    is_named = selection.keep and len(labels) == 1
    rule = f"whose {column} is {'' if selection.keep else 'not '}{series(selection.terms, 12)}"
    return StudyArea(
        labels[0] if is_named else UNNAMED, np.flatnonzero(rows == selection.keep), rule
    )


def _within_polygons(file: Data, number: int, areas: Areas) -> list[StudyArea]:
    """A study area for each name in a file of polygons; or if it has no names, one for them all."""
    option = f"{_FLAG}{number + 1 if number else ''}"
    table = places.located(places.placed(read_table(file, option, areas.table.reader)))
    cure = "Give polygons. For a point or a line, give --sources and --radius."
    table.check(shapely.get_dimensions(table.geometry) != 2, None, "it is no polygon", cure)
    moved = places.moved_to(table, areas.ground.crs).geometry
    shapes = shapely.make_valid(areas.ground.to_plane(moved, areas.ground.crs))
    column = table.role("name", ("name", "study_area", "site"))
    names = table.text(column).replace("", UNNAMED) if column else pd.Series([UNNAMED] * len(table))
    centres = shapely.STRtree(shapely.points(areas.centres))
    found = []
    for name in names.unique():
        shape = shapely.union_all(shapes[(names == name).to_numpy(bool)])
        rows = np.sort(centres.query(shape, "intersects"))
        if len(rows) and areas.polygons is not None:
            _check_fit(name, shape, rows, areas)
        found.append(StudyArea(name, rows, "whose centres lie within the outline supplied"))
    if len(found) > 1:
        table.audit.note(
            f"{table.name}: each name in {column!r} is a study area. To take them as one, give "
            f"{table.option('column', 'name=')}."
        )
    return found


def _check_fit(name: str, shape: shapely.Geometry, rows: np.ndarray, areas: Areas) -> None:
    """Say so if whole areas are a poor likeness of the part of a polygon that lies on the map."""
    assert areas.polygons is not None
    close = np.flatnonzero(shapely.intersects(shape, areas.polygons))
    overlap = shapely.area(shapely.intersection(shape, areas.polygons[close]))
    shared = overlap[np.isin(close, rows)].sum()
    either = overlap.sum() + shapely.area(areas.polygons[rows]).sum() - shared
    if shared < (1 - _POOR_FIT) * either:
        areas.table.audit.warn(
            f"{name}: Its outline cuts across areas. Whole areas were taken, by their centres, and "
            f"they have only {shared / either:.0%} of their ground in common with it. Check the map."
        )


def _named_apart(found: list[StudyArea]) -> list[StudyArea]:
    names = [each.name for each in found]
    return [
        replace(each, name=f"{each.name} {number}") if names.count(each.name) > 1 else each
        for number, each in enumerate(found, 1)
    ]


def with_people(found: Sequence[StudyArea], areas: Areas) -> list[StudyArea]:
    """The study areas that hold any area. There must be one."""
    empty = [each.name for each in found if len(each.rows) == 0]
    if len(empty) == len(found):
        raise InputError(
            "The study area holds the centre of no area where anybody lives. Check --study-area, "
            "or give a larger --radius."
        )
    if empty:
        areas.table.audit.warn(
            f"{counted(len(empty), 'study area holds', 'study areas hold')} the centre of no area "
            f"where anybody lives, so nothing is said of {examples(empty)}."
        )
    return [each for each in found if len(each.rows)]


def typical_radius(found: Sequence[StudyArea], areas: Areas) -> float:
    """The median radius of the study areas, in metres. An irregular one is taken as a disc."""
    radii = []
    for each in found:
        xy = areas.centres[each.rows]
        if each.radius is not None:
            radii.append(each.radius)
        elif areas.polygons is not None:
            radii.append(np.sqrt(shapely.area(areas.polygons[each.rows]).sum() / np.pi))
        else:
            gaps = KDTree(areas.centres).query(xy, 2)[0][:, 1]
            half_gap = np.median(np.nan_to_num(gaps, posinf=0.0)) / 2
            radii.append(np.sqrt(2 * xy.var(axis=0).sum() + half_gap**2))
    return max(float(np.median(radii)), 1e-3)
