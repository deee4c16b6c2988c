"""The checked entry points to the steps of a selection. docs/kernels.md puts them together."""

import numpy as np
from numpy.typing import ArrayLike

from .._basics import all_of, indices
from .._ranking import non_dominated_rows
from .._runtime import Floats, Ints, Mask, clean_interrupts
from .._search import (
    EUCLIDEAN,
    MINKOWSKI,
    find_neighbours,
    nearest_to_each,
    taming_exponent,
    thin,
)
from .._selection import centred, unit_rows
from .._selection import pbi as pbi_on_units
from ._checks import as_floats, as_points, choice, count, require


@clean_interrupts()
def non_dominated(F: ArrayLike) -> Mask:
    """Which rows no other dominates: is nowhere greater, and somewhere less.

    Copies do not dominate one another. Up to three objectives it takes time n log n, and beyond
    them well below n squared unless objectives are many.

    >>> non_dominated([[1, 4], [2, 2], [4, 4], [2, 2]]).tolist()
    [True, True, False, True]
    """
    return non_dominated_rows(as_points("F", F))


@clean_interrupts()
def cosine_association(F: ArrayLike, directions: ArrayLike) -> Ints:
    """For each row, the index of the direction of largest cosine, whatever the lengths.

    Ties go to the lowest index, so a row of zeros gets 0. It is one search of a tree for each row.

    >>> cosine_association([[3, 1], [-1, 5]], [[0, 10], [1, 1], [1, 0]]).tolist()
    [2, 0]
    """
    F, directions = _alike(F, "directions", directions)
    units, rows = _units(directions), np.flatnonzero(F.any(axis=1))
    owner = np.zeros(len(F), np.int64)
    owner[rows] = _nearest(_units(F[rows]), units, EUCLIDEAN)  # the shortest chord
    return owner


@clean_interrupts()
def minkowski_association(F: ArrayLike, points: ArrayLike) -> Ints:
    """For each row f, the index of the point p of least sum(abs(f - p) ** (1/m)).

    That favours a point that agrees with f in most objectives. Ties go to the lowest index. It is
    one search of a tree for each row, and several times slower than by cosine.

    >>> minkowski_association([[0, 0]], [[1, 1], [0, 3]]).tolist()
    [1]
    """
    F, points = _alike(F, "points", points)
    return _nearest(F, points, MINKOWSKI)


def pbi(F: ArrayLike, directions: ArrayLike, owner: ArrayLike, *, theta: float = 5.0) -> Floats:
    """d1 + theta * d2 of row i against `directions[owner[i]]`, in linear time.

    d1 is how far the row lies along the direction, negative behind the origin, and d2 how far from
    that line. Subtract the ideal point first.

    >>> pbi([[3, 4]], [[0, 1], [2, 0]], [1], theta=2).tolist()
    [11.0]
    """
    F, directions = _alike(F, "directions", directions)
    units, places, penalty = (
        _units(directions),
        as_floats("owner", owner),
        as_floats("theta", theta),
    )
    if places.shape != (len(F),):
        raise ValueError(f"owner must have shape ({len(F)},), not {places.shape}")
    fits = (places >= 0) & (places < len(units)) & (places == np.floor(places))
    require("owner", places, fits, f"an index from 0 to {len(units) - 1}")
    if penalty.ndim or not 0 <= penalty < np.inf:
        raise ValueError(f"theta must be one finite number, at least 0, not {theta!r}")
    # A power of two changes no digit, and keeps each row's squares in range.
    exponents = np.frexp(np.abs(F).max(axis=1))[1]
    F = np.ldexp(F, -exponents[:, None])
    return np.ldexp(
        pbi_on_units(F, np.arange(len(F)), units, places.astype(np.int64), float(penalty)),
        exponents,
    )


@clean_interrupts()
def truncate(F: ArrayLike, n: int, *, metric: str = "minkowski") -> Ints:
    """The indices, ascending, left by removing the row nearest to another until n remain.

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
    measure, everyone = MINKOWSKI if metric == "minkowski" else EUCLIDEAN, all_of(len(F))
    F = centred(_tamed(F, measure)) if metric == "parallel" else _tamed(F, measure)
    neighbours = find_neighbours(F, measure, 2, everyone)
    return indices(thin(everyone, neighbours, n, ~everyone, np.zeros(len(F))))


def _alike(F: ArrayLike, name: str, others: ArrayLike) -> tuple[Floats, Floats]:
    F, others = as_points("F", F), as_points(name, others)
    if F.shape[1] != others.shape[1] or (len(F) and not len(others)):
        raise ValueError(
            f"{name} must have rows of {F.shape[1]}, as F has, not shape {others.shape}"
        )
    return F, others


def _units(directions: Floats) -> Floats:
    largest = np.abs(directions).max(axis=1, keepdims=True)
    for i in np.flatnonzero(largest == 0):
        raise ValueError(f"directions[{i}] is all zeros, which is no direction")
    return unit_rows(directions / largest)


def _tamed(points: Floats, measure: int) -> Floats:
    return np.ldexp(points, taming_exponent(points, measure))


def _nearest(rows: Floats, points: Floats, measure: int) -> Ints:
    if not len(rows):
        return np.empty(0, np.int64)
    return nearest_to_each(rows, points, measure)[0].found.ravel()
