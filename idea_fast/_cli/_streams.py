"""Standard output carries the results alone, whatever a model writes and wherever it goes."""

import atexit
import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

_OUT, _ERRORS = 1, 2


def make_lenient() -> None:
    """A name that the code page lacks is shown as its escape."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def diverted() -> Iterator[None]:
    """To standard error: Python's output, a compiled library's, and a child process's."""
    kept, errors = None, sys.stderr
    _flush()
    with suppress(OSError):  # there may be neither
        kept = os.dup(_OUT)
        os.dup2(_ERRORS, _OUT)
    try:
        with redirect_stdout(errors):
            yield
    finally:
        sys.stderr = errors
        if kept is not None:
            _flush()
            os.dup2(kept, _OUT)
            os.close(kept)
            atexit.register(_divert_the_rest)


def _divert_the_rest() -> None:
    """Fortran and C++ empty their own buffers only as the process ends."""
    _flush()
    with suppress(OSError):
        os.dup2(_ERRORS, _OUT)


def _flush() -> None:
    for stream in sys.stdout, sys.__stdout__:
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
