"""exp and log as plain arithmetic, true to a few units in the last place.

A loop that calls the C library's cannot be vectorised, and takes several times as long.
"""

import math

import numpy as np

from geosource.system.compiling import step

_LOG_2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13))
_ATANH_SERIES = tuple(2 / power for power in range(1, 21, 2))
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_TINY = float(np.finfo(float).tiny)


@step
def exp(x: float) -> float:
    """As `math.exp`, but 0 below -700 and infinite above 700."""
    doublings = np.floor(x * (1 / _LOG_2) + 0.5)
    r = x - doublings * _LOG_2
    c = _EXP_SERIES
    high = c[7] + r * (c[8] + r * (c[9] + r * (c[10] + r * (c[11] + r * c[12]))))
    series = 1 + r * (1 + r * (c[2] + r * (c[3] + r * (c[4] + r * (c[5] + r * (c[6] + r * high))))))
    # Adding 2^52 leaves the whole number in the lowest bits, whence it is moved to the exponent.
    power = np.int64(np.float64(doublings + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
    return 0.0 if x < -700 else math.inf if x > 700 else series * power


@step
def log(x: float) -> float:
    """As `np.log`, but a number too small for full precision counts as 0."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _ROOT_HALF) >> 52
    near_one = np.int64(bits - (doublings << 52)).view(np.float64)
    ratio = (near_one - 1) / (near_one + 1)
    c = _ATANH_SERIES
    s = ratio * ratio
    high = c[5] + s * (c[6] + s * (c[7] + s * (c[8] + s * c[9])))
    series = ratio * (c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * (c[4] + s * high)))))
    usual = series + np.int32(doublings) * _LOG_2
    return math.nan if x < 0 else -math.inf if x < _TINY else usual if x < math.inf else x
