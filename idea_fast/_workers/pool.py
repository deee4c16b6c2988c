"""Our own pool of processes. Each has a pipe, and may crash or hang without harm to the others.

They are loky's, which unlike Python's own do not run the user's script again.
"""

import os
import re
import secrets
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from itertools import count
from multiprocessing import connection, current_process
from pathlib import Path
from time import monotonic, sleep
from typing import Any, NamedTuple

from .._support.faults import Fault, place_in
from .._support.messages import warn
from . import guard
from .parcel import Parcel
from .worker import RemoteError, load, serve

_TRIES = 3  # starts in a row that may fail
_HEED = 1.0  # seconds in which a busy worker must heed an interrupt, as compiled code does not
_FAREWELL = 10.0  # seconds in which a worker may close its files and exit
_FRAME = re.compile(r'File "(.*)", line (\d+)')

_keys = count()


class WorkerDiedError(Exception):
    """A process has crashed or timed out during its task."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"{self.fault.reason}\n{self.fault.trace}".strip()


class _Task(NamedTuple):
    future: Future[Any]
    function: Callable[[Any], Any]
    argument: Any


class _Worker:
    """One process of the pool, with its pipe and log. It counts as busy until it has started up."""

    def __init__(self, folder: Path, environment: dict[str, str]) -> None:
        from loky.backend import get_context

        context, self.log = (
            get_context("loky"),
            folder / f"IDEA_FAST_{secrets.token_hex(8)}".upper(),
        )
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=serve, args=(theirs, self.log), env={**environment, self.log.name: "1"}
        )
        self.log.touch()
        # A daemon, as Dask's workers are, may start no process. But the guard sees to ours.
        here, was_a_daemon = current_process(), current_process().daemon
        here.daemon = False
        try:
            self.process.start()
        finally:
            here.daemon = was_a_daemon
            theirs.close()
        self.log.write_text(f"{self.process.pid}\n")
        self.is_busy, self.has_replied, self._n_logged = True, False, self.log.stat().st_size
        self.task: _Task | None = None
        self.parcel: Parcel | None = None

    def send(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.is_busy, self._n_logged = True, self.log.stat().st_size
        self.pipe.send((function, arguments))

    def receive(self) -> Any:
        """Return the result of what was sent, or raise its exception or `WorkerDiedError`."""
        try:
            if not self.pipe.poll():  # It has died, and a child of the model holds its pipe.
                raise EOFError
            result, error, trace = self.pipe.recv()
        except (EOFError, OSError):
            raise WorkerDiedError(self._cause_of_death()) from None
        self.is_busy, self.has_replied = False, True
        if error is not None:
            raise error from RemoteError(f"in a worker\n\n{trace}")
        return result

    def end(self) -> None:
        """End the process, and every program that it has started."""
        guard.end([self.log])
        self.process.join()
        self.pipe.close()
        self.log.unlink(missing_ok=True)

    def _cause_of_death(self) -> Fault:
        until = monotonic() + _HEED
        while (status := self.process.exitcode) is None and monotonic() < until:
            sleep(0.001)
        logged = self.log.read_bytes()[self._n_logged :].decode(errors="replace")
        trace = re.split("\n(?:Extension modules|Current thread's C stack)", logged)[0].strip()
        if status == 1 and "Timeout (" in trace:
            cause = "timeout: it ran out of time"
            trace = trace.rpartition("Timeout (")[2].partition("\n")[2]
        elif status is None or status >= 0:
            cause = f"crash: its process exited with status {status}"
        else:
            names = {number.value: number.name for number in signal.Signals}
            cause = f"crash: its process died of {names.get(-status, f'signal {-status}')}"
        main_thread = trace.rpartition("most recent call first")[2]
        frames = ((file, int(line)) for file, line in _FRAME.findall(main_thread))
        return Fault(cause + place_in(frames), trace)


class ProcessPool:
    """A pool of worker processes that start on demand, and are all ended when it closes.

    It has no thread: tasks are handed out within `submit` and `wait`, and only to a process that
    has loaded the parcel. So a slow start holds up no task, and none is blamed for one that fails.
    """

    def __init__(self, size: int, **environment: str) -> None:
        from loky import cpu_count

        self._size, self._environment, self._n_cores = size, environment, cpu_count()
        self._workers, self._queue = list[_Worker](), deque[_Task]()
        self._guard: tuple[Path, subprocess.Popen[bytes]] | None = None
        self._parcel: Parcel | None = None
        self._draws_keys, self._n_false_starts = False, 0

    def install(self, parcel: Parcel, *, draws_keys: bool) -> None:
        """Have each process load this pickled model before its next task.

        Its random seeds are counted up, so that a script repeats, or with `draws_keys` are random.
        """
        self._parcel, self._draws_keys = parcel, draws_keys

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        self._queue.append(task := _Task(Future(), function, argument))
        self._hand_out()
        return task.future

    def wait(self, seconds: float) -> None:
        """Wait at most so long for a process to reply or die, and settle its task's future."""
        self._hand_out()
        busy = [worker for worker in self._workers if worker.is_busy]
        ready = connection.wait([worker.pipe for worker in busy], seconds)
        for worker in busy:
            if worker.pipe in ready or not (ready or worker.process.is_alive()):
                self._receive(worker)

    def close(self) -> None:
        """End all workers, by a normal exit where possible, so that the model's files close."""
        if not self._guard:
            return
        (folder, watcher), workers = self._guard, self._workers
        self._guard, self._workers = None, []
        with watcher:  # It clears the folder too, if we are interrupted.
            guard.end(worker.log for worker in workers if not worker.has_replied)
            busy = [worker for worker in workers if worker.is_busy and worker.has_replied]
            for worker in busy if hasattr(os, "killpg") else ():
                with suppress(OSError):
                    os.killpg(worker.process.pid, signal.SIGINT)
            until = monotonic() + _HEED
            guard.end(w.log for w in busy if not w.pipe.poll(max(until - monotonic(), 0)))
            for worker in workers:
                worker.pipe.close()
            until = monotonic() + _FAREWELL
            while (are_left := any(w.process.is_alive() for w in workers)) and monotonic() < until:
                sleep(0.01)
            guard.clear(folder)
        for worker in workers:
            worker.process.join()
        if are_left:
            warn(
                f"a worker had not exited {_FAREWELL:g} s after the run, and was ended. What the "
                f"model had not yet written to its files is lost. Does it leave a thread running?"
            )

    def _hand_out(self) -> None:
        self._queue = deque(task for task in self._queue if not task.future.cancelled())
        for worker in [worker for worker in self._workers if not worker.is_busy]:
            try:
                if self._queue and worker.parcel != self._parcel:
                    worker.parcel = self._parcel
                    worker.send(load, self._parcel, None if self._draws_keys else next(_keys))
                elif self._queue:
                    worker.send(*self._queue[0][1:])
                    worker.task = self._queue.popleft()
                    worker.task.future.set_running_or_notify_cancel()
            except OSError:  # It died while idle, which is no task's fault.
                self._remove(worker)
        # They take turns at our imports. All at once, none would be ready before the last.
        n_cold = sum(not worker.has_replied for worker in self._workers)
        n_coming = sum(worker.task is None for worker in self._workers)
        room = min(self._size - len(self._workers), self._n_cores - n_cold)
        for _ in range(min(room, len(self._queue) - n_coming)):
            folder, _ = self._guard = self._guard or _start_guard()
            self._workers.append(_Worker(folder, self._environment))

    def _receive(self, worker: _Worker) -> None:
        task, worker.task = worker.task, None
        try:
            result = worker.receive()
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt) and not error.__cause__:
                raise
            if isinstance(error, WorkerDiedError) or not task:
                self._remove(worker)
            if task:
                task.future.set_exception(error)
                return
            self._n_false_starts += 1
            if self._n_false_starts >= _TRIES:
                message = f"{_TRIES} new workers in a row could not load the model: {error}"
                raise RuntimeError(message) from None
        else:
            if task:
                task.future.set_result(result)
            elif worker.parcel == self._parcel:
                self._n_false_starts = 0

    def _remove(self, worker: _Worker) -> None:
        worker.end()
        self._workers.remove(worker)


def _start_guard() -> tuple[Path, subprocess.Popen[bytes]]:
    folder = Path(tempfile.mkdtemp(prefix="idea-fast-"))
    return folder, subprocess.Popen(
        [sys.executable, "-P", guard.__file__, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
