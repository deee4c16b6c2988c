"""A batch: up to `WIDTH` queries that search together, one to a lane, and their radii."""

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
from ._candidates import Candidates
from ._measures import EUCLIDEAN, FAR, IR, IR_DOMINATED, bounds_to_boxes, error_around, pad_coords
from ._tree import Tree, to_single

DEEPEST = 3  # the longest list that can be asked for

RADIUS, QUICK_RADIUS, ERROR, STATE_ROWS = range(4)


class Request(NamedTuple):
    """A nearest-neighbour search's distance measure, query points, and arrays for its answers."""

    measure: int
    points: Floats  # the queries' coordinates; empty if they are members of the tree
    found: Ints  # for each query, its nearest other candidates, nearest first, then NOBODY
    values: Floats  # their values, then infinity; all minus infinity if it gave up at found[i, 0]
    floor: float  # a dominated query gives up at a value below this, as one by IR does below 0


class Hits(NamedTuple):
    """A search's hits: each a query and a tree leaf that may hold a point within its radius."""

    pairs: Ints  # a query and a leaf, packed by `pair`
    bounds: Singles  # [hit, lane]
    least: Singles  # [query, lane]: the least of those bounds so far


class Windows(NamedTuple):
    """For each query and objective, the slab to test first: the points closest on that axis."""

    first: Ints  # [objective and query]: its first tile, or NOBODY
    edges: Singles  # [objective and lower or upper, query]


class Batch(NamedTuple):
    queries: Ints
    points: Floats  # the tree's, or the request's
    rows: Ints  # each query's row in `points`
    homes: Ints  # for each query, the leaf that it visits first
    coords: Singles  # [objective, query], as in the tiles
    thresholds: Singles  # [objective, query]: see `_measures.py`
    state: Singles  # [RADIUS, QUICK_RADIUS or ERROR, query]
    found: Ints  # as in the request, but `DEEPEST` for each query
    values: Floats
    hits: Hits
    windows: Windows


@helper
def pair(query: int, place: int) -> int:
    return query << 32 | place


@helper
def unpair(both: int) -> tuple[int, int]:
    return both >> 32, both & (1 << 32) - 1


@helper
def load_batch(tree: Tree, request: Request, batch: Batch, measure: int) -> None:
    coords, state, logarithmic = batch.coords, batch.state, int(measure <= IR_DOMINATED)
    for lane, query in enumerate(batch.queries):
        if len(request.points):
            batch.rows[lane], batch.homes[lane] = query, 0
            for k in range(len(coords)):
                coords[k, lane] = to_single(
                    request.points[query, k], tree.boxes[0, 0, k], logarithmic
                )
        else:
            batch.rows[lane] = slot = tree.slot[query]
            batch.homes[lane] = home = len(tree.high) + slot // WIDTH
            for k in range(len(coords)):
                coords[k, lane] = tree.low[home, k, slot % WIDTH]
    for lane in range(WIDTH):
        store(batch.hits.least, lane, FAR)
    store(state, RADIUS, FAR)
    store(state, ERROR, error_around(measure, coords))
    pad_coords(measure, coords)
    for k in range(len(coords) if measure != IR and measure != EUCLIDEAN else 0):
        store(batch.thresholds, k, load(coords, k) if measure == IR_DOMINATED else repeat(0.0))


@helper
def prefetch_batch(tree: Tree, request: Request, queries: Ints) -> None:
    """Prefetch the next queries' coordinates and result rows, which are scattered in memory."""
    for query in queries:
        prefetch(request.found, query)
        prefetch(request.values, query)
        if len(request.points):
            prefetch(request.points, query)
        else:
            prefetch(tree.slot, query)


@helper
def find_homes(tree: Tree, candidates: Candidates, batch: Batch, measure: int) -> None:
    """Set the leaf where each query's search starts: its own, or one found by greedy descent."""
    homes, size = batch.homes, len(batch.queries)
    while homes[0] < len(tree.high):
        for lane in range(size):
            bounds = bounds_to_boxes(
                measure, batch.coords, batch.thresholds, lane, tree, homes[lane]
            )
            child = least_lane(bounds, candidates.occupied[homes[lane]] or 1)
            homes[lane] = homes[lane] * WIDTH + 1 + child


@helper
def least_lane(bounds: Lanes, lanes: int) -> int:
    return first_lane(lanes & at_most(bounds, least_of(only(bounds, lanes, np.inf))))
