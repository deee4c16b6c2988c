"""Progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


class _Console:
    """Standard error, whose faults cost only the display."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()

    def flush(self) -> None:
        pass


def has_a_terminal() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return sys.stderr.isatty()
    return False


@contextmanager
def progress_bar(shown: bool, *, start: float) -> Iterator[Callable[[float, str], None]]:
    """A function that takes the share done, 0 to 1, and a few words about it."""
    if not shown:
        yield lambda share, words: None
        return
    from tqdm import tqdm

    options: dict[str, Any] = {"total": 1.0, "initial": start, "bar_format": _LAYOUT}
    options.update(file=_Console(), dynamic_ncols=has_a_terminal(), miniters=0)
    with tqdm(**options) as bar:

        def show(share: float, words: str) -> None:
            bar.set_description_str(words, refresh=False)
            bar.update(share - bar.n)

        yield show
