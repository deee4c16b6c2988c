"""The scores by which a reference point chooses among its members: PBI and extension distance."""

import math

import numpy as np

from .._runtime import NOBODY, Floats, Ints, helper, indices, kernel


@helper
def _along_and_across(z: Floats, unit: Floats) -> tuple[float, float]:
    """d1 and d2: how far z lies along a ray, and from it."""
    along = squares = 0.0
    for k in range(len(z)):
        along += z[k] * unit[k]
    for k in range(len(z)):
        squares += (z[k] - along * unit[k]) ** 2
    return along, math.sqrt(squares)


@kernel
def pbi(Z: Floats, units: Floats, owner: Ints, theta: float) -> Floats:
    """d1 + theta * d2 of each row, on its owner's ray (the paper's Section 2.2)."""
    scores = np.empty(len(Z))
    for i in range(len(Z)):
        along, across = _along_and_across(Z[i], units[owner[i]])
        scores[i] = along + theta * across
    return scores


@kernel
def extension_distance(Z: Floats, units: Floats, owner: Ints) -> Floats:
    """d2 - dn: each row's distance to its owner's ray, less that to the diagonal (Section 3.4)."""
    diagonal = np.full(Z.shape[1], 1 / math.sqrt(Z.shape[1]))
    scores = np.empty(len(Z))
    for i in range(len(Z)):
        scores[i] = _along_and_across(Z[i], units[owner[i]])[1]
        scores[i] -= _along_and_across(Z[i], diagonal)[1]
    return scores


@kernel
def least_per_owner(scores: Floats, owner: Ints, n_owners: int) -> Ints:
    """The row of least score of each owner that has any, in the rows' order."""
    best = np.full(n_owners, NOBODY)
    for i in range(len(scores)):
        rival = best[owner[i]]
        if rival == NOBODY or scores[i] < scores[rival]:
            best[owner[i]] = i
    chosen = np.empty(len(scores), np.bool_)
    for i in range(len(scores)):
        chosen[i] = best[owner[i]] == i
    return indices(chosen)
