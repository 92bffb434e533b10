"""Carrying out `--missing`, `--recode` and `--select` on a table, in that order."""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.instructions import (
    AGE_CODES,
    IN_THE_AREAS,
    Instructions,
    Recoding,
    Selection,
    file_key,
)
from geosource.inputs.labels import ages
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.names import fields_cut_alike, plain
from geosource.inputs.schema import roles as strata
from geosource.inputs.schema.dates import decimal_year, year_spans
from geosource.inputs.table import Table

T = TypeVar("T", bound=Table)
_NUMBER = r"-?\d+(?:\.\d+)?"
_CODE = r"[a-z]+\d[\d.]*"
_DAY = r"\d{4}-\d\d-\d\d"
_TO = r" ?(?:-|\u2013|\.\.) ?"


def instructed(table: Table) -> Table:
    """A table as the user asked for it. What is said of a column that is yet to come is pending."""
    said = table.instructions
    key = file_key(table.account.option)

    def waits(column: str) -> bool:
        joined = key == "data" and "join" in table.reader.instructions
        return joined and _column_or_role(table, column) is None

    def is_across(column: str) -> bool:
        grouping = strata.is_age(column) or strata.is_sex(column) or plain(column) == "year"
        return key == "populations" and grouping and _column_or_role(table, column) is None

    pending = Instructions(
        missing=[each for each in said.missing if waits(each.column)],
        recodings=[each for each in said.recodings if waits(each.column)],
        selections=[
            each for each in said.selections if waits(each.column) or is_across(each.column)
        ],
    )
    table = replace(table, traits=replace(table.traits, pending=pending))
    return _followed(table, said, unless=pending)


def completed(table: T) -> T:
    """A table that now has all its columns, with what was pending done."""
    pending = table.traits.pending
    traits = replace(table.traits, pending=Instructions())
    return _followed(replace(table, traits=traits), pending, unless=Instructions())


def _followed(table: T, said: Instructions, unless: Instructions) -> T:
    for missing in (each for each in said.missing if each not in unless.missing):
        column = column_meant(table, missing.column, "--missing")
        rows = matches(table, column, missing, "--missing")
        table = _with_text(table, column, table.text(column).mask(rows, ""))
        traits = replace(table.traits, blanked=table.traits.blanked | {column})
        table = replace(table, traits=traits)
    for recoding in (each for each in said.recodings if each not in unless.recodings):
        table = _recoded(table, recoding)
    for selection in (each for each in said.selections if each not in unless.selections):
        if selection.text != IN_THE_AREAS:
            table = _selected(table, selection)
    return table


def _column_or_role(table: Table, name: str) -> str | None:
    cut = table.traits.cuts_names and fields_cut_alike(name, list(table.frame.columns))
    found = table.find([name]) or strata.stratum_column(table, name)
    return table.lookup(name, "--select") if cut and not found else found


def column_meant(table: Table, name: str, flag: str) -> str:
    """The column with this heading, or else with this role."""
    found = _column_or_role(table, name) or table.lookup(name, flag)
    return table.used(flag.lstrip("-"), found, f"named by {flag}")


def _with_text(table: T, column: str, text: pd.Series) -> T:
    before = table.text(column)
    traits = table.traits
    if text.nunique() < before.nunique():
        traits = replace(traits, unmerged={column: before} | traits.unmerged)
    return replace(table, frame=table.frame.assign(**{column: text}), traits=traits)


def _selected(table: T, selection: Selection) -> T:
    column = column_meant(table, selection.column, "--select")
    rows = matches(table, column, selection, "--select") == selection.keep
    if not rows.any():
        raise InputError(
            f"--select leaves no row of {table.name}: {column!r} holds "
            f"{examples(table.text(column), 8)}. Check {selection.text!r}."
        )
    table = table.without(~rows, f"not selected by {column}", warn=False)
    return with_choice(table, column, selection)


def with_choice(table: T, column: str, selection: Selection) -> T:
    """The table, knowing that the user has listed a column's values to be added, if they have."""
    terms = set(map(_same, selection.terms))
    if selection.keep and all(_same(value) in terms for value in table.text(column).unique()):
        return replace(table, traits=replace(table.traits, chosen=table.traits.chosen | {column}))
    return table


def _recoded(table: T, recoding: Recoding) -> T:
    column = column_meant(table, recoding.column, "--recode")
    codes, values = pd.factorize(table.text(column))
    wanted = recoding.values
    if recoding.coding:
        codings = table.traits.codings | {column: recoding.coding}
        table = replace(table, traits=replace(table.traits, codings=codings))
        if recoding.coding == "years" or recoding.coding not in AGE_CODES:
            return table
        wanted = _age_codes(table, column, list(values), recoding.coding)
    new = np.array(values, object)
    changed = np.zeros(len(values), bool)
    for old, value in wanted.items():
        hit = _matching(list(values), old, is_age=False)
        if (hit & changed).any():
            raise InputError(
                f"--recode gives {examples(values[hit & changed])} two values. Keep one."
            )
        new[hit] = value
        changed = changed | hit
    if not changed.any():
        table.audit.warn(f"--recode changed nothing in {table.name}, column {column!r}.")
    return _with_text(table, column, pd.Series(new[codes], table.frame.index, "string[pyarrow]"))


def _age_codes(table: Table, column: str, values: list[str], coding: str) -> dict[str, str]:
    codes = {
        value: int(plainly(value)) for value in values if re.fullmatch(r"\d{1,9}", plainly(value))
    }
    known = [code for code in codes.values() if code not in (99, 999)]
    if max(known, default=0) > 21:
        raise InputError(
            f"{table.name}, column {column!r} runs up to {max(known)}, so it holds no {coding} codes "
            "for age groups. Leave out that --recode."
        )
    bands = ages.coded_bands(coding, max(known, default=0))
    return {value: bands.get(code, "unknown") for value, code in codes.items()}


def matches(table: Table, column: str, selection: Selection, flag: str) -> np.ndarray:
    """Which rows hold one of a selection's terms."""
    codes, distinct = pd.factorize(table.text(column))
    values = list(distinct)
    whole = not selection.terms or _same(selection.text) in map(
        _same, values
    )  # one value, with commas in it
    terms = [selection.text] if whole else selection.terms
    is_age = strata.looks_like_age(column)
    spelt = strata.SEXES if strata.is_sex(column) else {}  # F is female
    values = [spelt.get(each.casefold(), each) for each in values]
    hits = {
        term: _matching(values, spelt.get(term.casefold(), term), is_age=is_age) for term in terms
    }
    found = np.any(list(hits.values()), axis=0)
    if idle := [term for term, hit in hits.items() if not hit.any()]:
        report = table.audit.note if flag == "--missing" else table.audit.warn
        report(f"{flag}: no row of {table.name} has {examples(idle)} in {column!r}.")
    stems = tuple(_same(term) for term in terms if re.fullmatch(r"[a-z]\d\d", _same(term)))
    if finer := [each for each in distinct[~found] if _same(each).startswith(stems)]:
        table.audit.warn(
            f"{flag}: {examples(finer)} in {table.name} did not match. To take in a code's "
            "subdivisions, end it with *."
        )
    return np.asarray(found[codes])


def _same(value: str) -> str:
    """A value without what does not matter: case, leading zeros, and the dot in a code."""
    value = plainly(value.strip()).casefold()
    if re.fullmatch(_CODE, value):
        return value.replace(".", "")
    return value.lstrip("0") or "0" if value.isdecimal() else value


def _matching(values: list[str], term: str, *, is_age: bool) -> np.ndarray:
    """Which values a term takes in.

    >>> _matching(["C32", "C33", "c34.9", "C35"], "C33-C34", is_age=False).tolist()
    [False, True, True, False]
    """
    wanted = _same(term)
    exact = np.array([_same(value) == wanted for value in values], bool)
    if exact.any():
        return exact
    if wanted.endswith("*"):
        stem = wanted[:-1].replace(".", "")
        return np.array(
            [each.casefold().replace(".", "").startswith(stem) for each in values], bool
        )
    if ends := re.fullmatch(f"({_CODE}){_TO}({_CODE})", wanted):
        first = _same(ends[1])
        last = _same(ends[2])
        return np.array(
            [first <= each and each[: len(last)] <= last for each in map(_same, values)]
        )
    if ends := re.fullmatch(f"({_DAY}){_TO}({_DAY})", wanted):
        days = np.array([_date_of(value, term) for value in values])
        return (decimal_year(ends[1]) <= days) & (days <= decimal_year(ends[2]))
    if ends := re.fullmatch(rf"({_NUMBER})(?:{_TO}({_NUMBER})|\+)", wanted):
        return _in_range(values, float(ends[1]), float(ends[2] or "inf"), term, is_age)
    return exact


def _date_of(value: str, term: str) -> float:
    day_first, month_first = (decimal_year(value.lower(), order) for order in ("dmy", "mdy"))
    if abs(day_first - month_first) > 0:
        raise InputError(f"{term!r} needs dates that begin with the year. Give a range of years.")
    return float(np.fmin(day_first, month_first))


def _in_range(values: list[str], first: float, last: float, term: str, is_age: bool) -> np.ndarray:
    """Which numbers, age bands, periods or dates lie in a range. 40-64 takes in 64.5."""
    years = first >= 1800 and (last <= 2200 or last == np.inf)
    spans = year_spans(values) if years else [None] * len(values)
    extents = [span or _extent(value, is_age, years) for value, span in zip(values, spans)]
    low, high = np.array(extents, float).T
    if first.is_integer() and last.is_integer():
        high = np.floor(high)
    inside = (low >= first) & (high <= last)
    if (astride := (high >= first) & (low <= last) & ~inside).any():
        raise InputError(
            f"The range {term} cuts across {examples(np.array(values)[astride])}. End it where they end."
        )
    return np.asarray(inside)


def _extent(value: str, is_age: bool, years: bool) -> tuple[float, float]:
    value = re.sub(r"(?<=^[89]\d{3})/\d$", "", plainly(value).lower())  # a morphology's behaviour
    if years and (len(value) > 5 or not value.isdecimal()):
        year = np.floor(np.fmin(decimal_year(value, "dmy"), decimal_year(value, "mdy")))
        if np.isfinite(year):
            return year, year
    if re.fullmatch(_NUMBER, number := value.replace(",", ".")):
        unknown_age = is_age and float(number) > ages.OLDEST
        return (np.nan, np.nan) if unknown_age else (float(number), float(number))
    band = ages.age_band(value) if is_age else None
    return (band[0], band[1] - 1) if band else (np.nan, np.nan)
