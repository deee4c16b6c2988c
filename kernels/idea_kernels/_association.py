"""Association: the reference direction or point to which each row belongs."""

import numpy as np
from numba import njit, prange
from numpy.typing import ArrayLike

from ._checks import as_alike, as_units, unit_rows_or_zeros
from ._runtime import Floats, Ints, parallel_kernel, public
from ._search import (
    EUCLIDEAN,
    MINKOWSKI,
    Candidates,
    Request,
    Tree,
    all_candidates,
    build_tree,
    cost_per_query,
    in_tree_order,
    rescale,
    run_queries,
    scaling_exponent,
    with_slabs,
)

_BLOCK = 128  # rows that lie close together, and search the tree together


@public("int64[::1](float64[:, ::1], float64[:, ::1])")
def cosine_association(F: ArrayLike, directions: ArrayLike) -> Ints:
    """Return for each row the index of the direction of largest cosine, whatever the lengths.

    Ties go to the lowest index, so a row of zeros gets 0. It is one search of a tree for each row.

    >>> cosine_association([[3, 1], [-1, 5]], [[0, 10], [1, 1], [1, 0]]).tolist()
    [2, 0]
    """
    F, directions = as_alike(F, "directions", directions)
    rays, owner = as_units(directions), np.zeros((len(F), 1), np.int64)
    if len(F):
        (units, has_direction), tree = unit_rows_or_zeros(F), build_tree(rays, 0)
        rows = in_tree_order(build_tree(units, 0), has_direction)
        n_blocks, cost = -(-len(rows) // _BLOCK), _BLOCK * cost_per_query(tree, EUCLIDEAN)
        chords = np.empty(owner.shape)
        _by_cosine(n_blocks, cost, units, rows, tree, all_candidates(tree), owner, chords)
    return owner.ravel()


@parallel_kernel
@njit(parallel=True)
def _by_cosine(
    start: int,
    stop: int,
    units: Floats,
    rows: Ints,
    rays: Tree,
    candidates: Candidates,
    owner: Ints,
    chords: Floats,
) -> None:
    """Find each row's ray by the shortest chord, which for unit vectors has the largest cosine."""
    for block in prange(start, stop):
        these = rows[block * _BLOCK : (block + 1) * _BLOCK]
        run_queries(these, rays, candidates, Request(EUCLIDEAN, units, owner, chords, 0.0))


@public("int64[::1](float64[:, ::1], float64[:, ::1])")
def minkowski_association(F: ArrayLike, points: ArrayLike) -> Ints:
    """Return for each row f the index of the point p of least sum(abs(f - p) ** (1/m)).

    That favours a point that agrees with f in most objectives. Ties go to the lowest index. It is
    one search of a tree for each row, and several times slower than by cosine.

    >>> minkowski_association([[0, 0]], [[1, 1], [0, 3]]).tolist()
    [1]
    """
    F, points = as_alike(F, "points", points)
    owner, exponent = np.zeros((len(F), 1), np.int64), scaling_exponent(F, points, MINKOWSKI)
    if len(F):
        F = rescale(F, exponent)
        tree = with_slabs(build_tree(rescale(points, exponent), 0), len(F))
        rows = build_tree(F, 0).members
        n_blocks, cost = -(-len(rows) // _BLOCK), _BLOCK * cost_per_query(tree, MINKOWSKI)
        distances = np.empty(owner.shape)
        _by_minkowski(n_blocks, cost, F, rows, tree, all_candidates(tree), owner, distances)
    return owner.ravel()


@parallel_kernel
@njit(parallel=True)
def _by_minkowski(
    start: int,
    stop: int,
    F: Floats,
    rows: Ints,
    points: Tree,
    candidates: Candidates,
    owner: Ints,
    distances: Floats,
) -> None:
    for block in prange(start, stop):
        these = rows[block * _BLOCK : (block + 1) * _BLOCK]
        run_queries(these, points, candidates, Request(MINKOWSKI, F, owner, distances, 0.0))
