"""Says once that the kernels are being compiled: on a terminal, or where asked to."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from idea_kernels._runtime import before_compiling

_NOTICE = "Compiling the kernels: about half a minute, this once."


class _Announcer:
    def __init__(self) -> None:
        self.asked, self._announced = False, False

    def __call__(self) -> None:
        if not self._announced and sys.stderr is not None and (self.asked or sys.stderr.isatty()):
            self._announced = True
            over_any_bar = "\r" if sys.stderr.isatty() else ""
            print(over_any_bar + _NOTICE, file=sys.stderr)


_announcer = _Announcer()
before_compiling.append(_announcer)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so even if standard error is no terminal."""
    before, _announcer.asked = _announcer.asked, True
    try:
        yield
    finally:
        _announcer.asked = before
