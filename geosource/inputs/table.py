"""A user's table, and checked access to its columns."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np
import pandas as pd
import pyproj

from geosource.errors import InputError
from geosource.inputs import numbers
from geosource.inputs.audit import Audit, counted, examples
from geosource.inputs.reader import Reader

ID_NAMES = (
    "id",
    "area_id",
    "person_id",
    "persid",
    "geoid",
    "code",
    "area",
    "district",
    "county",
    "tract",
    "ward",
)
WEAK_ID_NAMES = ID_NAMES[5:]


def plain(name: object) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def as_text(values: pd.Series) -> pd.Series:
    """Values as trimmed text; missing ones are empty, and whole numbers have no `.0`."""
    if values.dtype == object:
        values = values.map(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
    text = values.astype("string[pyarrow]").fillna("").str.strip()
    return text.str.replace(r"\.0$", "", regex=True) if values.dtype.kind == "f" else text


@dataclass(frozen=True)
class Table:
    """Rows as they were read, indexed by the row number that the user sees."""

    name: str
    frame: pd.DataFrame
    reader: Reader
    geometry: np.ndarray | None = None
    crs: pyproj.CRS | None = None
    separator: str | None = None
    labels: np.ndarray | None = None  # ids, once they are known
    id_column: str | None = None
    unplaced: np.ndarray | None = None  # why a row would have no geometry

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def audit(self) -> Audit:
        """Where to record what is assumed, doubted or left out."""
        return self.reader.audit

    def find(self, names: Iterable[str]) -> str | None:
        """The first of some usual names that is a column, whatever its case and spacing."""
        for name in names:
            matches = [column for column in self.frame.columns if plain(column) == plain(name)]
            if matches:
                return self._only(name, matches)
        return None

    def _only(self, name: str, matches: list[str]) -> str:
        matches = [column for column in matches if column == name] or matches
        if len(matches) > 1:
            raise InputError(
                f"{self.name} has {len(matches)} columns named {name!r}. Rename all but one of them."
            )
        return matches[0]

    def column(self, name: str, option: str) -> str:
        """The column that an option names. A shapefile cuts names to 10 characters."""
        cut = [name[:10]] if self.name.lower().endswith((".shp", ".zip", ".dbf")) else []
        if (found := self.find([name, *cut])) is not None:
            return found
        known = {plain(column): str(column) for column in self.frame.columns}
        near = [known[each] for each in difflib.get_close_matches(plain(name), known)]
        hint = f"Did you mean {examples(near)}? " if near else ""
        raise InputError(
            f"{self.name} has no column {name!r} ({option}). {hint}"
            f"Its columns are {examples(self.frame.columns, 20)}."
        )

    def choose(self, name: str | None, usual: Iterable[str], option: str, what: str) -> str:
        """The column that an option names, or else one with a usual name."""
        found = self.column(name, option) if name else self.find(usual)
        if found is None:
            raise InputError(
                f"{self.name}: which column holds {what}? Name it with {option}. "
                f"Its columns are {examples(self.frame.columns, 20)}."
            )
        return found

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text."""
        return as_text(self.frame[column])

    def categories(self, column: str) -> pd.Series:
        """A column as text, in which no two values differ only by their capitals."""
        text = self.text(column)
        levels = pd.Series(text.unique())
        twins = levels[levels.str.lower().duplicated(keep=False)]
        if len(twins):
            raise InputError(
                f"{self.name}, column {column!r}: {examples(twins)} differ only by capitals. Spell "
                "each category one way."
            )
        return text

    def refuse(self, rows: np.ndarray, column: str | None, problem: str, cure: str) -> NoReturn:
        """Stop, naming the file, the column, how many rows, the first few, and the cure."""
        shown = self.frame.index[rows][:4]
        values = [f" ({value[:40]!r})" for value in self.text(column)[rows][:4]] if column else []
        first = ", ".join(f"row {row}{value}" for row, value in zip(shown, values or [""] * 4))
        place = f"{self.name}, column {column!r}" if column else self.name
        count = counted(np.count_nonzero(rows), "row")
        raise InputError(f"{place}: {problem} in {count}, first {first}. {cure}")

    def check(self, bad: np.ndarray, column: str | None, problem: str, cure: str) -> None:
        """`refuse` if any row is bad."""
        if np.any(bad):
            self.refuse(np.asarray(bad, bool), column, problem, cure)

    def is_missing(self, column: str) -> np.ndarray:
        """Which cells are empty, or say so."""
        return self.text(column).str.lower().isin(numbers.MISSING).to_numpy()

    def numeric_share(self, column: str) -> float:
        """The share of a column's values that are numbers."""
        text = numbers.tidy(self.text(column)[~self.is_missing(column)])
        return (
            float(np.mean(numbers.readable(text, ".") | numbers.readable(text, ",")))
            if len(text)
            else 0.0
        )

    def numbers(self, column: str, *, missing: bool = False) -> np.ndarray:
        """A column as floats. Empty cells are NaN if `missing`, and refused otherwise."""
        if self.frame[column].dtype.kind in "iufb":
            values = self.frame[column].to_numpy(float, na_value=np.nan, copy=True)
        else:
            text = numbers.tidy(self.text(column))
            values = numbers.parse(text, self._decimal_mark(column, text))
        self.check(
            np.isfinite(values) & (np.abs(values) > 1e18),
            column,
            "a number is impossibly large",
            "Correct it; if it is a code for no value, empty the cell.",
        )
        bad = ~np.isfinite(values)
        if bad.any():
            self.check(
                bad & ~self.is_missing(column) if missing else bad,
                column,
                "a value is missing or is not a number",
                "Blank or suppressed values are not zero: supply the true values, or remove the rows.",
            )
        return values

    def counts(self, column: str) -> np.ndarray:
        """A column of numbers that cannot be negative."""
        values = self.numbers(column)
        self.check(values < 0, column, "a count is negative", "Correct it, or remove the row.")
        return values

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """The mark that this column needs, or else the one that the other columns show."""
        marked = text.str.contains("[.,]").to_numpy(bool)
        if self.reader.decimal and (numbers.marks_shown(text) or {"."}) <= {self.reader.decimal}:
            return self.reader.decimal
        marks = numbers.marks_shown(text[marked]) if marked.any() else {"."}
        if len(marks) == 2:
            self.refuse(marked, column, "both . and , mark decimals", "Save it with one of them.")
        if not marks and self.reader.decimal:
            return self.reader.decimal
        for _, other in self.frame.head(5000).items() if not marks else ():
            if other.dtype.kind not in "iufb":
                marks |= numbers.marks_shown(numbers.tidy(as_text(other)))
        if len(marks) == 1:
            return marks.pop()
        doubtful = marked & numbers.readable(text, ".") & numbers.readable(text, ",")
        commas = text[doubtful].str.contains(",").any()
        mixed = self.separator in ("\t", "|") and doubtful.sum() == marked.sum() < len(text)
        if doubtful.any() and (
            self.separator == ";" or mixed or (commas and self.separator != ",")
        ):
            problem = "the mark may be for decimals or for thousands"
            self.refuse(doubtful, column, problem, "Give --decimal point or --decimal comma.")
        if commas:
            self.audit.warn(
                f"{self.name}: commas in {column!r} were read as thousands separators. "
                "If they mark decimals, give --decimal comma."
            )
        return "."

    def with_ids(self, name: str | None, *, unique: bool = True) -> Self:
        """The table with its ids, from a column that is named or usual, or else the row numbers."""
        column = self.column(name, "--id") if name else self.find(ID_NAMES)
        if column and not name and plain(column) in WEAK_ID_NAMES:
            text = self.text(column)  # weak names count only if they look like ids
            measured = self.numeric_share(column) == 1 and text.str.contains("[.,]").any()
            column = None if text.duplicated().any() or measured else column
        if column is None:
            return replace(self, labels=self.frame.index.astype(str).to_numpy(object))
        ids = self.text(column)
        self.check(ids == "", column, "the id is empty", "Fill it in, or name another --id.")
        if unique:
            cure = "Remove or merge the repeats, or name another column with --id."
            self.check(ids.duplicated(keep=False), column, "an id is repeated", cure)
        return replace(self, labels=ids.to_numpy(object), id_column=column)

    @property
    def ids(self) -> np.ndarray:
        """Each row's id, as text."""
        return self.frame.index.astype(str).to_numpy(object) if self.labels is None else self.labels

    def take(self, rows: np.ndarray) -> Self:
        """Some of the rows, by mask or position."""
        return replace(
            self,
            frame=self.frame.iloc[rows],
            geometry=None if self.geometry is None else self.geometry[rows],
            unplaced=None if self.unplaced is None else self.unplaced[rows],
            labels=None if self.labels is None else self.labels[rows],
        )

    def exclude(self, rows: np.ndarray, reason: str, *, warn: bool = True) -> None:
        """Count some rows as left out. `reason` is a phrase such as "no location"."""
        if rows.any():
            self.audit.exclude(self.name, self.frame.index[rows], self.ids[rows], reason)
            sentence = (
                f"{self.name}: {counted(rows.sum(), 'row')} left out ({reason}); see excluded.csv."
            )
            (self.audit.warn if warn else self.audit.note)(sentence)

    def without(self, rows: np.ndarray, reason: str, *, warn: bool = True) -> Self:
        """The table less some rows, which are counted as left out."""
        if rows.all():
            raise InputError(
                f"{self.name}: no row can be used ({reason}). Check the file and options."
            )
        self.exclude(rows, reason, warn=warn)
        return self.take(~rows)


@dataclass(frozen=True)
class Placed(Table):
    """A table whose rows have been put on the map. One with no place has the geometry None."""

    geometry: np.ndarray
    crs: pyproj.CRS


def join(wanted: Iterable[str], known: Iterable[str]) -> np.ndarray:
    """Each wanted id's position among distinct known ones, or -1.

    Ids that a spreadsheet has changed (case, leading zeros, a `.0`) still join, if only one way.
    """
    codes, distinct = pd.factorize(pd.Series(wanted, dtype="string[pyarrow]"))
    index = pd.Index(known, dtype="string[pyarrow]")
    found = index.get_indexer(distinct)
    if (found < 0).any():
        loose = _loosen(index)
        single = np.flatnonzero(~loose.duplicated(keep=False))
        second = loose[single].get_indexer(_loosen(distinct[found < 0]))
        found[found < 0] = np.append(single, -1)[second]
    return np.append(found, -1)[codes]


def _loosen(ids: pd.Index) -> pd.Index:
    return (
        ids.str.normalize("NFKC")
        .str.lower()
        .str.replace(r"^0*(\d+?)(?:[.,]0+)?$", r"\1", regex=True)
    )
