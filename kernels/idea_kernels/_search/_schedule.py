"""The times at which members leave, if the most crowded are removed one at a time.

A removal is a duel between a member and its nearest other, and duels take place in order of that
value. So the value serves as a time. A removal only moves others' nearest further off, and most
duels can be decided, at once and in any order, from the two members alone.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import NOBODY, Floats, Ints, Mask, helper, kernel, parallel_kernel, vectorised
from ._batch import Request
from ._measures import IR


class Schedule(NamedTuple):
    """For each member, its nearest remaining neighbour, and the distance at which it is removed."""

    clock: Floats  # the time of its next duel, at the earliest, or of the one that it lost
    rival: Ints  # its opponent in that duel, or NOBODY if its list has run out
    place: Ints  # its place in its list; past the end of the first, in its renewed one
    until: Floats  # the last time at which others can meet it: infinity until it has lost
    turn: Floats  # the order of the duel that it lost, among those at the same time


@kernel
@vectorised
def new_schedule(present: Mask) -> Schedule:
    """Return a `Schedule` with no removals yet. A member whose `clock` is never set is kept."""
    n = len(present)
    until = np.empty(n)
    for i in range(n):
        until[i] = np.inf if present[i] else -np.inf
    return Schedule(
        np.full(n, np.inf), np.empty(n, np.int64), np.zeros(n, np.int64), until, np.empty(n)
    )


@helper
def turn_of(i: int, j: int, size: int) -> float:
    """Return the key that orders removals at equal distance: by member i, then by neighbour j."""
    return float(i * size + j)


@helper
def advance_rival(i: int, schedule: Schedule, lists: Request, renewed: Request) -> None:
    """Set member i's `rival` to its nearest surviving neighbour, and `clock` to their distance."""
    depth, place, rival = lists.found.shape[1], schedule.place[i], NOBODY
    skipped = depth + 1 if place > depth else 0
    found, values = (renewed.found, renewed.values) if skipped else (lists.found, lists.values)
    place -= skipped
    while place < depth:
        rival = found[i, place]
        if rival == NOBODY or schedule.until[rival] >= values[i, place]:
            break
        place, rival = place + 1, NOBODY
    schedule.clock[i] = values[i, min(place, depth - 1)]
    schedule.rival[i], schedule.place[i] = rival, place + skipped


@parallel_kernel
def find_rivals(
    start: int, stop: int, members: Ints, schedule: Schedule, lists: Request, renewed: Request
) -> None:
    for i in members[start:stop]:
        advance_rival(i, schedule, lists, renewed)


@parallel_kernel
def play_round(
    start: int,
    stop: int,
    members: Ints,
    schedule: Schedule,
    lists: Request,
    renewed: Request,
    merit: Floats,
) -> None:
    """Mark as removed each member that is sure to go before its nearest neighbour does.

    Removal goes by rising distance, and of mutual neighbours the one of less `merit` goes. Other
    ties are left open. Another thread may be updating the neighbour meanwhile, but what was true of
    it stays true. So timing decides in which round a removal is known, and never its distance.
    """
    clock, rival = schedule.clock, schedule.rival
    for i in members[start:stop]:
        if rival[i] != NOBODY and schedule.until[rival[i]] < clock[i]:
            advance_rival(i, schedule, lists, renewed)
        j, time = i if rival[i] == NOBODY else rival[i], clock[i]
        theirs = clock[j]
        if theirs == time and rival[j] == i:
            if merit[i] < merit[j] or (merit[i] == merit[j] and i < j):
                # If the measure is symmetric, nobody else's duel with i comes before this one.
                symmetric = lists.measure != IR or time == 0
                schedule.until[i] = np.nextafter(time, -1.0) if symmetric else time
                schedule.turn[i] = turn_of(min(i, j), max(i, j), len(clock))
        else:
            schedule.until[i] = time if theirs > time else np.inf
            schedule.turn[i] = turn_of(i, j, len(clock))
