"""The record of everything that was assumed, doubted or left out while reading."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsFloat

import pandas as pd

from geosource.inputs.account import Account

_MOST_ALIKE = 3  # warnings of one kind that are each given in full


@dataclass
class Audit:
    """What reading and analysis have to tell.

    Warnings and notes end up in HTML, so they never quote a person's id or address.
    """

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    excluded: list[pd.DataFrame] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # the errors that `--check` went on past
    heeded: set[str] = field(
        default_factory=set
    )  # options such as decimal, and each --column's FILE:ROLE
    losses: list[str] = field(default_factory=list)  # for the last line of `--check`

    def warn(self, sentence: str) -> None:
        """Record something that could change how the results are read."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def lose(self, sentence: str, *, warn: bool = True) -> None:
        """Record that cases were or may be lost, or that a selection matched nothing."""
        if sentence not in self.losses:
            self.losses.append(sentence)
        if warn:
            self.warn(sentence)
        else:
            self.note(sentence)

    def verdict(self) -> str:
        """The last line of a `--check` that found no fault."""
        if not self.losses:
            return "No problem was found. Nothing was analysed."
        return f"Nothing was analysed. Look at this before you go on: {' '.join(self.losses)}"

    def note(self, sentence: str) -> None:
        """Record a routine fact for the report's data checks."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def exclude(self, file: str, rows: Iterable[int], ids: Iterable[str], reason: str) -> None:
        """Record rows that were left out."""
        columns = {"file": file, "row": list(rows), "id": list(ids), "reason": reason}
        self.excluded.append(pd.DataFrame(columns))

    def excluded_rows(self) -> pd.DataFrame:
        """Every row left out, with its reason."""
        if not self.excluded:
            return pd.DataFrame(columns=["file", "row", "id", "reason"])
        return pd.concat(self.excluded, ignore_index=True).drop_duplicates()


def folded(warnings: Iterable[str]) -> list[str]:
    """Warnings, with those that say the same of many things (`THING: SENTENCE`) as one line.

    >>> folded(f"Site {number}: It is far." for number in range(600))
    ["Site 0: It is far. Much the same goes for 600 in all, such as 'Site 1', 'Site 2'."]
    """
    kinds: dict[str, list[str]] = {}
    for warning in warnings:
        kinds.setdefault(re.sub(r"\d[\d.,]*", "0", warning.rpartition(": ")[2]), []).append(warning)
    lines = []
    for alike in kinds.values():
        parts = [warning.rpartition(": ") for warning in alike]
        if len(alike) <= _MOST_ALIKE:
            lines += alike
        else:
            things = [thing for thing, _, _ in parts if thing]
            first = f"{things[0]}: {parts[0][2]}" if things else alike[0]
            others = f", such as {examples(things[1:3])}" if things[1:] else ""
            lines.append(f"{first} Much the same goes for {len(alike):,} in all{others}.")
    return lines


def counted(count: SupportsFloat, noun: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{float(count):,.0f} {noun if count == 1 else plural or noun + 's'}"


def examples(values: Iterable[object], most: int = 4) -> str:
    """The first few distinct values, quoted."""
    distinct = list(dict.fromkeys(str(value)[:60] for value in values))
    return ", ".join(map(repr, distinct[:most])) + (", ..." if len(distinct) > most else "")
