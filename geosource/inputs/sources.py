"""Suspected sources: a layer or table of points, lines or polygons, or typed coordinates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.dates import decimal_year, read_dates
from geosource.inputs.files import Source, read_table
from geosource.inputs.reader import Reader
from geosource.inputs.table import Placed, Table
from geosource.space.ground import Ground
from geosource.space.units import format_length

_NAMES = ("name", "source", "site", "source_name", "site_name", "id")
MOST_SOURCES = 5_000


@dataclass(frozen=True)
class Sources:
    """Named sources on the plane, in input order."""

    names: tuple[str, ...]
    shapes: np.ndarray
    table: Placed

    def __len__(self) -> int:
        return len(self.names)

    def groups(self, name: str) -> dict[str, list[int]]:
        """The sources' positions, by their value in a column."""
        if self.table.name == "--source":
            raise InputError(
                "--site-group names a column of --sources. Give the sources as a file."
            )
        labels = self.table.categories(column := self.table.column(name, "--site-group"))
        self.table.check(labels == "", column, "the group is empty", "Give every source a group.")
        return {label: np.flatnonzero(labels == label).tolist() for label in sorted(set(labels))}

    def dates(self, option: str | None, *, closing: bool, required: bool = False) -> np.ndarray:
        """When each source opened or closed, from a column or one typed date; infinite if not known."""
        flag, unknown = ("--closed", np.inf) if closing else ("--opened", -np.inf)
        if (
            option
            and not self.table.find([str(option)])
            and np.isfinite(typed := decimal_year(str(option).lower()))
        ):
            return np.full(len(self), typed)
        usual = (
            ("closed", "end_date", "to_date") if closing else ("opened", "start_date", "from_date")
        )
        if not (option or required or self.table.find(usual)):
            return np.full(len(self), unknown)
        column = self.table.choose(
            option and str(option), usual, f"{flag} (or type the date there)", "the date"
        )
        return np.nan_to_num(read_dates(self.table, column, missing=not required), nan=unknown)


def read_sources(
    file: Source | None, name: str | None, typed: tuple[str, ...], ground: Ground, reader: Reader
) -> Sources:
    """The sources of `--sources` or of `--source`."""
    if (file is None) == (not typed):
        raise InputError("Give the suspected sources either as --sources FILE or as --source X,Y.")
    table = _typed(typed, ground, reader) if file is None else read_table(file, "--sources", reader)
    if len(table) > MOST_SOURCES:
        raise InputError(f"{table.name} is past the limit of {MOST_SOURCES:,} sources. Split it.")
    table = places.placed(table)
    cure = "Give every source a location, or remove it."
    table.check(shapely.is_missing(table.geometry), None, "a source has no location", cure)
    table = places.moved_to(table, ground.crs)
    shapes = shapely.make_valid(ground.to_plane(table.geometry, ground.crs))
    return Sources(_names(table, name if file is not None else None), shapes, table)


def _typed(texts: tuple[str, ...], ground: Ground, reader: Reader) -> Table:
    if reader.postcodes and not any("," in text for text in texts):
        frame = pd.DataFrame(
            {"name": texts, "postcode": texts}, index=pd.RangeIndex(1, len(texts) + 1)
        )
        return Table("--source", frame, reader)
    points = []
    for text in texts:
        try:
            x, y = (float(part) for part in text.split(","))
        except ValueError:
            raise InputError(
                f"--source is {text!r}. Give two numbers in the data's coordinate system, x or "
                "longitude first, like --source 354500,413600 or --source=-75.16,39.95."
            ) from None
        points.append(shapely.Point(x, y) if np.isfinite([x, y]).all() else None)
    frame = pd.DataFrame(index=pd.RangeIndex(1, len(points) + 1))
    return Table("--source", frame, reader, np.array(points, object), ground.crs)


def _names(table: Table, name: str | None) -> tuple[str, ...]:
    column = table.column(name, "--source-name") if name else table.find(_NAMES)
    if column is None:
        return tuple(f"Source {row + 1}" for row in range(len(table)))
    names = table.text(column)
    cure = "Give each source its own name, or choose another column with --source-name."
    table.check(
        (names == "") | names.duplicated(keep=False), column, "a name is empty or repeated", cure
    )
    return tuple(names)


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
