"""How many cases each row holds, for each outcome, once totals and repeats are set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.instructions import Selection
from geosource.inputs.schema import apply
from geosource.inputs.schema.matching import matches
from geosource.inputs.schema.recoding import column_meant, with_choice
from geosource.inputs.schema.sums.dimensions import grouped
from geosource.inputs.schema.sums.disjoint import Counted, set_aside
from geosource.inputs.table import Table

_MOST_CASES = 1e9
_NO_OUTCOME = "in no --outcome"
_SMALL = 3  # a file with no count below this seems to leave out small ones


@dataclass(frozen=True)
class Counting:
    """What to count in a table of cases."""

    columns: Sequence[str] = ()  # of counts; none for a list
    outcomes: dict[str, Selection] = field(default_factory=dict)
    strata: Sequence[str] = ()
    when: str | None = None  # the column of dates
    ignored: Sequence[str] = ()  # columns that hold other things


def read_count(table: Table, column: str) -> np.ndarray:
    """A column of cases. It is NaN only where `--missing` says that the count is not known."""
    observed = table.numbers(column, missing=column in table.traits.blanked)
    table.check_counts(observed, column)
    table.check(
        observed > _MOST_CASES, column, "a count is over a thousand million", "Check the column."
    )
    if (np.abs(observed - np.round(observed)) > 1e-9).any():
        table.audit.warn(
            f"The counts in {column!r} are not whole numbers. They are used as they are; "
            "simulations use the rounded total."
        )
    return observed


def count_rows(
    table: Table, place: np.ndarray, counting: Counting
) -> tuple[Table, np.ndarray, dict[str, np.ndarray]]:
    """The table of the rows that count, which rows those were, and their cases by outcome."""
    if counting.outcomes and len(counting.columns) > 1:
        raise InputError(
            "Give --outcome or several --observed columns, not both: each makes outcomes."
        )
    reasons = {_NO_OUTCOME: np.ones(len(table), bool)}
    counts_in = {}
    for name in counting.outcomes or [""]:
        rows = np.ones(len(table), bool)
        part = table
        if name:
            rows, part = _of_outcome(table, name, counting.outcomes[name])
        reasons[_NO_OUTCOME] &= ~rows
        positions = np.flatnonzero(rows)
        for reason, aside in _set_aside(part, place[rows], counting).items():
            reasons.setdefault(reason, np.zeros(len(table), bool))[positions[aside]] = True
            rows[positions[aside]] = False
        counts_in[name] = rows
    is_counted = np.any(list(counts_in.values()), axis=0)
    reasons = {reason: rows & ~is_counted for reason, rows in reasons.items()}
    table, kept = apply.without_rows(table, reasons)
    counts = {each: read_count(table, each) for each in counting.columns}
    counts = counts or {"cases": np.ones(len(table))}
    if counting.outcomes:
        (values,) = counts.values()
        counts = {name: np.where(rows[kept], values, 0) for name, rows in counts_in.items()}
    return table, kept, counts


def _of_outcome(table: Table, name: str, chosen: Selection) -> tuple[np.ndarray, Table]:
    column = column_meant(table, chosen.column, "--outcome")
    rows = matches(table, column, chosen, "--outcome")
    if not rows.any():
        raise InputError(
            f"--outcome {name} has no cases: {column!r} in {table.name} holds "
            f"{examples(table.text(column), 8)}. Check {chosen.text!r}."
        )
    return rows, with_choice(table.take(rows), column, chosen)


def _set_aside(table: Table, place: np.ndarray, counting: Counting) -> dict[str, np.ndarray]:
    """The rows of counts that must not be added, by reason."""
    if not counting.columns:
        return {}
    what = (counting.strata, counting.when, [*counting.ignored, *counting.columns])
    found = set_aside(table, counting.columns, place, *what, of_people=False)
    kept = ~np.any(list(found.values()), axis=0)
    values = table.numbers_or_nan(counting.columns[0])[kept]
    if kept.any() and _seems_to_hide(table, values):
        _report_absent_rows(
            Counted.of(table.take(kept), values, place[kept], *what, of_people=False)
        )
    return found


def _report_absent_rows(counts: Counted) -> None:
    used = [each for each in counts.dimensions if len(each.levels) > 1]
    groups = grouped(np.zeros(len(counts.area), int), used).max() + 1
    if used and (absent := groups * (counts.area.max() + 1) - len(counts.area)) > 0:
        counts.table.audit.lose(
            f"{counts.table.name} has no row for {counted(absent, 'combination')} of an area with "
            f"{examples(each.column for each in used)}, and no small counts. If those rows were "
            "suppressed, their cases and any people beside them are missed; ask for fewer groups."
        )


def _seems_to_hide(table: Table, values: np.ndarray) -> bool:
    least = np.nanmin(values[values > 0], initial=np.inf)
    return table.traits.hides_small_counts or (least >= _SMALL and not table.traits.adds_up)


def report_absent_areas(table: Table, values: np.ndarray, absent: int) -> None:
    """Areas with no row in a table of counts have no cases, unless small counts were left out."""
    if not absent:
        return
    sentence = f"{counted(absent, 'area has', 'areas have')} no row in {table.name}, and counted as zero cases."
    if _seems_to_hide(table, values):
        table.audit.lose(
            f"{sentence} The file has no small counts, so theirs may be suppressed, and then the "
            "results are wrong. Get those counts, or leave the areas out with --select."
        )
    elif (values == 0).any():
        table.audit.warn(
            f"{sentence} Other areas have rows of zeros, so check that these were studied."
        )
    else:
        table.audit.note(sentence)
