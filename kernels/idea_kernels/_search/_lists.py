"""The exact side of a search: measuring what has passed the screens, and listing the nearest."""

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    at_most,
    first_lane,
    helper,
    list_lanes,
    load,
    load_one,
    prefetch,
    smaller,
    stack_floats,
    stack_ints,
)
from ._measures import (
    EXCESS,
    FAR,
    IR,
    IR_DOMINATED,
    exact,
    exact_to_box,
    indicator,
    mark_to_beat,
    reach,
    screen_points,
)
from ._packet import BLUR, DEEPEST, LIMIT, Packet, Query, least_lane, pair, unpair
from ._roster import Roster
from ._slabs import slot_at
from ._tree import Tree

PATIENCE = 12 * WIDTH  # points that a packet measures before it turns to the exact boxes


@helper
def clear(packet: Packet, lane: int, value: float) -> None:
    """Empty a list. Nobody further than `value` will enter it."""
    for place in range(DEEPEST):
        packet.found[lane * DEEPEST + place], packet.values[lane * DEEPEST + place] = NOBODY, value


@helper
def worst(query: Query, packet: Packet, lane: int) -> float:
    return float(packet.values[lane * DEEPEST + query.found.shape[1] - 1])


@helper
def needed(query: Query, packet: Packet, measure: int, lane: int) -> np.float32:
    """The limit that misses nobody who could enter an asker's list."""
    limit = reach(measure, worst(query, packet, lane), packet.state[BLUR, lane], len(packet.probes))
    return min(limit, np.float32(FAR))


@helper
def deliver(query: Query, packet: Packet) -> None:
    for place in range(query.found.shape[1]):
        for lane, asker in enumerate(packet.askers):
            query.found[asker, place] = packet.found[lane * DEEPEST + place]
            query.values[asker, place] = packet.values[lane * DEEPEST + place]


@helper
def within_exact_reach(tree: Tree, query: Query, packet: Packet, lane: int, tile: int) -> bool:
    # In a cluster too tight for single precision, only the exact boxes prune.
    nearest = exact_to_box(query.measure, packet.points[packet.rows[lane]], tree.boxes[tile])
    return nearest <= worst(query, packet, lane)


@helper
def drop_dominated(tree: Tree, roster: Roster, packet: Packet, start: int, stop: int) -> int:
    """End the search of each asker that these hits dominate. Returns how many points it tried."""
    n_tried = 0
    for hit in range(start, stop):
        lane, leaf = unpair(packet.hits.pairs[hit])
        limit = smaller(load_one(packet.state, LIMIT, lane), 0.0)
        suspects = at_most(load(packet.hits.screens, hit), limit)
        while suspects:
            slot = (leaf - len(tree.high)) * WIDTH + first_lane(suspects)
            suspects, n_tried = suspects & suspects - 1, n_tried + 1
            if indicator(packet.points[packet.rows[lane]], tree.points[slot]) < 0:
                _give_up(packet, lane, roster.first[slot])
                break
    return n_tried


@helper
def chase_dominators(tree: Tree, roster: Roster, query: Query, packet: Packet, n_hits: int) -> None:
    """For the dominated: measure each hit's best point, move the marks, and screen it again."""
    probes, marks = packet.probes, packet.marks
    for hit in range(n_hits):
        lane, leaf = unpair(packet.hits.pairs[hit])
        x, lanes = packet.points[packet.rows[lane]], roster.occupied[leaf]
        while True:
            bounds = screen_points(IR_DOMINATED, probes, marks, lane, tree.low[leaf])
            lanes &= at_most(bounds, load_one(packet.state, LIMIT, lane))
            if not lanes:
                break
            best = least_lane(bounds, lanes)
            slot, lanes = (leaf - len(tree.high)) * WIDTH + best, lanes ^ 1 << best
            value = indicator(x, tree.points[slot])
            if value < query.floor:
                _give_up(packet, lane, roster.first[slot])
            elif value < 0 and _insert(packet, lane * DEEPEST, roster.first[slot], value):
                for k in range(len(x)):
                    marks[k, lane] = mark_to_beat(
                        x[k], worst(query, packet, lane), tree.boxes[0, 0, k]
                    )


@helper
def _give_up(packet: Packet, lane: int, dominator: int) -> None:
    clear(packet, lane, -np.inf)
    packet.found[lane * DEEPEST], packet.state[LIMIT, lane] = dominator, -np.inf


@helper
def measure_hits(
    tree: Tree,
    roster: Roster,
    query: Query,
    packet: Packet,
    measure: int,
    n_hits: int,
    n_measured: int,
) -> int:
    """Offer each asker's list the points within its limit. Returns the new `n_measured`."""
    # Three flat loops, so that no branch waits for a division or for memory.
    offers, values, hit = stack_ints(PATIENCE + WIDTH), stack_floats(PATIENCE + WIDTH), 0
    while hit < n_hits:
        n_offers, patient = 0, n_measured <= PATIENCE
        while hit < n_hits and n_offers < (PATIENCE if patient else 1):
            lane, leaf = unpair(packet.hits.pairs[hit])
            wanted = at_most(load(packet.hits.screens, hit), load_one(packet.state, LIMIT, lane))
            if (
                patient
                or leaf >= len(tree.boxes)
                or within_exact_reach(tree, query, packet, lane, leaf)
            ):
                first = pair(lane, (leaf - len(tree.high)) * WIDTH)
                n_offers = list_lanes(offers, n_offers, wanted, first)
            hit += 1
        for offer in range(n_offers):
            lane, slot = unpair(offers[offer])
            slot = slot_at(tree, measure, slot)
            values[offer] = exact(measure, packet.points[packet.rows[lane]], tree.points[slot])
            offers[offer] = pair(lane, roster.first[slot])
            prefetch(roster.next_copy, roster.first[slot])
        for offer in range(n_offers):
            lane, member = unpair(offers[offer])
            if (measure == IR and values[offer] < 0) or (measure == EXCESS and values[offer] == 0):
                _give_up(packet, lane, member)
            else:
                _offer_copies(roster, query, packet, lane, member, values[offer])
        n_measured += n_offers
    return n_measured


@helper
def _offer_copies(
    roster: Roster, query: Query, packet: Packet, lane: int, member: int, value: float
) -> None:
    itself = NOBODY if len(query.points) else packet.askers[lane]
    while member != NOBODY:
        passed = member == itself or (len(roster.until) > 0 and roster.until[member] < value)
        listed = passed or _insert(packet, lane * DEEPEST, member, value)
        member = roster.next_copy[member]
        if member != NOBODY and not listed:  # nor will the later copies be
            break


@helper
def _insert(packet: Packet, first: int, member: int, value: float) -> bool:
    """Put a member into a sorted list, if it earns a place. A branch would be a coin toss."""
    found, values, earned = packet.found, packet.values, False
    for rank in range(DEEPEST):
        place = first + rank
        held, held_value = found[place], values[place]
        earned |= (value < held_value) | (value == held_value) & (
            np.uint64(member) < np.uint64(held)
        )
        swap = (member ^ held) * earned
        found[place], values[place] = held ^ swap, min(value, held_value)
        member, value = member ^ swap, max(value, held_value)
    return earned
