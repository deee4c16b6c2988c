"""One worker, which may crash or hang without harm to the others.

It is a pool of loky's with one process, since a death breaks such a pool whole. Unlike Python's
own, that takes a notebook's functions, and does not run the user's script again.
"""

import os
import secrets
import signal
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from multiprocessing import current_process
from pathlib import Path
from typing import Any

from ._watchdog import lost, watched

_LOOK = 0.1  # seconds, after which it may have died unnoticed
_DEAF = [signal.signal, signal.SIGINT, signal.SIG_IGN]


class Process:
    """It has one job at a time, and a file in the guard's folder."""

    task: Future[Any]

    def __init__(self, folder: Path, environment: dict[str, str]) -> None:
        from loky import ProcessPoolExecutor

        self.file, self.has_ended = folder / f"IDEA_FAST_{secrets.token_hex(8).upper()}", False
        self.file.touch()
        # Ctrl-C must not reach its programs, whose end would pass for their designs' failure.
        aside: list[Any] = [os.setsid] if hasattr(os, "setsid") else _DEAF
        self.executor = ProcessPoolExecutor(
            1, initializer=aside[0], initargs=aside[1:], env={**environment, self.file.name: "1"}
        )
        self._by_id = self.executor._processes  # one that loky retires itself leaves this first

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        # A daemon, as Dask's workers are, may start no process. But the guard sees to ours.
        here, was_a_daemon = current_process(), current_process().daemon
        here.daemon = False
        try:
            self.task = self.executor.submit(watched, self.file, function, *arguments)
        finally:
            here.daemon = was_a_daemon

    def result(self) -> Any:
        """Raises `LostError` if the process dies of its job."""
        from loky.process_executor import TerminatedWorkerError

        from ._guard import end, has_died

        while not wait([self.task], _LOOK).done:
            # loky learns of a death by a pipe, which the model's own processes may hold open.
            if any(has_died(pid) and pid in self._by_id for pid in self.ids()):
                end([self.file])
        try:
            return self.task.result()
        except TerminatedWorkerError as error:
            last_words = ""
            with suppress(OSError):
                last_words = self.file.read_text(errors="replace")
            self.end()
            raise lost(last_words, str(error)) from None

    def ids(self) -> list[int]:
        return list(self._by_id)

    def interrupt(self) -> None:
        """Its job and its programs, as Ctrl-C would."""
        for pid in self.ids() if hasattr(os, "killpg") and not self.task.done() else ():
            with suppress(OSError):
                os.killpg(pid, signal.SIGINT)

    def end(self) -> None:
        from ._guard import end

        self.has_ended = True
        end([self.file])
        self.file.unlink(missing_ok=True)
