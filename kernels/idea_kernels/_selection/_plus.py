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
    deepened,
    local_mates,
    rank_locally,
    split,
    thin_locally,
    widened,
)
from ._association import associate_by_cosine, unit_rows
from ._frame import positive_frame
from ._plus_steps import (
    anchored,
    bests,
    lasting,
    near_the_ideal,
    shallowest,
    softened,
    unfitness,
    with_front_first,
)
from ._region import box_around
from ._scalarising import holders_of, least_per_owner, marked_holders, pbi
from ._scale import completed, followed, ordinary_units
from ._state import Outcome, PlusMemory, Progress, SelectionParams

BLEND, EARLY_BLEND = 0.02, 0.024  # for `softened`; the second, for each objective, fades
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
REACH, WIDER = 256, 4  # neighbours among which crowding is judged, and a factor: see `_thinned`
FINISH, MUCH, FEW = 0.85, 0.25, 3  # a share of the budget, one of the places, and objectives
POLISH, UNPOLISHED = 0.025, 4  # a share of the budget, less some generations: see `_is_by_angle`
FASTEST_FALL, FASTEST_RISE = 0.1, 0.03  # of an objective's scale against the others', a generation


class Field(NamedTuple):
    """The pool, sector by sector, and what every phase knows of it."""

    P: Floats  # as in `softened`
    logs: Singles
    sectors: Sectors
    ranking: LocalRanking
    near_best: Floats  # for each objective, the value of P that is as good as its best
    progress: float
    is_by_angle: bool


@linked
def select_plus(F: Floats, goal: SelectionParams, memory: PlusMemory, moment: Progress) -> Outcome:
    """The rows of F that survive, sector by sector: neighbours then lie together in memory."""
    (size, m), n, (progress, generation, _) = F.shape, goal.n, moment
    ideal = positive_frame(F, memory.ideal).ideal
    memory = completed(F, PlusMemory(ideal, memory.scale, memory.floor))
    units, trust = ordinary_units(F, memory)
    order, sectors = split(F, ideal, reciprocals(units), generation)
    blend = trust * (BLEND + EARLY_BLEND * min(m, 15) * (1 - progress) ** 4.0)
    P, logs, heights = softened(F, order, memory, units, blend)

    chosen, is_thin = all_true(size), size <= n
    exploring = progress < EXPLORATION or (generation < LEAST_EXPLORATION and progress < 0.5)
    if size > n:
        eligible = front_by_ir(P) if progress == 1 else chosen
        ranking = rank_locally(logs, heights, sectors, eligible, size if exploring else n)
        near_best = near_the_ideal(units, memory.scale)
        field = Field(P, logs, sectors, ranking, near_best, progress, _is_by_angle(m, moment))
        theta = THETA + THETA_GROWTH * m * progress**2
        is_thin = count(ranking.front) <= n
        if exploring:
            chosen = _while_exploring(field, goal, theta)
        elif is_thin:
            chosen = _on_a_thin_front(field, n)
        else:
            chosen = _once_settled(field, goal, theta)

    survivors = pick(order, indices(chosen))
    mates = local_mates(logs, heights, sectors, chosen, is_thin)
    fall, rise = 1 - FASTEST_FALL * min(FEW / m, 1.0) ** 2, 1 + FASTEST_RISE
    return Outcome(survivors, mates, followed(F, survivors, memory, fall, rise))


@step
def _is_by_angle(m: int, moment: Progress) -> bool:
    """Whether crowding is judged by angle, and not by distance.

    Distance spaces a front more evenly, but in many objectives it spares whoever lags behind. So
    there it only polishes the end of a long run.
    """
    return m > FEW and 1 - moment.share > POLISH - UNPOLISHED / moment.generation


@step
def _while_exploring(field: Field, goal: SelectionParams, theta: float) -> Mask:
    """Each ray keeps a member, of the front if it has any. The fittest fill up."""
    (n, rays, with_refill), P, (front, _, fitness, _) = goal, field.P, field.ranking
    members, everybody = arange(len(P)), all_true(len(P))
    owner = associate_by_cosine(P, everybody, members, rays)
    scores = pbi(P, members, rays.units, owner, theta)
    with_front_first(scores, owner, front, len(rays.units))
    chosen = _with_bests(field, P, least_per_owner(scores, members, owner, len(rays.units)), n)
    if not with_refill:
        return chosen
    others, values = indices(without(everybody, chosen)), unfitness(field.logs, front, fitness)
    return either(chosen, mask_earliest(values, others, n - count(chosen)))


@step
def _on_a_thin_front(field: Field, n: int) -> Mask:
    """It all stays. Then come those with the fewest dominators, and on a tie the least crowded."""
    chosen = _with_bests(field, field.P, field.ranking.front, n)
    if count(chosen) == n:
        return chosen
    depth = field.ranking.depth
    if field.P.shape[1] <= FEW or len(field.sectors.edges) > 2:
        depth = deepened(depth, field.logs, field.sectors)
    chosen, tied = shallowest(depth, chosen, n)
    return _thinned(field, field.P, either(chosen, tied), chosen, _none(), n)


@step
def _once_settled(field: Field, goal: SelectionParams, theta: float) -> Mask:
    """Each ray keeps its best of the promising region. The least crowded fill up."""
    (n, rays, with_refill), P, (front, _, _, times) = goal, field.P, field.ranking
    _, inside, Z = box_around(P, lasting(times, front, n), front)
    members = indices(inside)

    owner = associate_by_cosine(Z, inside, members, rays)
    scores = pbi(Z, members, rays.units, owner, theta)
    holders = Holders(owner, holders_of(scores, members, owner, len(rays.units)))
    chosen = marked_holders(holders.rows, len(P))
    if not with_refill:
        return _with_bests(field, Z, chosen, n)
    if count(chosen) < min(n, COVERED * len(rays.units)):
        chosen, holders = anchored(chosen, Z, owner, rays), _none()
    chosen = _with_bests(field, Z, chosen, n)
    return _thinned(field, Z, either(chosen, inside), chosen, holders, n)


@step
def _with_bests(field: Field, Z: Floats, chosen: Mask, n: int) -> Mask:
    """If that makes more than n, the most crowded others go."""
    best = bests(field.P, field.near_best, chosen)
    spared = best if count(best) <= n else without(best, best)
    return _thinned(field, Z, either(chosen, best), spared, _none(), n)


@step
def _thinned(
    field: Field, Z: Floats, present: Mask, pinned: Mask, holders: Holders, n: int
) -> Mask:
    """Borders show only if crowding fills much: the more in many objectives, and at the end."""
    reach = REACH
    if n - count(pinned) > MUCH * n:
        reach *= (WIDER if Z.shape[1] > FEW else 1) * (WIDER if field.progress > FINISH else 1)
    points = unit_rows(Z) if field.is_by_angle and count(pinned) < n < count(present) else Z
    return thin_locally(Z, points, widened(field.sectors, reach), present, pinned, holders, n)


@step
def _none() -> Holders:
    return Holders(arange(0), arange(0))
