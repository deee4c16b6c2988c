"""The ranking by Ir within each sector: the front, its fitness, depth behind it, and mates.

All of it works on logarithms, in single precision. A member's height is their sum. With many
objectives, or behind a thin front, a few low members are the nearest by Ir to very many. So these
hubs are guests in every sector.
"""

from typing import NamedTuple

import numpy as np

from .._basics import all_true, count, indices
from .._ranking import dominates
from .._runtime import (
    NOBODY,
    Floats,
    Ints,
    Mask,
    Singles,
    borrow_tile,
    give_back,
    helper,
    kernel,
    on_demand,
    parallel_kernel,
    stack_ints,
    step,
)
from ._partition import Sectors, merge_sectors, widen
from ._scan import BY_IR, cost_of, exclude, gather, n_no_worse, nearest, room_for
from ._thinning import borrow_duels, find_rival, give_back_duels, play_duels
from ._witnesses import find_dominated

_N_HUBS, _SAMPLE = 64, 4096
_MANY = 6  # objectives, from which there are hubs
_LARGE, _WIDE = 8192, 512  # rows of a pool, and the members of each of its groups
_LEAST_SHARE = 0.75  # of the places that a sector would have if all were equally crowded
_WEIGHT = 16  # of one dominator in a member's own sector, in suspects


class LocalRanking(NamedTuple):
    front: Mask
    depth: Ints  # for the dominated: about how many dominate each
    fitness: Floats  # for the front: the value to each one's nearest
    times: Floats  # when each of the front would leave, if the least fit went one at a time


@step
def rank_locally(
    logs: Singles, heights: Floats, sectors: Sectors, eligible: Mask, n: int
) -> LocalRanking:
    """Rank the `eligible` rows by Ir in their sectors: front, fitness, depth and removal order.

    The removal order, `times`, goes far enough to cut the front down to n.
    """
    (size, m), (unbeaten, depth) = logs.shape, find_dominated(logs, heights, eligible)
    groups, n_unbeaten = _group_sectors(sectors, m, unbeaten), count(unbeaten)
    share = _LEAST_SHARE * n / n_unbeaten if n_unbeaten > n else 1.0
    hubs = _choose_hubs(heights, m >= _MANY, groups, unbeaten)
    ranking = LocalRanking(unbeaten, depth, np.empty(size), np.empty(size))
    _rank(len(groups.edges) - 1, cost_of(groups.most, m), logs, groups, hubs, share, ranking)
    return ranking


@step
def _group_sectors(sectors: Sectors, m: int, present: Mask) -> Sectors:
    """Merge adjacent sectors, the cells searched for neighbours; more widely if m is large."""
    is_large = m >= _MANY and len(present) > _LARGE
    return merge_sectors(widen(sectors, _WIDE if is_large else 0), present)


@kernel
def _choose_hubs(heights: Floats, are_wanted: bool, sectors: Sectors, present: Mask) -> Ints:
    """Return up to 64 `present` rows of low `heights`, to serve as neighbours in every sector."""
    least, best = np.full(_N_HUBS, np.inf), np.full(_N_HUBS, NOBODY)
    n = len(heights) if are_wanted and len(sectors.edges) > 2 else 0
    for turn, i in enumerate(range(0, n, len(heights) // (_SAMPLE + 1) + 1)):
        pile = turn % _N_HUBS
        if (heights[i] < least[pile]) & present[i]:
            least[pile], best[pile] = heights[i], i
    n_hubs = 0
    for i in best:
        best[n_hubs] = i
        n_hubs += i != NOBODY
    return best[:n_hubs]


@parallel_kernel
def _rank(
    start: int,
    stop: int,
    logs: Singles,
    sectors: Sectors,
    hubs: Ints,
    share: float,
    ranking: LocalRanking,
) -> None:
    (edges, most), (front, depth, fitness, times) = sectors, ranking
    room = borrow_tile(room_for(most + _N_HUBS, logs.shape[1]))
    rows = stack_ints(most + _N_HUBS + 1)
    duels = borrow_duels(most)
    rivals, gaps, caps, sums, _, _ = duels
    for number in range(start, stop):
        sector = gather(logs, front, edges[number:], hubs, BY_IR, rows, room)
        n_front = sector.n_own
        for i, member in enumerate(rows[: sector.n_own]):
            caps[i], sums[i] = np.inf, 0.0
            find_rival(sector, duels, i)
            fitness[member] = gaps[i]
            if gaps[i] <= 0 and dominates(logs[rows[rivals[i]]], logs[member]):
                front[member], depth[member], gaps[i], n_front = False, 1, np.inf, n_front - 1
                exclude(sector, i)
        play_duels(sector, duels, n_front - int(share * n_front), times)
    give_back(room)
    give_back_duels(duels)


@step
def local_mates(
    logs: Singles, heights: Floats, sectors: Sectors, survivors: Mask, is_thin: bool
) -> Ints:
    """Return each survivor's nearest other by Ir, as a place among the survivors, or NOBODY."""
    groups, members = _group_sectors(sectors, logs.shape[1], survivors), indices(survivors)
    hubs = _choose_hubs(heights, is_thin | (logs.shape[1] >= _MANY), groups, survivors)
    cost, mates = cost_of(groups.most, logs.shape[1]), np.empty(len(members), np.int64)
    _find_mates(len(groups.edges) - 1, cost, logs, groups, hubs, survivors, members, mates)
    return mates


@parallel_kernel
def _find_mates(
    start: int,
    stop: int,
    logs: Singles,
    sectors: Sectors,
    hubs: Ints,
    survivors: Mask,
    members: Ints,
    mates: Ints,
) -> None:
    edges, most = sectors.edges, sectors.most + _N_HUBS
    room, rows = borrow_tile(room_for(most, logs.shape[1])), stack_ints(most + 1)
    for number in range(start, stop):
        sector = gather(logs, survivors, edges[number:], hubs, BY_IR, rows, room)
        first = _count_below(members, edges[number])
        for i in range(sector.n_own):
            j, value = nearest(sector, i)
            place = first + j if j < sector.n_own else _count_below(members, rows[j])
            mates[first + i] = place if value < np.inf else NOBODY
    give_back(room)


@helper
def _count_below(members: Ints, row: int) -> int:
    """Return how many of the ascending `members` are less than `row`."""
    place, left = 0, len(members)
    while left > 1:
        place += left // 2 * (members[place + left // 2 - 1] < row)
        left -= left // 2
    return place + int(left and members[place] < row)


@on_demand
def refine_depth(depth: Ints, logs: Singles, sectors: Sectors) -> Ints:
    """Return each row's `depth`, a rough dominator count, plus a weighted count in its sector.

    With few objectives or many rows, most of those counted roughly merely share the row's bins.
    """
    finer, cost = np.empty(len(depth), np.int64), cost_of(sectors.most, logs.shape[1])
    _refine_depth(len(sectors.edges) - 1, cost, logs, sectors, all_true(len(depth)), depth, finer)
    return finer


@parallel_kernel
def _refine_depth(
    start: int, stop: int, logs: Singles, sectors: Sectors, present: Mask, depth: Ints, finer: Ints
) -> None:
    edges, most = sectors
    room, rows = borrow_tile(room_for(most, logs.shape[1])), stack_ints(most + 1)
    for number in range(start, stop):
        sector = gather(logs, present, edges[number:], edges[:0], BY_IR, rows, room)
        for i, member in enumerate(sector.members):
            finer[member] = depth[member] + _WEIGHT * n_no_worse(sector, i)
    give_back(room)
