"""The small steps that only the `plus` variant takes."""

import numpy as np

from ._arrays import indices
from ._association import Rays
from ._jit import kernel
from ._types import Floats, Ints, Mask

_FURTHEST = 1e30  # in scales from the ideal point, so that no square or ratio overflows
_MOST_BLENDED = 0.4  # or no member could leave a front that had collapsed in some objective
_NEAR = 0.8  # of the distance between rays


@kernel
def softened(
    F: Floats, ideal: Floats, scale: Floats, blend: float, lift: float
) -> tuple[Floats, Floats]:
    """P, the positive scaled objectives, and S = P + blend * mean(P) + lift, on which to take Ir.

    In S nobody is non-dominated, or fit, merely by an objective that is nearer 0 than others'.
    """
    n, m = F.shape
    P, S = np.empty((n, m)), np.empty((n, m))
    for i in range(n):
        total = 0.0
        for k in range(m):
            P[i, k] = min((F[i, k] - ideal[k]) / scale[0, k], _FURTHEST) + 1e-6
            total += P[i, k]
        for k in range(m):
            S[i, k] = P[i, k] + (blend * min(total / m, _MOST_BLENDED) + lift)
    return P, S


@kernel
def with_front_first(scores: Floats, owner: Ints, front: Mask, n_owners: int) -> None:
    """Disqualify each dominated member whose owner has a non-dominated one."""
    served = np.zeros(n_owners, np.bool_)
    for i in range(len(owner)):
        served[owner[i]] |= front[i]
    for i in range(len(owner)):
        if served[owner[i]] and not front[i]:
            scores[i] = np.inf


@kernel
def favouring(selected: Ints, fitness: Floats) -> Floats:
    """A fitness in the same order, on which the selected alone count as the front."""
    favoured = np.empty(len(fitness))
    for i in range(len(fitness)):
        favoured[i] = -1 / (1 + fitness[i]) if fitness[i] >= 0 else fitness[i] - 1
    for i in selected:
        favoured[i] = 0.0
    return favoured


@kernel
def anchored(selected: Ints, Z: Floats, owner: Ints, rays: Rays, n: int) -> Ints:
    """Of the selected, those whose ray meets the front; and each objective's best, within n."""
    size, m = Z.shape
    kept, n_kept = np.zeros(size, np.bool_), 0
    for i in selected:
        along = squares = 0.0
        for k in range(m):
            along += Z[i, k] * rays.units[owner[i], k]
            squares += Z[i, k] * Z[i, k]
        kept[i] = 2 - 2 * along / np.sqrt(squares) < _NEAR**2 * rays.squared_spacing
        n_kept += kept[i]
    for k in range(m):
        best = 0
        for i in range(size):
            best = i if Z[i, k] < Z[best, k] else best
        if n_kept < n and not kept[best]:
            kept[best] = True
            n_kept += 1
    return indices(kept)


@kernel
def shortness(Z: Floats) -> Floats:
    """Minus each row's sum: of two rows side by side, the better converged has more."""
    merit = np.zeros(len(Z))
    for i in range(len(Z)):
        for k in range(Z.shape[1]):
            merit[i] -= Z[i, k]
    return merit
