"""Makes Ctrl-C arrive as KeyboardInterrupt, even while a kernel runs.

Python handles a signal in the next Python code to run. After a kernel, that is what Numba calls to
wrap its results, and an exception there comes out as a SystemError.
"""

import _thread
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


def _wrapping_results(frame: FrameType | None) -> bool:
    modules = (str(f.f_globals.get("__name__")) for f, _ in traceback.walk_stack(frame))
    return any(name.startswith(("numba.core.serialize", "namedtuple_")) for name in modules)


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """Also a decorator."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if _wrapping_results(frame):
            threading.Timer(0.001, _thread.interrupt_main).start()
        else:
            usual(number, frame)

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is handle:  # unless the user's code has set its own
            signal.signal(signal.SIGINT, usual)
