"""Strata: the same groups of people, named alike in tables that spell them differently."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs import ages
from geosource.inputs.audit import examples
from geosource.inputs.table import Table, plain

AGE_NAMES = ("age", "age_group", "age_band", "ageband", "agegrp", "age_at_diagnosis")
SEX_NAMES = ("sex", "gender")
SEXES = dict.fromkeys(("m", "male", "males", "men"), "male") | dict.fromkeys(
    ("f", "female", "females", "women"), "female"
)
TOTALS = ("total", "all", "all ages", "persons", "all persons", "all people", "both", "both sexes")


def stratum_column(table: Table, name: str) -> str | None:
    """A stratum's column. Age and sex go by several names."""
    others = next(
        (names for names in (AGE_NAMES, SEX_NAMES) if plain(name) in map(plain, names)), ()
    )
    return table.find([name, *others])


def is_age(name: str) -> bool:
    """Whether a stratum is of age."""
    return plain(name) in map(plain, AGE_NAMES)


def levels(table: Table, column: str) -> pd.Categorical:
    """A column's labels, without regard to case; the sexes are "male" and "female"."""
    labels = pd.Categorical(table.text(column))
    names = [label.casefold() for label in labels.categories]
    if plain(column) in SEX_NAMES:
        names = [SEXES.get(name, name) for name in names]
    return relabelled(labels, names)


def relabelled(labels: pd.Categorical, names: Sequence[str]) -> pd.Categorical:
    """Labels with each category renamed; several may get the same name."""
    distinct, codes = np.unique(np.array(names, object), return_inverse=True)
    return pd.Categorical.from_codes(codes[labels.codes], distinct)


def harmonise(name: str, tables: dict[str, Table]) -> dict[str, pd.Categorical]:
    """One stratum's labels in the tables of "populations", and any "cases" and "rates"."""
    found = {
        role: levels(table, stratum_column(table, name) or table.column(name, "--strata"))
        for role, table in tables.items()
    }
    listed = {role: set(labels.categories) for role, labels in found.items()}
    people = listed["populations"]
    if not is_age(name) or listed.get("cases", people) <= people <= listed.get("rates", people):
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


def without_totals(table: Table, columns: Sequence[str]) -> Table:
    """A table less its rows of totals, which would count people twice."""
    totals = np.zeros(len(table), bool)
    for column in columns:
        labels = levels(table, column)
        totals_here = (*TOTALS, "t") if plain(column) in SEX_NAMES else TOTALS
        summed = labels.categories.isin(totals_here) | labels.categories.str.match(
            r"total\b|all (categories|races|ethnic|usual|groups)"
        )
        totals |= summed[labels.codes] & (not summed.all())
    return table.without(totals, "a row of totals", warn=False)
