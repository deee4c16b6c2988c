"""A design is known by a 64-bit mark, and found by that in a hash table.

Two designs that share one, as may befall one pair in a few billion designs, count as the same: the
second is passed over, and nothing worse.
"""

from typing import NamedTuple

import numpy as np

from .._basics import bits, power_of_two
from .._runtime import (
    Floats,
    Ints,
    bits_of,
    helper,
    kernel,
    linked,
    parallel_kernel,
    prefetch,
)

_NUMBER = 2**40 - 1  # the bits of a slot that hold a number + 1. The others are its mark's
_BLOCK = 32  # marks for whose slots the cache is asked at once


class HashTable(NamedTuple):
    slots: Ints  # 0 where empty
    marks: Ints  # by their numbers


@kernel
def empty_table(marks: Ints) -> HashTable:
    """With room for these marks, and none of them entered."""
    return HashTable(np.zeros(power_of_two(2 * len(marks) + 1), np.int64), marks)


@helper
def write_hashes(X: Floats, marks: Ints) -> None:
    """Checkpoints store marks, so this function is part of their format."""
    for i in range(len(X)):
        marks[i] = 0
    for k in range(X.shape[1]):  # across the rows, so that no step waits on the last
        for i in range(len(X)):
            code = marks[i] ^ bits_of(X[i, k] + 0.0)  # adding 0 makes -0 into 0
            marks[i] = np.int64(bits(np.uint64(np.int64(code)), k))
    for i in range(len(X)):
        marks[i] += marks[i] == 0


@helper
def _place(table: HashTable, mark: int) -> int:
    """Where the mark is, or belongs."""
    (slots, marks), last = table, len(table.slots) - 1
    place = mark & last
    while slots[place] and (
        (slots[place] ^ mark) & ~_NUMBER or marks[(slots[place] & _NUMBER) - 1] != mark
    ):
        place = place + 1 & last
    return int(place)


@helper
def number_of(table: HashTable, mark: int) -> int:
    """Or NOBODY."""
    return int(table.slots[_place(table, mark)] & _NUMBER) - 1


@helper
def claim(table: HashTable, mark: int, number: int) -> bool:
    """Enter a mark, if it is new."""
    place = _place(table, mark)
    is_new = table.slots[place] == 0
    if is_new:
        table.slots[place], table.marks[number] = mark & ~_NUMBER | number + 1, mark
    return bool(is_new)


@kernel
def insert_hashes(table: HashTable, start: int) -> Ints:
    """Its own, from `start` on. Repeats drop out. Returns where the others stood, from `start`."""
    (slots, marks), rows, n = table, np.empty(len(table.marks) - start, np.int64), 0
    for i in range(start, len(marks)):
        prefetch(slots, marks[min(i + _BLOCK, len(marks) - 1)] & len(slots) - 1)
        rows[n] = i - start
        n += claim(table, marks[i], start + n)
    return rows[:n]


@kernel
def first_of_each(marks: Ints, rows: Ints) -> tuple[Ints, HashTable]:
    """Of these rows, the first with each mark; and a table that numbers those."""
    table, firsts, n = empty_table(np.empty(len(rows), np.int64)), np.empty(len(rows), np.int64), 0
    for row in rows:
        firsts[n] = row
        n += claim(table, marks[row], n)
    return firsts[:n], table


@linked
def look_up(X: Floats, table: HashTable) -> tuple[Ints, Ints]:
    """Each row's mark, and its number in the table or NOBODY."""
    marks, numbers = np.empty(len(X), np.int64), np.empty(len(X), np.int64)
    _look_up(len(X), 20 + 2 * X.shape[1], X, table, marks, numbers)
    return marks, numbers


@parallel_kernel
def _look_up(
    start: int, stop: int, X: Floats, table: HashTable, marks: Ints, numbers: Ints
) -> None:
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        write_hashes(X[first:last], marks[first:last])
        for mark in marks[first:last]:
            prefetch(table.slots, mark & len(table.slots) - 1)
        for i in range(first, last):
            numbers[i] = number_of(table, marks[i])
