"""CDC WONDER's exports: a first column of notes that marks totals, and a footer that tells the query."""

import re
from dataclasses import replace

import numpy as np

from geosource.inputs.table import Table

_RULE = re.compile(r'[\r\n]"?---"?[\t,;" ]*[\r\n]')
_NOTES = re.compile(r'\s*"?Notes"?[\t,;|]')
_YEARS = re.compile(r'^"?(?:Year|Year/Month|Yearly July 1st Estimates): (.*(?:\n"?\d.*)*)', re.M)
_DATASET = re.compile(r"Dataset:.*\b(\d{4}) ?- ?(\d{4})")
_MEASURES = ("Deaths", "Count", "Births", "Population")


def split_footer(text: str) -> tuple[str, str]:
    """The data, and whatever follows a line of three dashes."""
    rule = _RULE.search(text)
    if rule and (_NOTES.match(text) or text[rule.end() :].lstrip('\n"').startswith("Dataset:")):
        return text[: rule.start() + 1], text[rule.end() :]
    return text, ""


def tidied(table: Table, footer: str) -> Table:
    """A WONDER table whose totals say "Total" where they were blank. Other tables are unchanged."""
    frame = table.frame
    if not len(table) or not frame.columns.is_unique:
        return table
    measures = [number for number, each in enumerate(frame.columns) if each in _MEASURES]
    totals = np.zeros(len(table), bool)
    if frame.columns[0] == "Notes":
        totals = (table.text("Notes") == "Total").to_numpy(bool)
    if not footer and not totals.any():
        return table
    for column in frame.columns[1 : min(measures, default=1)]:
        blank = totals & (table.text(column) == "")
        frame = frame.assign(**{column: frame[column].mask(blank, "Total")})
    table = replace(table, frame=frame.drop(columns="Notes", errors="ignore"))
    if not footer:
        return table
    table.audit.note(f"{table.name} was read as a CDC WONDER export, without its footer.")
    yearly = any("year" in each.lower() and "age" not in each.lower() for each in frame.columns)
    years = 1 if yearly else _years_covered(footer)
    traits = replace(
        table.traits,
        hides_small_counts="Show Suppressed: True" not in footer,
        years_summed=years or 1,
        person_years=years is None and len(measures) > 1,
    )
    return replace(table, traits=traits)


def _years_covered(footer: str) -> int | None:
    """How many years the query took in: those that it lists, or else all of the data set's.

    >>> _years_covered('"Year/Month: 2015; 2016;"\\n"2017"'), _years_covered('"Dataset: X, 1999-2020"')
    (3, 22)
    """
    if listed := _YEARS.search(footer):
        years = set(re.findall(r"\b(?:19|20)\d\d\b", listed[1]))
        return len(years) if years and not re.search(r"\d ?- ?\d", listed[1]) else None
    whole = _DATASET.search(footer)
    return int(whole[2]) - int(whole[1]) + 1 if whole and whole[2] >= whole[1] else None
