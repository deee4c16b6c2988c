"""Environmental selection in the `plus` variant. docs/algorithm.md gives each step's reason."""

import numpy as np

from .._basics import all_of, count, either, indices, without
from .._ranking import fittest, mates, rank, rank_dominated, whole_layers
from .._runtime import Floats, Mask, linked, step
from .._search import DEEPEST
from ._association import associate_by_cosine
from ._frame import Frame, positive_frame
from ._plus_steps import anchored, bests, favouring, shortness, softened, with_front_first
from ._region import Candidates, best_of_front, box_around, candidates_in
from ._scalarising import least_per_owner, pbi
from ._scale import completed, followed, ordinary_units
from ._state import Goal, Moment, Outcome, PlusMemory
from ._truncation import spread_out, truncate

BLEND, EARLY_BLEND = 0.02, 0.024  # for `softened`; the second, for each objective, fades
EXPLORATION = 0.05  # the share of the budget in which rays keep dominated members too
LEAST_EXPLORATION = 25  # generations, within the first half of a short run
THETA, THETA_GROWTH = 5.0, 10.0
COVERED = 0.5  # the share of effective rays from which they all keep their members
NEARLY_BEST = 0.005  # in units from an objective's best value
MOST_LAYERS = 32  # so many hold the population's spread, and each costs a search
FASTEST_FALL, FASTEST_RISE = 0.9, 1.03  # of an objective's scale against the others', a generation


@linked
def select_plus(F: Floats, goal: Goal, memory: PlusMemory, moment: Moment) -> Outcome:
    """The rows of F that survive. It draws nothing."""
    (size, m), n, (progress, generation, _) = F.shape, goal.n, moment
    memory = completed(
        F, PlusMemory(positive_frame(F, memory.ideal).ideal, memory.scale, memory.floor)
    )
    units, trust = ordinary_units(F, memory)
    blend = trust * (BLEND + EARLY_BLEND * min(m, 15) * (1 - progress) ** 4.0)
    P, S = softened(F, memory, units, blend)
    ranking = rank(S, DEEPEST)
    front = ranking.non_dominated
    exploring = progress < EXPLORATION or (generation < LEAST_EXPLORATION and progress < 0.5)
    settled = not exploring and count(front) > n

    corner, rivals = np.full(m, 1.0), all_of(size)
    if settled:
        corner, rivals = box_around(P, best_of_front(ranking, n), front)
    candidates = candidates_in(P, rivals, Frame(np.zeros(m), np.zeros(m), corner), ranking)

    chosen, by_rays = front, size > n and (exploring or settled)
    if by_rays:
        theta = THETA + THETA_GROWTH * m * progress**2
        chosen = _chosen_by_rays(candidates, front, goal, theta, settled)
    best = bests(F, P, memory.ideal, units, NEARLY_BEST, chosen)
    chosen, by_fitness = either(chosen, best), False

    if size <= n:
        chosen = rivals
    elif count(chosen) > n:
        chosen = truncate(candidates.Z, chosen, best, n)
    elif count(chosen) < n and (goal.with_refill or not by_rays):
        if not settled:  # while it explores, the rays hold the spread
            chosen, rivals = whole_layers(ranking, chosen, n, 0 if exploring else MOST_LAYERS)
        by_fitness = not count(rivals)
        if not by_fitness:
            Z, like = candidates.Z, candidates.like
            chosen = spread_out(Z, like, either(chosen, rivals), chosen, shortness(Z), n)
    if not settled:
        rank_dominated(ranking, chosen, size)
    if by_fitness:
        rank_dominated(ranking, without(all_of(size), chosen), n - count(either(chosen, front)))
        chosen = fittest(favouring(chosen, ranking.fitness), n)

    survivors = indices(chosen)
    memory = followed(F, survivors, memory, FASTEST_FALL, FASTEST_RISE)
    return Outcome(survivors, mates(ranking, chosen), memory)


@step
def _chosen_by_rays(
    candidates: Candidates, front: Mask, goal: Goal, theta: float, settled: bool
) -> Mask:
    """Each ray's member of least PBI, and one of the front if it has any."""
    members, Z, (n, rays, with_refill) = indices(candidates.members), candidates.Z, goal
    owner = associate_by_cosine(Z, candidates.members, candidates.like, rays)
    scores = pbi(Z, members, rays.units, owner, theta)
    if not settled:
        with_front_first(scores, owner, front, len(rays.units))
    chosen = least_per_owner(scores, members, owner, len(rays.units))
    if settled and with_refill and count(chosen) < min(n, COVERED * len(rays.units)):
        chosen = anchored(chosen, Z, owner, rays)
    return chosen
