"""Workers that start when they are wanted, and that leave nothing behind."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from threading import Condition, Semaphore, Thread
from time import monotonic, sleep
from typing import Any

from .._support import warn
from ._process import Process

_WAIT = 0.25  # seconds for which a job waits for a process, before it is declined
_TRIES = 3  # starts in a row that may fail
_HEED = 1.0  # seconds in which a busy worker must heed an interrupt. Compiled code does not
_FAREWELL = 10.0  # seconds in which a worker may close its files and exit


class DeclinedError(Exception):
    """The job is not done: no process was ready, or the run has ended."""


class StartError(RuntimeError):
    """New processes keep failing before they get a job."""


class Processes:
    """As many as are wanted at once. Any number of threads may call."""

    def __init__(self, **environment: str) -> None:
        from loky import cpu_count

        self._environment, self._change, self._is_closed = environment, Condition(), False
        self._free_cores, self._n_waiting, self._n_starting = Semaphore(cpu_count()), 0, 0
        self._idle, self._busy, self._starters = list[Process](), set[Process](), list[Thread]()
        self._prepare: Callable[[], object] | None = None
        self._false_starts: list[BaseException] = []
        self._guard: tuple[Path, subprocess.Popen[bytes]] | None = None

    def call(
        self, function: Callable[[Any], Any], job: Any, prepare: Callable[[], object] | None = None
    ) -> Any:
        """Raises `LostError` if the process dies of the job.

        With `prepare`, which a new process calls first, the job begins at once or is declined. So
        a slow start holds up no job, none begins late, and none is blamed for a start that fails.
        """
        with self._change:
            self._prepare = prepare
            while not (process := self._employed(function, job)):
                self._wait_for_one()
                if prepare:
                    raise DeclinedError
        try:
            return process.result()
        except KeyboardInterrupt:
            if self._is_closed:
                raise DeclinedError from None
            raise
        finally:
            with self._change:
                self._busy.remove(process)
                is_spent = process.has_ended and not self._is_closed
                self._idle += [process] * (not process.has_ended)
                self._change.notify()
            if is_spent:
                process.executor.shutdown()

    def close(self) -> None:
        with self._change:
            self._is_closed, ready = True, [*self._idle, *self._busy]
            guarded, self._guard = self._guard, None
            self._change.notify_all()
        if guarded:
            _dismiss(ready, *guarded)
        for starter in self._starters:
            starter.join()

    def _employed(self, function: Callable[[Any], Any], job: Any) -> Process | None:
        if self._is_closed:
            raise DeclinedError
        while self._idle:
            try:
                (process := self._idle.pop()).submit(function, job)
            except BrokenExecutor:  # it died while idle, which is no design's fault
                process.end()
            else:
                self._busy.add(process)
                return process
        return None

    def _wait_for_one(self) -> None:
        if len(self._false_starts) >= _TRIES:
            cause = self._false_starts[-1]
            raise StartError(f"{_TRIES} new workers in a row could not load the model: {cause}")
        self._n_waiting += 1
        if self._n_starting < self._n_waiting:
            (starter := Thread(target=self._start, daemon=True)).start()
            self._starters = [*filter(Thread.is_alive, self._starters), starter]
            self._n_starting += 1
        self._change.wait(_WAIT)
        self._n_waiting -= 1

    def _start(self) -> None:
        process, error = None, None
        try:
            # They take turns at our imports. All at once, none would be ready before the last.
            with self._free_cores:
                with self._while_open():
                    self._guard = folder, _ = self._guard or _new_guard()
                    (process := Process(folder, self._environment)).submit(int)
                process.result()
            with self._while_open():
                process.submit(self._prepare or int)
                self._busy.add(process)
            process.result()
        except BaseException as fault:
            error = fault
        with self._change:
            is_dismissed = self._is_closed and process in self._busy
            self._busy -= {process}
            self._false_starts = [*self._false_starts, error] if error else []
            self._idle += [process] if process and not error else []
            self._n_starting -= 1
            self._change.notify()
        if process and error and not is_dismissed:
            process.end()
            process.executor.shutdown()

    @contextmanager
    def _while_open(self) -> Iterator[None]:
        with self._change:
            if self._is_closed:
                raise DeclinedError
            yield


def _new_guard() -> tuple[Path, subprocess.Popen[bytes]]:
    folder = Path(tempfile.mkdtemp(prefix="idea-fast-"))
    return folder, subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("_guard.py"), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _dismiss(ready: list[Process], folder: Path, guard: subprocess.Popen[bytes]) -> None:
    """Those that can, exit as Python does, so that the model's files are closed."""
    from ._guard import clear, end, has_died

    ids = [pid for process in ready for pid in process.ids()]
    farewells = [Thread(target=process.executor.shutdown) for process in ready]
    with guard:  # which clears the folder too, if we are interrupted
        for process, farewell in zip(ready, farewells, strict=True):
            process.interrupt()
            farewell.start()
        end(set(folder.glob("*")) - {process.file for process in ready})
        deaf = wait([process.task for process in ready], _HEED).not_done
        end(process.file for process in ready if process.task in deaf)
        until = monotonic() + _FAREWELL
        while (ids := [pid for pid in ids if not has_died(pid)]) and monotonic() < until:
            sleep(0.01)
        clear(folder)
    for farewell in farewells:
        farewell.join()
    if ids:
        warn(
            f"a worker had not exited {_FAREWELL:g} s after the run, and was ended. What the model "
            f"had not yet written to its files is lost. Does it leave a thread running?"
        )
