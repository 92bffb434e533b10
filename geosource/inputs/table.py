"""A user's table, and checked access to its columns."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
import pyproj

from geosource.errors import InputError
from geosource.inputs import no_value
from geosource.inputs.account import Account
from geosource.inputs.audit import Audit, counted, examples
from geosource.inputs.instructions import Instructions, file_key, role_of
from geosource.inputs.labels import numbers
from geosource.inputs.names import fields_cut_alike, plain, unnumbered
from geosource.inputs.reader import Reader
from geosource.inputs.traits import Traits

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
_SOLE_ROLES = {"area", "observed", "population", "expected", "rate", "date", "age", "sex", "x", "y"}
_MOST_TEXTS = 8
_SAMPLE = 3_000  # rows
_MOST_LISTED = 200_000  # rows left out for one reason; more are only counted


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
    traits: Traits = field(default_factory=Traits)
    account: Account = field(default_factory=Account)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def audit(self) -> Audit:
        """Where to record what is assumed, doubted or left out."""
        return self.reader.audit

    @property
    def instructions(self) -> Instructions:
        """What the user said about this file."""
        return self.reader.instructions.get(file_key(self.account.option), Instructions())

    def with_traits(self, **traits: Any) -> Self:
        """A copy of which more is known."""
        return replace(self, traits=replace(self.traits, **traits))

    def find(self, names: Iterable[str]) -> str | None:
        """The first of some usual names that is a column, whatever its case, spacing and numbering."""
        names = list(names)
        for heading in (str, unnumbered, self.description, _before_colon, _after_colon):
            headings = [(plain(heading(column)), column) for column in self.frame.columns]
            for name in names:
                wanted = plain(name)
                if matches := [column for each, column in headings if each == wanted]:
                    return self._only(name, matches)
        return None

    def description(self, column: str) -> str:
        """A column's label from a second row of headings, or else its heading."""
        return self.traits.descriptions.get(column, column)

    def _only(self, name: str, matches: list[str]) -> str:
        matches = [column for column in matches if column == name] or matches
        if len(matches) > 1:
            raise InputError(
                f"{self.name} has {len(matches)} columns named {name!r}. Rename all but one of them."
            )
        return matches[0]

    def lookup(self, name: str, option: str) -> str:
        """The column with this name, which `option` gave. A shapefile cuts names to 10 characters."""
        if (found := self.find([name]) or self._cut_field(name, option)) is not None:
            return found
        known = {plain(column): str(column) for column in self.frame.columns}
        near = [known[each] for each in difflib.get_close_matches(plain(name), known)]
        hint = f"Did you mean {examples(near)}? " if near else ""
        raise InputError(
            f"{self.name} has no column {name!r} ({option}). {hint}"
            f"Its columns are {examples(self.frame.columns, 20)}."
        )

    def _cut_field(self, name: str, option: str) -> str | None:
        fields = fields_cut_alike(name, list(self.frame.columns)) if self.traits.cuts_names else []
        if not fields:
            return None
        first = self.account.cut_names.setdefault(fields[0], name)
        if len(fields) > 1 or plain(first) != plain(name):
            doubt = examples(fields) if len(fields) > 1 else f"{fields[0]!r}, but so may {first!r}"
            raise InputError(
                f"{self.name} cuts names to 10 letters, so {name!r} ({option}) may be {doubt}. "
                "Give the field's name as the file has it."
            )
        return fields[0]

    def is_named(self, role: str) -> bool:
        """Whether `--column` settles a role, if only by saying that no column has it."""
        return role_of(role) in self.instructions.columns

    def heed(self, role: str) -> None:
        """Record that what `--column` says of a role has been read."""
        self.audit.heeded.add(f"{file_key(self.account.option)}:{role_of(role)}")

    def named(self, role: str) -> str | None:
        """The column that `--column` gives a role."""
        if not self.is_named(role):
            return None
        self.heed(role)
        name = self.instructions.columns[role_of(role)]
        return self.used(role, self.lookup(name, "--column"), "named by --column") if name else None

    def used(self, role: str, column: str, why: str) -> str:
        """A column, once it is on record what it was taken for and why. It may have only one role."""
        role = role_of(role)
        if role in _SOLE_ROLES and (other := self._sole_roles().get(column)) not in (None, role):
            raise InputError(
                f"{self.name}: {column!r} cannot hold both the {other} and the {role}. Name another "
                f"column with {self.advice(role)}."
            )
        self.account.use(role, column, why)
        return column

    def _sole_roles(self) -> dict[str | None, str]:
        """The columns that have a role which no other can share, or that `--column` gives one."""
        named = self.instructions.columns.items()
        given = [(role, self.find([name])) for role, name in named if name]
        pairs = (*given, *self.account.columns)
        return {column: role for role, column in pairs if role in _SOLE_ROLES}

    def free_columns(self) -> list[str]:
        """The columns that have no role yet."""
        taken = self._sole_roles()
        return [
            each for each in self.frame.columns.drop_duplicates(keep=False) if each not in taken
        ]

    def column(self, name: str, option: str) -> str:
        """The column that an option names, by its heading or by a role that `--column` gave it."""
        if found := self.named(name):
            return found
        role = _first_word(option)
        return self.used(role, self.lookup(name, option), f"named by --{role}")

    def role(self, role: str, usual: Iterable[str], given: str | None = None) -> str | None:
        """A role's column: by `--column`, or as its own option gave it, or by a usual name.

        A column that has another role is passed over.
        """
        if self.is_named(role):
            return self.named(role)
        if given:
            return self.column(given, f"--{role}")
        usual = list(usual)
        while found := self.find(usual):
            if self._sole_roles().get(found) in (None, role_of(role)):
                return self.used(role, found, "its heading")
            usual = [name for name in usual if self.find([name]) != found]
        return None

    def choose(self, name: str | None, usual: Iterable[str], option: str, what: str) -> str:
        """`role`, which must be found. `option` is a flag that reaches this file, or a role."""
        found = self.role(_first_word(option), usual, name)
        if found is None:
            advice = option if option.startswith("--") else self.advice(option)
            raise InputError(
                f"{self.name}: which column holds {what}? Name it with {advice}. "
                f"Its columns are {examples(self.frame.columns, 20)}."
            )
        return found

    def advice(self, role: str) -> str:
        """The option that names a role's column in this file."""
        return self.option("column", f"{role}=NAME")

    def option(self, flag: str, text: str) -> str:
        """An option such as `--select`, as it would be typed for this file."""
        return f"--{flag} '{self.account.option or 'FILE'}:{text}'"

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text."""
        text = self._texts.get(column)
        if text is None:
            if len(self._texts) >= _MOST_TEXTS:
                self._texts.clear()
            text = self._texts[column] = as_text(self._cells(column))
        return text.copy()  # which shares pyarrow's buffers

    @cached_property
    def _texts(self) -> dict[str, pd.Series]:
        """The columns that were lately trimmed, since several steps ask for the same few."""
        return {}

    def sample(self, column: str) -> list[str]:
        """A column's distinct values as text: all of a short table's, and some of a long one's."""
        cells = self._cells(column)
        if len(cells) > _SAMPLE:
            cells = cells.iloc[np.sort(np.random.default_rng(0).integers(len(cells), size=_SAMPLE))]
        return list(as_text(cells).unique())

    def _cells(self, column: str) -> pd.Series:
        if not self.frame.columns.is_unique:
            self._only(column, [each for each in self.frame.columns if each == column])
        return self.frame[column]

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
        raise InputError(self._complaint(rows, column, problem, cure))

    def _complaint(self, rows: np.ndarray, column: str | None, problem: str, cure: str) -> str:
        rows = np.array(rows, bool)
        rows[rows] = ~self.frame.index[rows].duplicated()  # a wide table's row is several here
        shown = self.frame.index[rows][:4]
        values = [f" ({value[:40]!r})" for value in self.text(column)[rows][:4]] if column else []
        first = ", ".join(f"row {row}{value}" for row, value in zip(shown, values or [""] * 4))
        place = f"{self.name}, column {column!r}" if column else self.name
        count = counted(np.count_nonzero(rows), "row")
        return f"{place}: {problem} in {count}, first {first}. {cure}"

    def check(self, bad: np.ndarray, column: str | None, problem: str, cure: str) -> None:
        """`refuse` if any row is bad. Under `--check`, record it and go on."""
        if not np.any(bad):
            return
        if not self.reader.checking:
            self.refuse(np.asarray(bad, bool), column, problem, cure)
        fresh = np.asarray(bad, bool) & ~self.frame.index.isin(self.account.faulty)
        if fresh.any():
            self.account.faulty.update(self.frame.index[fresh])
            self.audit.problems.append(self._complaint(fresh, column, problem, cure))

    def is_missing(self, column: str) -> np.ndarray:
        """Which cells are empty, or say so."""
        text = self.text(column).str.lower()
        return (text.isin(numbers.MISSING) | text.str.startswith(": ")).to_numpy(bool)

    def numeric_share(self, column: str) -> float:
        """The share of a column's values that are numbers."""
        text = numbers.tidy(self.text(column)[~self.is_missing(column)])
        return (
            float(np.mean(numbers.readable(text, ".") | numbers.readable(text, ",")))
            if len(text)
            else 0.0
        )

    def numbers(
        self, column: str, *, missing: bool = False, among_many: bool = False
    ) -> np.ndarray:
        """A column as floats. Empty cells are NaN if `missing`, and refused otherwise.

        For one `among_many` columns of counts, the cure that is offered reaches them all.
        """
        values = self.numbers_or_nan(column)
        self.check(
            np.isfinite(values) & (np.abs(values) > 1e18),
            column,
            "a number is impossibly large",
            f"Correct it; if it is a code for no value, give {self.option('missing', f'{column}=CODE')}.",
        )
        bad = ~np.isfinite(values)
        if bad.any():
            change = "-=0" if (self.text(column)[bad] == "-").any() else "OLD=NEW"
            recoding = f"{'*' if among_many else column}:{change}"
            self.check(
                bad & ~self.is_missing(column) if missing else bad,
                column,
                "a value is missing or is not a number",
                "Blank or suppressed values are not zero. Supply the true values, say what they stand "
                f"for with {self.option('recode', recoding)}, or leave rows out with "
                f"{self.option('select', f'{column}!=VALUE')}.",
            )
        return values if missing else np.where(bad, 1.0, values)  # only --check gets here with any

    def numbers_or_nan(self, column: str) -> np.ndarray:
        """A column as floats, with NaN for whatever is not a number."""
        if self._cells(column).dtype.kind in "iufb":
            return self.frame[column].to_numpy(float, na_value=np.nan, copy=True)
        self.audit.heeded.add("decimal")
        text = self.text(column)
        if (whole := numbers.whole_numbers(text)) is not None:
            return whole
        if text.str.match(numbers.FLAGGED).any():
            self.audit.note(f"{self.name}: flags after numbers, as in '12 p', were passed over.")
        text = numbers.tidy(text)
        return numbers.parse(text, self._decimal_mark(column, text))

    def counts(self, column: str) -> np.ndarray:
        """A column of numbers that cannot be negative."""
        values = self.numbers(column)
        self.check_counts(values, column)
        return values

    def check_counts(self, counts: np.ndarray, column: str) -> None:
        """Stop at a count that is below zero, or that is a code for no value."""
        cure = f"Correct it, or leave the row out with {self.option('select', f'{column}!=CODE')}."
        self.check(counts < 0, column, "a count is negative", cure)
        largest = np.nanmax(counts, initial=0, keepdims=True)
        if no_value.is_spelt_as_code(largest).any() and (coded := no_value.is_coded(counts)).any():
            cure = (
                f"If it is, give {self.option('missing', f'{column}={largest[0]:.0f}')}; if it is a "
                f"true count, {self.option('recode', f'{column}:{largest[0]:.0f}={largest[0]:.0f}')}."
            )
            if column not in self.traits.recoded:
                self.check(
                    coded & (counts > 0), column, "a count seems to be a code for no value", cure
                )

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
        return self.labelled(self.find_ids(name, ID_NAMES), unique=unique)

    def find_ids(self, name: str | None, usual: Iterable[str]) -> str | None:
        """The column of ids. A usual name counts only if its values could be ids."""
        if name or self.is_named("id"):
            return self.role("id", (), name)
        for column in filter(None, (self.find([each]) for each in usual)):
            text = self.text(column)
            if len(text) > 1 and text.str.fullmatch(r"0*([.,]0+)?").all():
                self.audit.note(f"{self.name}: {column!r} is all zeros or blanks, so it is no id.")
                continue
            if plain(column) in WEAK_ID_NAMES:
                measured = self.numeric_share(column) == 1 and text.str.contains("[.,]").any()
                if measured or text.duplicated().any():
                    return None
            return self.used("id", column, "its heading")
        return self._named_index()

    def _named_index(self) -> str | None:
        """The column that was the index of the caller's frame, if it tells the rows apart."""
        index = self.traits.frame_index
        if index is None or index.name is None or not index.is_unique or index.hasnans:
            return None
        column = self.find([str(index.name)])
        return column and self.used("id", column, "the frame's index")

    def labelled(self, column: str | None, *, unique: bool = True) -> Self:
        """The table with the ids in a column, or else the row numbers."""
        if column is None:
            return replace(self, labels=self.frame.index.astype(str).to_numpy(object))
        ids = self.text(column)
        other = "--id" if file_key(self.account.option) == "data" else self.advice("id")
        self.check(
            ids == "", column, "the id is empty", f"Fill it in, or name another with {other}."
        )
        if unique:
            cure = f"Keep one row for each with --select, or name another column with {other}."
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

    @cached_property
    def top(self) -> Self:
        """The first few hundred rows, which are enough to show what kind a column is."""
        return self.take(np.arange(min(len(self), 300)))

    def exclude(self, rows: np.ndarray, reason: str, *, warn: bool = True) -> None:
        """Count some rows as left out. `reason` is a phrase such as "no location".

        Where a row of the file has become several, it counts as left out with the last of them.
        """
        if not rows.any():
            return
        numbers = self.frame.index[rows]
        where = ""
        self.account.leave_out(numbers[~numbers.isin(self.frame.index[~rows])], reason)
        if len(numbers) <= _MOST_LISTED:
            ids = numbers.astype(str) if self.labels is None else self.labels[rows]
            self.audit.exclude(self.name, numbers, ids, reason)
            where = "; see excluded.csv"
        sentence = f"{self.name}: {counted(numbers.nunique(), 'row')} left out ({reason}){where}."
        if warn:
            self.audit.lose(sentence)
        else:
            self.audit.note(sentence)

    def without(self, rows: np.ndarray, reason: str, *, warn: bool = True) -> Self:
        """The table less some rows, which are counted as left out."""
        if not rows.any():
            return self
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


def _before_colon(heading: str) -> str:
    """The code in a heading such as SDMX's `SEX: Sex`."""
    return heading.partition(":")[0] if re.fullmatch(r"[A-Z_]+: ?[^:]+", heading) else heading


def _after_colon(heading: str) -> str:
    return heading.removeprefix(_before_colon(heading) + ":")


def _first_word(option: str) -> str:
    return re.split(r"[ :,]", option.lstrip("-"))[0]
