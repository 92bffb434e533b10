"""Columns that are often picked by mistake: a rate for the cases, and people for the expected cases."""

import numpy as np

from geosource.errors import InputError
from geosource.inputs.names import words

_RATE_WORDS = {"rate", "rates", "ratio", "sir", "smr", "asr", "per", "pct", "percent", "prop"}
_FEWEST_AREAS = 20


def check_not_a_rate(file: str, column: str, observed: np.ndarray, size: np.ndarray) -> None:
    """Refuse a column with two signs of a rate. One is not enough: cases may be shared out in parts.

    `size` is each area's population or expected count.
    """
    signs = {
        "its values are not whole numbers": not _is_whole(observed),
        "its heading names one": bool(_RATE_WORDS & set(words(column))),
        "large areas have no more than small ones": _ignores_size(observed, size),
    }
    found = [sign for sign, is_found in signs.items() if is_found]
    if len(found) >= 2:
        raise InputError(
            f"{file}: {column!r} looks like a rate, not a count of cases: {', and '.join(found)}. "
            "Give --observed the number of cases in each area."
        )


def check_not_people(file: str, column: str, observed: np.ndarray, expected: np.ndarray) -> None:
    """Refuse expected counts that dwarf the cases. Whole numbers are the more suspect."""
    times = 20 if _is_whole(expected) else 200
    if expected.sum() > times * (observed.sum() + 5):
        raise InputError(
            f"{file}: {column!r} looks like people, not expected cases: it adds up to "
            f"{expected.sum():,.0f}, and there are {observed.sum():,.0f} cases. Give it as "
            "--population, and leave out --expected."
        )


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.allclose(values, np.round(values), rtol=0, atol=1e-9))


def _ignores_size(observed: np.ndarray, size: np.ndarray) -> bool:
    """Whether the larger half of the areas lacks most of the lead that its size should give it."""
    is_large = size > np.median(size)
    if min(is_large.sum(), (~is_large).sum()) < _FEWEST_AREAS / 2:
        return False
    large = observed[is_large]
    small = observed[~is_large]
    lead = large.mean() - small.mean()
    due = observed.mean() * (size[is_large].mean() - size[~is_large].mean()) / size.mean()
    error = np.sqrt(large.var() / len(large) + small.var() / len(small))
    return bool(lead < due / 3 and due - lead > 3 * error)
