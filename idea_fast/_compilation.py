"""Notices when Numba compiles: to say so, and to keep it off a run's clock."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from idea_kernels._jit import is_kernel

_NOTICE = "Compiling the kernels: about half a minute, this once."


class _Stopwatch(event.Listener):
    """Sums the time for which Numba's compiler is busy, loading from its cache included."""

    def __init__(self) -> None:
        self.total, self._depth, self._since = 0.0, 0, 0.0

    def on_start(self, _: Any) -> None:
        if self._depth == 0:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        if self._depth == 1:
            self.total += time.perf_counter() - self._since
        self._depth = max(self._depth - 1, 0)


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)


def working_time() -> float:
    """A clock, in seconds, that stands still during compilation."""
    return time.perf_counter() - _stopwatch.total


class _Announcer(event.Listener):
    """Says once that a kernel is not in the cache: on a terminal, or where asked to."""

    def __init__(self) -> None:
        self.asked, self._announced = False, False

    def on_start(self, happening: Any) -> None:
        if self._announced or not is_kernel(happening.data["dispatcher"]) or sys.stderr is None:
            return
        if self.asked or sys.stderr.isatty():
            self._announced = True
            over_any_bar = "\r" if sys.stderr.isatty() else ""
            print(over_any_bar + _NOTICE, file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so even if standard error is no terminal."""
    before, _announcer.asked = _announcer.asked, True
    try:
        yield
    finally:
        _announcer.asked = before
