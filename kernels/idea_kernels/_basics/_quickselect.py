"""Quickselect, which finds the least few of many keys in linear time."""

import numpy as np

from .._runtime import Floats, Ints, Mask, bits_of, helper, kernel, linked, stack_ints

_SAMPLE = 24  # keys from which a long stretch takes its pivot
_LONG = 500


@helper
def quickselect(keys: Ints, left: int, right: int, cut: int) -> None:
    """Partition `keys[left:right]` so that no key before index `cut` exceeds one from there on."""
    sample = stack_ints(_SAMPLE)
    while left < cut < right:
        if right - left > _LONG:
            pivot = _aimed_pivot(keys[left:right], cut - left, sample)
        else:
            a, b, c = keys[left], keys[cut], keys[right - 1]
            pivot = max(min(a, b), min(max(a, b), c))
        edge = _partition(keys, left, right, pivot)
        if edge == left:  # The pivot is the least key, so set aside all that equal it.
            left = _partition(keys, left, right, pivot + 1)
        elif edge <= cut:
            left = edge
        else:
            right = edge


@helper
def _aimed_pivot(keys: Ints, cut: int, sample: Ints) -> int:
    """Return a quickselect pivot, sampled to rank near `cut` and leave it in the shorter part."""
    for size in range(_SAMPLE):
        key = keys[(2 * size + 1) * len(keys) // (2 * _SAMPLE)]
        for place in range(size):
            sample[place], key = min(sample[place], key), max(sample[place], key)
        sample[size] = key
    rank = cut * _SAMPLE // len(keys)
    return int(sample[rank + (rank < _SAMPLE // 3) - (rank >= 2 * _SAMPLE // 3)])


@helper
def _partition(keys: Ints, left: int, right: int, pivot: int) -> int:
    # Always swap and add the comparison, since a branch here could not be predicted.
    edge = left
    for i in range(left, right):
        key = keys[i]
        keys[i], keys[edge] = keys[edge], key
        edge += key < pivot
    return edge


@helper
def nth_key(keys: Ints, n: int) -> int:
    """Return the nth least key, counted from 1. The keys are rearranged."""
    quickselect(keys, 0, len(keys), n)
    most = keys[0]
    for key in keys[:n]:
        most = max(most, key)
    return int(most)


@linked
def nth_least(values: Floats, members: Ints, n: int) -> float:
    """Return the nth least of these members' values, which must not be negative."""
    keys = np.empty(len(members), np.int64)
    for i in range(len(members)):
        keys[i] = bits_of(values[members[i]] + 0.0)  # The bits compare as the values do.
    return float(np.int64(nth_key(keys, n)).view(np.float64))


@kernel
def mask_earliest(times: Floats, members: Ints, n: int) -> Mask:
    """Return a mask of the n members with the least `times` (>= 0). Ties go to the first."""
    chosen = np.zeros(len(times), np.bool_)
    if n > 0:
        last = nth_least(times, members, n)
        for member in members:
            chosen[member] = times[member] <= last
            n -= times[member] <= last
        place = len(members)
        while n < 0:
            place -= 1
            if times[members[place]] == last:
                chosen[members[place]], n = False, n + 1
    return chosen


@kernel
def pick_least(values: Floats, tie_breaks: Floats, members: Ints, n: int) -> Ints:
    """Return the n members of least value. The tie-breaks must be distinct, and not negative."""
    if not 0 < n < len(members):
        return members[: max(n, 0)]
    last = nth_least(values, members, n)
    chosen, tied = np.empty(n + 1, np.int64), np.empty(len(members) + 1, np.int64)
    n_chosen = n_tied = 0
    for member in members:
        chosen[n_chosen] = tied[n_tied] = member
        n_chosen, n_tied = n_chosen + (values[member] < last), n_tied + (values[member] == last)
    last = nth_least(tie_breaks, tied[:n_tied], n - n_chosen)
    for member in tied[:n_tied]:
        chosen[n_chosen] = member
        n_chosen += tie_breaks[member] <= last
    return chosen[:n]
