"""The order of a tree's points: copies set aside, and the rest sorted by k-d splits.

The order bears on speed alone. Any other would give the same answers.
"""

import math

import numpy as np

from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Words,
    first_lane,
    helper,
    kernel,
    parallel_kernel,
    power_of_two,
    stack_ints,
    step,
)

_SAMPLE = 16  # points looked at to choose the axis of a split
_UNSEEN = 2.0**-18  # a relative spread that single precision blurs
_SUBTREE = 2048  # points that one thread splits all the way down


@kernel
def distinct_rows(points: Floats) -> tuple[Ints, Ints]:
    """The rows that repeat no earlier one, and for every row the first that equals it."""
    bits = points.view(np.uint64)
    n, m = bits.shape
    size = power_of_two(3 * n)
    table = np.full(size, NOBODY)
    distinct, original = np.empty(n, np.int64), np.empty(n, np.int64)
    count = 0
    for i in range(n):
        code = np.uint64(0)
        for k in range(m):
            code = (code ^ bits[i, k]) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(32)
        place = np.int64(code & np.uint64(size - 1))
        while table[place] != NOBODY and not _same_row(bits, table[place], i):
            place = (place + 1) & (size - 1)
        if table[place] == NOBODY:
            table[place] = distinct[count] = i
            count += 1
        original[i] = table[place]
    return distinct[:count], original


@helper
def _same_row(bits: Words, i: int, j: int) -> bool:
    k = 0
    while k < bits.shape[1] and bits[i, k] == bits[j, k]:
        k += 1
    return bool(k == bits.shape[1])


@step
def sort_spatially(points: Floats, order: Ints, bounds: Floats, unitless: int) -> None:
    """Rearrange `order` so that each aligned block of 2**k entries is a cell of a k-d tree."""
    n = len(order)
    keys = np.empty(n)
    size = power_of_two(n)
    while size > WIDTH:
        until = size // 2 if size > _SUBTREE else WIDTH
        _split_blocks(-(-n // size), 20 * size, points, bounds, unitless, order, keys, size, until)
        size = until


@parallel_kernel
def _split_blocks(
    start: int,
    stop: int,
    points: Floats,
    bounds: Floats,
    unitless: int,
    order: Ints,
    keys: Floats,
    size: int,
    until: int,
) -> None:
    """Halve each block of `size` entries, and its halves, until they have `until`."""
    begin, end = start * size, min(stop * size, len(order))
    while size > until:
        half = size // 2
        for left in range(begin, end - half, size):
            right = min(left + size, end)
            axis = _widest_axis(points, bounds, unitless, order[left:right], first_lane(size))
            for i in range(left, right):
                keys[i] = points[order[i], axis]
            _select(keys, order, left, right, left + half)
        size = half


@helper
def _widest_axis(points: Floats, bounds: Floats, unitless: int, block: Ints, level: int) -> int:
    step = len(block) // _SAMPLE
    widest, most, hidden, n_hidden = 0, 0.0, stack_ints(points.shape[1] + 1), 0
    for k in range(points.shape[1]):
        origin = points[block[0], k]
        shrink = 1 / bounds[1, k] if unitless else 1.0
        total = squares = 0.0
        for i in range(_SAMPLE):
            offset = (points[block[i * step], k] - origin) * shrink
            total += offset
            squares += offset * offset
        spread = squares * _SAMPLE - total * total
        if unitless:
            hidden[n_hidden] = k
            n_hidden += 0 < squares < (_UNSEEN * origin * shrink) ** 2
            # Between the spreads of the values and of their square roots, as prunes Ir best.
            spread /= math.sqrt(abs(origin * shrink + total / _SAMPLE))
        if spread > most:
            widest, most = k, spread
    # In a pile of near ties, dominance turns on differences that no screen sees. Only exact boxes
    # prune there, and only along axes that have been split, so these take turns with the widest.
    hidden[n_hidden] = widest
    return int(hidden[level % (n_hidden + 1)]) if n_hidden > 1 else widest


@helper
def _select(keys: Floats, order: Ints, left: int, right: int, cut: int) -> None:
    """Quickselect: afterwards no key before `cut` exceeds one from `cut` on."""
    while left < cut < right:
        a, b, c = keys[left], keys[cut], keys[right - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        edge = _partition(keys, order, left, right, pivot)
        if edge == left:  # the pivot is the least key: set aside all that equal it
            edge = _partition(keys, order, left, right, np.nextafter(pivot, np.inf))
            left = max(edge, left + 1)
        elif edge <= cut:
            left = edge
        else:
            right = edge


@helper
def _partition(keys: Floats, order: Ints, left: int, right: int, pivot: float) -> int:
    # Always swap and add the comparison, since a branch here is a coin toss.
    edge = left
    for i in range(left, right):
        key, member = keys[i], order[i]
        keys[i], order[i] = keys[edge], order[edge]
        keys[edge], order[edge] = key, member
        edge += key < pivot
    return edge
