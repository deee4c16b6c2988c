"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

import numpy as np

from ._arrays import all_of, count, indices, mask_of, pick
from ._association import Rays, associate_by_cosine
from ._frame import Frame, positive_frame
from ._indicator import fittest, mates, rank, rank_dominated
from ._jit import lean_when_small
from ._plus_steps import anchored, favouring, shortness, softened, with_front_first
from ._region import box_around, candidates_in
from ._removal import thin
from ._scalarising import least_per_owner, pbi
from ._scale import first_scale, next_scale
from ._search import DEEPEST
from ._truncation import spread_out, truncate
from ._types import Floats, Ints

EARLY_BLEND, BLEND = 0.05, 0.01  # for `softened`: a part that fades as the run goes, and the rest
EARLY_LIFT, LIFT = 0.3, 0.001
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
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
    front, exploring = ranking.non_dominated, progress < EXPLORATION

    if exploring or count(front) <= n:
        rank_dominated(ranking)
    if size <= n or (count(front) <= n and not exploring):
        survivors = fittest(ranking.fitness, n)
    else:
        corner, inside = np.full(m, 1.0), all_of(size)
        if not exploring:
            best = thin(ranking.neighbours, front, n, np.zeros(size, np.bool_), np.zeros(size))
            corner, inside = box_around(P, best, front)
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
            pinned = mask_of(pick(members, selected), size)
            n_left = len(members) - int(BY_INDICATOR * (1 - progress) * (len(members) - n))
            left = thin(ranking.neighbours, inside, n_left, pinned, np.zeros(size))
            selected = spread_out(Z, pick(left, members), selected, shortness(Z), n)
        survivors = pick(members, selected)

    scale = next_scale(F, survivors, ideal, scale, FASTEST_FALL, FASTEST_RISE)
    return survivors, mates(ranking, survivors), ideal, scale
