"""Penalty-based boundary intersection: how well a row serves its direction."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _selection
from ._basics import arange
from ._checks import Refusal, as_alike, as_number, as_units, require
from ._conversion import as_floats
from ._runtime import Floats, kernel, public


@public("float64[::1](float64[:, ::1], float64[:, ::1], float64[::1], float64)")
def pbi(F: ArrayLike, directions: ArrayLike, owner: ArrayLike, *, theta: float = 5.0) -> Floats:
    """Return each row's penalty-based boundary intersection, d1 + theta * d2, in linear time.

    Row i's direction is `directions[owner[i]]`. d1 is how far it lies along that, negative behind
    the origin, and d2 how far from that line. Subtract the ideal point first.

    >>> pbi([[3, 4]], [[0, 1], [2, 0]], [1], theta=2).tolist()
    [11.0]
    """
    F, directions = as_alike(F, "directions", directions)
    units, places = as_units(directions), as_floats("owner", owner)
    theta = as_number("theta", theta)
    if places.shape != (len(F),):
        raise Refusal("owner must have shape ({},), not {}", len(F), places.shape)
    fits = (places >= 0) & (places < len(units)) & (places == np.floor(places))
    require("owner", places, fits, "an index from 0 to {}", len(units) - 1)
    if not 0 <= theta < np.inf:
        raise Refusal("theta must be one finite number, at least 0, not {}", theta)
    Z, scales = _scale_rows(F)
    return scales * _selection.pbi(Z, arange(len(Z)), units, places.astype(np.int64), theta)


@kernel
def _scale_rows(F: Floats) -> tuple[Floats, Floats]:
    """Return each row over a power of two, and those. No digit changes, and no square overflows."""
    Z, scales = np.empty(F.shape), np.empty(len(F))
    for i in range(len(F)):
        largest = 0.0
        for value in F[i]:
            largest = max(largest, abs(value))
        scales[i] = math.ldexp(1.0, min(max(math.frexp(largest)[1], -1000), 1000))
        for k in range(F.shape[1]):
            Z[i, k] = F[i, k] * (1 / scales[i])
    return Z, scales
