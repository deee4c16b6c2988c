"""The small steps that only the `plus` variant takes."""

import numpy as np

from .._basics import (
    all_true,
    arange,
    count,
    indices,
    nth_key,
    nth_least,
    pick,
    reciprocals,
    rough_log,
    without,
)
from .._runtime import (
    Floats,
    Ints,
    Mask,
    Singles,
    helper,
    kernel,
    parallel_kernel,
    prefetch,
    step,
    vectorised,
)
from ._association import Rays
from ._state import PlusMemory

_FURTHEST = 1e30  # in scales from the ideal point, so that no square overflows
_FURTHEST_IN_UNITS = 1e290  # On a biased problem a quartile can be 1e-100 of the range.
_MOST_BLENDED = 0.4  # With more, no member could leave a front that had collapsed in an objective.
_NEAR = 0.8  # of the distance between rays
_NEARLY_BEST = 0.005  # in units from an objective's best value
_AT_AN_END = 1e-5  # the same with two objectives, where a steep end would otherwise come and go
_OFFSET = 1e-6  # It makes every value positive.
_LOG_RANGE = 1024.0  # more than any two logarithms differ by
_SAMPLE = 1024  # members
_AHEAD = 16  # rows to prefetch


@step
def blend_objectives(
    F: Floats, order: Ints, memory: PlusMemory, units: Floats, blend: float
) -> tuple[Floats, Singles, Floats]:
    """Return P, log S and each row's sum of log S, with the rows in this order.

    P is F - ideal in scales. S, on which Ir is taken, is the same in units, plus a share of P's
    mean. So no member is non-dominated, or fit, merely by an objective nearer 0 than others'.
    """
    forms = np.empty(F.shape), np.empty(F.shape, np.float32), np.empty(len(F))
    per_scale, per_unit = reciprocals(memory.scale), reciprocals(units)
    _blend_rows(len(F), 5 * F.shape[1], F, order, memory.ideal, per_scale, per_unit, blend, forms)
    return forms


@parallel_kernel
def _blend_rows(
    start: int,
    stop: int,
    F: Floats,
    order: Ints,
    ideal: Floats,
    per_scale: Floats,
    per_unit: Floats,
    blend: float,
    forms: tuple[Floats, Singles, Floats],
) -> None:
    (P, logs, heights), m = forms, F.shape[1]
    for i in range(start, stop):
        prefetch(F, order[min(i + _AHEAD, stop - 1)])
        f, total = F[order[i]], 0.0
        for k in range(m):
            P[i, k] = min((f[k] - ideal[k]) * per_scale[k], _FURTHEST) + _OFFSET
            total += P[i, k]
        share, height = _OFFSET + blend * min(total / m, _MOST_BLENDED), 0.0
        for k in range(m):
            log = rough_log(min((f[k] - ideal[k]) * per_unit[k], _FURTHEST_IN_UNITS) + share)
            logs[i, k], height = log, height + log
        heights[i] = height


@kernel
def near_best_limits(units: Floats, scale: Floats) -> Floats:
    """Return for each objective the value of P up to which a member is as good as the best."""
    values, near = np.empty(len(units)), _NEARLY_BEST if len(units) > 2 else _AT_AN_END
    for k in range(len(units)):
        values[k] = _OFFSET + near * units[k] / scale[k]
    return values


@kernel
def find_extremes(P: Floats, near_best: Floats, chosen: Mask) -> Mask:
    """Return a mask with a member for each objective: one of least value, or up to `near_best`.

    It is the first such of the chosen, or else the one of least sum: a hair's gain in one
    objective is not worth a member that is far out in the others.
    """
    n, m = P.shape
    best = np.zeros(n, np.bool_)
    for k in range(m):
        limit, member = near_best[k], 0
        while member < n and not (chosen[member] and P[member, k] <= limit):
            member += 1
        if member == n:
            member = _least_or_nearly(P, k, limit, chosen)
        best[member] = True
    return best


@helper
def _least_or_nearly(P: Floats, k: int, limit: float, chosen: Mask) -> int:
    least, member, least_sum = np.inf, 0, np.inf
    for i in range(len(P)):
        least = min(least, P[i, k])
    for i in range(len(P)):
        if P[i, k] <= max(least, limit):
            if chosen[i]:
                return i
            total = _sum_of(P[i])
            if total < least_sum:
                member, least_sum = i, total
    return member


@helper
def _sum_of(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@kernel
def prefer_front(scores: Floats, owner: Ints, front: Mask, n_owners: int) -> None:
    """Disqualify each dominated member whose owner has a non-dominated one."""
    served = np.zeros(n_owners, np.bool_)
    for i in range(len(owner)):
        served[owner[i]] |= front[i]
    for i in range(len(owner)):
        if served[owner[i]] and not front[i]:
            scores[i] = np.inf


@kernel
def fill_up_keys(logs: Singles, front: Mask, fitness: Floats) -> Floats:
    """Return keys >= 0 that order the front by fitness, then the rest by Ir against its median.

    Measured against the front's ideal point, one stray member would draw all the others after it.
    """
    (n, m), members, values = logs.shape, indices(front), np.empty(len(logs))
    sample = members[:: len(members) // _SAMPLE + 1]
    median, column = np.empty(m), np.empty(len(sample))
    for k in range(m):
        for place, i in enumerate(sample):
            column[place] = _LOG_RANGE + logs[i, k]
        median[k] = nth_least(column, arange(len(sample)), len(sample) // 2 + 1) - _LOG_RANGE
    for i in range(n):
        most = -np.inf
        for k in range(m):
            most = max(most, logs[i, k] - median[k])
        values[i] = 1 / (1 + fitness[i]) if front[i] else _LOG_RANGE + most
    return values


@kernel
@vectorised
def keep_fittest(times: Floats, front: Mask, n: int) -> Mask:
    """Return about n of the front, the last to leave. A sample says from which time on."""
    members = indices(front)
    sample = members[:: len(members) // _SAMPLE + 1].copy()
    first = nth_least(times, sample, (len(members) - n) * len(sample) // len(members) + 1)
    kept = np.empty(len(front), np.bool_)
    for i in range(len(front)):
        kept[i] = front[i] & (times[i] >= first)
    return kept


@kernel
def take_shallowest(depth: Ints, chosen: Mask, n: int) -> tuple[Mask, Mask]:
    """Add to the chosen each whole depth that leaves room within n. Also return the next depth."""
    others = indices(without(all_true(len(depth)), chosen))
    last = nth_key(pick(depth, others), n - count(chosen))
    taken, tied = np.empty(len(depth), np.bool_), np.empty(len(depth), np.bool_)
    for i in range(len(depth)):
        taken[i], tied[i] = chosen[i] | (depth[i] < last), depth[i] == last
    return taken, tied


@kernel
def keep_near_rays(selected: Mask, Z: Floats, owner: Ints, rays: Rays) -> Mask:
    """Return the selected members that lie near their ray, which therefore meets the front."""
    size, m = Z.shape
    kept = np.zeros(size, np.bool_)
    for i in indices(selected):
        along = squares = 0.0
        for k in range(m):
            along += Z[i, k] * rays.units[owner[i], k]
            squares += Z[i, k] * Z[i, k]
        kept[i] = 2 - 2 * along / np.sqrt(squares) < _NEAR**2 * rays.squared_spacing
    return kept
