"""The small steps that only the `plus` variant takes."""

import numpy as np

from .._basics import indices, reciprocals
from .._runtime import Floats, Ints, Mask, helper, kernel, parallel_kernel, step
from ._association import Rays
from ._state import PlusMemory

_FURTHEST = 1e30  # in scales from the ideal point, so that no square overflows
_FURTHEST_IN_UNITS = 1e290  # on a biased problem a quartile can be 1e-100 of the range
_MOST_BLENDED = 0.4  # or no member could leave a front that had collapsed in some objective
_NEAR = 0.8  # of the distance between rays


@step
def softened(F: Floats, memory: PlusMemory, units: Floats, blend: float) -> tuple[Floats, Floats]:
    """The positive objectives in scales, P, and in units with a share of P's mean added, S.

    In S nobody is non-dominated, or fit, merely by an objective that is nearer 0 than others'.
    """
    P, S = np.empty(F.shape), np.empty(F.shape)
    shrinks = reciprocals(memory.scale), reciprocals(units)
    _soften(len(F), 4 * F.shape[1], F, memory.ideal, shrinks[0], shrinks[1], blend, P, S)
    return P, S


@parallel_kernel
def _soften(
    start: int,
    stop: int,
    F: Floats,
    ideal: Floats,
    per_scale: Floats,
    per_unit: Floats,
    blend: float,
    P: Floats,
    S: Floats,
) -> None:
    m = F.shape[1]
    for i in range(start, stop):
        total = 0.0
        for k in range(m):
            P[i, k] = min((F[i, k] - ideal[k]) * per_scale[k], _FURTHEST) + 1e-6
            total += P[i, k]
        share = blend * min(total / m, _MOST_BLENDED)
        for k in range(m):
            S[i, k] = min((F[i, k] - ideal[k]) * per_unit[k], _FURTHEST_IN_UNITS) + 1e-6 + share


@kernel
def bests(F: Floats, P: Floats, ideal: Floats, units: Floats, slack: float, chosen: Mask) -> Mask:
    """A member for each objective that has its least value, or one within `slack` of the ideal.

    It is the first such of the chosen, or else the one of least sum: a hair's gain in one
    objective is not worth a member that is far out in the others.
    """
    n, m = F.shape
    best = np.zeros(n, np.bool_)
    for k in range(m):
        limit, member = ideal[k] + slack * units[k], 0
        while member < n and not (chosen[member] and F[member, k] <= limit):
            member += 1
        if member == n:
            member = _least_or_nearly(F, P, k, limit, chosen)
        best[member] = True
    return best


@helper
def _least_or_nearly(F: Floats, P: Floats, k: int, limit: float, chosen: Mask) -> int:
    least, member, least_sum = np.inf, 0, np.inf
    for i in range(len(F)):
        least = min(least, F[i, k])
    for i in range(len(F)):
        if F[i, k] <= max(least, limit):
            if chosen[i]:
                return i
            total = 0.0
            for value in P[i]:
                total += value
            if total < least_sum:
                member, least_sum = i, total
    return member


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
def favouring(selected: Mask, fitness: Floats) -> Floats:
    """A fitness in the same order, on which the selected alone count as the front."""
    favoured = np.empty(len(fitness))
    for i in range(len(fitness)):
        favoured[i] = -1 / (1 + fitness[i]) if fitness[i] >= 0 else fitness[i] - 1
    for i in indices(selected):
        favoured[i] = 0.0
    return favoured


@kernel
def anchored(selected: Mask, Z: Floats, owner: Ints, rays: Rays) -> Mask:
    """Of the selected, those whose ray meets the front."""
    size, m = Z.shape
    kept = np.zeros(size, np.bool_)
    for i in indices(selected):
        along = squares = 0.0
        for k in range(m):
            along += Z[i, k] * rays.units[owner[i], k]
            squares += Z[i, k] * Z[i, k]
        kept[i] = 2 - 2 * along / np.sqrt(squares) < _NEAR**2 * rays.squared_spacing
    return kept


@step
def shortness(Z: Floats) -> Floats:
    """Minus each row's sum: of two rows side by side, the better converged has more."""
    merit = np.empty(len(Z))
    _negate_sums(len(Z), Z.shape[1], Z, merit)
    return merit


@parallel_kernel
def _negate_sums(start: int, stop: int, Z: Floats, merit: Floats) -> None:
    for i in range(start, stop):
        total = 0.0
        for k in range(Z.shape[1]):
            total -= Z[i, k]
        merit[i] = total
