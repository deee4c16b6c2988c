"""Warnings that point to the user's own call, however deep in ours they arise."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frames = traceback.walk_stack(sys._getframe())
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in frames)
    is_ours = [module.startswith(("idea_fast.", "contextlib")) for module in modules]
    warnings.warn(message, category, stacklevel=[*is_ours, False].index(False) + 1)


class Warner:
    """Gives each warning once."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, message: str) -> None:
        if message not in self._said:
            warn(message)
            self._said.add(message)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Ours are listed instead, since nobody reads a worker's."""
    token = _held.set(held := list[str]())
    try:
        yield held
    finally:
        _held.reset(token)
