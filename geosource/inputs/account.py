"""How one file was read: the columns used and why, the rows left out, and the totals."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(eq=False)
class Account:
    """One file's entry in "How your files were read". It holds counts, so it is never published."""

    option: str = ""  # the name by which `--column` and its like know the file
    file: str = ""
    rows: int = 0
    columns: dict[tuple[str, str], str] = field(default_factory=dict)  # (role, column) to why
    left_out: dict[str, pd.Index] = field(default_factory=dict)  # row numbers, by reason
    totals: dict[str, float] = field(default_factory=dict)
    faulty: set[object] = field(default_factory=set)  # rows that `--check` has reported
    cut_names: dict[str, str] = field(default_factory=dict)  # a shapefile's field to its full name

    def use(self, role: str, column: str, why: str) -> None:
        """Record what a column was taken for. The first reason stands."""
        self.columns.setdefault((role, column), why)

    def leave_out(self, rows: pd.Index, reason: str) -> None:
        """Record rows that were left out. Each counts once, under its first reason."""
        rows = rows.unique()
        for earlier in self.left_out.values():
            rows = rows[~rows.isin(earlier)]
        if reason in self.left_out:
            rows = self.left_out[reason].append(rows)
        if len(rows):
            self.left_out[reason] = rows

    def absorb(self, other: "Account", suffix: str) -> None:
        """Take in the account of a file whose rows now follow this one's, numbered with a suffix."""
        self.file += f" with {other.file}"
        self.rows += other.rows
        self.left_out = {reason: rows.astype(str) for reason, rows in self.left_out.items()}
        for reason, rows in other.left_out.items():
            self.leave_out(rows.astype(str) + suffix, reason)

    def to_dict(self) -> dict[str, Any]:
        """The entry as results.json holds it."""
        left_out = {reason: len(rows) for reason, rows in self.left_out.items()}
        return {
            "option": self.option,
            "file": self.file,
            "columns": [
                {"role": role, "column": column, "why": why}
                for (role, column), why in self.columns.items()
            ],
            "rows_read": self.rows,
            "rows_kept": self.rows - sum(left_out.values()),
            "left_out": left_out,
            "totals": {}
            if self.faulty
            else {name: float(each) for name, each in self.totals.items()},
        }
