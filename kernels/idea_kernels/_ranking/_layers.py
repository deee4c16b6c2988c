"""Non-dominated layers: the front, the front of the rest, and so on."""

import numpy as np

from .._basics import all_of, count, either, without
from .._runtime import Mask, kernel, step
from .._search import DOMINANCE, Query, search_among
from ._indicator import Ranking


@step
def whole_layers(ranking: Ranking, chosen: Mask, n: int, most: int) -> tuple[Mask, Mask]:
    """The chosen with as many whole layers as leave room within n, and the next layer.

    That is empty if it would come after `most` others.
    """
    tree, _, lists = ranking.neighbours
    layer, rest = ranking.non_dominated, all_of(len(chosen))
    query = _first_places(lists)
    for _ in range(most):
        if count(either(chosen, layer)) >= n:
            return chosen, layer
        chosen, rest = either(chosen, layer), without(rest, layer)
        # A search leaves each of the dominated one dominator. While that stays, it need not ask.
        askers = _unshaded(query, rest)
        search_among(tree, query, askers, rest)
        layer = _not_given_up(query, askers)
    return chosen, np.zeros(len(chosen), np.bool_)


@kernel
def _first_places(lists: Query) -> Query:
    found = np.empty((len(lists.found), 1), np.int64)
    for i in range(len(found)):
        found[i, 0] = lists.found[i, 0]
    return Query(DOMINANCE, lists.points, found, np.empty((len(found), 1)), 0.0)


@kernel
def _unshaded(query: Query, rest: Mask) -> Mask:
    asks = np.empty(len(rest), np.bool_)
    for i in range(len(rest)):
        asks[i] = rest[i] and not rest[query.found[i, 0]]
    return asks


@kernel
def _not_given_up(query: Query, askers: Mask) -> Mask:
    layer = np.empty(len(askers), np.bool_)
    for i in range(len(askers)):
        layer[i] = askers[i] & (query.values[i, 0] >= 0)
    return layer
