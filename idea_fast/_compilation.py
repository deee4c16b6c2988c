"""Notices when Numba compiles: to say so, and to keep it off a run's clock."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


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
    announced = False

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("idea_kernels") and not _Announcer.announced:
            _Announcer.announced = True
            print("\rCompiling the kernels: about half a minute, this once.", file=sys.stderr)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say on standard error, once, if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
