"""What a run that avoids repeats knows of the designs that it has evaluated."""

from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import HashTable, empty_table, first_of_each, insert_hashes, look_up
from idea_kernels._runtime import NOBODY, Floats, Ints

from .._support import Log

_MOST_EXPECTED = 2**21  # designs for which room is set aside at once


class Seen(NamedTuple):
    """A row for each design."""

    marks: Ints
    values: Floats  # F as minimised, then G


def marks_of(rows: Floats) -> Ints:
    return look_up(rows, empty_table(np.empty(0, np.int64)))[0]


class Ledger:
    """An index of one run's `Seen`, which grows with it."""

    def __init__(self, planned: float) -> None:
        room = int(min(planned, _MOST_EXPECTED))
        self._marks, self._values = Log(room), Log(room)
        self._slots, self._n_entered = np.empty(0, np.int64), NOBODY

    def table(self, seen: Seen, n_more: int = 0) -> HashTable:
        n = len(seen.marks)
        if n != self._n_entered or 2 * (n + n_more) >= len(self._slots):
            slots = empty_table(np.empty(n + n_more, np.int64)).slots
            insert_hashes(HashTable(slots, seen.marks), 0)
            self._slots, self._n_entered = slots, n
        return HashTable(self._slots, seen.marks)

    def extended(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        n, slots = len(seen.marks), self.table(seen, len(X)).slots
        marks = self._marks.extended(seen.marks, marks_of(X))
        self._n_entered = NOBODY  # should Ctrl-C come now
        rows = insert_hashes(HashTable(slots, marks), n)
        self._n_entered = n + len(rows)
        values = np.hstack((F, G)) if G.size else F
        values = self._values.extended(seen.values, values if len(rows) == len(X) else values[rows])
        return Seen(marks[: len(values)], values)

    def n_known(self, seen: Seen, X: Floats) -> int:
        return int(np.count_nonzero(look_up(X, self.table(seen))[1] != NOBODY))

    def recall(self, seen: Seen, X: Floats, *present: Floats) -> tuple[Floats, Floats]:
        """The designs of X that are known but not `present`, each once, and their values."""
        marks, numbers = look_up(X, self.table(seen))
        rows, table = first_of_each(marks, np.flatnonzero(numbers != NOBODY))
        is_absent = np.ones(len(rows) + 1, np.bool_)  # the last stands for NOBODY
        for others in present:
            is_absent[look_up(others, table)[1]] = False
        rows = rows[is_absent[:-1]]
        return X.take(rows, axis=0), seen.values.take(numbers[rows], axis=0)
