"""The two ways to bring a selection to its size: cut it down, or fill it up."""

import numpy as np

from .._basics import all_true, count, indices, mask_of, pick, pick_rows, without
from .._runtime import Floats, Mask, parallel_kernel, step
from .._search import MINKOWSKI, find_neighbours, find_neighbours_like, thin
from ._frame import Region


@step
def truncate(Z: Floats, selected: Mask, spared: Mask, n: int) -> Mask:
    """Delete one of the closest pair by Minkowski distance, until n rows remain selected.

    The `spared` are never deleted, unless they alone are more than n.
    """
    rows = indices(selected)
    pinned = pick(spared, rows) if count(spared) <= n else np.zeros(len(rows), np.bool_)
    present = all_true(len(rows))
    neighbours = find_neighbours(pick_rows(Z, rows), MINKOWSKI, 2, without(present, pinned))
    kept = thin(present, neighbours, n, pinned, np.zeros(len(rows)))
    return mask_of(pick(rows, indices(kept)), len(Z))


@step
def refill(region: Region, selected: Mask, fitness: Floats, n: int) -> Mask:
    """Fill a selection up to n with the region's members least crowded by parallel distance.

    Of two crowded ones the fitter stays.
    """
    present, points = region.members, centre_rows(region.Z)
    queries = without(present, selected)
    neighbours = find_neighbours_like(region.tree, points, 2, queries, present)
    return thin(present, neighbours, n, selected, fitness)


@step
def centre_rows(Z: Floats) -> Floats:
    points = np.empty(Z.shape)
    _centre_rows(len(Z), 2 * Z.shape[1], Z, points)
    return points


@parallel_kernel
def _centre_rows(start: int, stop: int, Z: Floats, points: Floats) -> None:
    m = Z.shape[1]
    for i in range(start, stop):
        total = 0.0
        for k in range(m):
            total += Z[i, k]
        for k in range(m):
            points[i, k] = Z[i, k] - total / m
