"""The ratio indicator Ir, by which IDEA ranks (the paper's Section 2.1)."""

import numpy as np
from numba import njit, prange
from numpy.typing import ArrayLike

from ._checks import Refusal, as_points, require
from ._memory import usable_memory
from ._ranking import rank, rank_dominated
from ._runtime import Floats, parallel_kernel, public, step
from ._search import indicator

_LARGEST = 1e150  # Between this and its reciprocal, no ratio overflows.
_IN_RANGE = f"positive and finite ({1 / _LARGEST:g} to {_LARGEST:g})"
_TOO_LARGE = (
    "the matrix for the {:,} rows of S needs {:,.1f} GB; the limit is {:,.1f} GB, "
    "half the memory there is. ir_fitness needs no matrix."
)


@public("float64[:, ::1](float64[:, ::1])")
def ir_matrix(S: ArrayLike) -> Floats:
    """Return Ir between all rows of a positive S: [i, j] is Ir(i|j), and the diagonal is inf.

    Ir(x|y) = max_k(y_k / x_k) - 1 if some y_k > x_k, and 1 - max_k(x_k / y_k) otherwise. It is
    negative exactly when y dominates x, and 0 between equal rows. Time and memory are quadratic;
    `ir_fitness` needs neither.

    >>> ir_matrix([[1, 4], [2, 2], [4, 4]]).tolist()
    [[inf, 1.0, 3.0], [1.0, inf, 1.0], [-3.0, -1.0, inf]]
    """
    S = _as_positive(S)
    (n, m), limit = S.shape, usable_memory() // 2
    if 8 * n * n > limit:
        raise Refusal(_TOO_LARGE, n, 8 * n * n / 1e9, limit / 1e9)
    matrix = np.empty((n, n))
    _fill_matrix(n, 2 * n * m, S, matrix)
    return matrix


@parallel_kernel
@njit(parallel=True)
def _fill_matrix(start: int, stop: int, S: Floats, matrix: Floats) -> None:
    for i in prange(start, stop):
        for j in range(len(S)):
            matrix[i, j] = indicator(S[i], S[j])
        matrix[i, i] = np.inf


@public("float64[::1](float64[:, ::1])")
def ir_fitness(S: ArrayLike) -> Floats:
    """Return each row's least Ir against any other: exactly the row minima of `ir_matrix(S)`.

    It is at least 0 exactly for non-dominated rows, 0 for such a row that has a copy, and inf for a
    row that is alone. Memory is linear, and time well below quadratic unless objectives are many.

    >>> ir_fitness([[1, 4], [2, 2], [4, 4]]).tolist()
    [1.0, 1.0, -3.0]
    """
    S = _as_positive(S)
    if not len(S):
        return np.empty(0)
    ranking = rank(S, 1)
    rank_dominated(ranking, len(S))
    return ranking.fitness


@step
def _as_positive(value: ArrayLike) -> Floats:
    S = as_points("S", value, finite=False)
    require("S", S, (S >= 1 / _LARGEST) & (S <= _LARGEST), _IN_RANGE)
    return S
