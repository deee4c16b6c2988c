"""Penalty-based boundary intersection: how well a row serves its direction."""

import math

import numpy as np
from numba import njit, prange
from numpy.typing import ArrayLike

from ._checks import Refusal, as_alike, as_number, as_units, require
from ._conversion import as_floats
from ._runtime import Floats, Ints, helper, parallel_kernel, public, stack_floats
from ._selection import along_and_across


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
    scores = np.empty(len(F))
    _fill_scores(len(F), 10 * F.shape[1], F, units, places.astype(np.int64), theta, scores)
    return scores


@parallel_kernel
@njit(parallel=True)
def _fill_scores(
    start: int, stop: int, F: Floats, units: Floats, owner: Ints, theta: float, scores: Floats
) -> None:
    for i in prange(start, stop):
        scores[i] = _score(F[i], units[owner[i]], theta)


@helper
def _score(f: Floats, unit: Floats, theta: float) -> float:
    # A power of two changes no digit, and keeps the row's squares in range.
    largest, z = 0.0, stack_floats(len(f))
    for value in f:
        largest = max(largest, abs(value))
    scale = math.ldexp(1.0, min(max(math.frexp(largest)[1], -1000), 1000))
    for k in range(len(f)):
        z[k] = f[k] * (1 / scale)
    along, across = along_and_across(z, unit)
    return (along + theta * across) * scale
