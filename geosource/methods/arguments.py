"""Checks of the arrays and Series that the public methods are given."""

import secrets
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geosource.engines.replicates import Replicator
from geosource.errors import GeosourceWarning, InputError
from geosource.inputs.audit import counted, examples, folded
from geosource.inputs.reader import Reader
from geosource.inputs.table import Table
from geosource.options.declaration import G, declared, parsed
from geosource.options.keywords import errors_in_keywords, in_keywords
from geosource.space.crs import parse_crs

Seed: TypeAlias = int | np.random.Generator | None
Values: TypeAlias = "ArrayLike | pd.Series"


def shared_index(arguments: dict[str, object]) -> pd.Index | None:
    """The index of the first Series or frame. Any others must have the same labels, in any order."""
    labelled = {
        name: values.index
        for name, values in arguments.items()
        if isinstance(values, pd.Series | pd.DataFrame)
    }
    if not labelled:
        return None
    first, index = next(iter(labelled.items()))
    for name, other in labelled.items():
        if other.equals(index):
            continue
        can_align = index.is_unique and other.is_unique and len(other) == len(index)
        if not (can_align and index.isin(other).all()):
            raise InputError(
                f"`{first}` and `{name}` have different indexes. Give them the same labels, or give "
                "arrays to pair them by position."
            )
    return index


def numbers(
    name: str, values: Values, index: pd.Index | None, size: int | None = None
) -> np.ndarray:
    """An argument as finite floats in one dimension, `size` of them, in the order of `index`."""
    if isinstance(values, pd.Series):
        if values.dtype.kind in "mM":
            raise InputError(f"`{name}` holds dates or times. Give numbers.")
        values = in_order(values, index)
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` holds something that is not a number. Give numbers.") from None
    if array.ndim != 1 or len(array) == 0:
        raise InputError(f"`{name}` has the shape {array.shape}. Give one number for each row.")
    if size is not None and len(array) != size:
        raise InputError(
            f"`{name}` has {counted(len(array), 'value')}, and the other arguments have {size:,}. "
            "Give one number for each row."
        )
    refuse(~np.isfinite(array), index, f"`{name}` is missing or infinite", "Leave such rows out.")
    return array


def not_negative(
    name: str, values: Values, index: pd.Index | None, size: int | None = None
) -> np.ndarray:
    """`numbers` that cannot be below zero, such as counts and distances."""
    array = numbers(name, values, index, size)
    refuse(array < 0, index, f"`{name}` is negative", "Correct such rows, or leave them out.")
    return array


def in_order(values: pd.Series | pd.DataFrame, index: pd.Index | None) -> pd.Series | pd.DataFrame:
    """A Series or frame with its rows in the order of `index`."""
    if index is None or values.index.equals(index):
        return values
    return values.reindex(index)


def refuse(is_bad: np.ndarray, index: pd.Index | None, problem: str, cure: str) -> None:
    """Stop if any row is bad, and name the first few by their labels or positions."""
    if is_bad.any():
        rows = np.flatnonzero(is_bad)
        labels = rows if index is None else index[rows]
        raise InputError(f"{problem} in {counted(len(rows), 'row')}: {examples(labels)}. {cure}")


def check_expected(observed: np.ndarray, expected: np.ndarray, index: pd.Index | None) -> None:
    """Stop at cases in an area that expects none."""
    refuse(
        (observed > 0) & (expected == 0),
        index,
        "There are cases where `expected` is 0,",
        "Correct it, or merge the area with a neighbour.",
    )


def choice(name: str, value: object, choices: Iterable[str]) -> str:
    """An argument that must be one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}` is {value!r}. Choose from {', '.join(choices)}.")
    return value


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """An argument that must be a whole number within limits."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"`{name}` is {value!r}. Give a whole number from {least} to {most:,}.")
    return int(value)


def replicator_for(seed: Seed) -> Replicator:
    """The source of random numbers. A generator gives one number, and so moves on."""
    if seed is None:
        return Replicator(secrets.randbits(63))
    if isinstance(seed, np.random.Generator):
        return Replicator(int(seed.integers(2**63)))
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"`seed` is {seed!r}. Give a whole number from 0, or a NumPy Generator.")
    return Replicator(int(seed))


def settings(group: type[G], **keywords: Any) -> G:
    """A group of settings, from keywords that are checked and parsed as a study's are."""
    options = declared(group)
    given = {
        name: options[name].kind.tidy(name, value)
        for name, value in keywords.items()
        if value is not None
    }
    return parsed(group, given)


def with_any_places(table: Table, is_located: np.ndarray | bool = True) -> Table:
    """A table with a point for each row, for a reader that needs places where the method does not."""
    points = shapely.points(np.arange(len(table)), 0)
    points[~np.broadcast_to(is_located, len(table))] = None
    return replace(table, geometry=points, crs=parse_crs("local:m"))


@contextmanager
def reading_frames() -> Iterator[Reader]:
    """A reader like the studies', whose errors and warnings reach the caller in Python's terms."""
    reader = Reader()
    with errors_in_keywords():
        yield reader
    for sentence in folded(reader.audit.warnings):
        sentence = in_keywords(sentence).replace("; see excluded.csv", "")
        warnings.warn(sentence, GeosourceWarning, stacklevel=4)
