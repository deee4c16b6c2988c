"""The ratio indicator Ir (the paper's Section 2.1): fitness, dominance and neighbours."""

from typing import NamedTuple

import numpy as np

from ._arrays import all_of, indices, mask_of
from ._jit import inline_step, kernel
from ._measures import IR_FRONT, indicator
from ._neighbours import Neighbours, find_neighbours, nearest
from ._threads import parallel_kernel
from ._tournament import enter, new_tournament, winner
from ._types import NOBODY, Floats, Ints, Mask


class Ranking(NamedTuple):
    """What Ir says of a set of positive vectors."""

    S: Floats
    neighbours: Neighbours
    non_dominated: Mask
    front_fitness: Floats  # minus infinity for the dominated, whose fitness is seldom needed


@inline_step
def rank(S: Floats, depth: int) -> Ranking:
    """`depth` is the number of neighbours to remember, and bears on speed alone."""
    neighbours = find_neighbours(S, IR_FRONT, depth, indices(all_of(len(S))))
    non_dominated, front_fitness = _read_front(neighbours.lists.values)
    return Ranking(S, neighbours, non_dominated, front_fitness)


@kernel
def _read_front(values: Floats) -> tuple[Mask, Floats]:
    non_dominated, fitness = np.empty(len(values), np.bool_), np.empty(len(values))
    for i in range(len(values)):
        non_dominated[i], fitness[i] = values[i, 0] >= 0, values[i, 0]
    return non_dominated, fitness


@inline_step
def fitness(ranking: Ranking) -> Floats:
    """Each member's least Ir(x|y) over all other y."""
    everyone = all_of(len(ranking.S))
    return nearest(ranking.neighbours, indices(everyone), everyone)[1]


@kernel
def fittest(fitness: Floats, n: int) -> Ints:
    """The n members of highest fitness, or all if there are no more, in their own order."""
    keys = np.empty(len(fitness))
    for i in range(len(fitness)):
        keys[i] = -fitness[i]
    tournament, chosen = new_tournament(keys), np.zeros(len(fitness), np.bool_)
    for _ in range(min(n, len(fitness))):
        member = winner(tournament)[0]
        chosen[member] = True
        enter(tournament, member, np.inf)
    return indices(chosen)


@inline_step
def mates(ranking: Ranking, survivors: Ints) -> Ints:
    """Each survivor's neighbour among the survivors, by its place in that list."""
    among = mask_of(survivors, len(ranking.S))
    return _renumbered(nearest(ranking.neighbours, survivors, among)[0], survivors)


@kernel
def _renumbered(neighbour: Ints, survivors: Ints) -> Ints:
    place, places = np.empty(len(neighbour), np.int64), np.empty(len(survivors), np.int64)
    for i in range(len(survivors)):
        place[survivors[i]] = i
    for i in range(len(survivors)):
        mate = neighbour[survivors[i]]
        places[i] = NOBODY if mate == NOBODY else place[mate]
    return places


@parallel_kernel
def fill_matrix(start: int, stop: int, S: Floats, matrix: Floats) -> None:
    for i in range(start, stop):
        for j in range(len(S)):
            matrix[i, j] = indicator(S[i], S[j])
        matrix[i, i] = np.inf
