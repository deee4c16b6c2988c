"""The library's messages, as a user of the command line needs them."""

import re
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._support import warn

_OPTIONS = "pop_size|n_gen|max_evals|max_time|tol|variant|screen|grow|archive|workers|on_error"
_OPTIONS += "|encoding|x0"
_ARGUMENT = re.compile(rf'\b({_OPTIONS})=(?:True|["\'](.+?)["\']|(\d+(?:\.\d+)?|N))(,(?= \w+=))?')


def in_flags(message: str) -> str:
    """With options as they are typed there.

    >>> in_flags('pass variant="plus", grow=True, or pop_size=20.')
    'pass --variant plus --grow, or --pop-size 20.'
    """

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {found[2] or found[3] or ''}".strip()

    return _ARGUMENT.sub(flag, message).replace("recheck=False", "--no-recheck")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Ours would point to a line of the launcher. Those of a user's model keep their place."""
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
