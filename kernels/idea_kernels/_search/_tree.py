"""The search tree: distinct points in k-d order, `WIDTH` to a tile, under tiles of boxes.

Each node is one tile. Tile 0 is the root, and lane l of tile t holds the box around tile
`WIDTH * t + 1 + l`. The last level, the leaves, holds the points; a place there is a slot. The
nodes just above are twigs. Equal points share a slot, so thousands of copies cost as much as one.
The points' order bears on speed alone: any other would give the same answers.
"""

from typing import NamedTuple

import numpy as np

from .._basics import bounding_box, box_of, power_of_two, quickselect, rough_log
from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Mask,
    Singles,
    bits_of,
    first_lane,
    helper,
    kernel,
    least_of,
    linked,
    load,
    new_tiles,
    parallel_kernel,
    prefetch,
    stack_floats,
    stack_ints,
    step,
)

_SOME = 64  # members whose box stands for that of all
_HORIZON = 2.0**40  # No tile holds more, so no bound can overflow.
_SAMPLE = 16  # points looked at to choose the axis of a split
_UNSEEN = 2.0**-18  # a relative spread that single precision blurs
_SUBTREE = 512  # points, at least, that one thread splits all the way down
_IN_CACHE = 32_768  # and at most: their rows then stay in its cache from one split to the next
_MEMBER, _UNSIGNED = 2**32 - 1, 2**63 - 1  # masks of bits
_AHEAD = 8  # rows whose places in the hash table are prefetched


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
    columns: Floats  # [leaf, objective, lane]: the points again, or none unless they are scanned


@linked
def build_tree(points: Floats, logarithmic: int) -> Tree:
    """Return a k-d tree over one point or more. With `logarithmic`, bounds use their logarithms."""
    head, next_copy = distinct_rows(points)
    bounds = bounding_box(points)
    piled = sort_spatially(points, head, bounds, logarithmic)
    slot, members = _assign_slots(head, next_copy)
    return _fill_tree(slot, members, head, next_copy, points, head, bounds[0], logarithmic, piled)


@step
def reuse_tree(tree: Tree, first: Ints, points: Floats) -> Tree:
    """Return a tree of the same layout over new `points`, taking row `first[i]` for slot i.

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
    """Return a `Tree` for points already ordered: slot i holds `points[first[i]]`, under boxes."""
    m, n_leaves, first_leaf = len(origin), (len(head) + WIDTH - 1) // WIDTH, 1
    while first_leaf * (WIDTH - 1) + 1 < n_leaves:
        first_leaf = first_leaf * WIDTH + 1
    n_tiles = first_leaf + n_leaves
    exact, boxes = np.empty((n_leaves * WIDTH, m)), np.empty((n_tiles, 2, m))
    low, high = new_tiles(n_tiles, m), new_tiles(first_leaf, m)
    extras = slot[:0], np.empty((0, 0), np.float32), piled, boxes[:0]
    tree = Tree(slot, members, head, next_copy, exact, boxes, low, high, *extras)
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
    """Return a coordinate as the tree stores it: value - origin, or log(value / origin)."""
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
    """Set a node's bounding boxes from its children before `end`, whose top corners are `upper`."""
    low, boxes = tree.low, tree.boxes
    for k in range(low.shape[1]):
        least, most = np.inf, -np.inf
        for lane in range(WIDTH):
            child = min(tile * WIDTH + 1 + lane, end - 1)
            low[tile, k, lane] = least_of(load(low[child], k))
            tree.high[tile, k, lane] = -least_of(load(upper[child], k) * -1.0)
            least, most = min(least, boxes[child, 0, k]), max(most, boxes[child, 1, k])
        boxes[tile, 0, k], boxes[tile, 1, k] = least, most


@linked
def distinct_rows(points: Floats) -> tuple[Ints, Ints]:
    """Return the indices of the first of each distinct row, and each row's next copy or NOBODY."""
    n, m = points.shape
    codes, size = np.empty(n + _AHEAD, np.int64), power_of_two(3 * n)
    _hash_rows(n, 2 * m, points, codes)
    latest, next_copy = np.full(size, NOBODY, np.int32), np.full(n, NOBODY)
    distinct, count = np.empty(n + 1, np.int64), 0
    for i in range(n):
        prefetch(latest, codes[i + _AHEAD] & size - 1)
        place = codes[i] & size - 1
        while latest[place] != NOBODY and not (
            codes[latest[place]] == codes[i] and _same_row(points, latest[place], i)
        ):
            place = place + 1 & size - 1
        if latest[place] == NOBODY:
            distinct[count], count = i, count + 1
        else:
            next_copy[latest[place]] = i
        latest[place] = i
    return distinct[:count], next_copy


@parallel_kernel
def _hash_rows(start: int, stop: int, points: Floats, codes: Ints) -> None:
    for i in range(start, stop):
        code = np.int64(0)
        for k in range(points.shape[1]):
            code = (code ^ bits_of(points[i, k])) * 0x1E3779B97F4A7C15
            code ^= code >> 32
        codes[i] = code


@helper
def _same_row(points: Floats, i: int, j: int) -> bool:
    k = 0
    while k < points.shape[1] and points[i, k] == points[j, k]:
        k += 1
    return bool(k == points.shape[1])


@step
def sort_spatially(points: Floats, order: Ints, bounds: Floats, unitless: int) -> bool:
    """Rearrange `order` so that each aligned block of 2**k entries is a cell of a k-d tree.

    Return whether a large pile of near ties was met.
    """
    n, piled = len(order), np.zeros(1, np.bool_)
    size = power_of_two(n)
    while size > WIDTH:
        until = size // 2 if size > min(max(n // 8, _SUBTREE), _IN_CACHE) else WIDTH
        cost = size * (6 if until > WIDTH else 50)
        _split_blocks(-(-n // size), cost, points, bounds, unitless, order, size, until, piled)
        size = until
    return bool(piled[0])


@parallel_kernel
def _split_blocks(
    start: int,
    stop: int,
    points: Floats,
    bounds: Floats,
    unitless: int,
    order: Ints,
    size: int,
    until: int,
    piled: Mask,
) -> None:
    """Split each block of `size` rows in `order` at its widest axis's median, down to `until`.

    Meanwhile an entry's upper half holds the leading bits of its key.
    """
    begin, end = start * size, min(stop * size, len(order))
    while size > until:
        half = size // 2
        for left in range(begin, end - half, size):
            right = min(left + size, end)
            axis, origin, is_pile = _widest_axis(
                points, bounds, unitless, order[left:right], first_lane(size)
            )
            if is_pile and size >= _SUBTREE:
                piled[0] = True
            for i in range(left, right):
                if size >= _IN_CACHE:
                    prefetch(points, order[min(i + 4 * _AHEAD, right - 1)] & _MEMBER)
                member = order[i] & _MEMBER
                key = bits_of(points[member, axis] - origin)  # A pile there keeps its digits.
                order[i] = (key ^ key >> 63 & _UNSIGNED) & ~_MEMBER | member
            quickselect(order, left, right, left + half)
        size = half
    for i in range(begin, end):
        order[i] &= _MEMBER


@helper
def _widest_axis(
    points: Floats, bounds: Floats, unitless: int, block: Ints, level: int
) -> tuple[int, float, bool]:
    """Return the axis to split a block on, its least value there, and whether rows nearly tie."""
    m, sample = points.shape[1], stack_ints(_SAMPLE)
    for i in range(_SAMPLE):
        sample[i] = block[i * (len(block) // _SAMPLE)] & _MEMBER
    widest, most, hidden, n_hidden, least = 0, 0.0, stack_ints(m + 1), 0, stack_floats(m)
    for k in range(m):
        low = origin = points[sample[0], k]
        shrink = 1 / bounds[1, k] if unitless else 1.0
        total = squares = 0.0
        for i in range(_SAMPLE):
            offset, low = (points[sample[i], k] - origin) * shrink, min(low, points[sample[i], k])
            total += offset
            squares += offset * offset
        spread, least[k] = squares * _SAMPLE - total * total, low
        if unitless:
            hidden[n_hidden] = k
            n_hidden += 0 < squares < (_UNSEEN * origin * shrink) ** 2
            # By Ir only lower corners prune, and a split raises one from the least to the middle.
            spread *= (total / _SAMPLE - (low - origin) * shrink) ** 2
        if spread > most:
            widest, most = k, spread
    # In a pile of near ties, dominance turns on the tiniest differences. Boxes prune only along
    # axes that have been split, so these take turns with the widest.
    hidden[n_hidden] = widest
    axis = hidden[level % (n_hidden + 1)] if n_hidden > 1 else widest
    return axis, least[axis], n_hidden > 1
