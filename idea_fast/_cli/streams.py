"""Keeps standard output for the results alone, and words our messages for the command line."""

import atexit
import ctypes
import io
import os
import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from .._support.messages import warn

_OUT, _ERRORS = 1, 2
_OPTIONS = "pop_size|n_gen|max_evals|max_time|tol|variant|screen|grow|archive|workers|on_error"
_OPTIONS += "|encoding|x0"
_ARGUMENT = re.compile(rf'\b({_OPTIONS})=(?:True|["\'](.+?)["\']|(\d+(?:\.\d+)?|N))(,(?= \w+=))?')


def in_flags(message: str) -> str:
    """Return a message with its options as they are typed on the command line.

    >>> in_flags('pass variant="plus", grow=True, or pop_size=20.')
    'pass --variant plus --grow, or --pop-size 20.'
    """

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {found[2] or found[3] or ''}".strip()

    return _ARGUMENT.sub(flag, message).replace("recheck=False", "--no-recheck")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Within the block, print our warnings without file and line. A model's stay as they are."""
    usual = warnings.showwarning

    def show(message: Warning | str, *more: Any) -> None:
        frames = traceback.walk_stack(sys._getframe())
        if any(frame.f_code is warn.__code__ for frame, _ in frames):
            print(f"idea-fast: warning: {in_flags(str(message))}", file=sys.stderr)
        else:
            usual(message, *more)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def make_lenient() -> None:
    """Have standard output and error escape any character that their encoding lacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextmanager
def diverted() -> Iterator[None]:
    """Send to standard error what Python, a compiled library or a child process prints."""
    kept, errors = None, sys.stderr
    _flush()
    with suppress(OSError):  # There may be neither.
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
    """Point standard output at standard error on exit, when Fortran and C++ flush their buffers."""
    _flush()
    with suppress(OSError):
        os.dup2(_ERRORS, _OUT)


def _flush() -> None:
    for stream in sys.stdout, sys.__stdout__:
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
