"""The order of a tree's points: copies set aside, and the rest sorted by k-d splits.

The order bears on speed alone. Any other would give the same answers.
"""

import numpy as np

from .._basics import power_of_two, quickselect
from .._runtime import (
    NOBODY,
    WIDTH,
    Floats,
    Ints,
    Mask,
    bits_of,
    first_lane,
    helper,
    linked,
    parallel_kernel,
    prefetch,
    stack_floats,
    stack_ints,
    step,
)

_SAMPLE = 16  # points looked at to choose the axis of a split
_UNSEEN = 2.0**-18  # a relative spread that single precision blurs
_SUBTREE = 512  # points, at least, that one thread splits all the way down
_MEMBER, _UNSIGNED = 2**32 - 1, 2**63 - 1  # masks of bits
_AHEAD = 8  # rows by which the cache is asked for their places in the table


@linked
def distinct_rows(points: Floats) -> tuple[Ints, Ints]:
    """Return the rows that repeat no earlier one, and each row's next equal row or NOBODY."""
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
        until = size // 2 if size > min(max(n // 8, _SUBTREE), 8 * _SUBTREE) else WIDTH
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
    """Halve each block of `size` entries, and its halves, down to blocks of `until`.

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
    """Return the axis to split, by a sample; its least value there; and whether it is a pile."""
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
