"""The kinds of value that an option can take.

`tidy` checks a caller's value and gives the form that study.toml stores. `parse` turns that into what
the analysis uses, such as metres.
"""

import datetime
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

from geosource.errors import InputError
from geosource.space.units import parse_duration, parse_edges, parse_length


def flag(name: str) -> str:
    """An option as the command line spells it."""
    return "--" + name.replace("_", "-")


def choose(name: str, value: str, choices: Iterable[str]) -> str:
    """A value that must be one of a few."""
    if value not in choices:
        raise InputError(f"{flag(name)} is {value!r}. Choose from {', '.join(choices)}.")
    return value


def _wrong(name: str, value: Any, wanted: str) -> InputError:
    shown = repr(value) if isinstance(value, str | Real) else f"a {type(value).__name__}"
    return InputError(f"{'The input' if name == 'data' else flag(name)} is {shown}. Give {wanted}.")


@dataclass(frozen=True)
class Text:
    """Any text. The other kinds refine it."""

    placeholder: ClassVar[str] = "TEXT"
    typed_as: ClassVar[type] = str  # on the command line

    def tidy(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | Real | datetime.date):
            raise _wrong(name, value, "text, such as the name of a column")
        return str(value)

    def tidy_all(self, name: str, values: list[Any]) -> list[Any]:
        return [str(each).strip() for each in values]

    def parse(self, name: str, value: Any) -> Any:
        return value

    def is_input(self, value: Any) -> bool:
        """Whether a value is a file or a data frame, which study.toml must keep track of."""
        return False


@dataclass(frozen=True)
class Column(Text):
    """A column of the first of these files that is given. `data` is the main one."""

    placeholder = "COL"
    of: tuple[str, ...] = ("data",)
    or_else: str = ""  # what may be typed in a column's place, or after it


@dataclass(frozen=True)
class File(Text):
    """A path. A layer or table may also be a data frame."""

    placeholder = "FILE"
    holds: Literal["layer", "table", "file", "folder"]
    rasters: bool = False  # whether a raster will do for a layer

    def tidy(self, name: str, value: Any) -> Any:
        if isinstance(value, str | os.PathLike) and value != "":
            return value
        if self.holds in ("file", "folder"):
            raise _wrong(name, value, "a path")
        if hasattr(value, "geom_type") and hasattr(value, "to_frame"):  # a GeoSeries
            return value.to_frame("geometry")
        if not (hasattr(value, "iloc") and value.ndim == 2):
            raise _wrong(name, value, "a path or a pandas data frame")
        return value

    def is_input(self, value: Any) -> bool:
        return True


def is_tile_address(value: Any) -> bool:
    """Whether a basemap is served as tiles, and is not a file."""
    return isinstance(value, str) and (value == "openstreetmap" or "{z}" in value)


@dataclass(frozen=True)
class FileOrTiles(Text):
    """A raster or vector file, or where to fetch tiles."""

    placeholder = "FILE|TILES"

    def tidy(self, name: str, value: Any) -> Any:
        return File("layer").tidy(name, value)

    def is_input(self, value: Any) -> bool:
        return not is_tile_address(value)


@dataclass(frozen=True)
class FileOrSelection(Text):
    """A layer of polygons, or COL=VALUES to pick some of the areas."""

    placeholder = "COL=VALUES|FILE"

    def tidy(self, name: str, value: Any) -> Any:
        return File("layer").tidy(name, value)

    def is_input(self, value: Any) -> bool:
        if not isinstance(value, str) or "=" not in value:
            return True
        return bool(
            re.search(r"\.(gpkg|shp|(geo)?json|zip|km[lz]|parquet|fgb)(:.*)?$", value, re.I)
        )


@dataclass(frozen=True)
class NeighbourRule(Text):
    """A rule or a file. Python may give libpysal's Graph or W, which is kept as a table of links."""

    placeholder = "KIND|FILE"

    def tidy(self, name: str, value: Any) -> Any:
        if hasattr(value, "id_order"):
            from libpysal.graph import Graph

            value = Graph.from_W(value.to_W() if hasattr(value, "to_W") else value)
        if hasattr(value, "unique_ids"):
            return value.adjacency.reset_index()
        if not (isinstance(value, str | os.PathLike) or hasattr(value, "columns")):
            raise _wrong(name, value, "a rule such as queen, a GAL file, or libpysal's Graph or W")
        return value

    def is_input(self, value: Any) -> bool:
        return not isinstance(value, str) or value.lower().endswith((".gal", ".parquet", ".csv"))


@dataclass(frozen=True)
class Choice(Text):
    placeholder = "CHOICE"
    choices: tuple[str, ...]

    def parse(self, name: str, value: str) -> str:
        return choose(name, value, self.choices)


@dataclass(frozen=True)
class Switch(Text):
    placeholder = ""
    typed_as = bool

    def tidy(self, name: str, value: Any) -> bool:
        if isinstance(value, Iterable) or value not in (True, False):
            raise _wrong(name, value, "true or false, without quotes")
        return bool(value)


@dataclass(frozen=True)
class Whole(Text):
    placeholder = "N"
    typed_as = int
    least: int
    most: int

    def tidy(self, name: str, value: Any) -> int:
        if not isinstance(value, Integral) or not self.least <= int(value) <= self.most:
            raise _wrong(name, value, f"a whole number from {self.least} to {self.most:,}")
        return int(value)


@dataclass(frozen=True)
class Number(Text):
    placeholder = "NUMBER"
    typed_as = float
    least: float
    most: float
    wanted: str  # those limits, in words

    def tidy(self, name: str, value: Any) -> float:
        if not isinstance(value, Real) or not self.least <= float(value) <= self.most:
            raise _wrong(name, value, self.wanted)
        return float(value)


@dataclass(frozen=True)
class Length(Text):
    """A number with its unit, parsed to metres."""

    placeholder = "LENGTH"

    def parse(self, name: str, value: str) -> float:
        return parse_length(value, flag(name))


@dataclass(frozen=True)
class Span:
    """A parsed duration."""

    years: float
    text: str  # as it was typed


@dataclass(frozen=True)
class Duration(Text):
    placeholder = "DURATION"

    def parse(self, name: str, value: str) -> Span:
        return Span(parse_duration(value, flag(name)), value)


@dataclass(frozen=True)
class Period(Text):
    """Whole years, from the first to the last."""

    placeholder = "YEARS"

    def parse(self, name: str, value: str) -> range:
        found = re.fullmatch(r"\s*(\d{4})(?:\s*(?:-|\u2013|to|,)\s*(\d{4}))?\s*", value)
        years = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(years) <= 200:
            raise _wrong(name, value, "its first and last year, like 2010-2019")
        return years


@dataclass(frozen=True)
class Crs(Text):
    placeholder = "CRS"

    def tidy(self, name: str, value: Any) -> str:
        return f"EPSG:{value}" if isinstance(value, Integral) else str(value)


@dataclass(frozen=True)
class Point(Text):
    """Coordinates with commas. Python may give numbers, or a shapely point."""

    placeholder = "X,Y"

    def tidy(self, name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        try:
            parts = value.coords[0] if getattr(value, "geom_type", "") == "Point" else value
            return ",".join(repr(float(part)) for part in parts)
        except (TypeError, ValueError, IndexError):
            lines = "; lines and polygons go in --sources" if name == "source" else ""
            raise _wrong(name, value, f"the coordinates of a point{lines}") from None

    def tidy_all(self, name: str, values: list[Any]) -> list[Any]:
        is_one_point = values and isinstance(values[0], Real)
        return [self.tidy(name, each) for each in ([values] if is_one_point else values)]


@dataclass(frozen=True)
class TextOrFunction(Text):
    """Python may give a function or a distribution, which study.toml cannot keep."""

    def tidy(self, name: str, value: Any) -> Any:
        return value

    def tidy_all(self, name: str, values: list[Any]) -> list[Any]:
        return [each if callable(each) else str(each).strip() for each in values]


@dataclass(frozen=True)
class PythonExecutor(Text):
    """Only Python can give one."""

    def tidy(self, name: str, value: Any) -> Any:
        if not hasattr(value, "submit"):
            raise _wrong(name, value, "a concurrent.futures.Executor, or use --jobs")
        return value


@dataclass(frozen=True)
class Many(Text):
    """Several values: the option is repeated, or with `commas` given once as a list."""

    item: Text
    commas: bool = False

    def tidy(self, name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, dict):
            return tuple(f"{key}={each}" for key, each in value.items())
        is_single = isinstance(value, str) or not isinstance(value, Iterable)
        values = [value] if is_single else list(value)
        if self.commas:
            values = [part for each in values for part in str(each).split(",") if part.strip()]
        return tuple(self.item.tidy_all(name, values))

    def parse(self, name: str, value: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(self.item.parse(name, each) for each in value)


@dataclass(frozen=True)
class Files(Many):
    """Several paths or data frames."""

    def tidy(self, name: str, value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list | tuple) else [value]
        return tuple(self.item.tidy(name, each) for each in values)

    def is_input(self, value: Any) -> bool:
        return True


@dataclass(frozen=True)
class StudyAreas(Files):
    """Several files of polygons, or several selections, but not some of each."""

    def tidy(self, name: str, value: Any) -> tuple[Any, ...]:
        values = super().tidy(name, value)
        if len({self.item.is_input(each) for each in values}) > 1:
            raise InputError(f"{flag(name)} has both a file and COL=VALUES. Give only one kind.")
        return values

    def is_input(self, value: Any) -> bool:
        values = value if isinstance(value, list | tuple) else [value]
        return any(self.item.is_input(each) for each in values)


@dataclass(frozen=True)
class Edges(Many):
    """Rising lengths."""

    item: Text = Length()
    commas: bool = True

    def parse(self, name: str, value: tuple[str, ...]) -> tuple[float, ...]:
        return tuple(parse_edges(value, flag(name)))
