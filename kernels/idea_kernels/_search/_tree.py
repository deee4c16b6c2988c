"""The search tree: distinct points in k-d order, `WIDTH` to a tile, under tiles of boxes.

Each node is one tile. Tile 0 is the root, and lane l of tile t holds the box around tile
`WIDTH * t + 1 + l`. The last level, the leaves, holds the points; a place there is a slot. The
nodes just above are twigs. Equal points share a slot, so thousands of copies cost as much as one.
"""

from typing import NamedTuple

import numpy as np

from .._basics import bounding_box, box_of, rough_log
from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Singles,
    helper,
    kernel,
    least_of,
    linked,
    load,
    new_tiles,
    parallel_kernel,
    prefetch,
    stack_ints,
    step,
)
from ._order import distinct_rows, sort_spatially

_SOME = 64  # members whose box stands for that of all
_HORIZON = 2.0**40  # No tile holds more, so no bound can overflow.


class Tree(NamedTuple):
    slot: Ints  # each member's slot
    members: Ints  # all members, slot by slot
    head: Ints  # each slot's lowest member
    next_copy: Ints  # for each member, the next in its slot, or NOBODY
    points: Floats  # each slot's point
    boxes: Floats  # [tile, lower or upper, objective]: exactly around each tile's points
    # Bounds are made from these. They are in single precision, and measured from the root box's
    # lower corner so that points that are all close together stay apart.
    low: Singles  # [tile, objective, lane]: the boxes' lower corners, then the points
    high: Singles  # the boxes' upper corners, so its length is the number of the first leaf
    # Any slabs are tiles after the leaves, with the points in order along each objective in turn.
    slab_slots: Ints  # the slot of each lane in those tiles
    slab_edges: Singles  # [objective, place]: where each tile begins
    piled: bool  # whether its order follows differences that count by Ir alone


@linked
def build_tree(points: Floats, logarithmic: int) -> Tree:
    """Return a tree over at least one point. With `logarithmic` the tiles hold their logarithms."""
    head, next_copy = distinct_rows(points)
    bounds = bounding_box(points)
    piled = sort_spatially(points, head, bounds, logarithmic)
    slot, members = _assign_slots(head, next_copy)
    return _fill_tree(slot, members, head, next_copy, points, head, bounds[0], logarithmic, piled)


@step
def reuse_tree(tree: Tree, first: Ints, points: Floats) -> Tree:
    """Return the tree with other coordinates for the `first` candidates, which spares a sort.

    Only members can search it, by Euclidean distance, and `copies_agree` must hold.
    """
    origin = box_of(points, _sample_members(first))[0]
    return _fill_tree(
        tree.slot, tree.members, tree.head, tree.next_copy, points, first, origin, 0, tree.piled
    )


@kernel
def _sample_members(members: Ints) -> Ints:
    some, n_taken, place = np.empty(_SOME + 1, np.int64), 0, 0
    while place < len(members):
        some[n_taken] = members[place]
        n_taken += members[place] != NOBODY
        place += 1 if members[place] == NOBODY else len(members) // _SOME + 1
    return some[:n_taken]


@kernel
def _assign_slots(head: Ints, next_copy: Ints) -> tuple[Ints, Ints]:
    slot, members = np.empty(len(next_copy), np.int64), np.empty(len(next_copy), np.int64)
    n_listed = 0
    for place, member in enumerate(head):
        while member != NOBODY:
            slot[member], members[n_listed] = place, member
            member, n_listed = next_copy[member], n_listed + 1
    return slot, members


@kernel
def _fill_tree(
    slot: Ints,
    members: Ints,
    head: Ints,
    next_copy: Ints,
    points: Floats,
    first: Ints,
    origin: Floats,
    logarithmic: int,
    piled: bool,
) -> Tree:
    """Return a tree whose tiles hold the points of the members that come `first` in each slot."""
    m, n_leaves, first_leaf = len(origin), (len(head) + WIDTH - 1) // WIDTH, 1
    while first_leaf * (WIDTH - 1) + 1 < n_leaves:
        first_leaf = first_leaf * WIDTH + 1
    n_tiles = first_leaf + n_leaves
    exact, boxes = np.empty((n_leaves * WIDTH, m)), np.empty((n_tiles, 2, m))
    low, high = new_tiles(n_tiles, m), new_tiles(first_leaf, m)
    no_edges = np.empty((0, 0), np.float32)
    tree = Tree(slot, members, head, next_copy, exact, boxes, low, high, slot[:0], no_edges, piled)
    _fill_twigs(
        -(-n_leaves // WIDTH), 6 * WIDTH * WIDTH * m, tree, points, first, origin, logarithmic
    )
    begin, end = parent(first_leaf), parent(n_tiles - 1) + 1  # the tiles of one level
    while begin > 0:
        for tile in range(parent(begin), parent(end - 1) + 1):
            _fill_boxes(tree, tile, end, tree.high)
        begin, end = parent(begin), parent(end - 1) + 1
    return tree


@helper
def parent(tile: int) -> int:
    return (tile - 1) // WIDTH


@helper
def to_single(value: float, origin: float, logarithmic: int) -> float:
    """Return a coordinate as the tiles hold it."""
    if logarithmic:
        return rough_log(value / origin)
    return min(max(value - origin, -_HORIZON), _HORIZON)


@parallel_kernel
def _fill_twigs(
    start: int, stop: int, tree: Tree, points: Floats, first: Ints, origin: Floats, logarithmic: int
) -> None:
    first_leaf = len(tree.high)
    for twig in range(start, stop):
        for leaf in range(twig * WIDTH, min((twig + 1) * WIDTH, len(tree.low) - first_leaf)):
            for member in first[(leaf + 1) * WIDTH : (leaf + 2) * WIDTH]:
                prefetch(points, member)
            _fill_leaf(
                tree, leaf, points, first[leaf * WIDTH : (leaf + 1) * WIDTH], origin, logarithmic
            )
        _fill_boxes(tree, parent(first_leaf) + twig, len(tree.low), tree.low)


@helper
def _fill_leaf(
    tree: Tree, leaf: int, points: Floats, members: Ints, origin: Floats, logarithmic: int
) -> None:
    # Empty lanes repeat one that is in use, which leaves the boxes above them as they are.
    tile, spare, rows = len(tree.high) + leaf, NOBODY, stack_ints(WIDTH)
    for member in members:
        spare = max(spare, member)
    for lane in range(WIDTH):
        member = members[min(lane, len(members) - 1)]
        rows[lane] = max(member, 0) + (member == NOBODY) * max(spare, 0)
    for k in range(len(origin)):
        least, most = np.inf, -np.inf
        for lane in range(WIDTH):
            value = origin[k] if spare == NOBODY else points[rows[lane], k]
            tree.points[leaf * WIDTH + lane, k] = value
            tree.low[tile, k, lane] = to_single(value, origin[k], logarithmic)
            least, most = min(least, value), max(most, value)
        tree.boxes[tile, 0, k], tree.boxes[tile, 1, k] = least, most


@helper
def _fill_boxes(tree: Tree, tile: int, end: int, upper: Singles) -> None:
    """Fill a tile's boxes from its children before `end`, which have these `upper` corners."""
    low, boxes = tree.low, tree.boxes
    for k in range(low.shape[1]):
        least, most = np.inf, -np.inf
        for lane in range(WIDTH):
            child = min(tile * WIDTH + 1 + lane, end - 1)
            low[tile, k, lane] = least_of(load(low[child], k))
            tree.high[tile, k, lane] = -least_of(load(upper[child], k) * -1.0)
            least, most = min(least, boxes[child, 0, k]), max(most, boxes[child, 1, k])
        boxes[tile, 0, k], boxes[tile, 1, k] = least, most
