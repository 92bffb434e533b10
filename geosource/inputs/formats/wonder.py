"""CDC WONDER's exports: a first column of notes that marks totals, and a footer that tells the query."""

import re
from dataclasses import replace

from geosource.inputs.table import Table

_RULE = re.compile(r'[\r\n]"?---"?[\t,;" ]*[\r\n]')


def split_footer(text: str) -> tuple[str, str]:
    """The data, and whatever follows a line of three dashes."""
    rule = _RULE.search(text) if re.match(r'\s*"?Notes"?[\t,;|]', text) else None
    return (text[: rule.start() + 1], text[rule.end() :]) if rule else (text, "")


def tidied(table: Table, footer: str) -> Table:
    """A WONDER table whose totals say "Total" where they were blank. Other tables are unchanged."""
    if not len(table) or table.frame.columns[0] != "Notes" or not table.frame.columns.is_unique:
        return table
    frame, totals = table.frame, (table.text("Notes") == "Total").to_numpy(bool)
    if not footer and not totals.any():
        return table
    measures = [
        n
        for n, each in enumerate(frame.columns)
        if each in ("Deaths", "Count", "Births", "Population")
    ]
    for column in frame.columns[1 : min(measures, default=1)]:
        frame = frame.assign(
            **{column: frame[column].mask(totals & (table.text(column) == ""), "Total")}
        )
    if footer:
        table.audit.note(f"{table.name} was read as a CDC WONDER export, without its footer.")
    hides = bool(footer) and not re.search("Show Suppressed: True", footer)
    yearly = any(
        "year" in column.lower() and "age" not in column.lower() for column in frame.columns
    )
    traits = replace(
        table.traits,
        hides_small_counts=hides,
        person_years=bool(footer) and len(measures) > 1 and not yearly,
    )
    return replace(table, frame=frame.drop(columns="Notes"), traits=traits)
