"""A root and a logarithm from tables, for positive normal numbers: a third of the C library's time.

Both write x as 2**e * c * (1 + r), with c one of 128 values and r under 2**-7.
"""

import numpy as np

from .._runtime import bits_of, helper

DEGREE = 21

_CELLS = 1 + np.arange(128) / 128
_RECIPROCALS, _LOGS, _ROOTS = 1 / _CELLS, np.log(_CELLS), _CELLS ** (1 / DEGREE)
_ROOTS_OF_TWOS = 2.0 ** (np.arange(64) / DEGREE)
_A, _B, _C, _D, _E = np.cumprod((1 / DEGREE - np.arange(5)) / np.arange(1, 6))  # binomial series


@helper
def _split(x: float) -> tuple[int, int, float]:
    bits = bits_of(x)
    cell = bits >> 45 & 127
    return (bits >> 52) - 1023, cell, (bits & (1 << 45) - 1) * 2.0**-52 * _RECIPROCALS[cell]


@helper
def root(x: float) -> float:
    """Return the 21st root of 1 <= x < 2**64, to a relative error of 1e-14."""
    e, cell, r = _split(x)
    series = 1 + r * (_A + r * (_B + r * (_C + r * (_D + r * _E))))
    return float(_ROOTS_OF_TWOS[e] * _ROOTS[cell] * series)


@helper
def rough_log(x: float) -> float:
    """Return log(x) to within 1e-9, also relatively from x = 1 on: ample for single precision."""
    e, cell, r = _split(x)
    return float(e * 0.6931471805599453 + _LOGS[cell] + r * (1 - r * (0.5 - r * (1 / 3 - r / 4))))
