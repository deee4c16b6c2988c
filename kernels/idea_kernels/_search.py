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
    first_lane,
    if_above,
    larger,
    least_of,
    load,
    load_column,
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
    FAR,
    IR,
    IR_DOMINATED,
    MINKOWSKI,
    blur_around,
    exact,
    exact_to_box,
    reach,
    screen,
    shortfall,
)
from ._threads import parallel_kernel
from ._tree import Roster, Tree, as_seen
from ._types import NOBODY, Floats, Ints, Singles

DEEPEST = 4  # the longest list that can be asked for

_KEPT = DEEPEST + 2  # by a rough walk: room for the asker itself, and one to spare
_LEVELS = 7  # more than any tree has
_PATIENCE = 2 * WIDTH  # points that a second walk measures before it turns to the exact boxes
_TAG_ERROR = N_TAGS * 2.0**-22
_LIMIT, _BLUR = _KEPT, _KEPT + 1
_YES, _NO = np.True_, np.False_  # Numba would compile a callee anew for each Python literal


class Query(NamedTuple):
    """Who asks, and where the answers go."""

    measure: int
    points: Floats  # of outsiders; empty if the askers are on the roster
    found: Ints  # for each asker, its nearest others on the roster, nearest first, then NOBODY
    values: Floats  # theirs, then infinity; all minus infinity where IR gave up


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
    for k in range(len(probes)):
        store(probes, k, 0.0)  # for the lanes that a short packet leaves empty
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
    logarithmic = int(query.measure <= IR_DOMINATED)
    for lane in range(len(askers)):
        asker = askers[lane]
        if len(query.points):
            for k in range(len(probes)):
                points[lane, k] = query.points[asker, k]
                probes[k, lane] = as_seen(points[lane, k], tree.boxes[0, 0, k], logarithmic)
        else:
            slot = tree.slot[asker]
            for k in range(len(probes)):
                points[lane, k] = tree.points[slot, k]
                probes[k, lane] = tree.low[len(tree.high) + slot // WIDTH, k, slot % WIDTH]
    for row in range(_KEPT + 1):
        store(state, row, FAR)
    store(state, _BLUR, blur_around(probes))


@helper
def _walk(
    tree: Tree, roster: Roster, query: Query, packet: _Packet, who: int, rough: np.bool_
) -> bool:
    """Offer the askers in the lanes `who` every point within their limits, depth first.

    Returns False if a rough walk ran out of tags.
    """
    first_leaf, state = len(tree.high), packet.state
    # For each level: who entered it, their screens, each lane's least, and the lanes still wanted.
    entered, screens = stack_ints(_LEVELS), stack_tiles(_LEVELS, WIDTH)
    promise, pending = stack_tiles(1, _LEVELS)[0], stack_ints(_LEVELS)

    # Members start in their own leaf and work outwards, so the limits are tight from the start.
    tile = 0
    if not len(query.points):
        tile = first_leaf + tree.slot[packet.askers[first_lane(who)]] // WIDTH
    active, level, searched, n_offered = who, 0, 0, 0
    while True:
        if not rough and n_offered > _PATIENCE:
            active = _within_exact_reach(tree, query, packet, active, tile)
        rows = screens[level]
        wanted, least = _screen_tile(tree, query.measure, packet, active, tile, rows)
        wanted &= roster.occupied[tile] & ~searched
        entered[level], pending[level] = active, wanted if tile < first_leaf else 0
        store(promise, level, least)
        if wanted and tile >= first_leaf:
            first_slot = (tile - first_leaf) * WIDTH
            if not rough:
                n_offered += _offer_exactly(
                    tree, roster, query, packet, active, wanted, first_slot, rows
                )
            elif n_offered + WIDTH <= N_TAGS:
                n_offered = _offer_roughly(
                    query, packet, n_offered, active, wanted, first_slot, rows
                )
            else:
                return False

        active = searched = 0
        while not active:
            if pending[level]:
                lane = first_lane(pending[level])
                if len(query.points) or not rough:  # a member's limit is tight in any order
                    lane = _least_lane(load(promise, level), pending[level])
                pending[level] ^= 1 << lane
                active = (
                    at_most(load_column(screens[level], lane), load(state, _LIMIT)) & entered[level]
                )
                if active:
                    tile, level = tile * WIDTH + 1 + lane, level + 1
            elif level:
                tile, level = (tile - 1) // WIDTH, level - 1
            elif tile:
                tile, active, searched = (tile - 1) // WIDTH, who, 1 << (tile - 1) % WIDTH
            else:
                return True


@inline
def _screen_tile(
    tree: Tree, measure: int, packet: _Packet, askers: int, tile: int, rows: Singles
) -> tuple[int, Lanes]:
    """Fill each asker's row. Returns the lanes within anyone's limit, and their least screens."""
    least, excess = repeat(np.inf), repeat(np.inf)
    while askers:
        asker = first_lane(askers)
        askers &= askers - 1
        bounds = screen(measure, packet.probes, asker, tree, tile)
        store(rows, asker, bounds)
        least = smaller(least, bounds)
        excess = smaller(excess, bounds - load_one(packet.state, _LIMIT, asker))
    return at_most(excess, 0.0), least


@inline
def _least_lane(bounds: Lanes, lanes: int) -> int:
    return first_lane(lanes & at_most(bounds, least_of(only(bounds, lanes, np.inf))))


@inline
def _offer_roughly(
    query: Query,
    packet: _Packet,
    tag: int,
    askers: int,
    wanted: int,
    first_slot: int,
    rows: Singles,
) -> int:
    """An insertion sort for every asker at once. Returns the next free tag."""
    state = packet.state
    # Six names rather than a loop, so that the list stays in registers.
    a, b, c = load(state, 0), load(state, 1), load(state, 2)
    d, e, f = load(state, 3), load(state, 4), load(state, 5)
    while wanted:
        lane = first_lane(wanted)
        wanted &= wanted - 1
        packet.slots[tag] = first_slot + lane
        entry = tagged(only(load_column(rows, lane), askers, FAR), tag)
        tag += 1
        f, e, d = _between(e, f, entry), _between(d, e, entry), _between(c, d, entry)
        c, b, a = _between(b, c, entry), _between(a, b, entry), smaller(a, entry)
    store(state, 0, a), store(state, 1, b), store(state, 2, c)
    store(state, 3, d), store(state, 4, e), store(state, 5, f)

    blur = load(state, _BLUR)
    last = load(state, query.found.shape[1] - min(len(query.points), 1))
    # It looks a little past its last wanted neighbour, who may lose the place when measured.
    limit = last + magnitude(last) * (shortfall(query.measure) + 2 * _TAG_ERROR) + blur * 4.0
    limit = smaller(limit, f)
    if query.measure == IR:  # whoever is surely dominated looks no further
        limit = if_above(a + blur, 0.0, limit, -FAR)
    store(state, _LIMIT, limit)
    return tag


@inline
def _between(low: Lanes, high: Lanes, value: Lanes) -> Lanes:
    return smaller(high, larger(low, value))


@inline
def _confirm(tree: Tree, roster: Roster, query: Query, packet: _Packet, complete: bool) -> int:
    """Measure what the rough walk kept. Returns the lanes for which it may have missed a point."""
    askers, _, probes, state, slots = packet
    doubtful = 0
    for lane in range(len(askers)):
        asker, limit = askers[lane], state[_LIMIT, lane]
        _clear(query, asker, np.inf)
        for rank in range(_KEPT):
            if state[rank, lane] >= FAR or (rank and state[rank, lane] > limit):
                break
            _measure_slot(tree, roster, query, packet, lane, slots[tag_of(state[rank, lane])])
        worst = _worst(query, asker)
        if worst == -np.inf:
            continue
        needed = reach(query.measure, worst, state[_BLUR, lane], len(probes))
        covered = limit >= FAR or needed < limit - abs(limit) * _TAG_ERROR
        if not (complete and covered):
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
            if nearest > _worst(query, packet.askers[lane]):
                lanes ^= 1 << lane
    return lanes


@inline
def _offer_exactly(
    tree: Tree,
    roster: Roster,
    query: Query,
    packet: _Packet,
    askers: int,
    wanted: int,
    first_slot: int,
    rows: Singles,
) -> int:
    """Measure each point that passes an asker's screen. Returns how many did."""
    state, n_measured = packet.state, 0
    for asker in range(WIDTH):
        for lane in range(WIDTH if askers >> asker & 1 else 0):
            if wanted >> lane & 1 and rows[asker, lane] <= state[_LIMIT, asker]:
                _measure_slot(tree, roster, query, packet, asker, first_slot + lane)
                worst, blur = _worst(query, packet.askers[asker]), state[_BLUR, asker]
                state[_LIMIT, asker] = reach(query.measure, worst, blur, len(packet.probes))
                n_measured += 1
    return n_measured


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
    if value < 0 and query.measure == IR:
        _clear(query, asker, -np.inf)
        return
    while member != NOBODY and (
        member == itself or _insert(query.found[asker], query.values[asker], member, value)
    ):
        member = roster.next_copy[member]


@inline
def _worst(query: Query, asker: int) -> float:
    return float(query.values[asker, query.values.shape[1] - 1])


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
