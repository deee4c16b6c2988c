"""The time that each thread spends in Numba's compiler."""

import functools
import threading
from time import perf_counter
from typing import Any

from numba.core import event


class Stopwatch:
    """The seconds that one thread has spent in Numba's compiler and cache, or waiting for them."""

    def __init__(self) -> None:
        self._total, self._depth, self._since = 0.0, 0, 0.0

    def start(self) -> None:
        if self._depth == 0:
            self._since = perf_counter()
        self._depth += 1

    def stop(self) -> None:
        if self._depth == 1:
            self._total += perf_counter() - self._since
        self._depth = max(self._depth - 1, 0)

    def add(self, seconds: float) -> None:
        self._total += seconds

    def read(self) -> float:
        return self._total + (perf_counter() - self._since if self._depth else 0.0)


class _Timekeeper(threading.local, event.Listener):
    """It looks at the time alone, never at what is compiled. Each thread has its own attributes."""

    def __init__(self) -> None:
        self.stopwatch = Stopwatch()

    def on_start(self, _: Any) -> None:
        self.stopwatch.start()

    def on_end(self, _: Any) -> None:
        self.stopwatch.stop()


@functools.cache
def _timekeeper() -> _Timekeeper:
    event.register("numba:compiler_lock", listener := _Timekeeper())
    return listener


def compile_time() -> Stopwatch:
    """That of the calling thread."""
    return _timekeeper().stopwatch
