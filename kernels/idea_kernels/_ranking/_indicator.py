"""The ratio indicator Ir (the paper's Section 2.1): fitness, dominance and neighbours."""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    NOBODY,
    Floats,
    Ints,
    Mask,
    all_of,
    indices,
    kernel,
    mask_of,
    parallel_kernel,
    pick_rows,
    step,
    without,
)
from .._search import (
    IR,
    IR_DOMINATED,
    Neighbours,
    Query,
    build_tree,
    enrol,
    enter,
    find_neighbours,
    in_tree_order,
    indicator,
    nearest,
    nearest_of,
    new_tournament,
    winner,
)


class Ranking(NamedTuple):
    """What Ir says of a set of positive vectors."""

    S: Floats
    neighbours: Neighbours
    non_dominated: Mask
    fitness: Floats  # the least Ir(x|y) over all other y
    dominator: Ints  # for the dominated, the first non-dominated y that gives it


@step
def rank(S: Floats, depth: int) -> Ranking:
    """The front, and its fitness. That of the dominated is seldom needed: see `rank_dominated`.

    `depth` is the number of neighbours to remember, and bears on speed alone.
    """
    everyone = all_of(len(S))
    neighbours = find_neighbours(S, IR, depth, indices(everyone), everyone)
    return _read_front(S, neighbours)


@kernel
def _read_front(S: Floats, neighbours: Neighbours) -> Ranking:
    values = neighbours.lists.values
    non_dominated, fitness = np.empty(len(S), np.bool_), np.empty(len(S))
    for i in range(len(S)):
        non_dominated[i], fitness[i] = values[i, 0] >= 0, values[i, 0]
    return Ranking(S, neighbours, non_dominated, fitness, np.full(len(S), NOBODY))


@step
def rank_dominated(ranking: Ranking) -> None:
    """Complete a ranking: until now the dominated had a fitness of minus infinity."""
    front = indices(ranking.non_dominated)
    rest = indices(without(all_of(len(ranking.S)), ranking.non_dominated))
    if len(rest):
        # Ir(x|y) rises with y, so whatever dominates y does as well: the front alone will do.
        tree = build_tree(pick_rows(ranking.S, front), 1)
        order = in_tree_order(ranking.neighbours.tree.slot, rest)
        roster = enrol(tree, all_of(len(front)))
        query = nearest_of(tree, roster, IR_DOMINATED, pick_rows(ranking.S, rest), order)
        _note_dominators(ranking, front, rest, query)


@kernel
def _note_dominators(ranking: Ranking, front: Ints, rest: Ints, query: Query) -> None:
    for i in range(len(rest)):
        ranking.fitness[rest[i]] = query.values[i, 0]
        ranking.dominator[rest[i]] = front[query.found[i, 0]]


@kernel
def fittest(fitness: Floats, n: int) -> Ints:
    """The whole front, and the fittest of the others up to n in all, in their own order."""
    size = len(fitness)
    keys, chosen, missing = np.empty(size), np.empty(size, np.bool_), min(n, size)
    for i in range(size):
        chosen[i] = fitness[i] >= 0
        keys[i] = np.inf if chosen[i] else -fitness[i]
        missing -= chosen[i]
    tournament = new_tournament(keys)
    for _ in range(missing):
        member = winner(tournament)[0]
        chosen[member] = True
        enter(tournament, member, np.inf)
    return indices(chosen)


@step
def mates(ranking: Ranking, survivors: Ints) -> Ints:
    """Each survivor's neighbour among the survivors, by its place in that list.

    That of the dominated is its dominator, or NOBODY if that did not survive, or if the ranking is
    not complete.
    """
    among = mask_of(survivors, len(ranking.S))
    neighbour = nearest(ranking.neighbours, _on_front(ranking.non_dominated, survivors), among)
    return _renumbered(neighbour, ranking.dominator, survivors)


@kernel
def _on_front(non_dominated: Mask, members: Ints) -> Ints:
    listed, n_listed = np.empty(len(members) + 1, np.int64), 0
    for member in members:
        listed[n_listed] = member
        n_listed += non_dominated[member]
    return listed[:n_listed]


@kernel
def _renumbered(neighbour: Ints, dominator: Ints, survivors: Ints) -> Ints:
    place, places = np.full(len(neighbour), NOBODY), np.empty(len(survivors), np.int64)
    for i in range(len(survivors)):
        place[survivors[i]] = i
    for i in range(len(survivors)):
        member = survivors[i]
        mate = neighbour[member] if dominator[member] == NOBODY else dominator[member]
        places[i] = NOBODY if mate == NOBODY else place[mate]
    return places


@parallel_kernel
def fill_matrix(start: int, stop: int, S: Floats, matrix: Floats) -> None:
    for i in range(start, stop):
        for j in range(len(S)):
            matrix[i, j] = indicator(S[i], S[j])
        matrix[i, i] = np.inf
