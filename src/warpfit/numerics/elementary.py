"""exp and log in plain arithmetic, good to about 14 digits.

A loop that calls the C library's cannot be vectorised, and the Gamma likelihood is little else.
"""

import numpy as np

from warpfit.numerics.jit import inline

_LOG_2 = 0.6931471805599453
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@inline
def exp(x: float) -> float:
    """2ⁿ·exp(r) with |r| ≤ ½ log 2. Beyond ±708 it stays level; NaN stays NaN."""
    x = 708.0 if x > 708.0 else -708.0 if x < -708.0 else x
    n = np.rint(x / _LOG_2) if x == x else 0.0
    r = x - n * _LOG_2
    q = r * r
    high = 1 / 40320 + r / 362880 + q * (1 / 3628800 + r / 39916800)
    middle = 1 / 24 + r / 120 + q * (1 / 720 + r / 5040)
    series = 1.0 + r + q * (1 / 2 + r / 6) + q * q * (middle + q * q * high)
    return series * np.int64((np.int64(np.int32(n)) + 1023) << 52).view(np.float64)


@inline
def log(x: float) -> float:
    """n·log 2 + log m with m between √½ and √2, for a finite x above 1e-307."""
    bits = np.float64(x).view(np.int64)
    n = (bits - _BITS_OF_ROOT_HALF) >> 52
    m = np.int64(bits - (n << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    high = 1 / 9 + q / 11 + q * q * (1 / 13 + q / 15 + q * q / 17)
    series = 1.0 + q / 3 + q * q * (1 / 5 + q / 7 + q * q * high)
    return float(np.int32(n)) * _LOG_2 + 2.0 * s * series
