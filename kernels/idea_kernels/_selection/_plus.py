"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

from typing import NamedTuple

from .._basics import (
    all_true,
    arange,
    count,
    either,
    indices,
    mask_earliest,
    pick,
    reciprocals,
    without,
)
from .._ranking import front_by_ir
from .._runtime import Floats, Mask, Singles, linked, step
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
from ._association import associate_by_cosine, unit_rows
from ._frame import positive_frame
from ._plus_steps import (
    blend_objectives,
    fill_up_keys,
    find_extremes,
    keep_fittest,
    keep_near_rays,
    near_best_limits,
    prefer_front,
    take_shallowest,
)
from ._region import box_around
from ._scalarising import holders_of, least_per_owner, mask_holders, pbi
from ._scale import complete_memory, ordinary_units, update_scale
from ._state import Outcome, PlusMemory, Progress, SelectionParams

BLEND, EARLY_BLEND = 0.02, 0.024  # for `blend_objectives`; the second is per objective, and fades
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
REACH, WIDER = 256, 4  # neighbours among which crowding is judged, and a factor: see `_thin`
FINISH, MUCH, FEW = 0.85, 0.25, 3  # a share of the budget, one of the places, and objectives
POLISH, UNPOLISHED = 0.025, 4  # a share of the budget, less some generations: see `_is_by_angle`
FASTEST_FALL, FASTEST_RISE = 0.1, 0.03  # of an objective's scale against the others', a generation


class RankedPool(NamedTuple):
    """The pool, sector by sector, and what every phase of the selection knows of it."""

    P: Floats  # the objectives in scales: see `blend_objectives`
    logs: Singles
    sectors: Sectors
    ranking: LocalRanking
    near_best: Floats  # for each objective, the value of P that is as good as its best
    share: float
    is_by_angle: bool


@linked
def select_plus(
    F: Floats, params: SelectionParams, memory: PlusMemory, progress: Progress
) -> Outcome:
    """Select the surviving rows of F, sector by sector, so neighbours lie together in memory."""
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
        pool = RankedPool(P, logs, sectors, ranking, near_best, share, _is_by_angle(m, progress))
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
    """Let each ray keep a member, of the front if it has any, and fill up with the fittest."""
    (n, rays, with_refill), P, (front, _, fitness, _) = params, pool.P, pool.ranking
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
    """Keep the front, then those with the fewest dominators, and on a tie the least crowded."""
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
    """Let each ray keep its best of the promising region, and fill up with the least crowded."""
    (n, rays, with_refill), P, (front, _, _, times) = params, pool.P, pool.ranking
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
    spared = best if count(best) <= n else without(best, best)
    return _thin(pool, Z, either(chosen, best), spared, _no_holders(), n)


@step
def _thin(
    pool: RankedPool, Z: Floats, present: Mask, pinned: Mask, holders: Holders, n: int
) -> Mask:
    """Remove the most crowded until n remain.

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
