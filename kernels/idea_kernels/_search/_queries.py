"""Searches from Python, on points of any finite scale."""

import math

import numpy as np

from .._runtime import Floats
from ._measures import MINKOWSKI
from ._neighbours import nearest_among
from ._packet import Query
from ._tree import build_tree


def taming_exponent(points: Floats, measure: int) -> int:
    """The power of two that scales them to where the search is quick, but never loses a gap."""
    sizes = np.abs(points)
    top = math.frexp(sizes.max(initial=0))[1]
    if -10 <= top <= 30:
        return 0
    bottom = math.frexp(sizes.min(where=sizes > 0, initial=np.inf))[1]
    ceiling = 1020 if measure == MINKOWSKI else 500  # so that no gap, or sum of squares, overflows
    return min(max(30 - top, -400 - bottom), ceiling - top)


def nearest_to_each(rows: Floats, points: Floats, measure: int) -> tuple[Query, int]:
    """Neither may be empty. The values are for them as scaled by the exponent returned."""
    both = np.vstack((rows, points))
    exponent = taming_exponent(both, measure)
    rows, points = np.vsplit(np.ldexp(both, exponent, out=both), [len(rows)])
    return nearest_among(rows, points, measure, build_tree(rows, 0).members), exponent
