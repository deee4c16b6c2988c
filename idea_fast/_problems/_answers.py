"""What has come of some designs."""

import os
import reprlib
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idea_kernels._conversion import is_missing
from idea_kernels._runtime import Floats

Notes = NDArray[np.object_]  # for each row its outputs as a dict, or its `Fault`, or None
Output = None | bool | int | float | str


class Answers(NamedTuple):
    F: Floats  # as the model gave them
    G: Floats  # the constraints' own values
    notes: Notes | None = None  # unless there can be none
    X: Floats | None = None  # the designs that were evaluated, if the model may repair them

    def of(self, rows: Any) -> "Answers":
        return Answers._make(None if field is None else field[rows] for field in self)

    def put(self, rows: Any, others: "Answers") -> None:
        self.F[rows], self.G[rows] = others.F, others.G
        if self.notes is not None:
            self.notes[rows] = others.notes
        if self.X is not None and others.X is not None:
            self.X[rows] = others.X

    def fail(self, row: int, fault: Sequence[str]) -> None:
        assert self.notes is not None
        self.F[row], self.G[row], self.notes[row] = np.nan, np.nan, fault


def as_notes(notes: Sequence[Any] | None) -> Notes | None:
    return None if notes is None else np.fromiter(notes, object, len(notes))


def as_output(name: str, value: Any) -> Output:
    value = value.as_py() if hasattr(value, "as_py") else value  # Arrow's
    if type(value) is np.ndarray and not value.ndim:
        value = value[()]
    if is_missing(value):
        return None
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    raise TypeError(f"the output {name!r} must be a number or a text, not {reprlib.repr(value)}")
