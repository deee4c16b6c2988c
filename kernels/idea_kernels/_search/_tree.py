"""The search tree: distinct points in k-d order, `WIDTH` to a tile, under tiles of boxes.

Tile 0 is the root, and lane l of tile t holds the box around tile `WIDTH * t + 1 + l`. The last
level, the leaves, holds the points; a place there is a slot. Equal points share a slot, so a search
passes thousands of copies as fast as one.
"""

from typing import NamedTuple

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Mask,
    Singles,
    bounding_box,
    helper,
    indices,
    kernel,
    least_of,
    load,
    parallel_kernel,
    rough_log,
    shared_step,
)
from ._order import distinct_rows, sort_spatially

_HORIZON = 2.0**40  # the screens see nothing as further from the origin, so cannot overflow


class Tree(NamedTuple):
    slot: Ints  # of each member
    points: Floats  # in each slot
    boxes: Floats  # [tile, lower or upper, objective]: exactly around each tile's points
    # What the screens see: single precision, measured from the root box's lower corner so that
    # points that are all close together stay apart.
    low: Singles  # [tile, objective, lane]: the boxes' lower corners, then the points
    high: Singles  # the boxes' upper corners, so its length is the number of the first leaf


class Roster(NamedTuple):
    """The members of a tree that a search may find."""

    occupied: Ints  # for each tile, the set of lanes with somebody below
    first: Ints  # for each slot, its lowest member
    next_copy: Ints  # for each member, the next in its slot


@shared_step
def build_tree(points: Floats, logarithmic: int) -> Tree:
    """A tree over at least one point. With `logarithmic` the screens see their logarithms."""
    order, original = distinct_rows(points)
    bounds = bounding_box(points)
    sort_spatially(points, order, bounds, logarithmic)
    tree = _empty_tree(order, original, points.shape[1])
    n_leaves, cost = len(tree.low) - len(tree.high), 8 * WIDTH * points.shape[1]
    _fill_leaves(n_leaves, cost, tree, points, order, bounds[0], logarithmic)
    _fill_boxes(tree)
    return tree


@kernel
def _empty_tree(order: Ints, original: Ints, m: int) -> Tree:
    slot = np.empty(len(original), np.int64)
    for place in range(len(order)):
        slot[order[place]] = place
    for member in range(len(original)):
        slot[member] = slot[original[member]]
    n_leaves = (len(order) + WIDTH - 1) // WIDTH
    first_leaf = 0
    while first_leaf * (WIDTH - 1) + 1 < n_leaves:
        first_leaf = first_leaf * WIDTH + 1
    return Tree(
        slot,
        np.empty((n_leaves * WIDTH, m)),
        np.empty((first_leaf + n_leaves, 2, m)),
        np.empty((first_leaf + n_leaves, m, WIDTH), np.float32),
        np.empty((first_leaf, m, WIDTH), np.float32),
    )


@helper
def as_seen(value: float, origin: float, logarithmic: int) -> float:
    """A coordinate as the screens see it."""
    if logarithmic:
        return rough_log(value / origin)
    return min(max(value - origin, -_HORIZON), _HORIZON)


@parallel_kernel
def _fill_leaves(
    start: int, stop: int, tree: Tree, points: Floats, order: Ints, origin: Floats, logarithmic: int
) -> None:
    for leaf in range(start, stop):
        tile = len(tree.high) + leaf
        # Spare lanes repeat the last one in use, which leaves the boxes above them as they are.
        for place in range(leaf * WIDTH, (leaf + 1) * WIDTH):
            member = order[min(place, len(order) - 1)]
            for k in range(len(origin)):
                tree.points[place, k] = points[member, k]
        for k in range(len(origin)):
            least, most = np.inf, -np.inf
            for lane in range(WIDTH):
                value = tree.points[leaf * WIDTH + lane, k]
                tree.low[tile, k, lane] = as_seen(value, origin[k], logarithmic)
                least, most = min(least, value), max(most, value)
            tree.boxes[tile, 0, k], tree.boxes[tile, 1, k] = least, most


@kernel
def _fill_boxes(tree: Tree) -> None:
    _, _, boxes, low, high = tree
    begin, end = len(high), len(low)  # the tiles of one level
    upper = low
    while begin > 0:
        for tile in range((begin - 1) // WIDTH, (end - 2) // WIDTH + 1):
            for k in range(low.shape[1]):
                least, most = np.inf, -np.inf
                for lane in range(WIDTH):
                    child = min(tile * WIDTH + 1 + lane, end - 1)
                    low[tile, k, lane] = least_of(load(low[child], k))
                    high[tile, k, lane] = -least_of(load(upper[child], k) * -1.0)
                    least, most = min(least, boxes[child, 0, k]), max(most, boxes[child, 1, k])
                boxes[tile, 0, k], boxes[tile, 1, k] = least, most
        begin, end, upper = (begin - 1) // WIDTH, (end - 2) // WIDTH + 1, high


@kernel
def enrol(tree: Tree, present: Mask) -> Roster:
    """The roster of the members marked `present`."""
    slot, first_leaf, n_tiles = tree.slot, len(tree.high), len(tree.low)
    occupied = np.zeros(n_tiles, np.int64)
    first = np.full((n_tiles - first_leaf) * WIDTH, NOBODY)
    next_copy = np.empty(len(slot), np.int64)
    for member in indices(present)[::-1]:
        place = slot[member]
        next_copy[member], first[place] = first[place], member
        occupied[first_leaf + place // WIDTH] |= 1 << place % WIDTH
    for tile in range(n_tiles - 1, 0, -1):
        if occupied[tile]:
            occupied[(tile - 1) // WIDTH] |= 1 << (tile - 1) % WIDTH
    return Roster(occupied, first, next_copy)


@helper
def strike(tree: Tree, roster: Roster, member: int) -> None:
    """Take a member off the roster."""
    place = tree.slot[member]
    before = roster.first[place]
    if before == member:
        roster.first[place] = roster.next_copy[member]
    else:
        while roster.next_copy[before] != member:
            before = roster.next_copy[before]
        roster.next_copy[before] = roster.next_copy[member]
    if roster.first[place] == NOBODY:
        roster.occupied[len(tree.high) + place // WIDTH] &= ~(1 << place % WIDTH)


@kernel
def in_tree_order(slot: Ints, members: Ints) -> Ints:
    """The order that lists `members` leaf by leaf, so that those close together are adjacent."""
    starts = np.zeros(len(slot) // WIDTH + 2, np.int64)
    for member in members:
        starts[slot[member] // WIDTH + 1] += 1
    for leaf in range(1, len(starts)):
        starts[leaf] += starts[leaf - 1]
    order = np.empty(len(members), np.int64)
    for i in range(len(members)):
        leaf = slot[members[i]] // WIDTH
        order[starts[leaf]] = i
        starts[leaf] += 1
    return order
