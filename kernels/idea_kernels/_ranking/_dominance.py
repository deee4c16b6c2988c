"""Pareto dominance, decided on the objective values themselves."""

import numpy as np

from .._runtime import Floats, Ints, Mask, bounding_box, indices, kernel, pick_rows
from ._indicator import rank

_WORTHWHILE = 0.1  # the share of the rows that a pivot must remove for another to be tried


def non_dominated_rows(F: Floats) -> Mask:
    """Of a finite F. Copies do not dominate one another."""
    mask, rows = np.zeros(len(F), np.bool_), np.arange(len(F))
    while len(F) > 1000 and len(kept := _beside_a_pivot(F)) < (1 - _WORTHWHILE) * len(F):
        F, rows = pick_rows(F, kept), rows[kept]
    if len(F):
        mask[rows] = _front(np.ascontiguousarray(F.T))
    return mask


def _front(columns: Floats) -> Mask:
    m, n = columns.shape
    if m <= 2:
        return _swept_in_a_plane(columns[0], columns[m - 1], np.argsort(columns[0]))
    # Ranks are positive, as Ir needs, and unlike a shift they never round two values into one.
    orders = np.argsort(columns, axis=1)
    ranks = _ranks(columns, orders)
    return _swept_in_space(ranks, orders[2]) if m == 3 else rank(ranks + n, 1).non_dominated


@kernel
def _beside_a_pivot(F: Floats) -> Ints:
    """The rows that one good row does not dominate. In a cloud that is few."""
    (n, m), box = F.shape, bounding_box(F[:1000])
    pivot, least = 0, np.inf
    for i in range(0, n, 8):
        total = 0.0
        for k in range(m):
            total += (F[i, k] - box[0, k]) / (box[1, k] - box[0, k] or 1.0)
        if total < least:
            pivot, least = i, total
    kept = np.empty(n, np.bool_)
    for i in range(n):
        better = worse = False
        for k in range(m):
            better, worse = better | (F[i, k] < F[pivot, k]), worse | (F[i, k] > F[pivot, k])
        kept[i] = better or not worse
    return indices(kept)


@kernel
def _ranks(columns: Floats, orders: Ints) -> Floats:
    """For each row and objective, how many distinct values are smaller."""
    m, n = columns.shape
    ranks = np.empty((n, m))
    for k in range(m):
        n_smaller, last = 0, columns[k, orders[k, 0]]
        for i in orders[k]:
            n_smaller += columns[k, i] > last
            ranks[i, k], last = n_smaller, columns[k, i]
    return ranks


@kernel
def _swept_in_a_plane(x: Floats, y: Floats, by_x: Ints) -> Mask:
    mask, lowest_before, start = np.empty(len(x), np.bool_), np.inf, 0
    while start < len(x):
        stop, lowest = start, np.inf
        while stop < len(x) and x[by_x[stop]] == x[by_x[start]]:
            stop, lowest = stop + 1, min(lowest, y[by_x[stop]])
        for i in by_x[start:stop]:
            mask[i] = y[i] == lowest < lowest_before
        start, lowest_before = stop, min(lowest, lowest_before)
    return mask


@kernel
def _swept_in_space(ranks: Floats, by_z: Ints) -> Mask:
    """Along z, with a Fenwick tree over x of the least key so far.

    A key is y, and on a tie x + z. So among rows no greater in x and z, a lesser key dominates.
    """
    n = len(ranks)
    mask, least, start = np.empty(n, np.bool_), np.full(n + 1, np.inf), 0
    while start < n:
        stop = start
        while stop < n and ranks[by_z[stop], 2] == ranks[by_z[start], 2]:
            x, y, z = ranks[by_z[stop], 0], ranks[by_z[stop], 1], ranks[by_z[stop], 2]
            place, key, stop = int(x) + 1, y * 2 * n + x + z, stop + 1
            while place <= n and key < least[place]:  # each next place covers this one's rows too
                least[place] = key
                place += place & -place
        for i in by_z[start:stop]:
            x, y, z = ranks[i, 0], ranks[i, 1], ranks[i, 2]
            place, lowest = int(x) + 1, np.inf
            while place:
                lowest = min(lowest, least[place])
                place &= place - 1
            mask[i] = lowest == y * 2 * n + x + z
        start = stop
    return mask
