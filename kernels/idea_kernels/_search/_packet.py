"""A packet: up to `WIDTH` askers that search together, one to a lane, and what they have found."""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    N_TAGS,
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Lanes,
    Singles,
    first_lane,
    helper,
    if_above,
    larger,
    load,
    load_column,
    magnitude,
    only,
    smaller,
    store,
    tag_of,
    tagged,
)
from ._measures import FAR, IR, IR_DOMINATED, blur_around, exact, exact_to_box, reach, shortfall
from ._tree import Roster, Tree, as_seen

DEEPEST = 4  # the longest list that can be asked for

_KEPT = DEEPEST + 2  # by a rough walk: room for the asker itself, and one to spare
LIMIT, _BLUR, STATE_ROWS = range(_KEPT, _KEPT + 3)
_TAG_ERROR = N_TAGS * 2.0**-22  # relative, from giving up a screen's last bits to its tag


class Query(NamedTuple):
    """Who asks, and where the answers go."""

    measure: int
    points: Floats  # of outsiders; empty if the askers are on the roster
    found: Ints  # for each asker, its nearest others on the roster, nearest first, then NOBODY
    values: Floats  # theirs, then infinity; all minus infinity where IR gave up at found[i, 0]


class Packet(NamedTuple):
    askers: Ints
    points: Floats  # theirs
    probes: Singles  # [objective, asker], as the screens see them
    state: Singles  # [row, asker]: the _KEPT least screens so far, tagged; then LIMIT and _BLUR
    slots: Ints  # of each tag


@helper
def board(tree: Tree, query: Query, packet: Packet) -> None:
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
def limit_to_zero(query: Query, packet: Packet) -> None:
    """In place of a rough walk, when all that matters is whether any value is below 0."""
    for lane in range(len(packet.askers)):
        _clear(query, packet.askers[lane], 0.0)
        blur = packet.state[_BLUR, lane]
        packet.state[LIMIT, lane] = reach(query.measure, 0.0, blur, len(packet.probes))


@helper
def offer_roughly(
    query: Query,
    packet: Packet,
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
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, d)
    store(state, 4, e)
    store(state, 5, f)

    blur = load(state, _BLUR)
    depth = query.found.shape[1]
    last = load(state, depth - 1 if len(query.points) else depth)  # a member also finds itself
    # It looks a little past its last wanted neighbour, who may lose the place when measured.
    limit = last + magnitude(last) * (shortfall(query.measure) + 2 * _TAG_ERROR) + blur * 4.0
    limit = smaller(limit, f)
    if query.measure == IR:  # whoever is surely dominated looks no further
        limit = if_above(a + blur, 0.0, limit, -FAR)
    store(state, LIMIT, limit)
    return tag


@helper
def _between(low: Lanes, high: Lanes, value: Lanes) -> Lanes:
    return smaller(high, larger(low, value))


@helper
def confirm(tree: Tree, roster: Roster, query: Query, packet: Packet, complete: bool) -> int:
    """Measure what the rough walk kept. Returns the lanes for which it may have missed a point."""
    askers, _, probes, state, slots = packet
    doubtful = 0
    for lane in range(len(askers)):
        asker, limit = askers[lane], state[LIMIT, lane]
        _clear(query, asker, np.inf)
        length = 0
        for rank in range(_KEPT):
            if state[rank, lane] >= FAR or (rank and state[rank, lane] > limit):
                break
            slot = slots[tag_of(state[rank, lane])]
            length = _measure_slot(tree, roster, query, packet, lane, slot, length)
        worst = _worst(query, asker)
        if worst == -np.inf:
            continue
        needed = reach(query.measure, worst, state[_BLUR, lane], len(probes))
        covered = limit >= FAR or needed < limit - abs(limit) * _TAG_ERROR
        if not (complete and covered):
            doubtful |= 1 << lane
            state[LIMIT, lane] = needed
            _clear(query, asker, worst)
    return doubtful


@helper
def within_exact_reach(tree: Tree, query: Query, packet: Packet, lanes: int, tile: int) -> int:
    # In a cluster too tight for single precision, only the exact boxes prune.
    for lane in range(len(packet.askers)):
        if lanes >> lane & 1:
            nearest = exact_to_box(query.measure, packet.points[lane], tree.boxes[tile])
            if nearest > _worst(query, packet.askers[lane]):
                lanes ^= 1 << lane
    return lanes


@helper
def offer_exactly(
    tree: Tree,
    roster: Roster,
    query: Query,
    packet: Packet,
    askers: int,
    wanted: int,
    first_slot: int,
    rows: Singles,
) -> int:
    """Measure each point that passes an asker's screen. Returns how many did."""
    state, depth, n_measured = packet.state, query.found.shape[1], 0
    for asker in range(WIDTH):
        for lane in range(WIDTH if askers >> asker & 1 else 0):
            if wanted >> lane & 1 and rows[asker, lane] <= state[LIMIT, asker]:
                _measure_slot(tree, roster, query, packet, asker, first_slot + lane, depth)
                worst, blur = _worst(query, packet.askers[asker]), state[_BLUR, asker]
                state[LIMIT, asker] = reach(query.measure, worst, blur, len(packet.probes))
                n_measured += 1
    return n_measured


@helper
def _measure_slot(
    tree: Tree, roster: Roster, query: Query, packet: Packet, lane: int, slot: int, length: int
) -> int:
    """Offer a slot's members to a list whose first `length` places are in use. Returns the new."""
    asker, depth = packet.askers[lane], query.found.shape[1]
    itself = NOBODY if len(query.points) else asker
    member = roster.first[slot]
    if member == itself and roster.next_copy[member] == NOBODY:
        return length
    value = exact(query.measure, packet.points[lane], tree.points[slot])
    if value < 0 and query.measure <= IR:
        _clear(query, asker, -np.inf)
        query.found[asker, 0] = member
        return int(depth)
    while member != NOBODY:
        if member != itself:
            if not _insert(query.found[asker], query.values[asker], length, member, value):
                break
            length = min(length + 1, depth)
        member = roster.next_copy[member]
    return length


@helper
def _worst(query: Query, asker: int) -> float:
    return float(query.values[asker, query.values.shape[1] - 1])


@helper
def _clear(query: Query, asker: int, value: float) -> None:
    for place in range(query.found.shape[1]):
        query.found[asker, place], query.values[asker, place] = NOBODY, value


@helper
def _insert(found: Ints, values: Floats, length: int, member: int, value: float) -> bool:
    """Put a member into the sorted list, if it earns a place."""
    place = length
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
