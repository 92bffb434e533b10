"""The one test for numbers that stand for "no value", such as -9999, 65535 and 3.4e38.

A number is such a code if it is spelt like one, and lies far beyond the real values. So -9999 is a
code among concentrations, and 9999 is a real population among others in the thousands.
"""

import numpy as np

_FAR = 2  # times the furthest real value on the code's side of zero
_IMPOSSIBLE = 1e30  # no measurement is so large: 3.4e38 in GIS, 9.97e36 in NetCDF, 1.7e38 in Surfer


def _spelt_with_one_digit() -> list[float]:
    """9999, 999.9, 99997, 8888, 666666666 and their kind."""
    nines = [10.0**length - 1 for length in range(4, 13)]
    near_nines = [each - less for each in nines for less in (1, 2, 3, 4)]
    decimal_nines = [10.0**length - last for length in range(3, 8) for last in (0.1, 0.01, 0.001)]
    sevens_and_eights = [each / 9 * digit for each in nines for digit in (7, 8)]
    census = [111_111_111.0 * digit for digit in (2, 3, 5, 6)]  # the US Census Bureau's
    return [*nines, *near_nines, *decimal_nines, *sevens_and_eights, *census]


_ENDS_OF_INTEGERS = [2.0**bits - less for bits in (15, 16, 31, 32, 63, 64) for less in (0, 1)]
_EITHER_SIGN = np.array([*_spelt_with_one_digit(), *_ENDS_OF_INTEGERS, 1e20])
_PLAIN_CODES = np.concatenate([_EITHER_SIGN, -_EITHER_SIGN, [-99, -99.9, -99.99, -999, -998]])
_SHORT_CODES = np.array([9, 99, 999, 998, 99.9, 99.99, 255, -9, -128])  # often real values too


def _is_among(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Compared in single precision, to which many files have rounded their codes."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), codes.astype(np.float32))


def is_spelt_as_code(values: np.ndarray) -> np.ndarray:
    """Which values could be codes, whatever the other values are."""
    is_listed = _is_among(values, np.concatenate([_PLAIN_CODES, _SHORT_CODES]))
    return np.asarray(is_listed | (np.abs(values.astype(float)) > _IMPOSSIBLE))


def is_coded(values: np.ndarray) -> np.ndarray:
    """Which values of an array, of any shape, surely stand for no value. NaN is not among them.

    >>> is_coded(np.array([31.2, -9999, 25.1, 3.4e38])).tolist()
    [False, True, False, True]
    >>> is_coded(np.array([5200, 9999, 12400])).tolist()
    [False, False, False]
    """
    numbers = values.astype(float)
    is_impossible = np.abs(numbers) > _IMPOSSIBLE
    is_suspect = _is_among(numbers, _PLAIN_CODES)
    if values.dtype.kind in "iu" and values.dtype.itemsize == 1 and len(np.unique(values)) > 2:
        is_suspect |= np.isin(numbers, (255, -128))  # with one other value, the bytes are a mask
    real = numbers[~(is_suspect | is_impossible | np.isnan(numbers))]
    is_far = (numbers > _FAR * real.max(initial=0)) | (numbers < _FAR * real.min(initial=0))
    return np.asarray(is_impossible | (is_suspect & is_far))


def doubtful_codes(values: np.ndarray) -> np.ndarray:
    """The distinct values that may stand for no value, but that `is_coded` leaves as numbers.

    They are short codes far from the other values, and long ones just beyond them. Warn of each.

    >>> doubtful_codes(np.array([1, 2, 3, 99, -9999])).tolist()
    [99.0]
    """
    numbers = values[~is_coded(values)].astype(float)
    numbers = numbers[~np.isnan(numbers)]
    is_suspect = is_spelt_as_code(numbers)
    real = numbers[~is_suspect]
    if len(real) < 2:
        return np.empty(0)
    suspects = np.unique(numbers[is_suspect])
    gap = np.maximum(suspects - real.max(), real.min() - suspects)
    least_gap = np.where(_is_among(suspects, _PLAIN_CODES), 0, _FAR * np.ptp(real))
    return np.asarray(suspects[gap > least_gap])


def spelt(codes: np.ndarray) -> str:
    """The distinct codes, for a sentence.

    >>> spelt(np.array([-99999999, 3.4028235e38, -99999999]))
    '-99999999 and 3.40282e+38'
    """
    words = [f"{code:.0f}" if 1e6 <= abs(code) < 1e13 else f"{code:g}" for code in np.unique(codes)]
    return " and ".join(words[:4])
