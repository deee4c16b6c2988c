"""The loop behind the promising region, truncation and refill: remove the most crowded, repair."""

import numpy as np

from .._runtime import NOBODY, Floats, Mask, count, kernel
from ._neighbours import Neighbours, first_present
from ._packet import Query
from ._tournament import enter, new_tournament, winner
from ._tree import enrol, strike
from ._walk import search


@kernel
def thin(neighbours: Neighbours, present: Mask, n: int, pinned: Mask, merit: Floats) -> Mask:
    """Remove the member nearest to another, again and again, until n of those `present` remain.

    Its neighbour goes instead if that has less `merit`. `pinned` members, at most n, never go.
    """
    tree, lists = neighbours
    size, depth = lists.found.shape
    remaining, found, keys = np.empty(size, np.bool_), np.empty((size, 1), np.int64), np.empty(size)
    for i in range(size):
        remaining[i], found[i, 0] = present[i], lists.found[i, 0]
        keys[i] = lists.values[i, 0] if present[i] and not pinned[i] else np.inf
    tournament, roster = new_tournament(keys), enrol(tree, present)
    again, asker = (
        Query(lists.measure, lists.points, found, np.empty((size, 1))),
        np.empty(1, np.int64),
    )

    # A removal can only move a member's nearest further off. So a stale key is still a lower
    # bound, and needs repair only once it has become the least of all.
    excess = count(present) - n
    while excess > 0:
        i, key = winner(tournament)
        j = found[i, 0]
        if j != NOBODY and remaining[j]:
            loser = j if not pinned[j] and merit[j] < merit[i] else i
            remaining[loser] = False
            strike(tree, roster, loser)
            enter(tournament, loser, np.inf)
            excess -= 1
            continue
        place = first_present(lists.found[i], remaining)
        if place < depth:
            found[i, 0] = lists.found[i, place]
            enter(tournament, i, lists.values[i, place])
        elif (
            key < lists.values[i, depth - 1]
        ):  # the end of its list may be far enough to spare a search
            enter(tournament, i, lists.values[i, depth - 1])
        else:
            asker[0] = i
            search(1, 0, tree, roster, again, asker)
            enter(tournament, i, again.values[i, 0])
    return remaining
