"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

import numpy as np

from ._arrays import all_of, count, either, indices, mask_of, pick, pick_rows
from ._association import Rays, associate_by_cosine
from ._frame import Frame, in_frame, positive_frame
from ._indicator import Ranking, fittest, mates, rank, rank_dominated
from ._jit import inline_step, lean_when_small
from ._layers import whole_layers
from ._packet import DEEPEST
from ._plus_steps import anchored, bests, favouring, shortness, softened, with_front_first
from ._region import best_of_front, box_around, candidates_in
from ._scalarising import least_per_owner, pbi
from ._scale import first_scale, next_scale, ordinary_units
from ._truncation import spread_out, truncate
from ._types import Floats, Ints, Mask

BLEND, EARLY_BLEND = 0.02, 0.024  # for `softened`; the second, for each objective, fades
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
NEARLY_BEST = 0.005  # in units from an objective's best value
MOST_LAYERS = 32  # so many hold the population's spread, and each costs a search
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
    """As `select_paper`. It learns each objective's scale and its floor, and draws nothing."""
    size, m = F.shape
    ideal = positive_frame(F, ideal).ideal
    if len(scale) < 2:
        scale = first_scale(F, ideal, scale)
    units, trust = ordinary_units(F, ideal, scale)
    blend = trust * (BLEND + EARLY_BLEND * min(m, 15) * (1 - progress) ** 4.0)
    P, S = softened(F, ideal, scale, units, blend)
    ranking = rank(S, DEEPEST)
    front = ranking.non_dominated
    exploring = progress < EXPLORATION or (generation < LEAST_EXPLORATION and progress < 0.5)
    settled = not exploring and count(front) > n

    corner, rivals = np.full(m, 1.0), all_of(size)
    if settled:
        corner, rivals = box_around(P, best_of_front(ranking, n), front)
    else:
        rank_dominated(ranking)
    frame = Frame(np.zeros(m), np.zeros(m), corner)

    chosen, by_rays = front, size > n and (exploring or settled)
    if by_rays:
        theta = THETA + THETA_GROWTH * m * progress**2
        may_release = settled and with_refill
        chosen = _chosen_by_rays(P, rivals, frame, ranking, rays, theta, n, may_release)
    best = bests(F, P, ideal, units, NEARLY_BEST, chosen)
    chosen = either(chosen, best)

    if size <= n:
        chosen = rivals
    elif count(chosen) > n:
        chosen = mask_of(truncate(in_frame(P, frame), indices(chosen), indices(best), n), size)
    elif count(chosen) < n and (with_refill or not by_rays):
        if not settled:  # while it explores, the rays hold the spread
            chosen, rivals = whole_layers(ranking, chosen, n, 0 if exploring else MOST_LAYERS)
        chosen = _filled(P, chosen, rivals, frame, ranking, n)

    survivors = indices(chosen)
    scale = next_scale(F, survivors, ideal, scale, FASTEST_FALL, FASTEST_RISE)
    return survivors, mates(ranking, survivors), ideal, scale


@inline_step
def _chosen_by_rays(
    P: Floats,
    eligible: Mask,
    frame: Frame,
    ranking: Ranking,
    rays: Rays,
    theta: float,
    n: int,
    may_release: bool,
) -> Mask:
    """Each ray's member of least PBI, and one of the front if it has any."""
    members, _, Z, order = candidates_in(P, indices(eligible), frame, ranking)
    owner = associate_by_cosine(Z, order, rays)
    scores = pbi(Z, rays.units, owner, theta)
    with_front_first(scores, owner, pick(ranking.non_dominated, members), len(rays.units))
    selected = least_per_owner(scores, owner, len(rays.units))
    if may_release and len(selected) < min(n, COVERED * len(rays.units)):
        selected = anchored(selected, Z, owner, rays)
    return mask_of(pick(members, selected), len(P))


@inline_step
def _filled(P: Floats, chosen: Mask, rivals: Mask, frame: Frame, ranking: Ranking, n: int) -> Mask:
    """The chosen, and up to n the least crowded `rivals`, or if there are none the fittest."""
    if not count(rivals):
        return mask_of(fittest(favouring(indices(chosen), ranking.fitness), n), len(P))
    members = indices(either(chosen, rivals))
    Z = in_frame(pick_rows(P, members), frame)
    kept = spread_out(Z, all_of(len(Z)), indices(pick(chosen, members)), shortness(Z), n)
    return mask_of(pick(members, kept), len(P))
