"""Association: the reference direction or point to which each row belongs."""

import numpy as np
from numpy.typing import ArrayLike

from ._basics import copy_at
from ._checks import as_alike, as_units, unit_rows_or_zeros
from ._runtime import Ints, public
from ._search import (
    EUCLIDEAN,
    MINKOWSKI,
    build_tree,
    in_tree_order,
    nearest_among,
    rescale,
    scaling_exponent,
)
from ._selection import associate_by_minkowski


@public("int64[::1](float64[:, ::1], float64[:, ::1])")
def cosine_association(F: ArrayLike, directions: ArrayLike) -> Ints:
    """Return for each row the index of the direction of largest cosine, whatever the lengths.

    Ties go to the lowest index, so a row of zeros gets 0. It is one search of a tree for each row.

    >>> cosine_association([[3, 1], [-1, 5]], [[0, 10], [1, 1], [1, 0]]).tolist()
    [2, 0]
    """
    F, directions = as_alike(F, "directions", directions)
    rays, owner = as_units(directions), np.zeros(len(F), np.int64)
    if len(F):
        units, has_direction = unit_rows_or_zeros(F)
        rows = in_tree_order(build_tree(units, 0), has_direction)
        copy_at(owner, rows, nearest_among(units, rays, EUCLIDEAN, rows).found.ravel())
    return owner


@public("int64[::1](float64[:, ::1], float64[:, ::1])")
def minkowski_association(F: ArrayLike, points: ArrayLike) -> Ints:
    """Return for each row f the index of the point p of least sum(abs(f - p) ** (1/m)).

    That favours a point that agrees with f in most objectives. Ties go to the lowest index. It is
    one search for each row, and several times slower than by cosine.

    >>> minkowski_association([[0, 0]], [[1, 1], [0, 3]]).tolist()
    [1]
    """
    F, points = as_alike(F, "points", points)
    if not len(F):
        return np.zeros(0, np.int64)
    exponent = scaling_exponent(F, points, MINKOWSKI)
    F, points = rescale(F, exponent), rescale(points, exponent)
    return associate_by_minkowski(F, build_tree(F, 0).members, points)
