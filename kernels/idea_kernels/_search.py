"""The one nearest-neighbour search: exact, pruned by the tree's boxes, ties to the lowest index.

Up to `WIDTH` askers that lie close together walk the tree as a packet, one to a lane. A rough walk
keeps each one's best few by the screen alone, with no branch for any single asker. Those few are
then measured exactly. The rare asker for whom that leaves a doubt walks again, and measures all
that passes the screen.
"""

from typing import NamedTuple

import numpy as np

from ._jit import helper, inline, step
from ._lanes import (
    N_TAGS,
    WIDTH,
    Lanes,
    at_most,
    count_lanes,
    first_lane,
    if_above,
    larger,
    least_of,
    load,
    load_one,
    magnitude,
    only,
    repeat,
    smaller,
    stack_ints,
    stack_rows,
    stack_tiles,
    store,
    tag_of,
    tagged,
)
from ._measures import (
    IR_FRONT,
    MINKOWSKI,
    blur_around,
    exact,
    exact_to_box,
    reach,
    screen,
    shortfall,
)
from ._threads import parallel_kernel
from ._tree import HORIZON, Roster, Tree
from ._types import NOBODY, Floats, Ints, Singles

DEEPEST = 4  # the longest list that can be asked for

_KEPT = DEEPEST + 2  # by a rough walk: room for the asker itself, and one to spare
_LEVELS = 7  # more than any tree has
_PATIENCE = 2 * WIDTH  # points that a second walk measures before it turns to the exact boxes
_TAG_ERROR = N_TAGS * 2.0**-22
_FAR = 2.0**100  # past any screen
_LIMIT, _BLUR = _KEPT, _KEPT + 1
_YES, _NO = np.True_, np.False_  # Numba would compile a callee anew for each Python literal


class Query(NamedTuple):
    """Who asks, and where the answers go."""

    measure: int
    points: Floats  # of outsiders; empty if the askers are on the roster, as Ir requires
    found: Ints  # for each asker, its nearest others on the roster, nearest first, then NOBODY
    values: Floats  # theirs, then infinity; all minus infinity where IR_FRONT gave up


class _Packet(NamedTuple):
    askers: Ints
    points: Floats  # theirs
    probes: Singles  # [objective, asker], as the screens see them
    state: Singles  # [row, asker]: the _KEPT least screens so far, tagged; then _LIMIT and _BLUR
    slots: Ints  # of each tag


@parallel_kernel
def search(start: int, stop: int, tree: Tree, roster: Roster, query: Query, askers: Ints) -> None:
    """Answer the askers, `WIDTH` to each row of work."""
    probes, state = stack_tiles(1, tree.low.shape[1])[0], stack_tiles(1, _KEPT + 2)[0]
    points, slots = stack_rows(WIDTH, len(probes)), stack_ints(N_TAGS)
    for row in range(start, stop):
        packet = _Packet(askers[row * WIDTH : (row + 1) * WIDTH], points, probes, state, slots)
        _board(tree, query, packet)
        complete = _walk(tree, roster, query, packet, (1 << len(packet.askers)) - 1, _YES)
        doubtful = _confirm(tree, roster, query, packet, complete)
        if doubtful:
            _walk(tree, roster, query, packet, doubtful, _NO)


@inline
def _board(tree: Tree, query: Query, packet: _Packet) -> None:
    askers, points, probes, state, _ = packet
    for lane in range(WIDTH):
        asker = askers[min(lane, len(askers) - 1)]  # spare lanes repeat the last
        if len(query.points):
            for k in range(len(probes)):
                points[lane, k] = query.points[asker, k]
                probes[k, lane] = min(max(points[lane, k] - tree.boxes[0, 0, k], -HORIZON), HORIZON)
        else:
            slot = tree.slot[asker]
            for k in range(len(probes)):
                points[lane, k] = tree.points[slot, k]
                probes[k, lane] = tree.low[len(tree.high) + slot // WIDTH, k, slot % WIDTH]
    for row in range(_KEPT + 1):
        store(state, row, _FAR)
    store(state, _BLUR, blur_around(probes))


@helper
def _walk(
    tree: Tree, roster: Roster, query: Query, packet: _Packet, who: int, rough: np.bool_
) -> bool:
    """Offer the askers in the lanes `who` every point within their limits, depth first.

    Returns False if a rough walk ran out of tags.
    """
    measure, first_leaf = query.measure, len(tree.high)
    askers, _, probes, state, slots = packet
    # For each level: the lanes still to enter, their screens, and the least screen of each.
    pending, screens = stack_ints(_LEVELS), stack_tiles(_LEVELS, WIDTH)
    promise = stack_tiles(1, _LEVELS)[0]

    # Members start in their own leaf and work outwards, so the limits are tight from the start.
    tile = 0 if len(query.points) else first_leaf + tree.slot[askers[first_lane(who)]] // WIDTH
    active, level, searched, n_offered = who, 0, 0, 0
    while True:
        rows = screens[level]
        wanted = roster.occupied[tile] & ~searched
        if not rough and n_offered > _PATIENCE:
            active = _within_exact_reach(tree, query, packet, active, tile)
        # First each asker that got here screens the tile, unless that would spare few lanes.
        crowded = tile >= first_leaf and count_lanes(active) > WIDTH // 2
        if not crowded:
            screen(measure, probes, tree, tile, _YES, active, rows)
            wanted &= _wanted_by(active, rows, state, promise[level : level + 1])
        if wanted:
            screen(measure, probes, tree, tile, _NO, wanted, rows)
        if crowded:
            wanted = _rows_within_limits(wanted, rows, state)
        if wanted and tile >= first_leaf:
            first_slot = (tile - first_leaf) * WIDTH
            if not rough:
                _offer_exactly(tree, roster, query, packet, who, first_slot, wanted, rows)
            elif n_offered + WIDTH <= N_TAGS:
                _offer_roughly(query, packet, n_offered, first_slot, wanted, rows)
            else:
                return False
            n_offered += count_lanes(wanted)
        pending[level] = wanted if tile < first_leaf else 0

        active = searched = 0
        while not active:
            if pending[level]:
                lane = _least_lane(load(promise, level), pending[level])
                pending[level] ^= 1 << lane
                active = at_most(load(screens[level], lane), load(state, _LIMIT)) & who
                if active:
                    tile, level = tile * WIDTH + 1 + lane, level + 1
            elif level:
                tile, level = (tile - 1) // WIDTH, level - 1
            elif tile:
                tile, active, searched = (tile - 1) // WIDTH, who, 1 << (tile - 1) % WIDTH
            else:
                return True


@inline
def _wanted_by(askers: int, rows: Singles, state: Singles, promise: Singles) -> int:
    """The lanes within some asker's limit. Leaves each lane's least screen in `promise`."""
    least, excess = repeat(np.inf), repeat(np.inf)
    while askers:
        asker = first_lane(askers)
        askers &= askers - 1
        least = smaller(least, load(rows, asker))
        excess = smaller(excess, load(rows, asker) - load_one(state, _LIMIT, asker))
    store(promise, 0, least)
    return at_most(excess, 0.0)


@inline
def _rows_within_limits(wanted: int, rows: Singles, state: Singles) -> int:
    within = 0
    while wanted:
        row = first_lane(wanted)
        wanted &= wanted - 1
        within |= min(at_most(load(rows, row), load(state, _LIMIT)), 1) << row
    return within


@inline
def _least_lane(bounds: Lanes, lanes: int) -> int:
    return first_lane(lanes & at_most(bounds, least_of(only(bounds, lanes))))


@inline
def _offer_roughly(
    query: Query, packet: _Packet, tag: int, first_slot: int, wanted: int, rows: Singles
) -> None:
    """An insertion sort in every lane at once."""
    state, slots = packet.state, packet.slots
    while wanted:
        lane = first_lane(wanted)
        wanted &= wanted - 1
        slots[tag] = first_slot + lane
        entry = tagged(load(rows, lane), tag)
        tag += 1
        for rank in range(_KEPT):
            held = load(state, rank)
            store(state, rank, smaller(held, entry))
            entry = larger(held, entry)

    blur = load(state, _BLUR)
    last = load(state, query.found.shape[1] - min(len(query.points), 1))
    # It looks a little past its last wanted neighbour, who may lose the place when measured.
    limit = last + magnitude(last) * (shortfall(query.measure) + 2 * _TAG_ERROR) + blur * 4.0
    limit = smaller(limit, load(state, _KEPT - 1))
    if query.measure == IR_FRONT:  # whoever is surely dominated looks no further
        limit = if_above(load(state, 0) + blur, 0.0, limit, -_FAR)
    store(state, _LIMIT, limit)


@inline
def _confirm(tree: Tree, roster: Roster, query: Query, packet: _Packet, complete: bool) -> int:
    """Measure what the rough walk kept. Returns the lanes for which it may have missed a point."""
    askers, _, probes, state, slots = packet
    doubtful = 0
    for lane in range(len(askers)):
        asker, limit = askers[lane], state[_LIMIT, lane]
        _clear(query, asker, np.inf)
        for rank in range(_KEPT):
            if state[rank, lane] >= _FAR or (rank and state[rank, lane] > limit):
                break
            _measure_slot(tree, roster, query, packet, lane, slots[tag_of(state[rank, lane])])
        worst = query.values[asker, -1]
        needed = reach(query.measure, worst, state[_BLUR, lane], len(probes))
        covered = limit >= _FAR or needed < limit - abs(limit) * _TAG_ERROR
        if worst > -np.inf and not (complete and covered):
            doubtful |= 1 << lane
            state[_LIMIT, lane] = needed
            _clear(query, asker, worst)
    return doubtful


@inline
def _within_exact_reach(tree: Tree, query: Query, packet: _Packet, lanes: int, tile: int) -> int:
    # In a cluster too tight for single precision, only the exact boxes prune.
    for lane in range(len(packet.askers)):
        if lanes >> lane & 1:
            nearest = exact_to_box(query.measure, packet.points[lane], tree.boxes[tile])
            if nearest > query.values[packet.askers[lane], -1]:
                lanes ^= 1 << lane
    return lanes


@inline
def _offer_exactly(
    tree: Tree,
    roster: Roster,
    query: Query,
    packet: _Packet,
    who: int,
    first_slot: int,
    wanted: int,
    rows: Singles,
) -> None:
    askers, _, probes, state, _ = packet
    for row in range(WIDTH):
        lanes = at_most(load(rows, row), load(state, _LIMIT)) & who if wanted >> row & 1 else 0
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            _measure_slot(tree, roster, query, packet, lane, first_slot + row)
            worst = query.values[askers[lane], -1]
            state[_LIMIT, lane] = reach(query.measure, worst, state[_BLUR, lane], len(probes))


@inline
def _measure_slot(
    tree: Tree, roster: Roster, query: Query, packet: _Packet, lane: int, slot: int
) -> None:
    asker = packet.askers[lane]
    itself = NOBODY if len(query.points) else asker
    member = roster.first[slot]
    if member == itself and roster.next_copy[member] == NOBODY:
        return
    value = exact(query.measure, packet.points[lane], tree.points[slot])
    if value < 0 and query.measure == IR_FRONT:
        _clear(query, asker, -np.inf)
        return
    while member != NOBODY and (
        member == itself or _insert(query.found[asker], query.values[asker], member, value)
    ):
        member = roster.next_copy[member]


@inline
def _clear(query: Query, asker: int, value: float) -> None:
    for place in range(query.found.shape[1]):
        query.found[asker, place], query.values[asker, place] = NOBODY, value


@inline
def _insert(found: Ints, values: Floats, member: int, value: float) -> bool:
    """Put a member into the sorted list, if it earns a place."""
    place = len(found)
    while place and (
        value < values[place - 1]
        or (value == values[place - 1] and not 0 <= found[place - 1] < member)
    ):
        if place < len(found):
            found[place], values[place] = found[place - 1], values[place - 1]
        place -= 1
    if place == len(found):
        return False
    found[place], values[place] = member, value
    return True


@step
def answer(tree: Tree, roster: Roster, query: Query, askers: Ints) -> None:
    """Search for all the askers, who should be listed with those close together side by side."""
    cost = (20 if query.measure == MINKOWSKI else 4) * tree.low.shape[1] * WIDTH * 8
    search(-(-len(askers) // WIDTH), cost, tree, roster, query, askers)
