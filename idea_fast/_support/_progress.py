"""Progress bars, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"


@contextmanager
def progress_bar(shown: bool, *, start: float) -> Iterator[Callable[[float, str], None]]:
    """A function that takes the share done, 0 to 1, and a few words about it."""
    if not shown:
        yield lambda share, words: None
        return
    from tqdm import tqdm

    options: dict[str, Any] = {"total": 1.0, "initial": start, "bar_format": _LAYOUT}
    with tqdm(**options) as bar:

        def show(share: float, words: str) -> None:
            bar.set_description_str(words, refresh=False)
            bar.update(share - bar.n)

        yield show
