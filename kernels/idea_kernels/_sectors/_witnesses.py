"""Dominance across the borders: each row is compared with thousands of witnesses at once, as bits.

Each objective is cut into bins, and each bin has the set of witnesses in it or below. Only those in
no higher bin than a row in every objective can dominate it. These suspects are seldom many.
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
_N_CUTS = 4 * WIDTH  # between the bins of one objective
_N_BINS = _N_CUTS + 1
_MOST_TESTED = 16  # of the suspects, for one row

Bins = NDArray[np.uint8]


@step
def find_dominated(S: Singles, heights: Floats, eligible: Mask) -> tuple[Mask, Ints]:
    """Return a mask of the `eligible` not found dominated, and each row's rough dominator count.

    Rows are compared with up to 4,096 witnesses: from each stretch of rows, that of least height.
    """
    (n, m), bins = S.shape, np.empty(S.shape, np.uint8)
    witnesses = np.empty(min(n, _MOST_WITNESSES), np.int64)
    _assign_bins(
        len(witnesses), 3 * m * n // len(witnesses), S, heights, _sample_cuts(S), bins, witnesses
    )
    n_words = -(-len(witnesses) // _WORD)
    n_words += -n_words % (4 if n_words < 12 else 16)  # SIMD then leaves no words over.
    sets = np.empty((m * _N_BINS, n_words), np.int64)
    _fill_sets(m, 3 * len(witnesses), bins, witnesses, sets)
    unbeaten, counts = np.empty(n, np.bool_), np.empty(n, np.int64)
    _test_rows(n, m * (2 + n_words // 8), S, bins, witnesses, sets, eligible, unbeaten, counts)
    return unbeaten, counts


@kernel
def _sample_cuts(S: Singles) -> Singles:
    """Return each objective's bin edges: an even sample of its values, in no order."""
    cuts: Singles = new_tiles(S.shape[1], _N_CUTS // WIDTH)
    for i in range(_N_CUTS):
        for k in range(S.shape[1]):
            cuts[k, i // WIDTH, i % WIDTH] = S[(2 * i + 1) * len(S) // (2 * _N_CUTS), k]
    return cuts


@parallel_kernel
def _assign_bins(
    start: int, stop: int, S: Singles, heights: Floats, cuts: Singles, bins: Bins, witnesses: Ints
) -> None:
    """Bin each row's values by `cuts`, and put each stretch's row of least sum in `witnesses`."""
    first = last = start * len(S) // len(witnesses)
    for stretch in range(start, stop):
        lowest, last = last, (stretch + 1) * len(S) // len(witnesses)
        for i in range(lowest + 1, last):
            lowest += (i - lowest) * (heights[i] < heights[lowest])
        witnesses[stretch] = lowest
    for k in range(S.shape[1]):
        own_cuts = cuts[k]
        a, b, c, d = load(own_cuts, 0), load(own_cuts, 1), load(own_cuts, 2), load(own_cuts, 3)
        for i in range(first, last):
            value = repeat(S[i, k])
            above = at_most(value, a) | at_most(value, b) << WIDTH
            above |= (at_most(value, c) | at_most(value, d) << WIDTH) << 2 * WIDTH
            bins[i, k] = _N_CUTS - count_bits(above)


@parallel_kernel
@vectorised
def _fill_sets(start: int, stop: int, bins: Bins, witnesses: Ints, sets: Ints) -> None:
    for k in range(start, stop):
        own = sets[k * _N_BINS : (k + 1) * _N_BINS]
        for level in range(_N_BINS):
            for word in range(own.shape[1]):
                own[level, word] = 0
        for i, row in enumerate(witnesses):
            own[bins[row, k], i // _WORD] |= 1 << i % _WORD
        for level in range(_N_CUTS):
            lower, upper = own[level], own[level + 1]
            for word in range(len(upper)):
                upper[word] |= lower[word]


@parallel_kernel
def _test_rows(
    start: int,
    stop: int,
    S: Singles,
    bins: Bins,
    witnesses: Ints,
    sets: Ints,
    eligible: Mask,
    unbeaten: Mask,
    counts: Ints,
) -> None:
    m = S.shape[1]
    own, suspects = stack_ints(m + 4), stack_ints(sets.shape[1])
    for i in range(start, stop):
        for k in range(m):
            own[k] = k * _N_BINS + bins[i, k]
        own[m] = own[m + 1] = own[m + 2] = own[m + 3] = own[0]
        counts[i], words = _intersect(sets, own, suspects)
        unbeaten[i] = eligible[i] and not _any_dominates(S, i, witnesses, suspects, words)


@helper
@vectorised
def _intersect(sets: Ints, rows: Ints, common: Ints) -> tuple[int, int]:
    """AND the bit sets `sets[rows]` into `common`. Return its bit count, and its nonzero words."""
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
    n_tested = 0
    while words:
        word, words = first_lane(words), words & words - 1
        bits = suspects[word]
        while bits:
            j, bits = witnesses[word * _WORD + first_lane(bits)], bits & bits - 1
            if j != i and dominates(S[j], S[i]):
                return True
            n_tested += 1
            if n_tested == _MOST_TESTED:
                return False
    return False
