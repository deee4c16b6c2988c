"""The one nearest-neighbour search: exact, pruned by the tree's boxes, ties to the lowest index.

Up to `WIDTH` askers that lie close together walk the tree as a packet, one to a lane. A rough walk
keeps each one's best few by the screen alone, with no branch for any single asker. Those few are
then measured exactly. The rare asker for whom that leaves a doubt walks again, and measures all
that passes the screen.
"""

import numpy as np

from .._runtime import (
    N_TAGS,
    WIDTH,
    Ints,
    Lanes,
    Singles,
    at_most,
    first_lane,
    helper,
    least_of,
    load,
    load_column,
    load_one,
    only,
    parallel_kernel,
    repeat,
    shared_step,
    smaller,
    stack_ints,
    stack_rows,
    stack_tiles,
    store,
)
from ._measures import DOMINANCE, MINKOWSKI, screen
from ._packet import (
    LIMIT,
    STATE_ROWS,
    Packet,
    Query,
    board,
    confirm,
    limit_to_zero,
    offer_exactly,
    offer_roughly,
    within_exact_reach,
)
from ._tree import Roster, Tree

_LEVELS = 7  # more than any tree has
_PATIENCE = 2 * WIDTH  # points that a second walk measures before it turns to the exact boxes
_YES, _NO = np.array([True, False])  # Numba compiles a callee anew for each Python literal


@shared_step
def answer(tree: Tree, roster: Roster, query: Query, askers: Ints) -> None:
    """Search for all the askers, who should be listed with those close together side by side."""
    cost = (20 if query.measure == MINKOWSKI else 4) * tree.low.shape[1] * WIDTH * 8
    search(-(-len(askers) // WIDTH), cost, tree, roster, query, askers)


@parallel_kernel
def search(start: int, stop: int, tree: Tree, roster: Roster, query: Query, askers: Ints) -> None:
    """Answer the askers, `WIDTH` to each row of work."""
    probes, state = stack_tiles(1, tree.low.shape[1])[0], stack_tiles(1, STATE_ROWS)[0]
    points, slots = stack_rows(WIDTH, len(probes)), stack_ints(N_TAGS)
    for k in range(len(probes)):
        store(probes, k, 0.0)  # for the lanes that a short packet leaves empty
    for row in range(start, stop):
        packet = Packet(askers[row * WIDTH : (row + 1) * WIDTH], points, probes, state, slots)
        board(tree, query, packet)
        who, rough = (1 << len(packet.askers)) - 1, _YES
        if query.measure == DOMINANCE:
            limit_to_zero(query, packet)
            rough = _NO
        while who:
            complete = _walk(tree, roster, query, packet, who, rough)
            who, rough = confirm(tree, roster, query, packet, complete) if rough else 0, _NO


@helper
def _walk(
    tree: Tree, roster: Roster, query: Query, packet: Packet, who: int, rough: np.bool_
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
            active = within_exact_reach(tree, query, packet, active, tile)
        rows = screens[level]
        wanted, least = _screen_tile(tree, query.measure, packet, active, tile, rows)
        wanted &= roster.occupied[tile] & ~searched
        entered[level], pending[level] = active, wanted if tile < first_leaf else 0
        store(promise, level, least)
        if wanted and tile >= first_leaf:
            first_slot = (tile - first_leaf) * WIDTH
            if not rough:
                n_offered += offer_exactly(
                    tree, roster, query, packet, active, wanted, first_slot, rows
                )
            elif n_offered + WIDTH <= N_TAGS:
                n_offered = offer_roughly(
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
                bounds = load_column(screens[level], lane)
                active = at_most(bounds, load(state, LIMIT)) & entered[level]
                if active:
                    tile, level = tile * WIDTH + 1 + lane, level + 1
            elif level:
                tile, level = (tile - 1) // WIDTH, level - 1
            elif tile:
                tile, active, searched = (tile - 1) // WIDTH, who, 1 << (tile - 1) % WIDTH
            else:
                return True


@helper
def _screen_tile(
    tree: Tree, measure: int, packet: Packet, askers: int, tile: int, rows: Singles
) -> tuple[int, Lanes]:
    """Fill each asker's row. Returns the lanes within anyone's limit, and their least screens."""
    least, excess = repeat(np.inf), repeat(np.inf)
    while askers:
        asker = first_lane(askers)
        askers &= askers - 1
        bounds = screen(measure, packet.probes, asker, tree, tile)
        store(rows, asker, bounds)
        least = smaller(least, bounds)
        excess = smaller(excess, bounds - load_one(packet.state, LIMIT, asker))
    return at_most(excess, 0.0), least


@helper
def _least_lane(bounds: Lanes, lanes: int) -> int:
    return first_lane(lanes & at_most(bounds, least_of(only(bounds, lanes, np.inf))))
