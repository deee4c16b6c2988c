"""Dominance across the borders: each row is held against thousands of witnesses at once, as bits.

Each objective has a ladder of values, and each rung the set of witnesses that stand no higher. Only
those that stand no higher than a row on every ladder can dominate it, and they are seldom many.
"""

import numpy as np
from numpy.typing import NDArray

from .._ranking import dominates
from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    Singles,
    at_most,
    count_bits,
    first_lane,
    helper,
    kernel,
    load,
    new_tiles,
    parallel_kernel,
    repeat,
    stack_ints,
    step,
    vectorised,
)

_WORD = 64  # bits
_MOST_WITNESSES = _WORD * _WORD
_STEPS = 4 * WIDTH  # on a ladder
_RUNGS = _STEPS + 1
_MOST_HEARD = 16  # of the suspects, for one row

Rungs = NDArray[np.uint8]


@step
def find_dominated(S: Singles, heights: Floats, eligible: Mask) -> tuple[Mask, Ints]:
    """The `eligible` that no witness was found to dominate, and each row's number of suspects.

    In a large pool each stretch of rows gives one witness: its lowest, which dominates most.
    """
    (n, m), rungs = S.shape, np.empty(S.shape, np.uint8)
    witnesses = np.empty(min(n, _MOST_WITNESSES), np.int64)
    _climb(len(witnesses), 3 * m * n // len(witnesses), S, heights, _ladders(S), rungs, witnesses)
    n_words = -(-len(witnesses) // _WORD)
    n_words += -n_words % (4 if n_words < 12 else 16)  # so that SIMD leaves none over
    sets = np.empty((m * _RUNGS, n_words), np.int64)
    _fill_sets(m, 3 * len(witnesses), rungs, witnesses, sets)
    hopeful, counts = np.empty(n, np.bool_), np.empty(n, np.int64)
    _hear(n, m * (2 + n_words // 8), S, rungs, witnesses, sets, eligible, hopeful, counts)
    return hopeful, counts


@kernel
def _ladders(S: Singles) -> Singles:
    """Each objective's steps are an even sample of its values, in no order."""
    ladders: Singles = new_tiles(S.shape[1], _STEPS // WIDTH)
    for i in range(_STEPS):
        for k in range(S.shape[1]):
            ladders[k, i // WIDTH, i % WIDTH] = S[(2 * i + 1) * len(S) // (2 * _STEPS), k]
    return ladders


@parallel_kernel
def _climb(
    start: int,
    stop: int,
    S: Singles,
    heights: Floats,
    ladders: Singles,
    rungs: Rungs,
    witnesses: Ints,
) -> None:
    """These stretches of rows. A value's rung is the number of steps under it."""
    first = last = start * len(S) // len(witnesses)
    for stretch in range(start, stop):
        lowest, last = last, (stretch + 1) * len(S) // len(witnesses)
        for i in range(lowest + 1, last):
            lowest += (i - lowest) * (heights[i] < heights[lowest])
        witnesses[stretch] = lowest
    for k in range(S.shape[1]):
        ladder = ladders[k]
        a, b, c, d = load(ladder, 0), load(ladder, 1), load(ladder, 2), load(ladder, 3)
        for i in range(first, last):
            value = repeat(S[i, k])
            above = at_most(value, a) | at_most(value, b) << WIDTH
            above |= (at_most(value, c) | at_most(value, d) << WIDTH) << 2 * WIDTH
            rungs[i, k] = _STEPS - count_bits(above)


@parallel_kernel
@vectorised
def _fill_sets(start: int, stop: int, rungs: Rungs, witnesses: Ints, sets: Ints) -> None:
    for k in range(start, stop):
        own = sets[k * _RUNGS : (k + 1) * _RUNGS]
        for rung in range(_RUNGS):
            for word in range(own.shape[1]):
                own[rung, word] = 0
        for i, row in enumerate(witnesses):
            own[rungs[row, k], i // _WORD] |= 1 << i % _WORD
        for rung in range(_STEPS):
            lower, upper = own[rung], own[rung + 1]
            for word in range(len(upper)):
                upper[word] |= lower[word]


@parallel_kernel
def _hear(
    start: int,
    stop: int,
    S: Singles,
    rungs: Rungs,
    witnesses: Ints,
    sets: Ints,
    eligible: Mask,
    hopeful: Mask,
    counts: Ints,
) -> None:
    m = S.shape[1]
    own, suspects = stack_ints(m + 4), stack_ints(sets.shape[1])
    for i in range(start, stop):
        for k in range(m):
            own[k] = k * _RUNGS + rungs[i, k]
        own[m] = own[m + 1] = own[m + 2] = own[m + 3] = own[0]
        counts[i], words = _in_all(sets, own, suspects)
        hopeful[i] = eligible[i] and not _any_dominates(S, i, witnesses, suspects, words)


@helper
@vectorised
def _in_all(sets: Ints, rows: Ints, common: Ints) -> tuple[int, int]:
    """Fill `common`. Returns its number of bits, and the set of its words that have any."""
    for word in range(len(common)):
        common[word] = -1
    for k in range(0, len(rows) - 4, 5):
        a, b, c = sets[rows[k]], sets[rows[k + 1]], sets[rows[k + 2]]
        d, e = sets[rows[k + 3]], sets[rows[k + 4]]
        for word in range(len(common)):
            common[word] &= a[word] & b[word] & c[word] & d[word] & e[word]
    total = words = 0
    for word in range(len(common)):
        total, words = total + count_bits(common[word]), words | (common[word] != 0) << word
    return total, words


@helper
def _any_dominates(S: Singles, i: int, witnesses: Ints, suspects: Ints, words: int) -> bool:
    n_heard = 0
    while words:
        word, words = first_lane(words), words & words - 1
        bits = suspects[word]
        while bits:
            j, bits = witnesses[word * _WORD + first_lane(bits)], bits & bits - 1
            if j != i and dominates(S[j], S[i]):
                return True
            n_heard += 1
            if n_heard == _MOST_HEARD:
                return False
    return False
