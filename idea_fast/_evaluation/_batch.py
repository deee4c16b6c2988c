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

    def rows_of(self, tickets: Ints) -> Ints:
        return np.searchsorted(self.tickets, tickets)

    def add(self, tickets: Ints, answers: Answers) -> None:
        if tickets is self.tickets:
            self.whole = answers
            return
        n, widths = len(self.X), (answers.F.shape[1], answers.G.shape[1])
        is_done, known = self._parts or (
            np.zeros(n, np.bool_),
            Answers.blank(n, *widths, with_notes=False),
        )
        if known.notes is None and answers.notes is not None:
            known = known._replace(notes=np.empty(n, object))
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


class Caller:
    """Whom an evaluator works for. This one only collects the answers to a batch."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def take(self, tickets: Ints, answers: Answers, seconds: float) -> None:
        self._batch.add(tickets, answers)

    def goes_on(self) -> bool:
        """Whether more evaluations may start."""
        return True

    def more(self, n: int) -> Work | None:
        """Up to n further designs, for a worker that would be idle."""
        return None
