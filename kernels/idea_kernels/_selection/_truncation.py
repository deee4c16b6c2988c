"""The two ways to bring a selection to its size: cut it down, or fill it up."""

import numpy as np

from .._runtime import (
    Floats,
    Ints,
    Mask,
    all_of,
    indices,
    kernel,
    mask_of,
    pick,
    pick_rows,
    step,
    without,
)
from .._search import EUCLIDEAN, MINKOWSKI, find_neighbours, thin
from ._region import Candidates


@step
def truncate(Z: Floats, selected: Ints, spared: Ints, n: int) -> Ints:
    """Delete one of the closest pair by Minkowski distance, until n rows remain selected.

    The `spared` are never deleted, unless they alone are more than n.
    """
    pinned = pick(mask_of(spared if len(spared) <= n else spared[:0], len(Z)), selected)
    everyone = all_of(len(selected))
    others = indices(without(everyone, pinned))
    neighbours = find_neighbours(pick_rows(Z, selected), MINKOWSKI, 2, others, everyone)
    return pick(selected, indices(thin(neighbours, everyone, n, pinned, np.zeros(len(selected)))))


@step
def refill(candidates: Candidates, selected: Ints, fitness: Floats, n: int) -> Ints:
    """Bring a selection up to n with the candidates least crowded by parallel distance.

    Of two crowded ones the fitter stays. `fitness` is indexed by member.
    """
    merit = pick(fitness, candidates.members)
    return spread_out(centred(candidates.Z), all_of(len(merit)), selected, merit, n)


@step
def spread_out(points: Floats, present: Mask, selected: Ints, merit: Floats, n: int) -> Ints:
    """The selected, and those others `present` that are least crowded, n in all."""
    pinned = mask_of(selected, len(points))
    neighbours = find_neighbours(points, EUCLIDEAN, 2, indices(without(present, pinned)), present)
    return indices(thin(neighbours, present, n, pinned, merit))


@kernel
def centred(Z: Floats) -> Floats:
    n, m = Z.shape
    centred = np.empty((n, m))
    for i in range(n):
        total = 0.0
        for k in range(m):
            total += Z[i, k]
        for k in range(m):
            centred[i, k] = Z[i, k] - total / m
    return centred
