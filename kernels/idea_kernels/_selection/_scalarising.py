"""The scores by which a reference point chooses among its members: PBI and extension distance."""

import math

import numpy as np
from numba import njit, prange

from .._basics import mask_of
from .._runtime import Floats, Ints, Mask, helper, kernel, parallel_kernel, step


@helper
def along_and_across(z: Floats, unit: Floats) -> tuple[float, float]:
    """Return PBI's d1 and d2: how far z lies along the ray `unit`, and how far from it."""
    along = squares = 0.0
    for k in range(len(z)):
        along += z[k] * unit[k]
    for k in range(len(z)):
        squares += (z[k] - along * unit[k]) ** 2
    return along, math.sqrt(squares)


@step
def pbi(Z: Floats, members: Ints, units: Floats, owner: Ints, theta: float) -> Floats:
    """Return each member's PBI score, d1 + theta * d2, on the ray that owns it (Section 2.2)."""
    scores = np.empty(len(Z))
    _pbi(len(members), 4 * Z.shape[1], Z, members, units, owner, theta, scores)
    return scores


@parallel_kernel
@njit(parallel=True)
def _pbi(
    start: int,
    stop: int,
    Z: Floats,
    members: Ints,
    units: Floats,
    owner: Ints,
    theta: float,
    scores: Floats,
) -> None:
    for place in prange(start, stop):
        i = members[place]
        along, across = along_and_across(Z[i], units[owner[i]])
        scores[i] = along + theta * across


@step
def extension_distance(Z: Floats, members: Ints, units: Floats, owner: Ints) -> Floats:
    """Return d2 - dn: the distance to the owner's ray, less that to the diagonal (Section 3.4)."""
    scores, diagonal = np.empty(len(Z)), np.full(Z.shape[1], 1 / math.sqrt(Z.shape[1]))
    _extension(len(members), 6 * Z.shape[1], Z, members, units, owner, diagonal, scores)
    return scores


@parallel_kernel
def _extension(
    start: int,
    stop: int,
    Z: Floats,
    members: Ints,
    units: Floats,
    owner: Ints,
    diagonal: Floats,
    scores: Floats,
) -> None:
    for i in members[start:stop]:
        to_ray = along_and_across(Z[i], units[owner[i]])[1]
        scores[i] = to_ray - along_and_across(Z[i], diagonal)[1]


@kernel
def least_per_owner(scores: Floats, members: Ints, owner: Ints, n_owners: int) -> Mask:
    """Return a mask of each ray's or point's member of least score. `members` must ascend."""
    return mask_holders(holders_of(scores, members, owner, n_owners), len(scores))


@kernel
def holders_of(scores: Floats, members: Ints, owner: Ints, n_owners: int) -> Ints:
    """Return for each ray or point its member of least score, or `len(scores)` if it owns none."""
    least, best = np.full(n_owners, np.inf), np.full(n_owners, len(scores))
    for i in members[::-1]:  # The loop has no branch, which could not be predicted.
        mine = owner[i]
        best[mine] -= (best[mine] - i) * (scores[i] <= least[mine])
        least[mine] = min(least[mine], scores[i])
    return best


@step
def mask_holders(holders: Ints, size: int) -> Mask:
    return mask_of(holders, size + 1)[:size]
