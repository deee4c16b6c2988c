"""Slabs, which let boxes bound the Minkowski distance.

At p = 1/m a far point is near if it agrees closely in a few objectives, and a box that spans the
query's values there cannot rule that out. So a query first tests, in each objective, the slab of
points that agree with it best. All others are then known to be at least a slab's half-width off in
every objective, and at such a p that is a large part of the distance.
"""

import numpy as np

from .._basics import sort_by_radix
from .._runtime import (
    NOBODY,
    WIDTH,
    Ints,
    Singles,
    at_most,
    bits_of,
    first_lane,
    helper,
    list_lanes,
    load,
    load_one,
    new_tiles,
    on_demand,
    parallel_kernel,
    step,
    store,
)
from ._batch import Batch, Request, pair
from ._candidates import Candidates
from ._measures import EUCLIDEAN, MINKOWSKI, bounds_to_points
from ._tree import Tree

_OBJECTIVES = 4, 20  # With fewer the boxes do well enough, and with more the slabs take much room.
_UNSIGNED = 2**63 - 1
_OPEN = 2.0**60  # the edge of a slab that reaches the end


@helper
def _tiles_per_slab(n_leaves: int) -> int:
    tiles = 4
    while tiles < WIDTH and (2 * tiles) ** 4 < n_leaves:
        tiles += 1
    return tiles


@step
def with_slabs(tree: Tree, measure: int, n_queries: int) -> Tree:
    """Return the tree with its points also sorted along each objective, if that repays the sort.

    These slabs speed up a Minkowski search. Every member must then be a candidate.
    """
    n, m, n_leaves = len(tree.head), tree.low.shape[1], len(tree.low) - len(tree.high)
    if measure != MINKOWSKI or len(tree.columns):
        return tree
    if not _OBJECTIVES[0] <= m <= _OBJECTIVES[1] or n_leaves < 6 * m or 8 * n_queries < n:
        return tree
    return _with_slabs(tree)


@on_demand
def _with_slabs(tree: Tree) -> Tree:
    n, m, n_leaves = len(tree.head), tree.low.shape[1], len(tree.low) - len(tree.high)
    keys, slots = np.empty(m * n_leaves * WIDTH, np.int64), np.empty(m * n_leaves * WIDTH, np.int64)
    edges, tiles = np.empty((m, n_leaves), np.float32), new_tiles(len(tree.low) + m * n_leaves, m)
    _sort_slots(m, 12 * n, tree.low[len(tree.high) :], n, keys, slots)
    _fill_tiles(len(tiles), 2 * m * WIDTH, tree.low, len(tree.high), slots, edges, tiles)
    return Tree(
        tree.slot,
        tree.members,
        tree.head,
        tree.next_copy,
        tree.points,
        tree.boxes,
        tiles,
        tree.high,
        slots,
        edges,
        tree.piled,
        tree.columns,
    )


@parallel_kernel
def _sort_slots(start: int, stop: int, leaves: Singles, n: int, spare: Ints, slots: Ints) -> None:
    """Write to `slots` the points' indices sorted along each objective, padded with the last."""
    size = len(leaves) * WIDTH
    for k in range(start, stop):
        keys, sorted_keys = spare[k * size : (k + 1) * size], slots[k * size : (k + 1) * size]
        for slot in range(n):  # Scaled to under 2, a single fills bits 29 to 61 of a double.
            keys[slot] = (
                bits_of(np.float64(leaves[slot // WIDTH, k, slot % WIDTH]) * 2.0**-100) & _UNSIGNED
                | slot
            )
        sort_by_radix(keys[:n], sorted_keys[:n], 29)
        for place in range(size):
            sorted_keys[place] = sorted_keys[min(place, n - 1)] & (1 << 29) - 1


@parallel_kernel
def _fill_tiles(
    start: int,
    stop: int,
    low: Singles,
    first_leaf: int,
    slots: Ints,
    edges: Singles,
    tiles: Singles,
) -> None:
    m, n_leaves = edges.shape
    for tile in range(start, min(stop, len(low))):
        for k in range(m):
            store(tiles[tile], k, load(low[tile], k))
    for tile in range(max(start, len(low)), stop):
        place = tile - len(low)
        for lane in range(WIDTH):
            slot = slots[place * WIDTH + lane]
            for k in range(m):
                tiles[tile, k, lane] = low[first_leaf + slot // WIDTH, k, slot % WIDTH]
        edges[place // n_leaves, place % n_leaves] = tiles[tile, place // n_leaves, 0]


@helper
def open_windows(tree: Tree, request: Request, batch: Batch) -> None:
    """Find for each query and objective its slab: the run of points closest in that objective.

    A query from outside the tree that coincides with a point of its starting leaf gets none.
    """
    (first, edges), coords = batch.windows, batch.coords
    for query in range(len(batch.queries)):
        at_home = bounds_to_points(EUCLIDEAN, coords, coords, query, tree.low[batch.homes[query]])
        wanted = at_most(at_home, 0.0) == 0 or not len(request.points)
        for k in range(len(coords)):
            tile, low, high = NOBODY, coords[k, query], coords[k, query]
            if wanted:
                tile, low, high = _slab_around(tree.slab_edges[k], coords[k, query])
                tile += len(tree.boxes) + k * tree.slab_edges.shape[1]
            first[k * WIDTH + query], edges[2 * k, query], edges[2 * k + 1, query] = tile, low, high
            batch.thresholds[k, query] = min(coords[k, query] - low, high - coords[k, query])


@helper
def _slab_around(edges: Singles, value: float) -> tuple[int, float, float]:
    """Return the first of the sorted tiles around `value`, and the open interval they cover."""
    tile, n_left, n_tiles = 0, len(edges), _tiles_per_slab(len(edges))
    while n_left > WIDTH:
        half = n_left >> 1
        tile, n_left = tile + half * (edges[tile + half] <= value), n_left - half
    n_below = 0
    for place in range(tile + 1, tile + n_left):  # Unlike more halvings, counting needs no guess.
        n_below += edges[place] <= value
    tile += n_below
    upper_half = 2 * value > edges[tile] + edges[min(tile + 1, len(edges) - 1)]
    first = min(max(tile - (n_tiles - upper_half) // 2, 0), len(edges) - n_tiles)
    low = edges[first] if first else -_OPEN
    return first, low, edges[first + n_tiles] if first + n_tiles < len(edges) else _OPEN


@helper
def list_slabs(tree: Tree, batch: Batch, k: int, query_set: int, pairs: Ints) -> int:
    """Fill `pairs` with (query, tile) for the points closest in objective k. Return the count."""
    n_pairs, tiles = 0, (1 << _tiles_per_slab(tree.slab_edges.shape[1])) - 1
    while query_set:
        query, query_set = first_lane(query_set), query_set & query_set - 1
        first = batch.windows.first[k * WIDTH + query]
        n_pairs = list_lanes(pairs, n_pairs, tiles * (first != NOBODY), pair(query, first))
    return n_pairs


@helper
def owned_lanes(tree: Tree, candidates: Candidates, batch: Batch, query: int, tile: int) -> int:
    """Return a bit mask of the tile's points to test for a query, so that none is tested twice.

    A point is tested in the first of the query's slabs that holds it, or else in its leaf.
    """
    (m, n_leaves), points, edges = tree.slab_edges.shape, tree.low[tile], batch.windows.edges
    axis = (tile - len(tree.high)) // n_leaves if m else 0  # The leaves count as axis 0.
    lanes = candidates.occupied[tile - axis * n_leaves]
    for k in range(axis or m):
        outside = at_most(load(points, k), load_one(edges, 2 * k, query))
        outside |= at_most(load_one(edges, 2 * k + 1, query), load(points, k))
        lanes &= ~outside if k + 1 == axis else outside
    return int(lanes)


@helper
def slot_at(tree: Tree, measure: int, place: int) -> int:
    """Return the point's index in the tree for a position in the leaves or the slabs after them."""
    beyond = place - len(tree.points)
    return int(tree.slab_slots[beyond]) if measure == MINKOWSKI and beyond >= 0 else place
