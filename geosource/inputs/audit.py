"""The record of everything that was assumed, doubted or left out while reading."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsFloat

import pandas as pd


@dataclass
class Audit:
    """What reading and analysis have to tell.

    Warnings and notes end up in HTML, so they never quote a person's id or address.
    """

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    excluded: list[pd.DataFrame] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def warn(self, sentence: str) -> None:
        """Record something that could change how the results are read."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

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
