"""Codes for no value are found in any array, and real values that look like them are kept."""

import numpy as np
import pytest

from geosource.inputs.no_value import doubtful_codes, is_coded

CODES = [-99, -999, -999.9, -9999, 9999, -99997, -99999999, -666666666, -8888, 65535, -32768, 32767]
CODES += [-(2**31), 2**32 - 1, 1e20, 9.969209968386869e36, 1.70141e38, -3.4028235e38, 3.4e38]


@pytest.mark.parametrize("kind", ["float32", "float64"])
def test_each_code_is_found_among_concentrations(kind):
    for code in CODES:
        values = np.array([[0, 12.5, code], [np.nan, 999, code]], kind)
        assert is_coded(values).tolist() == [[False, False, True]] * 2, code
    assert is_coded(np.array([*CODES, 3.0], kind)).tolist() == [True] * len(CODES) + [False]


@pytest.mark.parametrize(
    ("values", "coded", "doubtful"),
    [
        ([20_000, 61_000, -9999], [-9999], []),
        ([-4000, -999, 2500], [], []),
        ([120, 4999, 9999], [9999], []),
        ([120, 5001, 9999], [], [9999]),
        ([120, 9999, 15_000], [], []),
        ([1, 2, 3, 9], [], [9]),
        ([1, 4, 7, 9], [], []),
        ([2e21, 3e21, 1e20], [], [1e20]),
        ([-9999, -9999], [-9999], []),
        ([], [], []),
    ],
)
def test_the_other_values_decide(values, coded, doubtful):
    values = np.array(values, float)
    assert np.unique(values[is_coded(values)]).tolist() == coded
    assert doubtful_codes(values).tolist() == doubtful


def test_the_last_byte_is_a_code_but_not_in_a_mask():
    assert is_coded(np.array([3, 40, 255], "uint8")).tolist() == [False, False, True]
    assert not is_coded(np.array([0, 0, 255], "uint8")).any()
    assert not is_coded(np.array([3, 200, 255], "uint8")).any()


def test_real_counts_are_almost_never_taken_for_codes():
    columns = np.random.default_rng(1).lognormal(7, 1.2, (2000, 30)).round()
    assert sum(is_coded(column).any() for column in columns) <= 4
