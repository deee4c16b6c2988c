"""The one nearest-neighbour search: exact, pruned by the tree's boxes, ties to the lowest index.

Up to `WIDTH` askers that lie close together walk the tree as a packet, one to a lane. A rough walk
goes by the screens alone, with no branch for any single asker, and only what is within the final
limits is measured exactly. Among near ties, or if a limit proves too low, they measure as they go.
"""

import numpy as np

from .._runtime import (
    WIDTH,
    Ints,
    Lanes,
    at_most,
    borrow_tile,
    first_lane,
    give_back,
    helper,
    linked,
    list_lanes,
    load,
    load_one,
    parallel_kernel,
    repeat,
    smaller,
    stack_floats,
    stack_ints,
    stack_tile,
    store,
)
from ._hits import MOST_HITS, find_hits, screen_homes, sift_hits, tighten, within_limits
from ._lists import (
    PATIENCE,
    chase_dominators,
    clear,
    deliver,
    drop_dominated,
    measure_hits,
    needed,
    within_exact_reach,
    worst,
)
from ._measures import (
    DOMINANCE,
    EUCLIDEAN,
    EXCESS,
    FAR,
    IR,
    IR_DOMINATED,
    MINKOWSKI,
    screen_boxes,
    screen_one_box,
)
from ._packet import (
    DEEPEST,
    LIMIT,
    STATE_ROWS,
    Hits,
    Packet,
    Query,
    Windows,
    board,
    call_ahead,
    find_homes,
    least_lane,
    pair,
    unpair,
)
from ._roster import Roster
from ._slabs import list_slabs, open_windows
from ._tree import Tree, parent

_LEVELS = 7  # more than any tree has
_LARGE = 20_000  # points


@helper
def cost_per_asker(tree: Tree, measure: int) -> int:
    """In nanoseconds. It errs on the high side for a large tree, in which little may be pruned."""
    per_objective = 300 if measure == MINKOWSKI else 50
    return int(per_objective * tree.low.shape[1] * (1 + len(tree.head) // _LARGE))


@linked
def answer(askers: Ints, tree: Tree, roster: Roster, query: Query) -> None:
    """Search for all the askers, who should be listed with those close together side by side."""
    cost = WIDTH * cost_per_asker(tree, query.measure) * (1 + query.found.shape[1] // DEEPEST)
    cost *= 4 if len(roster.until) else 1  # such askers lie far apart, and share little
    _search(-(-len(askers) // WIDTH), cost, askers, tree, roster, query)


@parallel_kernel
def _search(start: int, stop: int, askers: Ints, tree: Tree, roster: Roster, query: Query) -> None:
    """`WIDTH` askers to each row of work."""
    m, points = tree.low.shape[1], query.points if len(query.points) else tree.points
    rows, homes = stack_ints(WIDTH), stack_ints(WIDTH)
    scratch, n_windows = borrow_tile(2 * m), len(tree.slab_edges)
    probes, marks, state = scratch[:m], scratch[m:], stack_tile(STATE_ROWS)
    found, values = stack_ints(WIDTH * DEEPEST), stack_floats(WIDTH * DEEPEST)
    # 37 kB of the stack. Were the hits borrowed too, the search would take a tenth longer.
    hits = Hits(stack_ints(MOST_HITS), stack_tile(MOST_HITS), stack_tile(WIDTH))
    windows = Windows(stack_ints(n_windows * WIDTH), stack_tile(2 * n_windows))
    for k in range(m):
        store(probes, k, 0.0)  # for the lanes that a short packet leaves empty
    for row in range(start, stop):
        these = askers[row * WIDTH : (row + 1) * WIDTH]
        call_ahead(tree, query, askers[(row + 1) * WIDTH : (row + 2) * WIDTH])
        packet = Packet(
            these, points, rows, homes, probes, marks, state, found, values, hits, windows
        )
        # The dearest measures get code of their own, with no tests for the others in it.
        if query.measure <= IR:
            _answer(tree, roster, query, packet, IR)
        elif query.measure == EUCLIDEAN:
            _answer(tree, roster, query, packet, EUCLIDEAN)
        elif query.measure == MINKOWSKI:
            _answer(tree, roster, query, packet, MINKOWSKI)
        else:
            _answer(
                tree, roster, query, packet, EXCESS if query.measure == EXCESS else IR_DOMINATED
            )
    give_back(scratch)


@helper
def _answer(tree: Tree, roster: Roster, query: Query, packet: Packet, measure: int) -> None:
    board(tree, query, packet, measure)
    who, rough = (1 << len(packet.askers)) - 1, measure != IR_DOMINATED
    for lane in range(len(packet.askers)):
        clear(packet, lane, 0.0 if query.measure == DOMINANCE else np.inf)
    if query.measure == DOMINANCE or not rough:
        store(packet.state, LIMIT, 0.0)
    find_homes(tree, roster, packet, measure)
    if measure == MINKOWSKI and len(tree.slab_edges):
        open_windows(tree, query, packet)
    while who:
        _walk(tree, roster, query, packet, measure, who, rough)
        who, rough = _in_doubt(query, packet, measure) if rough else 0, False
    deliver(query, packet)


@helper
def _in_doubt(query: Query, packet: Packet, measure: int) -> int:
    """Those whose limit proved too low. They get a safe one, and start their lists again."""
    who = 0
    for lane in range(len(packet.askers)):
        limit = needed(query, packet, measure, lane)
        if -np.inf < packet.state[LIMIT, lane] < limit:
            who, packet.state[LIMIT, lane] = who | 1 << lane, limit
            clear(packet, lane, worst(query, packet, lane))
    return who


@helper
def _walk(
    tree: Tree, roster: Roster, query: Query, packet: Packet, measure: int, who: int, rough: bool
) -> None:
    """List for the askers in the lanes `who` every point within their limits.

    They screen their homes, then any slabs, then the first one's twig, and so outwards.
    """
    pairs, n_slabs = stack_ints(WIDTH * WIDTH), 0
    # For each level on the way down: the lanes still wanted, and each lane's least screen.
    pending, promise = stack_ints(_LEVELS), stack_tile(_LEVELS)
    tile, active, level, searched = parent(packet.homes[first_lane(who)]), who, 0, 0
    n_hits, n_screened, n_measured = 0, screen_homes(tree, packet, measure, who), 0
    while True:
        n_hits, n_measured, rough = _take_stock(
            tree, roster, query, packet, measure, n_hits, n_screened, n_measured, rough, active != 0
        )
        if not active:
            return
        who &= at_most(repeat(-FAR), load(packet.state, LIMIT))  # less those who have given up

        if measure == MINKOWSKI and n_slabs < len(tree.slab_edges):
            n_pairs, n_slabs = list_slabs(tree, packet, n_slabs, who, pairs), n_slabs + 1
        else:
            active &= who
            for lane in range(WIDTH if n_measured > PATIENCE else 0):
                if active >> lane & 1 and not within_exact_reach(tree, query, packet, lane, tile):
                    active ^= 1 << lane
            unseen = roster.occupied[tile] & ~searched
            n_pairs, pending[level], least = _enter(
                tree, packet, measure, tile, active, unseen, pairs
            )
            store(promise, level, least)
            active = searched = 0
        n_screened = find_hits(tree, packet, measure, pairs[:n_pairs], n_hits)

        while who and not active:
            if pending[level]:
                lane = first_lane(pending[level])
                if len(query.points) or not rough:  # a member's limit is tight in any order
                    lane = least_lane(load(promise, level), pending[level])
                pending[level] ^= 1 << lane
                bounds = screen_one_box(measure, packet.probes, packet.marks, tree, tile, lane)
                active = at_most(bounds, load(packet.state, LIMIT)) & who
                if active:
                    tile, level = tile * WIDTH + 1 + lane, level + 1
            elif level:
                tile, level = parent(tile), level - 1
            elif tile:
                tile, active, searched = parent(tile), who, 1 << (tile - 1) % WIDTH
            else:
                break


@helper
def _enter(
    tree: Tree, packet: Packet, measure: int, tile: int, askers: int, unseen: int, pairs: Ints
) -> tuple[int, int, Lanes]:
    """Screen a tile's boxes. On a twig that lists `pairs` of an asker and a leaf within its limit.

    Returns their number; or above the twigs, the lanes within any limit and their least screens.
    """
    n_pairs, wanted, least, is_twig = 0, 0, repeat(np.inf), tile >= parent(len(tree.high))
    while askers:
        asker, askers = first_lane(askers), askers & askers - 1
        bounds = screen_boxes(measure, packet.probes, packet.marks, asker, tree, tile)
        lanes = at_most(bounds, load_one(packet.state, LIMIT, asker)) & unseen
        if is_twig:
            n_pairs = list_lanes(pairs, n_pairs, lanes, pair(asker, tile * WIDTH + 1))
        else:
            wanted, least = wanted | lanes, smaller(least, bounds)
    return n_pairs, wanted, least


@helper
def _take_stock(
    tree: Tree,
    roster: Roster,
    query: Query,
    packet: Packet,
    measure: int,
    n_old: int,
    n_hits: int,
    n_measured: int,
    rough: bool,
    going_on: bool,
) -> tuple[int, int, bool]:
    """Lower the limits by the new hits. Returns the new `n_hits`, `n_measured` and `rough`."""
    if measure == IR_DOMINATED:
        chase_dominators(tree, roster, query, packet, n_hits)
        return 0, 0, False
    n_hits = sift_hits(tree, roster, query, packet, measure, n_old, n_hits)
    if rough and n_hits > n_old:
        best = tighten(query, packet, measure)
        if measure == IR and at_most(best, smaller(load(packet.state, LIMIT), 0.0)):
            n_measured += drop_dominated(tree, roster, packet, n_old, n_hits)
        if n_hits > MOST_HITS // 2:
            n_hits = within_limits(packet, n_hits)
        rough = n_measured <= PATIENCE and n_hits <= MOST_HITS // 2
        rough &= not (measure == EXCESS and at_most(best, 0.0))  # or they would list every tie at 0
    if rough and going_on:
        return n_hits, n_measured, rough

    n_measured, changed = measure_hits(tree, roster, query, packet, measure, n_hits, n_measured), 0
    for hit in packet.hits.pairs[: n_hits if going_on else 0]:
        changed |= 1 << unpair(hit)[0]
    while changed:
        lane, changed = first_lane(changed), changed & changed - 1
        limit = needed(query, packet, measure, lane)
        packet.state[LIMIT, lane] = min(packet.state[LIMIT, lane], limit)
    return 0, n_measured, rough
