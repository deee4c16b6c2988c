"""Truncation: thinning a set of rows where it is most crowded."""

import numpy as np
from numpy.typing import ArrayLike

from ._basics import all_true, indices
from ._checks import as_points, choice, count
from ._runtime import Ints, public
from ._search import EUCLIDEAN, MINKOWSKI, find_neighbours, rescale, scaling_exponent, thin
from ._selection import centre_rows


@public("int64[::1](float64[:, ::1], int64, unicode_type)")
def truncate(F: ArrayLike, n: int, *, metric: str = "minkowski") -> Ints:
    """Remove the row nearest to another until n remain, and return their indices, ascending.

    Of the closest pair the lower index goes, and so it does on any other tie. `metric` is
    "minkowski" (p = 1/m), "euclidean", or "parallel": Euclidean after taking from each row its own
    mean. It is one search of a tree for each row, and a heap.

    >>> truncate([[0, 4], [1, 3], [1.1, 2.9], [4, 0]], 3).tolist()
    [0, 2, 3]
    """
    F, n = as_points("F", F), count("n", n, least=0)
    metric = choice("metric", metric, ("minkowski", "euclidean", "parallel"))
    if not 0 < n < len(F):
        return np.arange(min(n, len(F)))
    measure, present = MINKOWSKI if metric == "minkowski" else EUCLIDEAN, all_true(len(F))
    F = rescale(F, scaling_exponent(F, F[:0], measure))
    neighbours = find_neighbours(centre_rows(F) if metric == "parallel" else F, measure, 2, present)
    return indices(thin(present, neighbours, n, np.zeros(len(F), np.bool_), np.zeros(len(F))))
