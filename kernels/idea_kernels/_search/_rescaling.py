"""Searches on points of any finite scale."""

import math

import numpy as np

from .._runtime import Floats, kernel, step
from ._batch import Request
from ._measures import MINKOWSKI
from ._neighbours import nearest_among
from ._tree import build_tree


@kernel
def scaling_exponent(rows: Floats, points: Floats, measure: int) -> int:
    """Return the power of two that scales both arrays for a quick search, and loses no gap."""
    least, most = np.inf, 0.0
    for array in (rows, points):
        for value in array.flat:
            least, most = min(least, abs(value) or np.inf), max(most, abs(value))
    top, bottom = math.frexp(most)[1], math.frexp(least)[1]
    if -10 <= top <= 30:
        return 0
    ceiling = 1020 if measure == MINKOWSKI else 500  # No gap or sum of squares may overflow.
    return min(max(30 - top, -400 - bottom), ceiling - top)


@step
def rescale(points: Floats, exponent: int) -> Floats:
    return np.ldexp(points, exponent) if exponent else points


def nearest_to_each(rows: Floats, points: Floats, measure: int) -> tuple[Request, int]:
    """Return each row's nearest point, and the exponent that scaled the values. Both need rows."""
    rows, points = (np.require(array, np.float64, ["C", "W"]) for array in (rows, points))
    exponent = scaling_exponent(rows, points, measure)
    rows, points = rescale(rows, exponent), rescale(points, exponent)
    return nearest_among(rows, points, measure, build_tree(rows, 0).members), exponent
