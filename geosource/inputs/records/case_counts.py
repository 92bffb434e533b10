"""How many cases each row holds, for each outcome, once totals and repeats are set aside."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.instructions import Selection
from geosource.inputs.records.outcomes import Definition, Sifter
from geosource.inputs.schema import apply
from geosource.inputs.schema.recoding import with_choice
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
    outcomes: dict[str, Definition] = field(default_factory=dict)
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
    """The table of the rows that count, which rows those were, and their cases by column."""
    table, kept, counts, _ = count_outcomes(table, place, counting)
    return table, kept, counts


def count_outcomes(
    table: Table, place: np.ndarray, counting: Counting
) -> tuple[Table, np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """What `count_rows` gives, and then which of those rows each defined outcome counts."""
    if counting.outcomes and len(counting.columns) > 1:
        raise InputError(
            "Give --outcome or several --observed columns, not both: each makes outcomes."
        )
    reasons = {_NO_OUTCOME: np.ones(len(table), bool)}
    is_counted = np.zeros(len(table), bool)
    members = {}
    for name, rows, part in _by_outcome(table, counting):
        reasons[_NO_OUTCOME] &= ~rows
        if part is not None:
            positions = np.flatnonzero(rows)
            for reason, aside in _set_aside(part, place[rows], counting).items():
                reasons.setdefault(reason, np.zeros(len(table), bool))[positions[aside]] = True
                rows[positions[aside]] = False
        members[name] = rows
        is_counted |= rows
    reasons = {reason: rows & ~is_counted for reason, rows in reasons.items()}
    table, kept = apply.without_rows(table, reasons)
    counts = {each: read_count(table, each) for each in counting.columns}
    counted_rows = np.flatnonzero(kept)
    members = {name: members[name][counted_rows] for name in counting.outcomes}
    return table, kept, counts or {"cases": np.ones(len(table))}, members


def _by_outcome(table: Table, counting: Counting) -> Iterator[tuple[str, np.ndarray, Table | None]]:
    """Each outcome's name and rows; and if those hold counts, which may overlap, their table."""
    if not counting.outcomes:
        yield "", np.ones(len(table), bool), table if counting.columns else None
    sifter = Sifter(table)
    empty = 0
    for name, definition in counting.outcomes.items():
        rows = sifter.rows(definition)
        if not rows.any():
            empty += 1
            sentence = (
                f"{definition.flag} {name} has no cases: {sifter.holdings(definition)}. "
                f"Check {definition.text!r}."
            )
            # In a list of many diseases, a rare one may well have no case.
            if definition.flag == "--outcome" or empty == len(counting.outcomes):
                raise InputError(sentence)
            table.audit.lose(sentence)
        part = table.take(rows) if counting.columns and rows.any() else None
        for heading in definition.columns if part is not None else ():
            for chosen in _choices(definition, heading):
                part = part and with_choice(part, sifter.column(heading, definition.flag), chosen)
        yield name, rows, part


def _choices(definition: Definition, heading: str) -> list[Selection]:
    """What an outcome's conditions say of one column, with the values that they keep as one."""
    conditions = [each for some in definition.alternatives for each in some]
    conditions = [each for each in conditions if each.column == heading]
    kept = ",".join(each.text for each in conditions if each.keep)
    return [each for each in conditions if not each.keep] + [Selection(heading, kept)] * bool(kept)


def _set_aside(table: Table, place: np.ndarray, counting: Counting) -> dict[str, np.ndarray]:
    """The rows of counts that must not be added, by reason."""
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
