"""The designs that are out, and what has come back of them."""

from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Floats, Ints, Mask

from .._problems import Answers


class Work(NamedTuple):
    tickets: Ints  # a design keeps its own for as long as it is out
    X: Floats

    def of(self, rows: slice) -> "Work":
        return Work(self.tickets[rows], self.X[rows])


class Finished(NamedTuple):
    rows: Ints  # of a batch
    answers: Answers


class Batch:
    """Answers may come in any order. A row is marked last, so an interrupt leaves it whole."""

    def __init__(self, X: Floats, kinds: Ints, tickets: Ints, *, is_a_generation: bool) -> None:
        self.X, self.kinds, self.tickets = X, kinds, tickets  # the tickets ascend
        self.is_a_generation = is_a_generation  # and not whatever happens to be out
        self.whole: Answers | None = None  # if they came all at once
        self._parts: tuple[Mask, Answers] | None = None
        self._by_design: dict[bytes, list[int]] = {}

    @property
    def n_finished(self) -> int:
        if self.whole:
            return len(self.X)
        return int(np.count_nonzero(self._parts[0])) if self._parts else 0

    def missing(self) -> Ints:
        if self._parts and not self.whole:
            return np.flatnonzero(~self._parts[0])
        return np.arange(0 if self.whole else len(self.X))

    def work(self) -> Work:
        if not (self._parts or self.whole):
            return Work(self.tickets, self.X)
        return Work(self.tickets[rows := self.missing()], self.X[rows])

    def find(self, designs: Floats) -> Ints | None:
        """Return for each design a row without an answer that is exactly it, if all have one."""
        if not self._by_design:
            for row, x in enumerate(self.X + 0.0):  # Adding 0 makes -0 into 0.
                self._by_design.setdefault(x.tobytes(), []).append(row)
        rows: dict[int, None] = {}
        for x in designs + 0.0:
            copies = (row for row in self._by_design.get(x.tobytes(), ()) if row not in rows)
            free = next((row for row in copies if not (self._parts and self._parts[0][row])), None)
            if free is None:
                return None
            rows[free] = None
        return np.fromiter(rows, np.int64)

    def rows_of(self, tickets: Ints) -> Ints:
        return np.searchsorted(self.tickets, tickets)

    def add(self, tickets: Ints, answers: Answers) -> None:
        if tickets is self.tickets:
            self.whole = answers
            return
        n = len(self.X)
        is_done, known = self._parts or (
            np.zeros(n, np.bool_),
            Answers(np.empty((n, answers.F.shape[1])), np.empty((n, answers.G.shape[1]))),
        )
        if known.notes is None and answers.notes is not None:
            known = known._replace(notes=np.empty(n, object))
        if known.X is None and answers.X is not None:
            known = known._replace(X=self.X.copy())
        self._parts = is_done, known
        known.put(rows := self.rows_of(tickets), answers)
        is_done[rows] = True

    def finished(self) -> Finished | None:
        if self.whole:
            return Finished(np.arange(len(self.X)), self.whole)
        if not (self._parts and len(rows := np.flatnonzero(self._parts[0]))):
            return None
        return Finished(rows, self._parts[1].of(rows))

    def copy(self) -> "Batch":
        new = Batch(self.X, self.kinds, self.tickets, is_a_generation=self.is_a_generation)
        return self._answered(new)

    def without(self, rows: Ints) -> "Batch":
        rest = np.delete(np.arange(len(self.X)), rows)
        X, kinds, tickets = self.X[rest], self.kinds[rest], self.tickets[rest]
        return self._answered(Batch(X, kinds, tickets, is_a_generation=False))

    def followed_by(self, other: "Batch") -> "Batch":
        X, kinds = np.vstack((self.X, other.X)), np.append(self.kinds, other.kinds)
        tickets = np.append(self.tickets, other.tickets)
        return self._answered(Batch(X, kinds, tickets, is_a_generation=False))

    def _answered(self, new: "Batch") -> "Batch":
        if finished := self.finished():
            tickets = self.tickets[finished.rows]
            if (stays := np.isin(tickets, new.tickets)).any():
                new.add(tickets[stays], finished.answers.of(stays))
        return new
