"""The ratio indicator Ir (the paper's Section 2.1): fitness, dominance and neighbours."""

import math
from typing import NamedTuple

import numpy as np

from .._basics import (
    all_true,
    arange,
    count,
    either,
    indices,
    mask_of,
    nth_least,
    pick_least,
    pick_rows,
    without,
)
from .._runtime import NOBODY, Floats, Ints, Mask, kernel, parallel_kernel, step
from .._search import (
    IR,
    IR_DOMINATED,
    Neighbours,
    Request,
    all_candidates,
    build_tree,
    find_neighbours,
    in_tree_order,
    nearest,
    new_request,
    run_queries,
)

_SAMPLED, _MOST_SAMPLED = 24, 1000  # one member in so many, up to so many


class Ranking(NamedTuple):
    """The front, fitness and neighbours of a set of positive vectors, by Ir."""

    S: Floats
    neighbours: Neighbours
    non_dominated: Mask
    fitness: Floats  # the least Ir(x|y) over all other y
    dominator: Ints  # for the dominated, the first non-dominated y that gives it


@step
def rank(S: Floats, depth: int) -> Ranking:
    """Rank positive rows by Ir: the front, and its fitness. `rank_dominated` does the others.

    `depth` is the number of neighbours to remember, and bears on speed alone.
    """
    n = len(S)
    neighbours = find_neighbours(S, IR, depth, all_true(n))
    ranking = Ranking(S, neighbours, np.empty(n, np.bool_), np.empty(n), np.empty(n, np.int64))
    _read_front(
        n, 5, neighbours.lists.values, ranking.non_dominated, ranking.fitness, ranking.dominator
    )
    return ranking


@parallel_kernel
def _read_front(
    start: int, stop: int, values: Floats, front: Mask, fitness: Floats, dominator: Ints
) -> None:
    for i in range(start, stop):
        front[i], fitness[i], dominator[i] = values[i, 0] >= 0, values[i, 0], NOBODY


@step
def rank_dominated(ranking: Ranking, n_fittest: int) -> None:
    """Fill in the fitness and dominator of at least the `n_fittest` best dominated rows."""
    (S, neighbours, on_front, fitness, dominator), size = ranking, len(ranking.S)
    rest = in_tree_order(neighbours.tree, without(all_true(size), on_front))
    if not len(rest) or n_fittest <= 0:
        return
    # Ir(x|y) rises with y, so whatever dominates y does as well: the front alone will do.
    front = indices(on_front)
    tree = build_tree(pick_rows(S, front), 1)
    candidates = all_candidates(tree)
    _, _, found, values, _ = new_request(IR_DOMINATED, S, size, 1)

    # The least fit cost most to rank. A sample says below which value they can give up.
    sample, floor = _sample(rest), -np.inf
    place = int(n_fittest * len(sample) / len(rest) + 2 * math.sqrt(len(sample)))
    if place < len(sample):
        run_queries(sample, tree, candidates, Request(IR_DOMINATED, S, found, values, floor))
        floor = _estimate_floor(values, sample, place)
    while True:
        run_queries(
            rest, tree, candidates, Request(IR_DOMINATED, S, found, values, floor * 1.001 - 1e-9)
        )
        if _note_dominators(fitness, dominator, front, rest, found, values, floor) >= min(
            n_fittest, len(rest)
        ):
            break
        floor = -np.inf


@kernel
def _sample(members: Ints) -> Ints:
    sample = np.empty(min(len(members) // _SAMPLED, _MOST_SAMPLED), np.int64)
    for i in range(len(sample)):
        sample[i] = members[i * len(members) // len(sample)]
    return sample


@kernel
def _estimate_floor(values: Floats, sample: Ints, place: int) -> float:
    negated = np.empty(len(sample))
    for i, member in enumerate(sample):
        negated[i] = -values[member, 0]
    return -nth_least(negated, arange(len(sample)), place)


@kernel
def _note_dominators(
    fitness: Floats,
    dominator: Ints,
    front: Ints,
    rest: Ints,
    found: Ints,
    values: Floats,
    floor: float,
) -> int:
    """Store the fitness and dominator of each row in `rest`. Return how many reach `floor`."""
    n_ranked = 0
    for i in rest:
        fitness[i], dominator[i] = values[i, 0], front[found[i, 0]]
        n_ranked += values[i, 0] >= floor
    return n_ranked


@kernel
def fittest(fitness: Floats, n: int) -> Mask:
    """Return a mask of the non-dominated rows, and of the fittest others up to n in all."""
    size = len(fitness)
    negated, index, front = np.empty(size), np.empty(size), np.empty(size, np.bool_)
    for i in range(size):
        negated[i], index[i], front[i] = -fitness[i], i, fitness[i] >= 0
    others = indices(without(all_true(size), front))
    return either(front, mask_of(pick_least(negated, index, others, n - count(front)), size))


@step
def mates(ranking: Ranking, survivors: Mask) -> Ints:
    """Return each survivor's nearest other survivor by Ir, as an index among the survivors.

    A dominated member gets its dominator, or NOBODY if that did not survive, or if the member's
    ranking is not complete.
    """
    on_front = without(survivors, without(survivors, ranking.non_dominated))
    neighbour = nearest(ranking.neighbours, on_front, survivors)
    return _renumber(neighbour, ranking.dominator, indices(survivors))


@kernel
def _renumber(neighbour: Ints, dominator: Ints, survivors: Ints) -> Ints:
    # `place` has an extra entry in front, for NOBODY.
    place, places = np.full(len(neighbour) + 1, NOBODY), np.empty(len(survivors), np.int64)
    for i in range(len(survivors)):
        place[survivors[i] + 1] = i
    for i, member in enumerate(survivors):
        places[i] = place[max(neighbour[member], dominator[member]) + 1]  # One of them is NOBODY.
    return places
