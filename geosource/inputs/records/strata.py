"""Strata: the same groups of people, named alike in tables that spell them differently."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.labels import ages, sexes
from geosource.inputs.labels.numbers import plainly
from geosource.inputs.labels.wording import means_unknown
from geosource.inputs.names import plain
from geosource.inputs.schema.roles import are_codes, is_age, is_sex, role_of_stratum, stratum_column
from geosource.inputs.table import Table

_MOST_AGE_CODES = 21


def levels(table: Table, column: str, *, sex: bool = False) -> pd.Categorical:
    """A column's labels, without regard to case; the sexes are "male" and "female"."""
    labels = pd.Categorical(table.text(column))
    names = [plainly(label).casefold() for label in labels.categories]
    if sex or is_sex(column):
        spelt = sexes.spellings(names)
        names = [spelt.get(name, name) for name in names]
    return relabelled(labels, names)


def relabelled(labels: pd.Categorical, names: Sequence[str]) -> pd.Categorical:
    """Labels with each category renamed; several may get the same name."""
    distinct, codes = np.unique(np.array(names, object), return_inverse=True)
    return pd.Categorical.from_codes(codes[labels.codes], distinct)


def unknown_rows(table: Table, column: str, name: str, known: Collection[str] = ()) -> np.ndarray:
    """Which rows do not know their stratum. A code that the populations use is a `known` level."""
    role = role_of_stratum(name)
    labels = levels(table, column, sex=role == "sex")
    unknown = np.array([means_unknown(each, role) for each in labels.categories], bool)
    if role == "sex" and {"male", "female"} <= set(labels.categories):
        unknown |= labels.categories == "0"  # as in ISO 5218; beside codes, it may be a sex
    return np.asarray((unknown & ~labels.categories.isin(known))[labels.codes])


def harmonise(name: str, tables: dict[str, Table]) -> dict[str, pd.Categorical]:
    """One stratum's labels in the tables of "populations", and any "cases" and "rates"."""
    columns = {
        role: stratum_column(table, name) or table.choose(None, (), name, f"the {name} (--strata)")
        for role, table in tables.items()
    }
    found = {role: levels(tables[role], each, sex=is_sex(name)) for role, each in columns.items()}
    listed = {role: set(labels.categories) for role, labels in found.items()}
    people = listed["populations"]
    alike = listed.get("cases", people) <= people <= listed.get("rates", people)
    if is_sex(name):
        _check_sex_codes(tables, columns, listed)
    if is_age(name):
        for role, table in tables.items():
            _check_age_codes(
                table,
                columns[role],
                listed[role],
                role,
                alike=alike,
                files=len({each.name for each in tables.values()}),
            )
    if not is_age(name) or alike:
        return found
    names = [table.name for table in tables.values()]
    bands = [
        ages.table_bands(labels.categories, table_name, complete=role != "cases")
        for (role, labels), table_name in zip(found.items(), names)
    ]
    common = dict(zip(found, ages.align(bands, names)))
    if "rates" in common and len(set(common["rates"].values())) < len(common["rates"]):
        merged = pd.Series(common["rates"]).loc[lambda each: each.duplicated()]
        raise InputError(
            f"Age bands cannot be aligned: {tables['rates'].name} has several rates within "
            f"{examples(merged)}. "
            "Give rates for bands at least as wide as those of the populations and cases."
        )
    return {
        role: relabelled(labels, [common[role][each] for each in labels.categories])
        for role, labels in found.items()
    }


def _check_sex_codes(
    tables: dict[str, Table], columns: dict[str, str], listed: dict[str, set[str]]
) -> None:
    """Registries write 1 for male and some censuses 1 for female, so codes are never guessed."""
    coded = [role for role, labels in listed.items() if are_codes(labels)]
    if coded and len(coded) < len(tables):
        table = tables[coded[0]]
        column = columns[coded[0]]
        raise InputError(
            f"{table.name} has codes for sex in {column!r}, and publishers differ on which is male. "
            f"Say which, like {table.option('recode', f'{column}:1=male,2=female')}."
        )
    if coded and len({table.name for table in tables.values()}) > 1:
        tables["populations"].audit.warn(
            "Codes for sex were taken to mean the same in every file. Registries write 1 for male, "
            "and some censuses 1 for female; if yours differ, give --recode."
        )


def _check_age_codes(
    table: Table, column: str, labels: set[str], role: str, *, alike: bool, files: int
) -> None:
    """Stop, or warn, where small whole numbers may be codes for age groups and not years."""
    if files == 1 or column in table.traits.codings or not are_codes(labels):
        return
    numbers = sorted(int(label) for label in labels if label and label != "99")
    if not numbers or numbers[-1] > _MOST_AGE_CODES:
        return
    grouped = re.search("group|grp|band|code|cat|class", plain(column))
    every_code = role != "cases" and numbers[0] <= 1 and numbers[-1] >= 17
    message = (
        f"{table.name}, column {column!r} runs from {numbers[0]} to {numbers[-1]}, and may hold codes "
        f"for age groups or years of age. Say which with {table.option('recode', f'{column}:seer')} "
        "(0 is under 1, and 1 is 1-4), :five-year (1 is 0-4) or :years."
    )
    mostly_old = role == "cases" and not alike and _median_code(table, column) >= 11
    if not alike and (grouped or every_code or (mostly_old and numbers[-1] in (17, 18))):
        raise InputError(message)
    if every_code or mostly_old:
        table.audit.warn(message)


def _median_code(table: Table, column: str) -> float:
    return float(np.nanmedian(table.numbers_or_nan(column)))
