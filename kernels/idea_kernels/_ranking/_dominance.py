"""Pareto dominance, decided on the objective values themselves."""

import numpy as np

from .._basics import all_true, argsort_rows, bounding_box, indices, pick, pick_rows
from .._runtime import Floats, Ints, Mask, Singles, check_signals, helper, kernel, step
from .._search import DOMINANCE, find_neighbours
from ._ordinal import make_searchable, ranks_of

_N_PIVOTS, _SAMPLE = 12, 500
_SIGNAL_STRIDE = 4096  # rows, between looks for Ctrl-C
_WORTHWHILE = 0.2  # the share of the sample that the pivots must remove


@step
def non_dominated_rows(F: Floats) -> Mask:
    """Return a mask of the non-dominated rows of a finite F. Copies do not dominate one another."""
    size, rows = len(F), np.arange(len(F))
    while len(F) > 2 * _SAMPLE:
        sample = F[:: len(F) // _SAMPLE].copy()
        pivots = pick_rows(F, _choose_pivots(F, bounding_box(sample)))
        if len(_filter_by_pivots(sample, pivots)) > (1 - _WORTHWHILE) * len(sample):
            break
        kept = _filter_by_pivots(F, pivots)
        if len(kept) > (1 - _WORTHWHILE / 2) * len(F):
            break  # The sample was misleading.
        F, rows = pick_rows(F, kept), rows[kept]
    mask = np.zeros(size, np.bool_)
    if len(F):
        mask[rows[_sweep(F) if F.shape[1] <= 3 else _search_by_ir(F)]] = True
    return mask


@step
def _sweep(F: Floats) -> Ints:
    columns = np.ascontiguousarray(F.T)
    if len(columns) <= 2:
        last = columns[len(columns) - 1]
        return indices(_sweep_2d(columns[0], last, argsort_rows(columns[:1])[0]))
    orders = argsort_rows(columns[:2])
    return indices(_sweep_3d(ranks_of(columns[:2], orders), columns[2], orders[1]))


@step
def _search_by_ir(F: Floats) -> Ints:
    """Return the indices of the non-dominated rows: those whose least Ir is not negative."""
    points, order = make_searchable(F)
    return pick(order, indices(front_by_ir(points)))


@step
def front_by_ir(S: Floats) -> Mask:
    """Return a mask of the non-dominated rows. S must be positive, and no ratio may overflow."""
    return _not_negative(find_neighbours(S, DOMINANCE, 1, all_true(len(S))).lists.values)


@kernel
def _not_negative(column: Floats) -> Mask:
    mask = np.empty(len(column), np.bool_)
    for i in range(len(column)):
        mask[i] = column[i, 0] >= 0
    return mask


@kernel
def _choose_pivots(F: Floats, box: Floats) -> Ints:
    """Return the indices of a few rows likely to dominate many: of small sum in each part of F.

    The best come first, as a test ends at a dominator.
    """
    least, rows = np.full(_N_PIVOTS, np.inf), np.zeros(_N_PIVOTS, np.int64)
    for i in range(0, len(F), 4):
        stretch, total = i * _N_PIVOTS // len(F), 0.0
        for k in range(F.shape[1]):
            total += (F[i, k] - box[0, k]) / (box[1, k] - box[0, k] or 1.0)
        if total < least[stretch]:
            rows[stretch], least[stretch] = i, total
    for i in range(_N_PIVOTS):
        for j in range(i):
            if least[i] < least[j]:
                least[i], least[j], rows[i], rows[j] = least[j], least[i], rows[j], rows[i]
    return rows


@kernel
def _filter_by_pivots(F: Floats, pivots: Floats) -> Ints:
    kept = all_true(len(F))
    for i in range(len(F)):
        pivot = 0
        while kept[i] and pivot < len(pivots):
            kept[i], pivot = not dominates(pivots[pivot], F[i]), pivot + 1
    return indices(kept)


@kernel
def hopeful_children(F: Floats, parents: Floats, violation: Floats) -> Ints:
    """Return the indices of the feasible children F, less any that feasible `parents[i]` dominates.

    `violation` is that of the parents, then that of F.
    """
    kept = all_true(len(F))
    for i in range(len(F)):
        kept[i] = violation[len(parents) + i] == 0
        if i < len(parents):
            kept[i] &= not (dominates(parents[i], F[i]) & (violation[i] == 0))
    return indices(kept)


@helper
def dominates(x: Floats | Singles, y: Floats | Singles) -> bool:
    better = worse = False
    for k in range(len(x)):
        better |= x[k] < y[k]
        worse |= x[k] > y[k]
    return better & (not worse)


@kernel
def _sweep_2d(x: Floats, y: Floats, by_x: Ints) -> Mask:
    mask, lowest_before, start = np.empty(len(x), np.bool_), np.inf, 0
    while start < len(x):
        stop, lowest = start, np.inf
        while stop < len(x) and x[by_x[stop]] == x[by_x[start]]:
            stop, lowest = stop + 1, min(lowest, y[by_x[stop]])
        for i in by_x[start:stop]:
            mask[i] = y[i] == lowest < lowest_before
            if i % _SIGNAL_STRIDE == 0:
                check_signals()
        start, lowest_before = stop, min(lowest, lowest_before)
    return mask


@kernel
def _sweep_3d(ranks: Floats, z: Floats, by_y: Ints) -> Mask:
    """Return a mask of the non-dominated in 3 objectives, by a sweep with a Fenwick tree.

    `ranks` are those of x and y. The sweep is along y, and the tree holds the least key over x: z,
    and on a tie x + y. So among rows no greater in x and y, a lesser key dominates.
    """
    n = len(z)
    mask, least, start = np.empty(n, np.bool_), np.full((n + 1, 2), np.inf), 0
    while start < n:
        stop = start
        while stop < n and ranks[1, by_y[stop]] == ranks[1, by_y[start]]:
            i, stop = by_y[stop], stop + 1
            if i % _SIGNAL_STRIDE == 0:
                check_signals()
            place, tie = int(ranks[0, i]) + 1, ranks[0, i] + ranks[1, i]
            while place <= n and _precedes(z[i], tie, least[place, 0], least[place, 1]):
                least[place, 0], least[place, 1] = z[i], tie
                place += place & -place  # That node covers this place's rows too.
        for i in by_y[start:stop]:
            if i % _SIGNAL_STRIDE == 0:
                check_signals()
            place, tie = int(ranks[0, i]) + 1, ranks[0, i] + ranks[1, i]
            while place and not _precedes(least[place, 0], least[place, 1], z[i], tie):
                place &= place - 1
            mask[i] = place == 0
        start = stop
    return mask


@helper
def _precedes(z: float, tie: float, other_z: float, other_tie: float) -> bool:
    return z < other_z or (z == other_z and tie < other_tie)
