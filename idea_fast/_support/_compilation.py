"""Says once that the kernels are being compiled: on a terminal, or where asked to."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from idea_kernels._runtime import before_compiling

# By the first large function that is missing. All others together take a second or two.
_WHOLE = "Compiling the kernels: about half a minute, this once."
_VARIANT = "Compiling this variant's selection: about ten seconds, this once."
_NOTICES = {
    "find_neighbours": _WHOLE,
    "answer": _WHOLE,
    "select_paper": _VARIANT,
    "select_plus": _VARIANT,
}


class _Announcer:
    def __init__(self) -> None:
        self.asked, self._announced = False, False

    def __call__(self, name: str) -> None:
        wanted = sys.stderr is not None and (self.asked or sys.stderr.isatty())
        if name in _NOTICES and wanted and not self._announced:
            self._announced = True
            over_any_bar = "\r" if sys.stderr.isatty() else ""
            print(over_any_bar + _NOTICES[name], file=sys.stderr)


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
