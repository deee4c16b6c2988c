"""Pareto dominance, decided on the objective values themselves."""

import numpy as np

from .._basics import all_of, indices, pick_rows
from .._runtime import Floats, Ints, Mask, bits_of, helper, kernel
from .._search import DOMINANCE, find_neighbours

_N_PIVOTS, _SAMPLE = 12, 500
_WORTHWHILE = 0.2  # the share of the sample that the pivots must remove


def non_dominated_rows(F: Floats) -> Mask:
    """Of a finite F. Copies do not dominate one another."""
    mask, rows = np.zeros(len(F), np.bool_), np.arange(len(F))
    while len(F) > 2 * _SAMPLE:
        sample = F[:: len(F) // _SAMPLE].copy()
        places, sums = _pivots(F, np.stack((sample.min(axis=0), sample.max(axis=0))))
        pivots = F[places[np.argsort(sums)]]  # the best first, as a test ends at a dominator
        if len(_beside(sample, pivots)) > (1 - _WORTHWHILE) * len(sample):
            break
        if len(kept := _beside(F, pivots)) > (1 - _WORTHWHILE / 2) * len(F):
            break  # the sample misled
        F, rows = pick_rows(F, kept), rows[kept]
    if len(F):
        mask[rows] = _front(np.ascontiguousarray(F.T))
    return mask


def _front(columns: Floats) -> Mask:
    m, n = columns.shape
    if m <= 2:
        return _swept_in_a_plane(columns[0], columns[m - 1], _ascending(columns[:1])[0])
    if m == 3:
        orders = _ascending(columns[:2])
        return _swept_in_space(_ranks(columns[:2], orders), columns[2], orders[1])
    # Ranks are positive, as Ir needs, and unlike a shift they never round two values into one.
    ranks = _ranks(columns, _ascending(columns))
    ranks += n
    return find_neighbours(ranks, DOMINANCE, 1, all_of(n)).lists.values[:, 0] >= 0


def _ascending(columns: Floats) -> Ints:
    """An order for each. NumPy sorts integers several times as fast as it finds an order."""
    places = (1 << columns.shape[1].bit_length()) - 1
    orders = _keys(columns, places)
    orders.sort(axis=1)
    orders &= places
    for column, order in zip(columns, orders, strict=True):
        values = column[order]
        if (values[1:] < values[:-1]).any():  # in the bits that the places took
            order[:] = order[np.argsort(values, kind="stable")]
    return orders


@kernel
def _keys(columns: Floats, places: int) -> Ints:
    """Integers in the values' order, each with its place in its last bits."""
    keys = np.empty(columns.shape, np.int64)
    for k in range(len(columns)):
        for i in range(columns.shape[1]):
            key = bits_of(columns[k, i])
            keys[k, i] = (key ^ key >> 63 & 2**63 - 1) & ~places | i
    return keys


@kernel
def _pivots(F: Floats, box: Floats) -> tuple[Ints, Floats]:
    """A row of small sum from each stretch of F, and that sum. In a cloud they dominate most."""
    least, rows = np.full(_N_PIVOTS, np.inf), np.zeros(_N_PIVOTS, np.int64)
    for i in range(0, len(F), 4):
        stretch, total = i * _N_PIVOTS // len(F), 0.0
        for k in range(F.shape[1]):
            total += (F[i, k] - box[0, k]) / (box[1, k] - box[0, k] or 1.0)
        if total < least[stretch]:
            rows[stretch], least[stretch] = i, total
    return rows, least


@kernel
def _beside(F: Floats, pivots: Floats) -> Ints:
    """The rows that no pivot dominates."""
    kept = all_of(len(F))
    for i in range(len(F)):
        pivot = 0
        while kept[i] and pivot < len(pivots):
            better = worse = False
            for k in range(F.shape[1]):
                better |= F[i, k] < pivots[pivot, k]
                worse |= F[i, k] > pivots[pivot, k]
            kept[i], pivot = better or not worse, pivot + 1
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
def _swept_in_space(ranks: Floats, z: Floats, by_y: Ints) -> Mask:
    """Along y, with a Fenwick tree over x of the least key so far. `ranks` are those of x and y.

    A key is z, and on a tie x + y. So among rows no greater in x and y, a lesser key dominates.
    """
    n = len(ranks)
    mask, least, start = np.empty(n, np.bool_), np.full((n + 1, 2), np.inf), 0
    while start < n:
        stop = start
        while stop < n and ranks[by_y[stop], 1] == ranks[by_y[start], 1]:
            i, stop = by_y[stop], stop + 1
            place, tie = int(ranks[i, 0]) + 1, ranks[i, 0] + ranks[i, 1]
            while place <= n and _precedes(z[i], tie, least[place, 0], least[place, 1]):
                least[place, 0], least[place, 1] = z[i], tie
                place += place & -place  # which covers this place's rows too
        for i in by_y[start:stop]:
            place, tie = int(ranks[i, 0]) + 1, ranks[i, 0] + ranks[i, 1]
            while place and not _precedes(least[place, 0], least[place, 1], z[i], tie):
                place &= place - 1
            mask[i] = place == 0
        start = stop
    return mask


@helper
def _precedes(z: float, tie: float, other_z: float, other_tie: float) -> bool:
    return z < other_z or (z == other_z and tie < other_tie)
