"""The rough side of a search: which leaves hold a point that may count, by the screens alone."""

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    Ints,
    Lanes,
    Singles,
    at_most,
    first_lane,
    helper,
    larger,
    load,
    load_one,
    only,
    repeat,
    smaller,
    stack_tile,
    store,
    transpose,
)
from ._measures import FAR, IR, MINKOWSKI, glance, glance_limit, likely_reach, reach, screen_points
from ._packet import BLUR, GLANCE_LIMIT, LIMIT, Packet, Query, pair, unpair
from ._roster import Roster
from ._slabs import own_share, slot_at
from ._tree import Tree

MOST_HITS = 2 * WIDTH * WIDTH + 1  # room for all of one twig's, and as many from before


@helper
def screen_homes(tree: Tree, packet: Packet, measure: int, who: int) -> int:
    """The first hits of a walk. Returns their number."""
    n_hits = 0
    while who:
        asker, who = first_lane(who), who & who - 1
        leaf, bounds = packet.homes[asker], repeat(0.0)
        if measure != MINKOWSKI:  # whose hits are screened as they are sifted
            bounds = screen_points(measure, packet.probes, packet.marks, asker, tree.low[leaf])
        store(packet.hits.screens, n_hits, bounds)
        packet.hits.pairs[n_hits], n_hits = pair(asker, leaf), n_hits + 1
    return n_hits


@helper
def find_hits(tree: Tree, packet: Packet, measure: int, pairs: Ints, n_hits: int) -> int:
    """Screen each pair of an asker and a leaf. Returns the new number of hits."""
    probes, state = packet.probes, packet.state
    store(state, GLANCE_LIMIT, glance_limit(measure, load(state, LIMIT), len(probes)))
    for place in range(0, len(pairs), 2):
        one, other = pairs[place], pairs[min(place + 1, len(pairs) - 1)]
        (asker, leaf), (other_asker, other_leaf) = unpair(one), unpair(other)
        bounds = glance(
            measure, probes, packet.marks, tree.low, (asker, other_asker), (leaf, other_leaf)
        )
        n_hits += _is_hit(packet, one, bounds[0], n_hits)
        n_hits += _is_hit(packet, other, bounds[1], n_hits) & (other != one)
    return n_hits


@helper
def _is_hit(packet: Packet, both: int, bounds: Lanes, place: int) -> bool:
    """It is noted in any case, which costs less than a branch."""
    asker, leaf = unpair(both)
    packet.hits.pairs[place] = both
    store(packet.hits.screens, place, bounds)
    within = at_most(bounds, load_one(packet.state, GLANCE_LIMIT, asker))
    return bool((within != 0) & (leaf != packet.homes[asker]))


@helper
def sift_hits(
    tree: Tree, roster: Roster, query: Query, packet: Packet, measure: int, start: int, stop: int
) -> int:
    """Leave in these hits only points that count, and note their screens. Returns the new stop."""
    hits, kept = packet.hits, start
    for hit in range(start, stop):
        asker, leaf = unpair(hits.pairs[hit])
        if measure == MINKOWSKI:
            bounds = screen_points(measure, packet.probes, packet.marks, asker, tree.low[leaf])
            lanes = own_share(tree, roster, packet, asker, leaf)
        else:
            bounds, lanes = load(hits.screens, hit), roster.occupied[leaf]
        lanes &= at_most(bounds, load_one(packet.state, LIMIT, asker))
        if not len(query.points):
            lanes &= ~_itself(
                tree, roster, packet, measure, asker, leaf, lanes & at_most(bounds, 0.0)
            )
        if len(roster.until):
            store(hits.screens, hit, bounds)
            lanes &= ~_gone(tree, roster, packet, measure, asker, leaf, lanes, hits.screens[hit])
        bounds = only(bounds, lanes, np.inf)
        store(hits.least, asker, smaller(load(hits.least, asker), bounds))
        store(hits.screens, kept, bounds)
        hits.pairs[kept], kept = hits.pairs[hit], kept + (lanes != 0)
    return kept


@helper
def _itself(
    tree: Tree, roster: Roster, packet: Packet, measure: int, asker: int, leaf: int, suspects: int
) -> int:
    """The lane in which a member lies with no copy, if it is one of the suspects."""
    while suspects:
        slot = slot_at(tree, measure, (leaf - len(tree.high)) * WIDTH + first_lane(suspects))
        if slot == packet.rows[asker]:
            member = packet.askers[asker]
            alone = roster.first[slot] == member and roster.next_copy[member] == NOBODY
            return int((suspects & -suspects) * alone)
        suspects &= suspects - 1
    return 0


@helper
def _gone(
    tree: Tree,
    roster: Roster,
    packet: Packet,
    measure: int,
    asker: int,
    leaf: int,
    lanes: int,
    screens: Singles,
) -> int:
    """The lanes whose one member surely does not count so far off."""
    gone, blur = 0, packet.state[BLUR, asker]
    while lanes:
        lane, lanes = first_lane(lanes), lanes & lanes - 1
        member = roster.first[(leaf - len(tree.high)) * WIDTH + lane]
        until = roster.until[member] if roster.next_copy[member] == NOBODY else np.inf
        # A screen by Ir is a logarithm, and so less than its value: that mostly spares a `reach`.
        if measure == IR and screens[lane] > until * 1.001 + 1e-12:
            gone |= 1 << lane
        elif until < np.inf:
            gone |= (
                screens[lane] > reach(measure, max(until, 0.0), blur, len(packet.probes))
            ) << lane
    return gone


@helper
def within_limits(packet: Packet, n_hits: int) -> int:
    """Drop the hits that the limits have since left behind. Returns the number left."""
    hits, kept = packet.hits, 0
    for hit in range(n_hits):
        both, bounds = hits.pairs[hit], load(hits.screens, hit)
        hits.pairs[kept] = both
        store(hits.screens, kept, bounds)
        kept += at_most(bounds, load_one(packet.state, LIMIT, unpair(both)[0])) != 0
    return kept


@helper
def tighten(query: Query, packet: Packet, measure: int) -> Lanes:
    """Lower the limits by the screens alone. Returns each asker's least screen."""
    by_lane = stack_tile(WIDTH)
    transpose(packet.hits.least, by_lane)
    # An insertion sort for every asker at once, in three names so that it stays in registers.
    a = b = c = repeat(FAR)
    for lane in range(WIDTH):
        new = load(by_lane, lane)
        c, b, a = _between(b, c, new), _between(a, b, new), smaller(a, new)
    store(by_lane, 0, a)
    store(by_lane, 1, b)
    store(by_lane, 2, c)

    last, blur = load(by_lane, query.found.shape[1] - 1), load(packet.state, BLUR)
    limit = likely_reach(measure, last, blur, len(packet.probes))
    store(packet.state, LIMIT, smaller(limit, load(packet.state, LIMIT)))
    return a


@helper
def _between(low: Lanes, high: Lanes, value: Lanes) -> Lanes:
    return smaller(high, larger(low, value))
