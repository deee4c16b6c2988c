"""Signal handling that makes Ctrl-C arrive soon, as KeyboardInterrupt, even while a kernel runs.

Python handles a signal in the next Python code to run. So a long kernel now and then runs some.
After a kernel, that code is what Numba calls to wrap its results, where an exception would end in
a SystemError or a crash. There the signal is put off.
"""

import _thread
import functools
import importlib
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, cast

import numpy as np

from ._system import MAIN_ID, POLL_AT, atomic_load, atomic_store, in_python, now, shared, thread_id
from ._types import Function

_BETWEEN_POLLS = 100_000_000  # nanoseconds. Beside a busy Python thread, a poll waits 5 ms.
_NUMBERS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)
]
_signal: Any = importlib.import_module("_signal")  # It is five times as quick as its wrapper.
_is_shielded = False


def _note_main_thread() -> None:
    shared[MAIN_ID] = np.uintp(threading.main_thread().ident or 0).view(np.intp)


_note_main_thread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_main_thread)


@in_python
def run_handlers() -> int:
    """Run the pending signal handlers, which Python does on entering any function."""
    return 0


def poll() -> None:
    """On the main thread, run Python's signal handlers if 0.1 s has passed since they returned."""
    if now() > atomic_load(POLL_AT) and thread_id() == atomic_load(MAIN_ID):
        run_handlers()
        atomic_store(POLL_AT, now() + _BETWEEN_POLLS)


def _is_wrapping_results(frame: FrameType | None) -> bool:
    modules = (str(f.f_globals.get("__name__")) for f, _ in traceback.walk_stack(frame))
    return any(name.startswith(("numba.core.serialize", "namedtuple_")) for name in modules)


def _handle(usual: Callable[..., Any], number: int, frame: FrameType | None) -> None:
    if _is_wrapping_results(frame):
        threading.Timer(0.001, _thread.interrupt_main, [number]).start()
    else:
        usual(number, frame)


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """Put off signals that arrive while Numba wraps a result. It also serves as a decorator.

    Every kernel enters it. Entering it once around many calls spares each the set-up.
    """
    global _is_shielded
    if _is_shielded or threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {n: handler for n in _NUMBERS if callable(handler := _signal.getsignal(n))}
    ours = {n: functools.partial(_handle, handler) for n, handler in usual.items()}
    try:
        for number in ours:
            _signal.signal(number, ours[number])
        _is_shielded = True
        yield
    finally:
        _is_shielded = False
        for number in ours:
            if _signal.getsignal(number) is ours[number]:  # The user may have set another.
                _signal.signal(number, usual[number])


def shield(function: Function, compiled: Callable[..., Any]) -> Function:
    """Return a stand-in for `function` that calls `compiled` under `clean_interrupts`."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if _is_shielded:
            return compiled(*arguments)
        with clean_interrupts():
            return compiled(*arguments)

    return cast(Function, call)
