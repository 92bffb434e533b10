"""Suspected sources: a layer or table of points, lines or polygons, or typed coordinates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import counted
from geosource.inputs.covariates import read_covariates
from geosource.inputs.files import Source, read_table
from geosource.inputs.labels import notations
from geosource.inputs.labels.dates import decimal_year
from geosource.inputs.names import plain, unnumbered, words
from geosource.inputs.places import coordinates, written
from geosource.inputs.reader import Reader
from geosource.inputs.schema.dates import read_dates
from geosource.inputs.table import Placed, Table
from geosource.space.crs import WGS84, describe
from geosource.space.ground import Ground
from geosource.space.units import format_length

_NAMES = ("name", "source", "site", "source_name", "site_name")
_PUBLISHERS_NAMES = (
    "facility_name",
    "fac_name",
    "facility",
    "primary_name",
    "plant_name",
    "installation_name",
)
_OPENED = ("opened", "start_date", "from_date")
_CLOSED = ("closed", "end_date", "to_date")
_WORKS_ID = re.compile(
    r"(trifacility|facility|facilityinspire|frs|registry|site|plant|installation|works)(id|code|number)|trifd"
)
_LISTED_FOR = {
    "chemical", "substance", "pollutant", "cas", "medium", "release", "emission", "emissions",
    "permit", "year",
}  # fmt: skip
_SAME_WORKS = 500.0  # metres; a list's coordinates for one works move from year to year
MOST_SOURCES = 5_000


@dataclass(frozen=True)
class Sources:
    """Named sources on the plane, in input order."""

    names: tuple[str, ...]
    shapes: np.ndarray
    table: Placed
    mixed: frozenset[str] = frozenset()  # columns that differed among the rows of one source

    def __len__(self) -> int:
        return len(self.names)

    def groups(self, name: str) -> dict[str, list[int]]:
        """The sources' positions, by their value in a column."""
        if self.table.name == "--source":
            raise InputError(
                "--site-group names a column of --sources. Give the sources as a file."
            )
        column = self._single(self.table.column(name, "--site-group"))
        labels = self.table.categories(column)
        self.table.check(labels == "", column, "the group is empty", "Give every source a group.")
        return {label: np.flatnonzero(labels == label).tolist() for label in sorted(set(labels))}

    def covariates(self, names: tuple[str, ...], used: Sequence[int]) -> dict[str, np.ndarray]:
        """Columns of some sources, as numbers. Each must be the same on all the rows of a works."""
        for name in names:
            self._single(self.table.column(name.removesuffix(":category"), "--site-covariate"))
        return read_covariates(self.table.take(np.asarray(used)), names)

    def _single(self, column: str) -> str:
        if column in self.mixed:
            raise InputError(
                f"{self.table.name}: {column!r} differs among the rows of one source. Keep one value with "
                f"{self.table.option('select', f'{column}=VALUE')}."
            )
        return column

    def dates(self, option: str | None, *, closing: bool, required: bool = False) -> np.ndarray:
        """When each source opened or closed, from a column or one typed date; infinite if not known."""
        flag, unknown = ("--closed", np.inf) if closing else ("--opened", -np.inf)
        if (
            option
            and not self.table.find([str(option)])
            and np.isfinite(typed := decimal_year(str(option).lower()))
        ):
            return np.full(len(self), typed)
        usual = _CLOSED if closing else _OPENED
        if not (option or required or self.table.role(flag[2:], usual)):
            return np.full(len(self), unknown)
        column = self.table.choose(
            option and str(option), usual, f"{flag} (or type the date there)", "the date"
        )
        return np.nan_to_num(
            read_dates(self.table, self._single(column), missing=not required), nan=unknown
        )


def read_sources(
    file: Source | None, name: str | None, typed: tuple[str, ...], ground: Ground, reader: Reader
) -> Sources:
    """The sources of `--sources` or of `--source`."""
    if (file is None) == (not typed):
        raise InputError("Give the suspected sources either as --sources FILE or as --source X,Y.")
    table = _typed(typed, ground, reader) if file is None else read_table(file, "--sources", reader)
    table = places.placed(table)
    lacking = shapely.is_missing(table.geometry)
    cure = "Give every source a location, or leave it out with --select."
    table.check(lacking, None, "a source has no location", cure)
    table = places.moved_to(table.without(lacking, "no location"), ground.crs)
    shapes = ground.to_plane(table.geometry, ground.crs)
    column = _name_column(table, name if file is not None else None)
    first = np.arange(len(table)) if file is None else _first_rows(table, column, shapes)
    again = first != np.arange(len(table))
    mixed = [
        each
        for each in table.frame.columns.drop_duplicates(keep=False)
        if again.any() and _differs(table, each, first)
    ]
    table = table.without(again, "the same source as an earlier row")
    if len(table) > MOST_SOURCES:
        raise InputError(
            f"{table.name} is past the limit of {MOST_SOURCES:,} sources. Keep some with --select."
        )
    table.account.totals["sources"] = len(table)
    names = _names(table, column or table.find_ids(None, ["id"]))
    return Sources(names, shapely.make_valid(shapes[~again]), table, frozenset(mixed))


def _name_column(table: Table, name: str | None) -> str | None:
    if name and not table.is_named("name"):
        return table.column(name, "--source-name")
    filled = [
        each
        for each in (*_NAMES, *_PUBLISHERS_NAMES)
        if (found := table.find([each])) and (table.text(found) != "").any()
    ]
    return table.role("name", filled)


def _first_rows(table: Table, column: str | None, shapes: np.ndarray) -> np.ndarray:
    """For each row, the first of the same works: lists have one for each chemical, permit or year."""
    dated = [table.role(role, usual) for role, usual in (("opened", _OPENED), ("closed", _CLOSED))]
    works = next(
        (each for each in table.frame if _WORKS_ID.fullmatch(plain(unnumbered(each)))), None
    )
    if works and table.text(works).duplicated().any() and not table.is_missing(works).any():
        column = works
    keys = {each: table.text(each).str.casefold().to_numpy() for each in (column, *dated) if each}
    frame = pd.DataFrame(keys | {"": shapely.to_wkb(shapes)}).assign(row=np.arange(len(table)))
    first = frame.groupby([*keys, ""])["row"].transform("min").to_numpy(copy=True)
    if column is None:
        return first
    is_listing = any(_LISTED_FOR & set(words(each)) for each in table.frame)
    groups = frame[first == frame["row"]].groupby(list(keys))["row"] if is_listing else ()
    for (name, *_), rows in groups:
        if name and len(rows) > 1:
            near = shapely.dwithin(shapes[rows, None], shapes[rows], _SAME_WORKS)
            first[rows] = rows.to_numpy()[near.argmax(axis=1)]
    while (first[first] != first).any():
        first = first[first]
    if twins := frame[first == frame["row"]].duplicated("").sum():
        table.audit.warn(
            f"{table.name}: {counted(twins, 'source')} lie exactly where another does, under another "
            "name or date. Each is tested. If they are one works, keep one with --select."
        )
    return first


def _differs(table: Table, column: str, first: np.ndarray) -> bool:
    values = table.text(column).to_numpy(object)
    return bool((values != values[first]).any())


def _names(table: Table, column: str | None) -> tuple[str, ...]:
    """A name for each source. Those that share one are numbered."""
    usual = pd.Series([f"Source {row + 1}" for row in range(len(table))])
    if column is None:
        return tuple(usual)
    names = pd.Series(table.text(column).to_numpy(object))
    names = names.mask(names == "", usual)
    if names.duplicated().any():
        table.audit.warn(
            f"{table.name}: some sources share a name in {column!r}, and were numbered."
        )
    while (shared := names.duplicated(keep=False)).any():
        names = names.mask(
            shared, names + " (" + (names.groupby(names).cumcount() + 1).astype(str) + ")"
        )
    return tuple(names)


def _typed(texts: tuple[str, ...], ground: Ground, reader: Reader) -> Table:
    """Typed sources: coordinates, angles with N and W, grid references, or postcodes."""
    frame = pd.DataFrame(index=pd.RangeIndex(1, len(texts) + 1))
    table = Table("--source", frame, reader)
    is_postcode = all("," not in text and not notations.angle_pair(text) for text in texts)
    references = all(
        notations.grid_reference(text) and len(text.replace(" ", "")) > 5 for text in texts
    )
    if references:
        return written.from_grid(replace(table, frame=frame.assign(reference=texts)), "reference")
    if reader.postcodes and is_postcode:
        return replace(table, frame=frame.assign(name=texts, postcode=texts))
    angles = [pair for text in texts if (pair := notations.angle_pair(text))]
    if len(angles) == len(texts):
        return replace(table, geometry=coordinates.points(np.array(angles)), crs=WGS84)
    xy = np.array([_two_numbers(text) for text in texts])
    return replace(table, geometry=coordinates.points(xy), crs=_typed_crs(xy, ground.crs, reader))


def _two_numbers(text: str) -> tuple[float, float]:
    try:
        x, y = (float(part) for part in text.split(","))
    except ValueError:
        raise InputError(
            f"--source is {text!r}. Give two numbers in the data's coordinate system, x or longitude "
            "first, like --source 354500,413600 or --source=-75.16,39.95; or a grid reference, or "
            "degrees like '39.95N 75.16W'. Write every --source the same way."
        ) from None
    return x, y


def _typed_crs(xy: np.ndarray, own: pyproj.CRS, reader: Reader) -> pyproj.CRS:
    """The data's CRS, unless the numbers cannot be in it and can be in `--crs`."""
    other = reader.crs
    if other is None or own.is_engineering or other.is_engineering:
        return own
    if places.fits(xy, own) or not places.fits(xy, other):
        return own
    reader.audit.note(f"--source cannot be in {describe(own)}, and was read as {describe(other)}.")
    return other


def check_reach(sources: Sources, xy: np.ndarray, ground: Ground, radius: float | None) -> None:
    """Stop if every source is far from all the data: the coordinates are then surely wrong."""
    cloud = shapely.multipoints(xy[:: max(len(xy) // 20_000, 1)])
    gap = float(shapely.distance(sources.shapes, cloud).min())
    allowed = max(float(np.hypot(*np.ptp(xy, axis=0))), radius or 0.0)
    if gap <= allowed or len(xy) == 1:
        return
    flipped = ground.xy_to_plane(places.middles(sources.table.geometry)[:, ::-1], ground.crs)
    flipped = flipped[np.isfinite(flipped).all(axis=1)]
    swapped = (shapely.distance(shapely.points(flipped), cloud) <= allowed).any()
    raise InputError(
        f"{sources.table.name}: the nearest source is {format_length(gap)} from the data. "
        + (
            "Its axes look swapped: x or longitude comes first."
            if swapped
            else "Check that both use the coordinate system that they state, or --crs."
        )
    )
