"""Within a process of ours: its time limit, and its last words.

Both are `faulthandler`'s, whose thread needs no lock of Python's. So it also ends compiled code.
"""

import faulthandler
import gc
import os
import pickle
import re
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import process
from contextlib import contextmanager, suppress
from multiprocessing import set_start_method
from multiprocessing.util import Finalize
from pathlib import Path
from time import perf_counter
from typing import Any, TextIO

from idea_kernels._runtime import compile_time

from .._support import Fault, fault_of, place_in

_LONGEST = 4e6  # seconds that every platform can wait
_FRAME = re.compile(r'File "(.*)", line (\d+)')
_STATUS = re.compile(r"\{(\w+)\((-?\d+)\)")  # as loky has it

_file: TextIO | None = None


class LostError(Exception):
    """A process has died of its task."""

    def __init__(self, fault: Fault, has_timed_out: bool) -> None:
        super().__init__(fault, has_timed_out)
        self.fault, self.has_timed_out = fault, has_timed_out

    def __str__(self) -> str:
        return f"{self.fault.reason}\n{self.fault.trace}".strip()


def watched(path: Path, function: Callable[..., Any], *arguments: Any) -> Any:
    if _file is None:
        _move_in(path)
    try:
        return function(*arguments)
    except Exception as error:
        portable = _portable(error)
    finally:
        for stream in sys.stdout, sys.stderr:  # or a later death would lose what they hold
            with suppress(AttributeError, OSError, ValueError):
                stream.flush()
    raise portable  # out here, or the other would be its context, and might be pickled too


def _move_in(path: Path) -> None:
    global _file
    _file = path.open("w", buffering=1)
    print(os.getpid(), file=_file)
    faulthandler.enable(_file)
    if hasattr(os, "killpg"):  # a run in the background would pass on its deafness
        signal.signal(signal.SIGINT, signal.default_int_handler)
    set_start_method(None, force=True)  # with loky's, the model could spawn no process
    # Unlike a main process, this one would wait for a model's executor before it shuts that down.
    Finalize(None, process._python_exit, exitpriority=100)
    gc.freeze()  # what is imported stays, and to search it makes an exit ten times as slow


def _portable(error: Exception) -> Exception:
    from loky.backend.reduction import dumps

    with suppress(Exception):
        pickle.loads(dumps(error))
        return error
    return RuntimeError("\n\n".join(fault_of(error)))


@contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    """Compiling does not count."""
    if seconds is None:
        yield
        return
    stopwatch, worker = compile_time(), os.getpid()
    deadline = perf_counter() + seconds - stopwatch.read()

    def set_the_alarm(is_compiling: bool) -> None:
        assert _file is not None
        if os.getpid() != worker:  # a fork takes the compiler's lock, so its child comes here too
            return
        if is_compiling:
            faulthandler.cancel_dump_traceback_later()
        else:
            left = min(max(deadline + stopwatch.read() - perf_counter(), 1e-3), _LONGEST)
            faulthandler.dump_traceback_later(left, file=_file, exit=True)

    usual, stopwatch.observer = stopwatch.observer, set_the_alarm
    try:
        set_the_alarm(False)
        yield
    finally:
        stopwatch.observer = usual
        faulthandler.cancel_dump_traceback_later()


def lost(last_words: str, report: str) -> LostError:
    """From what a process left in its file, and loky's report of its end."""
    trace = last_words.partition("\n")[2].partition("\nExtension modules")[0].strip()
    main_thread = trace.rpartition("most recent call first")[2]
    place = place_in((file, int(line)) for file, line in _FRAME.findall(main_thread))
    if has_timed_out := trace.startswith("Timeout"):
        cause, trace = "timeout: it ran out of time", trace.partition("\n")[2]
    elif status := _STATUS.search(report):
        how = f"exited with status {status[2]}" if int(status[2]) >= 0 else f"died of {status[1]}"
        cause = f"crash: its process {how}"
    else:
        cause = "crash: its process died"
    return LostError(Fault(cause + place, trace), has_timed_out)
