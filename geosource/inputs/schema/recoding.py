"""Carrying out `--missing` and `--recode`, which change cells and headings but leave every row."""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.instructions import AGE_CODES, CUT, EVERY_COUNT, Recoding, Selection
from geosource.inputs.labels import ages, codes
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.names import fields_cut_alike
from geosource.inputs.schema.matching import Labels, matches, same
from geosource.inputs.schema.roles import stratum_column
from geosource.inputs.table import Table

T = TypeVar("T", bound=Table)


def column_or_role(table: Table, name: str) -> str | None:
    """The column with this heading, or else with this role, if there is one."""
    is_cut = table.traits.cuts_names and fields_cut_alike(name, list(table.frame.columns))
    found = table.find([name]) or stratum_column(table, name)
    return table.lookup(name, "--select") if is_cut and not found else found


def column_meant(table: Table, name: str, flag: str) -> str:
    """The column that an option means, which must be there."""
    found = column_or_role(table, name) or table.lookup(name, flag)
    return table.used(flag.lstrip("-"), found, f"named by {flag}")


def _columns_meant(table: Table, name: str, terms: list[str], flag: str) -> list[str]:
    """One column; or for `*`, each that holds only numbers besides some terms, and has one of those."""
    if name != EVERY_COUNT:
        return [column_meant(table, name, flag)]
    columns = []
    for column in table.frame.columns.drop_duplicates(keep=False):
        is_term = table.text(column).str.casefold().isin([each.casefold() for each in terms])
        rest = table.take(~is_term.to_numpy(bool) & ~table.is_missing(column))
        if is_term.any() and (len(rest) == 0 or rest.numeric_share(column) > 0.5):
            columns.append(column)
    if not columns:
        table.audit.warn(f"{flag} changed nothing in {table.name}: no count is {examples(terms)}.")
    return columns


def blanked(table: T, missing: Selection) -> T:
    """The table with the cells emptied that `--missing` names."""
    for column in _columns_meant(table, missing.column, missing.terms, "--missing"):
        rows = matches(table, column, missing, "--missing")
        table = _with_text(table, column, table.text(column).mask(rows, ""))
        table = table.with_traits(blanked=table.traits.blanked | {column})
    return table


def recoded(table: T, recoding: Recoding) -> T:
    """The table with the values that `--recode` gives."""
    for column in _columns_meant(table, recoding.column, list(recoding.values), "--recode"):
        table = table.with_traits(recoded=table.traits.recoded | {column})
        text = table.text(column)
        if cut := CUT.fullmatch(recoding.coding or ""):
            size = int(cut[2])
            text = text.str[:size] if cut[1] == "first" else text.str[-size:]
            table = _with_text(table, column, text)
            continue
        positions, distinct = pd.factorize(text)
        wanted = recoding.values
        if recoding.coding:
            table = table.with_traits(codings=table.traits.codings | {column: recoding.coding})
            if recoding.coding == "years" or recoding.coding not in AGE_CODES:
                continue
            wanted = _age_codes(table, column, list(distinct), recoding.coding)
        new = _translated(table, column, list(distinct), wanted)
        table = _with_text(table, column, pd.Series(new[positions], text.index, "string[pyarrow]"))
    return table


def _translated(table: Table, column: str, old: list[str], wanted: dict[str, str]) -> np.ndarray:
    new = np.array(old, object)
    changed = np.zeros(len(old), bool)
    for term, value in wanted.items():
        hit = Labels(old, column).matching(term)
        if (named := codes.intervals(term)) and not term.endswith("*"):
            hit &= [codes.lie_within(codes.intervals(each), named) for each in old]
        if (hit & changed).any():
            twice = examples(np.array(old)[hit & changed])
            raise InputError(f"--recode gives {twice} two values. Keep one.")
        new[hit] = value
        changed = changed | hit
    if not changed.any():
        table.audit.warn(f"--recode changed nothing in {table.name}, column {column!r}.")
    return new


def _with_text(table: T, column: str, text: pd.Series) -> T:
    before = table.text(column)
    if text.nunique() < before.nunique():
        table = table.with_traits(unmerged={column: before} | table.traits.unmerged)
    return replace(table, frame=table.frame.assign(**{column: text}))


def _age_codes(table: Table, column: str, values: list[str], coding: str) -> dict[str, str]:
    coded = {each: int(plainly(each)) for each in values if re.fullmatch(r"\d{1,9}", plainly(each))}
    known = [code for code in coded.values() if code not in (99, 999)]
    if max(known, default=0) > 21:
        raise InputError(
            f"{table.name}, column {column!r} runs up to {max(known)}, so it holds no {coding} codes "
            "for age groups. Leave out that --recode."
        )
    bands = ages.coded_bands(coding, max(known, default=0))
    return {value: bands.get(code, "unknown") for value, code in coded.items()}


def with_headings(table: T, recoding: Recoding) -> T:
    """The table with some columns renamed. A `*` stands for the same text on both sides."""
    names = {}
    for old, new in recoding.values.items():
        pattern = re.compile(re.escape(old).replace(r"\*", "(.*)", 1), re.I)
        found = {each: match for each in table.frame.columns if (match := pattern.fullmatch(each))}
        if not found:
            names[table.lookup(old, "--recode")] = new
        for column, match in found.items():
            names[column] = new.replace("*", "".join(match.groups()))
    headings = [names.get(each, each) for each in table.frame.columns]
    if twice := [each for each in names.values() if headings.count(each) > 1]:
        raise InputError(
            f"--recode leaves {table.name} with several columns headed {examples(twice)}. Give each "
            "its own heading."
        )
    labels = {key: label for key, label in table.traits.descriptions.items() if key not in names}
    table = replace(table, frame=table.frame.set_axis(headings, axis=1))
    return table.with_traits(descriptions=labels)


def with_choice(table: T, column: str, selection: Selection) -> T:
    """The table, knowing how the user has chosen among a column's values."""
    if not selection.keep:
        return table.with_traits(narrowed=table.traits.narrowed | {column})
    terms = set(map(same, selection.terms))
    if all(same(value) in terms for value in table.text(column).unique()):
        return table.with_traits(chosen=table.traits.chosen | {column})
    return table
