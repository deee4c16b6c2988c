"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

import numpy as np

from ._arrays import all_of, count, indices, mask_of, pick
from ._association import Rays, associate_by_cosine
from ._frame import Frame, positive_frame
from ._indicator import Ranking, fittest, mates, rank, rank_dominated
from ._jit import inline_step, lean_when_small
from ._packet import DEEPEST
from ._plus_steps import anchored, favouring, shortness, softened, with_front_first
from ._region import best_of_front, box_around, candidates_in
from ._removal import thin
from ._scalarising import least_per_owner, pbi
from ._scale import first_scale, next_scale
from ._truncation import spread_out, truncate
from ._types import Floats, Ints, Mask

EARLY_BLEND, BLEND = 0.05, 0.01  # for `softened`: a part that fades as the run goes, and the rest
EARLY_LIFT, LIFT = 0.3, 0.001
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
BY_INDICATOR = 1.0  # the share of the surplus that Ir removes at the start; it falls to 0
FASTEST_FALL, FASTEST_RISE = 0.9, 1.03  # of an objective's scale against the others', a generation


@lean_when_small
def select_plus(
    F: Floats,
    n: int,
    ideal: Floats,
    rays: Rays,
    scale: Floats,
    progress: float,
    generation: int,
    with_refill: bool,
    key: int,
) -> tuple[Ints, Ints, Floats, Floats]:
    """As `select_paper`. What it learns is one row, each objective's scale. It draws nothing."""
    size, m = F.shape
    ideal = positive_frame(F, ideal).ideal
    if not len(scale):
        scale = first_scale(F, ideal)
    early = (1 - progress) ** 2
    P, S = softened(F, ideal, scale, BLEND + early * EARLY_BLEND, LIFT + early * EARLY_LIFT)
    ranking = rank(S, DEEPEST)
    front = ranking.non_dominated
    exploring = progress < EXPLORATION or (generation < LEAST_EXPLORATION and progress < 0.5)

    if exploring or count(front) <= n:
        rank_dominated(ranking)
    if size <= n or (count(front) <= n and not exploring):
        survivors = fittest(ranking.fitness, n)
    else:
        corner, inside = np.full(m, 1.0), all_of(size)
        if not exploring:
            corner, inside = box_around(P, best_of_front(ranking, n), front)
        frame = Frame(np.zeros(m), np.zeros(m), corner)
        members, _, Z, order = candidates_in(P, indices(inside), frame, ranking)

        owner = associate_by_cosine(Z, order, rays)
        scores = pbi(Z, rays.units, owner, THETA + THETA_GROWTH * m * progress**2)
        if exploring:
            with_front_first(scores, owner, front, len(rays.units))
        selected = least_per_owner(scores, owner, len(rays.units))

        if len(selected) > n:
            selected = truncate(Z, selected, selected, n)
        elif len(selected) < n and with_refill and exploring:
            selected = fittest(favouring(selected, ranking.fitness), n)
        elif len(selected) < n and with_refill:
            if len(selected) < COVERED * len(rays.units):
                selected = anchored(selected, Z, owner, rays, n)
            left = _thinned_by_ir(ranking, inside, members, selected, n, progress)
            selected = spread_out(Z, left, selected, shortness(Z), n)
        survivors = pick(members, selected)

    scale = next_scale(F, survivors, ideal, scale, FASTEST_FALL, FASTEST_RISE)
    return survivors, mates(ranking, survivors), ideal, scale


@inline_step
def _thinned_by_ir(
    ranking: Ranking, inside: Mask, members: Ints, selected: Ints, n: int, progress: float
) -> Mask:
    """Which candidates are left once Ir has removed its share of those beyond n."""
    n_left = len(members) - int(BY_INDICATOR * (1 - progress) * (len(members) - n))
    pinned = mask_of(pick(members, selected), len(inside))
    return pick(thin(ranking.neighbours, inside, n_left, pinned, np.zeros(len(inside))), members)
