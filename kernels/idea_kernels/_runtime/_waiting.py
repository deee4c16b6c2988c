"""The wait for the compiler: it shows progress, yields to Ctrl-C, and counts as no run's time."""

import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_STACK = 16 << 20  # bytes. LLVM needs more than some threads have.
_TICK, _UNNOTICED, _BETWEEN_LINES = 0.1, 1.0, 10.0  # seconds

if hasattr(os, "register_at_fork"):  # A forked child must not wait for a thread that it lacks.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class Stopwatch:
    """The seconds that one thread has spent in Numba's compiler and cache, or waiting for them."""

    def __init__(self) -> None:
        self._total, self._depth, self._since = 0.0, 0, 0.0
        self.observer: Callable[[bool], None] = lambda is_running: None

    def start(self) -> None:
        if self._depth == 0:
            self._since = perf_counter()
            self.observer(True)
        self._depth += 1

    def stop(self) -> None:
        was_last, self._depth = self._depth == 1, max(self._depth - 1, 0)
        if was_last:
            self._total += perf_counter() - self._since
            self.observer(False)

    def add(self, seconds: float) -> None:
        self._total += seconds

    def read(self) -> float:
        return self._total + (perf_counter() - self._since if self._depth else 0.0)


class _Timekeeper(threading.local, event.Listener):
    """A listener that times how long each thread holds or awaits Numba's compiler lock."""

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
    """Return the calling thread's stopwatch of time spent on compiling."""
    return _timekeeper().stopwatch


class _Progress:
    """Shows compilation's progress on standard error: one changing line, or a few in a log."""

    def __init__(self) -> None:
        self.n_functions, self.reason = 0, ""
        self._latest, self._seconds, self._width = "", 0.0, 0
        self._announced, self._next_line = False, _BETWEEN_LINES

    def count(self, name: str) -> None:
        self.n_functions, self._latest = self.n_functions + 1, name

    def show(self, more_seconds: float) -> None:
        self._seconds += more_seconds
        if self._seconds < _UNNOTICED and not self.reason:
            return
        if not self._announced:
            self._announced = True
            notice = f"idea-fast is compiling its kernels, for up to a minute. {self.reason}"
            self._write("\r" * _is_live() + notice.rstrip() + "\n")
        line = f"Compiling: {self._seconds:.0f} s, {self.n_functions} functions, {self._latest}"
        if _is_live():
            self._write("\r" + line.ljust(self._width))
            self._width = len(line)
        elif self._seconds > self._next_line:
            self._next_line += _BETWEEN_LINES
            self._write(line + "\n")

    def clear(self) -> None:
        if self._width:
            self._write("\r" + " " * self._width + "\r")
            self._width = 0

    @staticmethod
    def _write(text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):  # The stream may be missing or closed.
            sys.stderr.write(text)
            sys.stderr.flush()


def _is_live() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    return False


progress = _Progress()
_warned: set[str] = set()
_pending: list[str] = []


def warn_once(subject: str, message: str) -> None:
    """Queue a warning, once a subject, until compiling ends: there it could pass for an error."""
    if subject not in _warned:
        _warned.add(subject)
        _pending.append(message)


class _Abandoned(BaseException):
    """The error that stops a compilation when nobody waits for its result any more."""


class _CompilerThread(threading.Thread):
    def __init__(self, task: Callable[[], None]) -> None:
        super().__init__(name="idea-fast compiler", daemon=False)  # LLVM crashes if Python exits.
        self._task, self.done, self.is_wanted = task, threading.Event(), True
        self.error: BaseException | None = None

    def run(self) -> None:
        try:
            with global_compiler_lock, event.install_listener("numba:run_pass", _AbandonListener()):
                self._task()
        except BaseException as error:
            self.error = error
        finally:
            self.done.set()


def stop_if_abandoned() -> None:
    if not getattr(threading.current_thread(), "is_wanted", True):
        raise _Abandoned


class _AbandonListener(event.Listener):
    def on_start(self, _: Any) -> None:
        stop_if_abandoned()

    def on_end(self, _: Any) -> None:
        pass


_starting = threading.Lock()


def _try_start(thread: _CompilerThread) -> bool:
    with _starting, suppress(RuntimeError):  # No thread may be left, or Python may be closing down.
        usual = threading.stack_size(_STACK)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)
    return thread.ident is not None


def wait_for(task: Callable[[], None]) -> None:
    """Run a task under the compiler's lock, on another thread, as LLVM holds up Ctrl-C for long."""
    if global_compiler_lock.is_locked():  # This thread holds it, and is compiling a caller.
        task()
        return
    thread, stopwatch, n_before = _CompilerThread(task), compile_time(), progress.n_functions
    stopwatch.start()
    try:
        if not _try_start(thread):
            thread.run()
        last = perf_counter()
        while not thread.done.wait(_TICK):
            last, before = perf_counter(), last
            if progress.n_functions > n_before:
                progress.show(last - before)
    finally:
        thread.is_wanted = False
        stopwatch.stop()
        progress.clear()
    if thread.error:
        raise thread.error
    while _pending:
        with suppress(ValueError):  # Standard error may be closed.
            warnings.warn(_pending.pop(0), RuntimeWarning, stacklevel=1)
