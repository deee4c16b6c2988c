"""A run's clock, which stands still while the run's own thread compiles."""

from time import perf_counter

from idea_kernels._runtime import Stopwatch, compile_time


class Clock:
    """It starts at its first reading, and never runs backwards, whichever threads read it."""

    def __init__(self, elapsed: float) -> None:
        self._elapsed = elapsed
        self._last: tuple[float, Stopwatch, float] | None = None

    def start(self) -> None:
        if self._last is None:
            self.read()

    def catch_up(self, elapsed: float) -> None:
        self._elapsed = max(self._elapsed, elapsed)

    def read(self) -> float:
        now, stopwatch = perf_counter(), compile_time()
        compiled = stopwatch.read()
        if self._last is not None:
            then, reader, before = self._last
            compiling = (compiled if reader is stopwatch else reader.read()) - before
            self._elapsed += max(now - then - compiling, 0.0)
        self._last = now, stopwatch, compiled
        return self._elapsed
