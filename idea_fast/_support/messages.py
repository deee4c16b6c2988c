"""What we tell the user while we work: warnings, missing extras and progress bars."""

import shutil
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

_MOST_NAMED = 8  # constraints
_LAYOUT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Give a warning that points to the user's own call, however deep in ours it arises."""
    frames = traceback.walk_stack(sys._getframe())
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in frames)
    is_ours = [module.startswith(("idea_fast.", "contextlib")) for module in modules]
    warnings.warn(message, category, stacklevel=[*is_ours, False].index(False) + 1)


def warn_of_misses(constraints: Sequence[str], G: Iterable[float]) -> None:
    """Warn that a run has found nothing feasible. G is that of its best design."""
    misses = [f"{name!r} by {g:.4g}" for name, g in zip(constraints, G, strict=True) if g > 0]
    if len(misses) > _MOST_NAMED:
        misses[_MOST_NAMED:] = [f"and {len(misses) - _MOST_NAMED} more"]
    warn(
        f"no feasible design was found: the nearest misses {', '.join(misses) or 'a constraint'}. "
        f"Give the run a larger budget, or check that the constraints can all be met at once."
    )


@contextmanager
def needing(package: str, *, extra: str) -> Iterator[None]:
    """Turn a failed import of `package` in the block into advice to install the `extra`."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        advice = f"this needs {package}: install the '{extra}' extra, idea-fast[{extra}]"
        raise ModuleNotFoundError(advice, name=package) from None


def has_a_terminal() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return sys.stderr.isatty()
    return False


class _Console:
    """A writer to standard error that ignores I/O errors, so a progress bar cannot end a run."""

    encoding = getattr(sys.stderr, "encoding", None)

    def write(self, text: str) -> None:
        with suppress(AttributeError, OSError, ValueError):
            print(text, end="", file=sys.stderr, flush=True)


@contextmanager
def progress_bar(shown: bool, *, start: float) -> Iterator[Callable[[float, str], None] | None]:
    """Open a progress bar, and yield its function `show(share, words)`; None unless `shown`."""
    if not shown:
        yield None
        return
    from tqdm import tqdm

    width = shutil.get_terminal_size().columns - 1 if has_a_terminal() else None
    options: dict[str, Any] = {"bar_format": _LAYOUT, "file": _Console(), "ncols": width}
    with tqdm(total=1.0, initial=start, miniters=0, **options) as bar:

        def show(share: float, words: str) -> None:
            bar.set_description_str(words, refresh=False)
            bar.update(share - bar.n)

        yield show
