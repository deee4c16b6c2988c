"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

from typing import NamedTuple

import numpy as np

from .._basics import (
    all_true,
    arange,
    count,
    either,
    indices,
    mask_earliest,
    mask_of,
    nth_key,
    nth_least,
    pick,
    reciprocals,
    rough_log,
    without,
)
from .._ranking import front_by_ir
from .._runtime import (
    Floats,
    Ints,
    Mask,
    Singles,
    helper,
    kernel,
    linked,
    parallel_kernel,
    prefetch,
    step,
    vectorised,
)
from .._sectors import (
    Holders,
    LocalRanking,
    Sectors,
    local_mates,
    rank_locally,
    refine_depth,
    split,
    thin_locally,
    widen,
)
from ._association import Rays, associate_by_cosine, unit_rows
from ._frame import box_around, positive_frame
from ._scalarising import holders_of, least_per_owner, mask_holders, pbi
from ._scale import complete_memory, ordinary_units, update_scale
from ._state import Outcome, PlusMemory, Progress, SelectionParams
from ._sums import best_by_sums

BLEND, EARLY_BLEND = 0.02, 0.024  # for `blend_objectives`; the second is per objective, and fades
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
REACH, WIDER = 256, 4  # neighbours among which crowding is judged, and a factor: see `_thin`
FINISH, MUCH, FEW = 0.85, 0.25, 3  # a share of the budget, one of the places, and objectives
POLISH, UNPOLISHED = 0.025, 4  # a share of the budget, less some generations: see `_is_by_angle`
FASTEST_FALL, FASTEST_RISE = 0.1, 0.03  # of an objective's scale against the others', a generation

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


class RankedPool(NamedTuple):
    """Parents and children in sector order, with their scaled objectives and their ranking."""

    P: Floats  # the objectives in scales: see `blend_objectives`
    logs: Singles
    sectors: Sectors
    ranking: LocalRanking
    near_best: Floats  # for each objective, the value of P that is as good as its best
    share: float  # the share of the budget that has been used
    is_by_angle: bool
    weights: Floats


@linked
def select_plus(
    F: Floats, params: SelectionParams, memory: PlusMemory, progress: Progress
) -> Outcome:
    """Select the survivors among the rows of F by `plus`, with their mates and the new memory."""
    (size, m), n, (share, generation, _) = F.shape, params.n, progress
    ideal = positive_frame(F, memory.ideal).ideal
    memory = complete_memory(F, PlusMemory(ideal, memory.scale, memory.floor))
    units, trust = ordinary_units(F, memory)
    order, sectors = split(F, ideal, reciprocals(units), generation)
    blend = trust * (BLEND + EARLY_BLEND * min(m, 15) * (1 - share) ** 4.0)
    P, logs, heights = blend_objectives(F, order, memory, units, blend)

    chosen, is_thin = all_true(size), size <= n
    exploring = share < EXPLORATION or (generation < LEAST_EXPLORATION and share < 0.5)
    if size > n:
        eligible = front_by_ir(P) if share == 1 else chosen
        ranking = rank_locally(logs, heights, sectors, eligible, size if exploring else n)
        near_best = near_best_limits(units, memory.scale)
        is_by_angle = _is_by_angle(m, progress)
        pool = RankedPool(P, logs, sectors, ranking, near_best, share, is_by_angle, params.weights)
        theta = THETA + THETA_GROWTH * m * share**2
        is_thin = count(ranking.front) <= n
        if exploring:
            chosen = _select_exploring(pool, params, theta)
        elif is_thin:
            chosen = _select_on_thin_front(pool, n)
        else:
            chosen = _select_in_region(pool, params, theta)

    survivors = pick(order, indices(chosen))
    mates = local_mates(logs, heights, sectors, chosen, is_thin)
    fall, rise = 1 - FASTEST_FALL * min(FEW / m, 1.0) ** 2, 1 + FASTEST_RISE
    return Outcome(survivors, mates, update_scale(F, survivors, memory, fall, rise))


@step
def _is_by_angle(m: int, progress: Progress) -> bool:
    """Return whether crowding is judged by angle, and not by distance.

    Distance spaces a front more evenly, but in many objectives it spares whoever lags behind. So
    there it only polishes the end of a long run.
    """
    return m > FEW and 1 - progress.share > POLISH - UNPOLISHED / progress.generation


@step
def _select_exploring(pool: RankedPool, params: SelectionParams, theta: float) -> Mask:
    """Select early in a run: each ray's best by PBI, non-dominated if any is, then the fittest."""
    (n, rays, with_refill, _), P, (front, _, fitness, _) = params, pool.P, pool.ranking
    members, everybody = arange(len(P)), all_true(len(P))
    owner = associate_by_cosine(P, everybody, members, rays)
    scores = pbi(P, members, rays.units, owner, theta)
    prefer_front(scores, owner, front, len(rays.units))
    chosen = _add_extremes(pool, P, least_per_owner(scores, members, owner, len(rays.units)), n)
    if not with_refill:
        return chosen
    others, values = indices(without(everybody, chosen)), fill_up_keys(pool.logs, front, fitness)
    return either(chosen, mask_earliest(values, others, n - count(chosen)))


@step
def _select_on_thin_front(pool: RankedPool, n: int) -> Mask:
    """Select n when the front is no larger: the front, then by fewest dominators and crowding."""
    chosen = _add_extremes(pool, pool.P, pool.ranking.front, n)
    if count(chosen) == n:
        return chosen
    depth = pool.ranking.depth
    if pool.P.shape[1] <= FEW or len(pool.sectors.edges) > 2:
        depth = refine_depth(depth, pool.logs, pool.sectors)
    chosen, tied = take_shallowest(depth, chosen, n)
    return _thin(pool, pool.P, either(chosen, tied), chosen, _no_holders(), n)


@step
def _select_in_region(pool: RankedPool, params: SelectionParams, theta: float) -> Mask:
    """Select each ray's best by PBI in the promising region, and fill up with the least crowded."""
    (n, rays, with_refill, _), P, (front, _, _, times) = params, pool.P, pool.ranking
    _, inside, Z = box_around(P, keep_fittest(times, front, n), front)
    members = indices(inside)

    owner = associate_by_cosine(Z, inside, members, rays)
    scores = pbi(Z, members, rays.units, owner, theta)
    holders = Holders(owner, holders_of(scores, members, owner, len(rays.units)))
    chosen = mask_holders(holders.rows, len(P))
    if not with_refill:
        return _add_extremes(pool, Z, chosen, n)
    if count(chosen) < min(n, COVERED * len(rays.units)):
        chosen, holders = keep_near_rays(chosen, Z, owner, rays), _no_holders()
    chosen = _add_extremes(pool, Z, chosen, n)
    return _thin(pool, Z, either(chosen, inside), chosen, holders, n)


@step
def _add_extremes(pool: RankedPool, Z: Floats, chosen: Mask, n: int) -> Mask:
    """Add each objective's best member, and remove the most crowded others if that exceeds n."""
    best = find_extremes(pool.P, pool.near_best, chosen)
    if len(pool.weights):
        leaders = best_by_sums(indices(pool.ranking.front), pool.P, pool.weights)
        best = either(best, mask_of(leaders, len(best)))
    spared = best if count(best) <= n else without(best, best)
    return _thin(pool, Z, either(chosen, best), spared, _no_holders(), n)


@step
def _thin(
    pool: RankedPool, Z: Floats, present: Mask, pinned: Mask, holders: Holders, n: int
) -> Mask:
    """Return `present` less its most crowded members, until n remain. The `pinned` all stay.

    Sector borders show only when many places are filled this way. Then it looks across more
    sectors, above all with many objectives and at the end of the run.
    """
    reach = REACH
    if n - count(pinned) > MUCH * n:
        reach *= (WIDER if Z.shape[1] > FEW else 1) * (WIDER if pool.share > FINISH else 1)
    points = unit_rows(Z) if pool.is_by_angle and count(pinned) < n < count(present) else Z
    return thin_locally(Z, points, widen(pool.sectors, reach), present, pinned, holders, n)


@step
def _no_holders() -> Holders:
    return Holders(arange(0), arange(0))


@step
def blend_objectives(
    F: Floats, order: Ints, memory: PlusMemory, units: Floats, blend: float
) -> tuple[Floats, Singles, Floats]:
    """Return the scaled objectives P, the logs of the blended S, and their row sums, in `order`.

    P is (F - ideal) / scale. S, on which Ir is taken, is (F - ideal) / units plus a share of P's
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
    """Return for each objective the scaled value up to which a member counts as its best."""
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
    """Set a dominated member's score to infinity if its ray also has a non-dominated member."""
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
    """Return a mask of about n of the front: those of latest removal `times`, by a sample."""
    members = indices(front)
    sample = members[:: len(members) // _SAMPLE + 1].copy()
    first = nth_least(times, sample, (len(members) - n) * len(sample) // len(members) + 1)
    kept = np.empty(len(front), np.bool_)
    for i in range(len(front)):
        kept[i] = front[i] & (times[i] >= first)
    return kept


@kernel
def take_shallowest(depth: Ints, chosen: Mask, n: int) -> tuple[Mask, Mask]:
    """Return masks: `chosen` plus the rows of least `depth`, short of n; and the next depth."""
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
