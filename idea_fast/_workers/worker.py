"""What runs in a worker: the evaluation of a chunk of designs, and the loop of our own processes.

Our processes keep their time limit with `faulthandler`, whose thread needs no lock of Python's. So
it ends compiled code too, and it notes where the model crashed or hung.
"""

import atexit
import faulthandler
import gc
import os
import pickle
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import process
from contextlib import contextmanager, nullcontext, suppress
from multiprocessing import set_start_method
from multiprocessing.connection import Connection
from multiprocessing.util import Finalize
from pathlib import Path
from threading import Event
from time import perf_counter
from typing import Any, NamedTuple, TextIO

import cloudpickle
import numpy as np

from idea_kernels._runtime import Floats, Ints, compile_time

from .._core.problem import Model
from .._core.rows import Rows
from .._support.faults import fault_of
from .parcel import Parcel, drop_all, opened

_LONGEST = 4e6  # seconds that every platform can wait

_log: TextIO | None = None  # where `faulthandler` writes


class Chunk(NamedTuple):
    """Designs for a worker to evaluate."""

    model: Model | Parcel
    X: Floats
    slow: float  # After an evaluation of so many seconds it reports at once, and leaves the rest.
    halt: Event | None  # Threads share it, and set it on an exception.
    skips: bool
    timeout: float | None
    seeds: Ints


class ChunkResult(NamedTuple):
    rows: Rows  # the chunk's first: all, unless one was slow
    seconds: float
    compiling: float  # seconds besides


class RemoteError(Exception):
    """Carries a worker's traceback, as the cause of the exception that it raised."""


def evaluate_chunk(chunk: Chunk) -> ChunkResult:
    given, X, slow, halt, skips, timeout, seeds = chunk
    X, n_done = np.array(X), 0  # What came over a network may be read-only.
    with opened(given) if isinstance(given, Parcel) else nullcontext(given) as model:
        rows = model.blank_rows(X, skips=skips)
        counts, compiled = (
            model.fill(rows, skips=skips, seeds=np.array(seeds)),
            compile_time().read(),
        )
        start = before = last = perf_counter()
        try:
            with _time_limit(timeout) if timeout else nullcontext():
                while n_done < len(X) and last - before <= slow and not (halt and halt.is_set()):
                    n_done, before, last = next(counts), last, perf_counter()
        except BaseException:
            if halt:
                halt.set()
            raise
    compiling = compile_time().read() - compiled
    return ChunkResult(rows.take(slice(n_done)), last - start - compiling, compiling)


def load(parcel: Parcel, key: int | None) -> None:
    """Unpickle a model in this worker now, so that its imports are not timed as an evaluation."""
    with opened(parcel, key):
        pass


def serve(pipe: Connection, log: Path) -> None:
    """Answer each (function, arguments) from the pipe with (result, exception, traceback)."""
    _set_up(pipe, log)
    with suppress(EOFError, KeyboardInterrupt, OSError):  # The run has ended.
        pipe.send((None, None, ""))
        while True:
            function, arguments = pipe.recv()
            try:
                reply: tuple[Any, Any, str] = function(*arguments), None, ""
            except BaseException as error:
                trace = fault_of(error).trace
                reply = None, _portable(error.with_traceback(None)), trace
            for stream in sys.stdout, sys.stderr:  # A later crash would lose what they hold.
                with suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            pipe.send_bytes(cloudpickle.dumps(reply))


def _set_up(pipe: Connection, log: Path) -> None:
    global _log
    _log = log.open("a")
    faulthandler.enable(_log)
    # Ctrl-C must not reach the model's programs, whose end would pass for their designs' failure.
    if hasattr(os, "setsid"):
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # The pipe must close when this process dies, whatever children the model has.
        os.set_inheritable(pipe.fileno(), False)
        os.register_at_fork(after_in_child=pipe.close)
        os.register_at_fork(after_in_child=faulthandler.disable)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    atexit.register(drop_all)
    set_start_method(None, force=True)  # With loky's, the model could spawn no process.
    # Unlike a main process, this one would wait for a model's executor before it shuts that down.
    Finalize(None, process._python_exit, exitpriority=100)
    gc.freeze()  # What is imported stays, and to search it makes an exit ten times as slow.


def _portable(error: BaseException) -> BaseException:
    """Return the exception, or a RuntimeError with its message if it would not survive pickling."""
    with suppress(Exception):
        pickle.loads(cloudpickle.dumps(error))
        return error
    return RuntimeError(fault_of(error).reason)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """End this process if the block takes longer than `seconds`, compilation aside."""
    stopwatch, worker = compile_time(), os.getpid()
    deadline = perf_counter() + seconds - stopwatch.read()

    def set_the_alarm(is_compiling: bool) -> None:
        assert _log is not None
        if os.getpid() != worker:  # A fork takes the compiler's lock, so its child comes here too.
            return
        if is_compiling:
            faulthandler.cancel_dump_traceback_later()
        else:
            left = min(max(deadline + stopwatch.read() - perf_counter(), 1e-3), _LONGEST)
            faulthandler.dump_traceback_later(left, file=_log, exit=True)

    usual, stopwatch.observer = stopwatch.observer, set_the_alarm
    try:
        set_the_alarm(False)
        yield
    finally:
        stopwatch.observer = usual
        faulthandler.cancel_dump_traceback_later()
