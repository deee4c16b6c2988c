"""What a run keeps of evaluations beside their values: why they failed, and their outputs."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._runtime import Floats, Ints

from .._problems import Answers, Notes
from .._support import Log
from ._ledger import marks_of

_MOST_FAILURES, _MOST_NUMBERS = 100_000, 10_000_000  # a quick model may fail without end
_SLACK = 3  # outputs for each row that can still show them


class Texts(NamedTuple):
    """As plain arrays, which is how a state is stored."""

    ends: Ints
    content: NDArray[np.uint8]

    @classmethod
    def blank(cls) -> "Texts":
        return cls(np.empty(0, np.int64), np.empty(0, np.uint8))

    def at(self, places: Ints) -> list[str]:
        starts = np.where(places > 0, self.ends[places - 1], 0)
        spans = zip(starts.tolist(), self.ends[places].tolist(), strict=True)
        return [self.content[start:end].tobytes().decode() for start, end in spans]

    def fit(self, n: int) -> bool:
        ends = np.append(0, self.ends)
        ascend = bool((np.diff(ends) >= 0).all())
        return ascend and len(self.ends) == n and int(ends[-1]) == len(self.content)


class Failures(NamedTuple):
    X: Floats
    reasons: Texts  # empty for a model's own NaN


class Outputs(NamedTuple):
    """An evaluation is known by a mark of its X, F and G, so no selection need carry them."""

    marks: Ints
    values: Texts  # each a JSON list


class Scribe:
    def __init__(self, outputs: Sequence[str]) -> None:
        self._names = outputs
        self._failure_logs, self._output_logs = ([Log(), Log(), Log()] for _ in range(2))

    def with_failures(self, old: Failures, X: Floats, notes: Notes | None, rows: Ints) -> Failures:
        rows = rows[: min(_MOST_FAILURES, _MOST_NUMBERS // X.shape[1]) - len(old.X)]
        own = [None] * len(rows) if notes is None else notes[rows].tolist()
        reasons = ["" if note is None or isinstance(note, dict) else note[0] for note in own]
        return Failures(*_extended(self._failure_logs, old.X, old.reasons, X[rows], reasons))

    def with_outputs(self, old: Outputs, X: Floats, answers: Answers) -> Outputs:
        if not self._names or answers.notes is None:
            return old
        rows = [i for i, note in enumerate(answers.notes) if isinstance(note, dict)]
        marks = _marks(X[rows], answers.F[rows], answers.G[rows])
        values = [json.dumps([answers.notes[i][name] for name in self._names]) for i in rows]
        return Outputs(*_extended(self._output_logs, old.marks, old.values, marks, values))

    def pruned(
        self, outputs: Outputs, groups: list[tuple[Floats, ...]], signed: Callable[[Floats], Floats]
    ) -> Outputs:
        """Return the outputs of these rows alone, once there are many more than those."""
        if len(outputs.marks) <= _SLACK * sum(len(X) for X, _, _ in groups):
            return outputs
        wanted = np.hstack([_marks(X, signed(F), G) for X, F, G in groups])
        rows = np.flatnonzero(np.isin(outputs.marks, wanted))
        blank, logs = (outputs.marks[:0], Texts.blank()), [Log(), Log(), Log()]
        return Outputs(*_extended(logs, *blank, outputs.marks[rows], outputs.values.at(rows)))

    def outputs_of(self, outputs: Outputs, X: Floats, F: Floats, G: Floats) -> dict[str, list[Any]]:
        """Rows that are alike get the outputs of their evaluations in turn."""
        if not self._names:
            return {}
        marks, order = _marks(X, F, G), np.argsort(outputs.marks, kind="stable")
        first = np.searchsorted(outputs.marks, marks, "left", order)
        stop = np.searchsorted(outputs.marks, marks, "right", order)
        turns, by_mark = np.empty(len(X), np.int64), np.argsort(marks, kind="stable")
        turns[by_mark] = np.arange(len(X)) - np.searchsorted(marks[by_mark], marks[by_mark])
        has_any = first < stop
        texts = iter(outputs.values.at(order[np.minimum(first + turns, stop - 1)[has_any]]))
        rows = [json.loads(next(texts)) if has else [None] * len(self._names) for has in has_any]
        return {name: [row[k] for row in rows] for k, name in enumerate(self._names)}


def _marks(X: Floats, F: Floats, G: Floats) -> Ints:
    rows = np.hstack((X, F, G))
    rows[np.isnan(rows)] = np.nan  # of one sign
    return marks_of(rows)


def _extended(
    logs: list[Log], rows: NDArray[Any], texts: Texts, more_rows: NDArray[Any], more: list[str]
) -> tuple[NDArray[Any], Texts]:
    encoded = [text.encode(errors="backslashreplace") for text in more]
    ends = len(texts.content) + np.cumsum(list(map(len, encoded)), dtype=np.int64)
    content = np.frombuffer(b"".join(encoded), np.uint8)
    rows, *parts = map(Log.extended, logs, (rows, *texts), (more_rows, ends, content))
    return rows, Texts(*parts)
