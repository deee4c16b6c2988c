"""What a run that avoids repeats knows of the designs that it has evaluated."""

from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import Table, enter_marks, first_of_each, look_up, new_table
from idea_kernels._runtime import NOBODY, Floats, Ints

from .._support import Log

_MOST_EXPECTED = 2**21  # designs for which room is set aside at once


class Seen(NamedTuple):
    """A row for each design."""

    marks: Ints
    values: Floats  # F as minimised, then G


class Ledger:
    """An index of one run's `Seen`. That only ever grows, so the index has only to catch up."""

    def __init__(self, planned: float) -> None:
        room = int(min(planned, _MOST_EXPECTED))
        self._logs = Log(room), Log(room)
        self._index = np.empty(0, np.int64), 0

    def table(self, seen: Seen) -> Table:
        slots, n_entered = self._index
        if 2 * len(seen.marks) >= len(slots):
            slots, n_entered = new_table(seen.marks).slots, 0
        table = Table(slots, seen.marks)
        if n_entered < len(seen.marks):
            enter_marks(table, n_entered)
        self._index = slots, len(seen.marks)
        return table

    def extended(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        marks, numbers = look_up(X, self.table(seen))
        rows = first_of_each(marks, np.flatnonzero(numbers == NOBODY))[0]
        values = np.hstack((F, G)) if G.size else F
        more = (marks, values) if len(rows) == len(X) else (marks[rows], values[rows])
        return Seen(*map(Log.extended, self._logs, seen, more))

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
