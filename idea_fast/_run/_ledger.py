"""What a run that avoids repeats knows of the designs that it has evaluated."""

from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import enter_marks, new_marks, new_table, recall
from idea_kernels._runtime import Floats, Ints

from .._support import Log


class Seen(NamedTuple):
    """A row for each design."""

    marks: Ints
    values: Floats  # F as minimised, then G


class Ledger:
    """An index of one run's `Seen`. That only ever grows, so the index has only to catch up."""

    def __init__(self) -> None:
        self._logs = Log(), Log()
        self._index = np.empty(0, np.int64), np.empty(0, np.int64), 0

    def table(self, seen: Seen) -> Ints:
        return self._caught_up(seen)[0]

    def extended(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        rows, marks = new_marks(X, self.table(seen))
        more = marks, np.hstack((F, G))[rows]
        return Seen(*map(Log.extended, self._logs, seen, more))

    def recall(self, seen: Seen, X: Floats, present: Floats) -> tuple[Floats, Floats]:
        """The designs of X that are known but not `present`, and their values."""
        rows, numbers = recall(X, present, *self._caught_up(seen))
        return X[rows], seen.values[numbers]

    def _caught_up(self, seen: Seen) -> tuple[Ints, Ints]:
        table, numbers, n_entered = self._index
        if 2 * len(seen.marks) >= len(table):
            table, n_entered = new_table(len(seen.marks)), 0
            numbers = np.empty_like(table)
        enter_marks(table, numbers, seen.marks, n_entered)
        self._index = table, numbers, len(seen.marks)
        return table, numbers
