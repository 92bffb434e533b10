"""Covariates as columns of numbers: a category becomes one column for each level but the first."""

import numpy as np

from geosource.errors import InputError
from geosource.inputs import no_value
from geosource.inputs.labels.numbers import MISSING
from geosource.inputs.schema.roles import is_age
from geosource.inputs.table import Table

MOST_LEVELS = 50
_AS_CATEGORY = ":category"
_BLANK = set(MISSING) - {"none"}  # among words, "None" is a level


def _column(table: Table, name: str) -> str:
    return table.column(name.removesuffix(_AS_CATEGORY), "--covariate")


def incomplete(table: Table, names: tuple[str, ...]) -> np.ndarray:
    """Which rows lack a covariate."""
    missing = np.zeros(len(table), bool)
    for name in names:
        column = _column(table, name)
        numeric = table.numeric_share(column) > 0.5
        blank = table.text(column).str.lower().isin(_BLANK).to_numpy()
        missing |= table.is_missing(column) | _coded_as_unknown(table, column) if numeric else blank
    return missing


def _coded_as_unknown(table: Table, column: str) -> np.ndarray:
    """The rows with a code that surely means unknown. One that only seems to gets a warning."""
    values = table.numbers_or_nan(column)
    surely = no_value.is_coded(values) | (is_age(column) & np.isin(values, (999, -1, -9)))
    if surely.any():
        codes = no_value.spelt(values[surely])
        table.audit.warn(f"{table.name}: {codes} in {column!r} was taken as a code for no value.")
    for code in no_value.doubtful_codes(values[~surely]):
        table.audit.warn(
            f"{table.name}: {code:g} in {column!r} is far from its other values, and was used as a "
            f"number. If it means unknown, give {table.option('missing', f'{column}={code:g}')}."
        )
    return np.asarray(surely)


def read_covariates(table: Table, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Numeric columns by name, and indicators named `COLUMN=level`.

    Text is a category; so are numbers, if the name is given as `COLUMN:category`.
    """
    columns: dict[str, np.ndarray] = {}
    for name in names:
        column = _column(table, name)
        label = name.removesuffix(_AS_CATEGORY)
        category = name.endswith(_AS_CATEGORY) or table.frame[column].dtype == "category"
        measured = table.text(column).str.fullmatch(r"\W*\d+[.,]\d+\W*").any()  # such as (0.25)
        if not category and (measured or table.numeric_share(column) > 0.5):
            cure = "Give its true value, or leave the row out with --select."
            is_coded = no_value.is_coded(table.numbers_or_nan(column))
            table.check(is_coded, column, "there is a code for no value", cure)
            columns[label] = table.numbers(column)
            continue
        text = table.categories(column).to_numpy(object)
        levels = sorted(set(text))
        if not 1 < len(levels) <= MOST_LEVELS:
            raise InputError(
                f"{table.name}: the covariate {column!r} has {len(levels)} categories, and needs 2 to "
                f"{MOST_LEVELS}. Group them, or leave it out."
            )
        table.audit.note(f"{column!r} is a category, with {levels[0]!r} as its reference level.")
        columns |= {f"{label}={level}": (text == level).astype(float) for level in levels[1:]}
    return columns
