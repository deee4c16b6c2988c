"""The loop behind the promising region, truncation and refill: remove the most crowded, repair.

Parallel rounds decide when most members leave, some beyond the last removal that is wanted. A
heap decides the rest in order. The earliest to leave are then just those of a plain loop.
"""

import numpy as np

from .._basics import copy_of, count, indices, mask_of, nth_least, pick, pick_least, without
from .._runtime import NOBODY, Floats, Ints, Mask, check_signals, kernel, linked, on_demand, step
from ._batch import Request
from ._candidates import Candidates, discard, in_tree_order
from ._neighbours import Neighbours, new_request
from ._schedule import Schedule, advance_rival, find_rivals, new_schedule, play_round, turn_of
from ._tournament import new_tournament, update_key, winner
from ._walk import run_queries

_SMALL, _FEW = 400, 24  # members, at first and later on, for whom the heap is quicker than rounds
_STALLED = 0.85  # the share left open at which rounds are not worth going on with

Left = tuple[Ints, float]  # the undecided members, and the horizon after which no duel matters


@linked
def thin(present: Mask, neighbours: Neighbours, n: int, pinned: Mask, merit: Floats) -> Mask:
    """Remove the member nearest to another, again and again, until n of those `present` remain.

    Its neighbour goes instead if that has less `merit`, which needs a symmetric measure. `pinned`
    members, at most n, never go.
    """
    (tree, listed, lists), size, excess = neighbours, len(present), count(present) - n
    if excess <= 0:
        return present
    free, schedule = indices(without(present, pinned)), new_schedule(present)
    candidates = Candidates(
        copy_of(listed.occupied), copy_of(listed.first), copy_of(listed.next_copy), schedule.until
    )
    renewed = new_request(lists.measure, lists.points, size, lists.found.shape[1])

    among, left = Neighbours(tree, candidates, lists), (free, np.inf)
    find_rivals(len(free), 10, free, schedule, lists, renewed)
    if len(free) > _SMALL:
        left = _decide_in_rounds(left, schedule, among, renewed, merit, excess)
    undecided, horizon = left
    _play_in_order(undecided, schedule, among, renewed, merit, horizon, excess)
    leaving = pick_least(schedule.clock, schedule.turn, _list_gone(free, schedule, horizon), excess)
    return without(present, mask_of(leaving, size))


@on_demand
def _decide_in_rounds(
    left: Left,
    schedule: Schedule,
    neighbours: Neighbours,
    renewed: Request,
    merit: Floats,
    excess: int,
) -> Left:
    (tree, candidates, lists), (free, horizon) = neighbours, left
    undecided = free
    while True:
        _play_rounds(undecided, schedule, lists, renewed, merit)
        if horizon == np.inf:
            gone = _list_gone(free, schedule, horizon)
            if len(gone) >= excess:
                horizon = nth_least(schedule.clock, gone, excess)
        n_before, undecided = len(undecided), _list_undecided(undecided, schedule, horizon)
        if len(undecided) <= _FEW or len(undecided) > _STALLED * n_before:
            return undecided, horizon
        moving = in_tree_order(tree, _find_stranded(undecided, schedule, lists))
        run_queries(moving, tree, candidates, renewed)
        find_rivals(len(moving), 10, moving, schedule, lists, renewed)


@step
def _play_rounds(
    members: Ints, schedule: Schedule, lists: Request, renewed: Request, merit: Floats
) -> None:
    n_before = 2 * len(members) + 1
    while len(members) <= _STALLED * n_before and len(members):
        play_round(len(members), 20, members, schedule, lists, renewed, merit)
        n_before, members = len(members), _list_playing(members, schedule)


@kernel
def _list_playing(members: Ints, schedule: Schedule) -> Ints:
    listed, n_listed = np.empty(len(members) + 1, np.int64), 0
    for i in members:
        listed[n_listed] = i
        n_listed += (schedule.until[i] == np.inf) & (schedule.rival[i] != NOBODY)
    return listed[:n_listed]


@kernel
def _list_gone(members: Ints, schedule: Schedule, horizon: float) -> Ints:
    listed, n_listed = np.empty(len(members) + 1, np.int64), 0
    for i in members:
        listed[n_listed] = i
        n_listed += (schedule.until[i] < np.inf) & (schedule.clock[i] <= horizon)
    return listed[:n_listed]


@kernel
def _list_undecided(members: Ints, schedule: Schedule, horizon: float) -> Ints:
    listed, n_listed = np.empty(len(members) + 1, np.int64), 0
    for i in members:
        listed[n_listed] = i
        n_listed += (
            (schedule.until[i] == np.inf)
            & (schedule.clock[i] <= horizon)
            & (schedule.clock[i] < np.inf)
        )
    return listed[:n_listed]


@kernel
def _find_stranded(members: Ints, schedule: Schedule, lists: Request) -> Mask:
    """Return a mask of the members with no listed neighbour left, and switch them to a new list."""
    stranded = np.zeros(len(schedule.rival), np.bool_)
    for i in members:
        if schedule.rival[i] == NOBODY:
            stranded[i], schedule.place[i] = True, lists.found.shape[1] + 1
    return stranded


@kernel
def _play_in_order(
    members: Ints,
    schedule: Schedule,
    neighbours: Neighbours,
    renewed: Request,
    merit: Floats,
    horizon: float,
    most: int,
) -> None:
    """Remove the most crowded one at a time, until `most` have gone or distances pass `horizon`."""
    (tree, candidates, lists), (clock, rival, place, until, turn) = neighbours, schedule
    # A stale clock is still a lower bound, and needs repair only once it is the least of all.
    tournament = new_tournament(pick(clock, members))
    n_steps = 0
    while most > 0:
        n_steps += 1
        if n_steps % 1024 == 0:
            check_signals()
        entry, time = winner(tournament)
        if time > horizon or time == np.inf:
            break
        i = members[entry]
        if until[i] == np.inf:
            advance_rival(i, schedule, lists, renewed)
        j = rival[i]
        if until[i] < np.inf or clock[i] > time:
            update_key(tournament, entry, np.inf if until[i] < np.inf else clock[i])
        elif j == NOBODY:
            run_queries(members[entry : entry + 1], tree, candidates, renewed)
            place[i] = lists.found.shape[1] + 1
        else:
            loser = j  # It stays j if a round decided that j left at this time, but earlier.
            if until[j] > time or turn[j] > turn_of(i, j, len(clock)):
                loser = j if clock[j] == time and merit[j] < merit[i] else i
                most -= until[loser] == np.inf
                clock[loser], turn[loser] = time, turn_of(i, j, len(clock))
            until[loser] = -np.inf
            discard(tree, candidates, loser)
