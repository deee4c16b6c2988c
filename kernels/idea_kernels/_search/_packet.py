"""A packet: up to `WIDTH` askers that search together, one to a lane, and their limits."""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Lanes,
    Singles,
    at_most,
    first_lane,
    helper,
    least_of,
    load,
    only,
    prefetch,
    repeat,
    store,
)
from ._measures import (
    EUCLIDEAN,
    FAR,
    IR,
    IR_DOMINATED,
    allow_for_rounding,
    blur_around,
    screen_boxes,
)
from ._roster import Roster
from ._tree import Tree, as_seen

DEEPEST = 3  # the longest list that can be asked for

LIMIT, GLANCE_LIMIT, BLUR, STATE_ROWS = range(4)


class Query(NamedTuple):
    """Who asks, and where the answers go."""

    measure: int
    points: Floats  # of outsiders; empty if the askers are on the roster
    found: Ints  # for each asker, its nearest others on the roster, nearest first, then NOBODY
    values: Floats  # theirs, then infinity; all minus infinity where it gave up at found[i, 0]
    floor: float  # the dominated give up at a value below this, as a search by IR does below 0


class Hits(NamedTuple):
    """Leaves in which an asker found a point within its limit."""

    pairs: Ints  # of the asker and the leaf
    screens: Singles  # [hit, lane]
    least: Singles  # [asker, lane]: the least of those screens so far


class Windows(NamedTuple):
    """Each asker's slab in each objective, if the tree has them."""

    first: Ints  # [objective and asker]: its first tile, or NOBODY
    edges: Singles  # [objective and lower or upper, asker]


class Packet(NamedTuple):
    askers: Ints
    points: Floats  # the tree's, or the outsiders'
    rows: Ints  # of each asker there
    homes: Ints  # for each asker, the leaf that it screens first
    probes: Singles  # [objective, asker], as the screens see them
    marks: Singles  # likewise: see `_measures.py`
    state: Singles  # [LIMIT, GLANCE_LIMIT or BLUR, asker]
    found: Ints  # as in the query, but `DEEPEST` for each asker
    values: Floats
    hits: Hits
    windows: Windows


@helper
def pair(asker: int, place: int) -> int:
    return asker << 32 | place


@helper
def unpair(both: int) -> tuple[int, int]:
    return both >> 32, both & (1 << 32) - 1


@helper
def board(tree: Tree, query: Query, packet: Packet, measure: int) -> None:
    probes, state, logarithmic = packet.probes, packet.state, int(measure <= IR_DOMINATED)
    for lane, asker in enumerate(packet.askers):
        if len(query.points):
            packet.rows[lane], packet.homes[lane] = asker, 0
            for k in range(len(probes)):
                probes[k, lane] = as_seen(query.points[asker, k], tree.boxes[0, 0, k], logarithmic)
        else:
            packet.rows[lane] = slot = tree.slot[asker]
            packet.homes[lane] = home = len(tree.high) + slot // WIDTH
            for k in range(len(probes)):
                probes[k, lane] = tree.low[home, k, slot % WIDTH]
    for lane in range(WIDTH):
        store(packet.hits.least, lane, FAR)
    store(state, LIMIT, FAR)
    store(state, BLUR, blur_around(measure, probes))
    allow_for_rounding(measure, probes)
    for k in range(len(probes) if measure != IR and measure != EUCLIDEAN else 0):
        store(packet.marks, k, load(probes, k) if measure == IR_DOMINATED else repeat(0.0))


@helper
def call_ahead(tree: Tree, query: Query, askers: Ints) -> None:
    """The next packet's rows are scattered, and often in another core's cache."""
    for asker in askers:
        prefetch(query.found, asker)
        prefetch(query.values, asker)
        if len(query.points):
            prefetch(query.points, asker)
        else:
            prefetch(tree.slot, asker)


@helper
def find_homes(tree: Tree, roster: Roster, packet: Packet, measure: int) -> None:
    """A member's is its own leaf. Outsiders go straight down from the root to a likely one."""
    homes, size = packet.homes, len(packet.askers)
    while homes[0] < len(tree.high):
        for lane in range(size):
            bounds = screen_boxes(measure, packet.probes, packet.marks, lane, tree, homes[lane])
            child = least_lane(bounds, roster.occupied[homes[lane]] or 1)
            homes[lane] = homes[lane] * WIDTH + 1 + child


@helper
def least_lane(bounds: Lanes, lanes: int) -> int:
    return first_lane(lanes & at_most(bounds, least_of(only(bounds, lanes, np.inf))))
