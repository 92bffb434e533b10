"""How many cases each row holds, for each outcome, once totals and repeats are set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.instructions import Selection
from geosource.inputs.schema import selection
from geosource.inputs.schema.sums.dimensions import grouped
from geosource.inputs.schema.sums.disjoint import TOTAL, Counted, disjoint_rows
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


def named_columns(table: Table, names: Sequence[str], option: str) -> list[str]:
    """The columns that a repeatable option names; one value may also list several, with commas."""
    parts = [part for name in names for part in ([name] if table.find([name]) else name.split(","))]
    return [table.column(part, option) for part in parts]


def count_columns(table: Table, names: Sequence[str], usual: Sequence[str]) -> list[str]:
    """The columns of cases that `--observed` names, or one with a usual name, or none."""
    if names and not table.is_named("observed"):
        return named_columns(table, names, "--observed")
    found = table.role("observed", usual)
    return [found] if found else []


def read_count(table: Table, column: str) -> np.ndarray:
    """A column of cases. It is NaN only where `--missing` says that the count is not known."""
    observed = table.numbers(column, missing=column in table.traits.blanked)
    table.check_not_negative(observed, column)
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
    table: Table, place: np.ndarray, counting: Counting, *, record: bool = True
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which rows count, and their cases by outcome. With `record`, the others are listed as left out."""
    if counting.outcomes and len(counting.columns) > 1:
        raise InputError(
            "Give --outcome or several --observed columns, not both: each makes outcomes."
        )
    selected = np.zeros(len(table), bool)
    counts_in = {}
    for name in counting.outcomes or [""]:
        rows = np.ones(len(table), bool)
        part = table
        if name:
            rows, part = _of_outcome(table, name, counting.outcomes[name])
        selected |= rows
        if counting.columns:
            rows[rows] = _disjoint(part, place[rows], counting)
        counts_in[name] = rows
    kept = np.any(list(counts_in.values()), axis=0)
    if record:
        table.exclude(~selected, _NO_OUTCOME, warn=False)
        table.exclude(selected & ~kept, TOTAL, warn=False)
    rest = table.take(kept)
    counts = {each: read_count(rest, each) for each in counting.columns} or {
        "cases": np.ones(len(rest))
    }
    if counting.outcomes:
        (values,) = counts.values()
        counts = {name: np.where(rows[kept], values, 0) for name, rows in counts_in.items()}
    return kept, counts


def _of_outcome(table: Table, name: str, chosen: Selection) -> tuple[np.ndarray, Table]:
    column = selection.column_meant(table, chosen.column, "--outcome")
    rows = selection.matches(table, column, chosen, "--outcome")
    if not rows.any():
        raise InputError(
            f"--outcome {name} has no cases: {column!r} in {table.name} holds "
            f"{examples(table.text(column), 8)}. Check {chosen.text!r}."
        )
    return rows, selection.with_choice(table.take(rows), column, chosen)


def _disjoint(table: Table, place: np.ndarray, counting: Counting) -> np.ndarray:
    values = np.sum([table.numbers_or_nan(each) for each in counting.columns], axis=0)
    taken = [*counting.columns, *counting.ignored]
    counts = Counted.of(
        table, np.abs(values), place, counting.strata, counting.when, taken, of_people=False
    )
    rows = disjoint_rows(counts)
    used = [each for each in counts.dimensions if len(each.levels) > 1]
    if used and _seems_to_hide(table, values[rows]):
        area = counts.area[rows]
        groups = len(np.unique(grouped(np.zeros(len(table), int), used)[rows]))
        if (absent := groups * len(np.unique(area)) - len(area)) > 0:
            table.audit.warn(
                f"{table.name} has no row for {counted(absent, 'combination')} of an area with "
                f"{examples(each.column for each in used)}, and no small counts. If those rows were "
                "suppressed, their cases and any people beside them are missed; ask for fewer groups."
            )
    return rows


def _seems_to_hide(table: Table, values: np.ndarray) -> bool:
    least = np.nanmin(values[values > 0], initial=np.inf)
    return table.traits.hides_small_counts or (least >= _SMALL and not table.traits.adds_up)


def report_absent_areas(table: Table, values: np.ndarray, absent: int) -> None:
    """Areas with no row in a table of counts have no cases, unless small counts were left out."""
    if not absent:
        return
    sentence = f"{counted(absent, 'area has', 'areas have')} no row in {table.name}, and counted as zero cases."
    if _seems_to_hide(table, values):
        table.audit.warn(
            f"{sentence} The file has no small counts, so theirs may be suppressed, and then the "
            "results are wrong. Get those counts, or leave the areas out with --select."
        )
    elif (values == 0).any():
        table.audit.warn(
            f"{sentence} Other areas have rows of zeros, so check that these were studied."
        )
    else:
        table.audit.note(sentence)
