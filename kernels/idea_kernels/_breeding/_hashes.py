"""A hash table of designs, each of which is known by a 64-bit hash.

Two designs that share a hash, as may befall one pair in a few billion designs, count as the same:
the second is passed over, and nothing worse.
"""

from typing import NamedTuple

import numpy as np

from .._basics import bits, power_of_two
from .._runtime import Floats, Ints, bits_of, helper, kernel, linked, parallel_kernel, prefetch

_NUMBER = 2**40 - 1  # the bits of a slot that hold a number + 1. The others are from its hash.
_BLOCK = 32  # hashes whose slots are prefetched at once


class HashTable(NamedTuple):
    slots: Ints  # 0 where empty
    hashes: Ints  # in the order of their numbers


@kernel
def empty_table(hashes: Ints) -> HashTable:
    """Return a table with room for these hashes, and none of them inserted."""
    return HashTable(np.zeros(power_of_two(2 * len(hashes) + 1), np.int64), hashes)


@helper
def write_hashes(X: Floats, hashes: Ints) -> None:
    """Hash each row of X. Checkpoints store the hashes, so this is part of their format."""
    for i in range(len(X)):
        hashes[i] = 0
    for k in range(X.shape[1]):  # The inner loop is over rows, so no step waits on the last.
        for i in range(len(X)):
            code = hashes[i] ^ bits_of(X[i, k] + 0.0)  # Adding 0 makes -0 into 0.
            hashes[i] = np.int64(bits(np.uint64(np.int64(code)), k))
    for i in range(len(X)):
        hashes[i] += hashes[i] == 0


@helper
def _place(table: HashTable, row_hash: int) -> int:
    """Return the slot that holds a hash, or the empty one where it belongs."""
    (slots, hashes), last = table, len(table.slots) - 1
    place = row_hash & last
    while slots[place] and (
        (slots[place] ^ row_hash) & ~_NUMBER or hashes[(slots[place] & _NUMBER) - 1] != row_hash
    ):
        place = place + 1 & last
    return int(place)


@helper
def number_of(table: HashTable, row_hash: int) -> int:
    """Return a hash's index in `table.hashes`, or NOBODY if it has not been inserted."""
    return int(table.slots[_place(table, row_hash)] & _NUMBER) - 1


@helper
def insert_new(table: HashTable, row_hash: int, number: int) -> bool:
    """Insert a hash, as `table.hashes[number]`, unless it is there. Return whether it was new."""
    place = _place(table, row_hash)
    is_new = table.slots[place] == 0
    if is_new:
        table.slots[place], table.hashes[number] = row_hash & ~_NUMBER | number + 1, row_hash
    return bool(is_new)


@kernel
def insert_hashes(table: HashTable, start: int) -> Ints:
    """Insert `table.hashes[start:]`, closing up repeats. Return the new ones' offsets in that."""
    (slots, hashes), rows, n = table, np.empty(len(table.hashes) - start, np.int64), 0
    for i in range(start, len(hashes)):
        prefetch(slots, hashes[min(i + _BLOCK, len(hashes) - 1)] & len(slots) - 1)
        rows[n] = i - start
        n += insert_new(table, hashes[i], start + n)
    return rows[:n]


@kernel
def first_of_each(hashes: Ints, rows: Ints) -> tuple[Ints, HashTable]:
    """Return the first of `rows` with each distinct hash, and a hash table of those, in order."""
    table, firsts, n = empty_table(np.empty(len(rows), np.int64)), np.empty(len(rows), np.int64), 0
    for row in rows:
        firsts[n] = row
        n += insert_new(table, hashes[row], n)
    return firsts[:n], table


@linked
def look_up(X: Floats, table: HashTable) -> tuple[Ints, Ints]:
    """Return each row's hash, and that hash's index in `table.hashes`, or NOBODY if absent."""
    hashes, numbers = np.empty(len(X), np.int64), np.empty(len(X), np.int64)
    _look_up(len(X), 20 + 2 * X.shape[1], X, table, hashes, numbers)
    return hashes, numbers


@parallel_kernel
def _look_up(
    start: int, stop: int, X: Floats, table: HashTable, hashes: Ints, numbers: Ints
) -> None:
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        write_hashes(X[first:last], hashes[first:last])
        for row_hash in hashes[first:last]:
            prefetch(table.slots, row_hash & len(table.slots) - 1)
        for i in range(first, last):
            numbers[i] = number_of(table, hashes[i])
