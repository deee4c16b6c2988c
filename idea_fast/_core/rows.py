"""Evaluated designs, and those that await their answers."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._runtime import Floats, Ints
from idea_kernels._search import distinct_rows

Notes = NDArray[np.object_]
Output = None | bool | int | float | str


class Rows(NamedTuple):
    """Evaluated designs. F is as minimised within a `State`, and in the user's signs elsewhere."""

    X: Floats
    F: Floats
    G: Floats  # the constraints' own values, which their limits turn into violations
    notes: Notes | None = None  # each row's outputs as a dict, or its `Fault`, or None

    @classmethod
    def empty(cls, n: int, widths: Iterable[int], *, with_notes: bool = False) -> "Rows":
        X, F, G = (np.empty((n, width)) for width in widths)
        return cls(X, F, G, np.empty(n, object) if with_notes else None)

    def take(self, places: Any) -> "Rows":
        return Rows._make(None if field is None else field[places] for field in self)

    def put(self, places: Any, others: "Rows") -> None:
        for field, values in zip(self, others, strict=True):
            if field is not None:
                field[places] = values

    def join(self, *others: "Rows") -> "Rows":
        """Return these rows and then the others. They have notes if any of them has."""
        parts = self, *others
        X, F, G = (np.concatenate([part[k] for part in parts]) for k in range(3))
        if all(part.notes is None for part in parts):
            return Rows(X, F, G)
        notes = [np.empty(len(p.X), object) if p.notes is None else p.notes for p in parts]
        return Rows(X, F, G, np.concatenate(notes))


def as_notes(notes: Sequence[Any] | None) -> Notes | None:
    return None if notes is None else np.fromiter(notes, object, len(notes))


def distinct_designs(X: Floats) -> Ints:
    """Return the indices of the rows of X that repeat no earlier row."""
    return distinct_rows(X + 0.0)[0]  # It compares bits, and adding 0 makes -0 into 0.


class GrowingArray:
    """A buffer with spare room, for appending to an array. Shorter views of it stay valid."""

    def __init__(self, expected: int = 0) -> None:
        self._expected = expected  # Room that is never written to takes no memory.
        self._room: NDArray[Any] = np.empty(0)

    def extend(self, rows: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
        """Return `rows` and then `more`. This overwrites any earlier extension of those rows."""
        size = len(rows) + len(more)
        if rows.base is not self._room or size > len(self._room):
            room = np.empty((max(size + size // 2, self._expected), *rows.shape[1:]), rows.dtype)
            room[: len(rows)] = rows
            self._room = room
        self._room[len(rows) : size] = more
        return self._room[:size]


class GrowingRows:
    """Buffers with spare room for appending to `Rows`: a `GrowingArray` for each field."""

    def __init__(self, expected: int = 0) -> None:
        self._arrays = [*(GrowingArray(expected) for _ in "XFG"), GrowingArray()]

    def extend(self, rows: Rows, more: Rows) -> Rows:
        parts: Iterable[Any] = zip(self._arrays, rows, more, strict=True)
        return Rows._make(
            None if old is None else room.extend(old, new) for room, old, new in parts
        )


class Request(NamedTuple):
    """Designs to evaluate. Each keeps its id for as long as it is pending."""

    eval_ids: Ints
    X: Floats

    def take(self, places: Any) -> "Request":
        return Request(self.eval_ids[places], self.X[places])


class Pending:
    """The designs handed out for evaluation, and their values, which may come in any order."""

    def __init__(self, X: Floats, kinds: Ints, eval_ids: Ints, is_generation: bool) -> None:
        self.X, self.kinds, self.eval_ids = X, kinds, eval_ids  # The ids ascend.
        self.is_generation = is_generation  # and not whatever happens to be out
        self.is_done = np.zeros(len(X), np.bool_)
        self._rows: Rows | None = None
        self.all_rows: Rows | None = None  # if they were answered all at once
        self._by_design: dict[bytes, list[int]] = {}

    @property
    def n_done(self) -> int:
        return int(np.count_nonzero(self.is_done))

    def request(self) -> Request:
        """Return the ids and X of the pending designs that have not been evaluated yet."""
        everything = Request(self.eval_ids, self.X)
        return everything if self._rows is None else everything.take(~self.is_done)

    def add(self, eval_ids: Ints, rows: Rows) -> None:
        """Store these designs' values, then mark them done, so an interrupt leaves no half row."""
        if eval_ids is self.eval_ids:
            self._rows = self.all_rows = rows
            self.is_done.fill(True)
            return
        if self._rows is None:
            widths = (array.shape[1] for array in (rows.X, rows.F, rows.G))
            self._rows = Rows.empty(len(self.X), widths, with_notes=True)
        self._rows.put(places := np.searchsorted(self.eval_ids, eval_ids), rows)
        self.is_done[places] = True

    def done(self) -> tuple[Ints, Rows] | None:
        """Return the indices and the rows of the designs evaluated so far, or None if none is."""
        if self._rows is None or not len(places := np.flatnonzero(self.is_done)):
            return None
        return places, self._rows if len(places) == len(self.X) else self._rows.take(places)

    def find(self, designs: Floats) -> Ints | None:
        """Return each design's index among the unevaluated ones, or None if any is not there."""
        if not self._by_design:
            for place, x in enumerate(self.X + 0.0):  # Adding 0 makes -0 into 0.
                self._by_design.setdefault(x.tobytes(), []).append(place)
        places: dict[int, None] = {}
        for x in designs + 0.0:
            copies = self._by_design.get(x.tobytes(), ())
            free = next((k for k in copies if not (k in places or self.is_done[k])), None)
            if free is None:
                return None
            places[free] = None
        return np.fromiter(places, np.int64)

    def changed(self, *, drop: Any = (), add: "Pending | None" = None) -> "Pending":
        """Return a copy without the indices `drop` and with `add`, not marked as a generation."""
        keep = np.ones(len(self.X), np.bool_)
        keep[list(drop)] = False
        X, kinds, eval_ids = self.X[keep], self.kinds[keep], self.eval_ids[keep]
        if add:
            X, kinds = np.vstack((X, add.X)), np.append(kinds, add.kinds)
            eval_ids = np.append(eval_ids, add.eval_ids)
        new = Pending(X, kinds, eval_ids, is_generation=False)
        if self._rows is not None and (stays := keep & self.is_done).any():
            new.add(self.eval_ids[stays], self._rows.take(stays))
        return new
