"""Processes that may crash or hang without harm to one another, and that leave nothing behind.

Each is a pool of loky's with one worker, since a death breaks such a pool whole. Unlike Python's
own, those take a notebook's functions, and do not run the user's script again.
"""

import os
import secrets
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from contextlib import nullcontext, suppress
from multiprocessing import current_process
from pathlib import Path
from threading import Lock, Semaphore, Thread
from time import monotonic
from typing import Any

from ._watchdog import lost, watched

_LOOK = 0.1  # seconds, after which a worker may have died unnoticed
_FAREWELL = 3.0  # seconds in which an idle worker may close its files and exit
_DEAF = [signal.signal, signal.SIGINT, signal.SIG_IGN]


class Processes:
    """As many as are in use at once. Any number of threads may call."""

    def __init__(self, **environment: str) -> None:
        from loky import cpu_count

        self._environment, self._lock, self._is_closed = environment, Lock(), False
        self._free_cores = Semaphore(cpu_count())
        self._idle: list[_Process] = []
        self._guard: tuple[Path, subprocess.Popen[bytes]] | None = None

    def call(self, function: Callable[[Any], Any], job: Any) -> Any:
        """Raises `LostError` if the process dies of it."""
        # New ones take turns at the cores. All at once, none would be ready before the last.
        with nullcontext() if self._idle else self._free_cores:
            process, future = self._started(function, job)
            process.wait_for_its_imports(future)
        try:
            return process.result(future)
        finally:
            with self._lock:
                is_kept = not (self._is_closed or process.has_ended)
                self._idle += [process] * is_kept
            if not is_kept:
                process.executor.shutdown()

    def _started(self, function: Callable[[Any], Any], job: Any) -> tuple["_Process", Any]:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the run has ended")
            while self._idle:
                try:
                    return (process := self._idle.pop()), process.submit(function, job)
                except BrokenExecutor:  # it died while idle, which is no design's fault
                    process.end()
            self._guard = folder, _ = self._guard or _new_guard()
            return (process := _Process(folder, self._environment)), process.submit(function, job)

    def close(self) -> None:
        with self._lock:
            self._is_closed, idle, self._idle = True, self._idle, []
            guarded, self._guard = self._guard, None
        if not guarded:
            return
        from ._guard import clear, end

        folder, guard = guarded
        farewells = [Thread(target=process.executor.shutdown) for process in idle]
        with guard:  # which does the same if we are interrupted
            for farewell in farewells:
                farewell.start()
            end(set(folder.glob("*")) - {process.file for process in idle})
            until = monotonic() + _FAREWELL
            for farewell in farewells:
                farewell.join(max(until - monotonic(), 0))
            clear(folder)
        for farewell in farewells:
            farewell.join()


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


class _Process:
    def __init__(self, folder: Path, environment: dict[str, str]) -> None:
        from loky import ProcessPoolExecutor

        self.file, self.has_ended = folder / f"IDEA_FAST_{secrets.token_hex(8).upper()}", False
        self.file.touch()
        # Ctrl-C must not reach its programs, whose end would pass for their designs' failure.
        aside: list[Any] = [os.setsid] if hasattr(os, "setsid") else _DEAF
        self.executor = ProcessPoolExecutor(
            1, initializer=aside[0], initargs=aside[1:], env={**environment, self.file.name: "1"}
        )

    def submit(self, function: Callable[[Any], Any], job: Any) -> Any:
        # A daemon, as Dask's workers are, may start no process. But the guard sees to ours.
        here, was_a_daemon = current_process(), current_process().daemon
        here.daemon = False
        try:
            return self.executor.submit(watched, self.file, function, job)
        finally:
            here.daemon = was_a_daemon

    def wait_for_its_imports(self, future: Any) -> None:
        """After them it writes to its file."""
        with suppress(OSError):  # the run has ended, and the file is gone
            while not self.file.stat().st_size and not wait([future], _LOOK / 5).done:
                pass

    def result(self, future: Any) -> Any:
        from loky.process_executor import TerminatedWorkerError

        from ._guard import end, has_died

        workers = self.executor._processes  # by id; one that loky retires itself leaves this first
        while not wait([future], _LOOK).done:
            # loky learns of a death by a pipe, which the model's own processes may hold open.
            if any(has_died(pid) and pid in workers for pid in list(workers)):
                end([self.file])
        try:
            return future.result()
        except TerminatedWorkerError as error:
            last_words = ""
            with suppress(OSError):
                last_words = self.file.read_text(errors="replace")
            self.end()
            raise lost(last_words, str(error)) from None

    def end(self) -> None:
        from ._guard import end

        self.has_ended = True
        end([self.file])
        self.file.unlink(missing_ok=True)
