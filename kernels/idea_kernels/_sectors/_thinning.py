"""The removal of the most crowded. Sectors note when members would leave, and the earliest do."""

from typing import NamedTuple

import numpy as np

from .._basics import count, indices, mask_earliest, power_of_two, without
from .._runtime import (
    Floats,
    Ints,
    Mask,
    borrow_floats,
    borrow_ints,
    borrow_tile,
    give_back,
    helper,
    linked,
    parallel_kernel,
)
from .._search import fill_tournament, update_key, winner
from ._partition import Sectors, merge_sectors
from ._scan import BY_DISTANCE, Sector, cost_of, exclude, gather, is_excluded, nearest, room_for

_MOST_SHRINKAGE = 6  # in one round. A sector that kept only a few could not space them well.


class Duels(NamedTuple):
    """Each sector member's nearest neighbour and distance, while the most crowded are removed."""

    rivals: Ints  # its nearest, or itself if nobody is nearer than its cap
    gaps: Floats  # the value to that rival; infinite for those that stay
    caps: Floats
    sums: Floats  # of two rivals, the one with the greater sum goes
    keys: Floats  # room for the tournament, with `players`
    players: Ints


@helper
def borrow_duels(most: int) -> Duels:
    """Allocate `Duels` for `most` members on the heap, since a thread's stack may be too small."""
    gaps, caps, sums = borrow_floats(most), borrow_floats(most), borrow_floats(most)
    size = 2 * power_of_two(most)
    return Duels(borrow_ints(most), gaps, caps, sums, borrow_floats(size), borrow_ints(size))


@helper
def give_back_duels(duels: Duels) -> None:
    for floats in (duels.gaps, duels.caps, duels.sums, duels.keys):
        give_back(floats)
    give_back(duels.rivals)
    give_back(duels.players)


class Holders(NamedTuple):
    """Each member's reference ray, and each ray's kept member, a neighbour even across sectors."""

    owner: Ints
    rows: Ints  # each ray's pinned member


@linked
def thin_locally(
    Z: Floats,
    points: Floats,
    sectors: Sectors,
    present: Mask,
    pinned: Mask,
    holders: Holders,
    n: int,
) -> Mask:
    """Remove the member nearest to another, again and again, until n of those `present` remain.

    Nearness is that of their `points`. Its neighbour goes instead if that has the larger sum in Z.
    `pinned` members, at most n, never go.
    """
    if count(pinned) == n:
        return pinned
    while count(present) > n:
        groups, times = merge_sectors(sectors, present), np.empty(len(points))
        cost = cost_of(sectors.most, points.shape[1])
        _time_exits(len(groups.edges) - 1, cost, Z, points, groups, present, pinned, holders, times)
        free, size = indices(without(present, pinned)), count(present)
        n_leaving = size - max(n, size // _MOST_SHRINKAGE)
        present = without(present, mask_earliest(times, free, n_leaving))
    return present


@parallel_kernel
def _time_exits(
    start: int,
    stop: int,
    Z: Floats,
    points: Floats,
    sectors: Sectors,
    present: Mask,
    pinned: Mask,
    holders: Holders,
    times: Floats,
) -> None:
    (edges, most), m = sectors, points.shape[1]
    room, rows = borrow_tile(room_for(most, m)), borrow_ints(most + 1)
    duels = borrow_duels(most)
    _, gaps, caps, sums, _, _ = duels
    for number in range(start, stop):
        sector = gather(points, present, edges[number:], edges[:0], BY_DISTANCE, rows, room)
        for i, member in enumerate(sector.members):
            gaps[i] = np.inf
            if not pinned[member]:
                holder = holders.rows[holders.owner[member]] if len(holders.owner) else member
                sums[i], squares = _sum_and_distance(Z[member], points[member], points[holder])
                caps[i] = np.inf if holder == member else squares
                find_rival(sector, duels, i)
        play_duels(sector, duels, sector.n_own, times)
    give_back(room)
    give_back(rows)
    give_back_duels(duels)


@helper
def _sum_and_distance(z: Floats, point: Floats, other: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for k in range(len(point)):
        total, squares = total + z[k], squares + (point[k] - other[k]) ** 2
    return total, squares


@helper
def find_rival(sector: Sector, duels: Duels, i: int) -> None:
    j, gap = nearest(sector, i)
    duels.rivals[i], duels.gaps[i] = (j, gap) if gap < duels.caps[i] else (i, duels.caps[i])


@helper
def play_duels(sector: Sector, duels: Duels, most: int, times: Floats) -> None:
    """Remove up to `most` of a sector's members, the most crowded first, and record their order.

    `times` gets each member's distance to its neighbour when it was removed, or infinity if kept.
    """
    (rivals, gaps, _, sums, keys, players), size = duels, 2 * power_of_two(sector.n_own)
    tournament = keys[:size], players[:size]
    fill_tournament(tournament, gaps[: sector.n_own])
    for member in sector.members[: sector.n_own]:
        times[member] = np.inf
    while most > 0:
        i, gap = winner(tournament)
        if gap == np.inf:
            break
        j = rivals[i]
        if is_excluded(sector, j):  # A stale gap is still a lower bound, and is mended only now.
            find_rival(sector, duels, i)
        else:
            i = j if j < sector.n_own and gaps[j] < np.inf and sums[j] > sums[i] else i
            exclude(sector, i)
            times[sector.members[i]], gaps[i], most = gap, np.inf, most - 1
        update_key(tournament, i, gaps[i])
