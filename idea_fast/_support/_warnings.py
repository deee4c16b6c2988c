"""Warnings that point to the user's own call, however deep in ours they arise."""

import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_NAMED = 8  # constraints
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frames = traceback.walk_stack(sys._getframe())
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in frames)
    is_ours = [module.startswith(("idea_fast.", "contextlib")) for module in modules]
    warnings.warn(message, category, stacklevel=[*is_ours, False].index(False) + 1)


def warn_of_misses(constraints: Sequence[str], G: Iterable[float]) -> None:
    """At the end of a run that has found nothing feasible. G is that of its best design."""
    misses = [f"{name!r} by {g:.4g}" for name, g in zip(constraints, G, strict=True) if g > 0]
    if len(misses) > _MOST_NAMED:
        misses[_MOST_NAMED:] = [f"and {len(misses) - _MOST_NAMED} more"]
    warn(
        f"no feasible design was found: the nearest misses {', '.join(misses) or 'a constraint'}. "
        f"Give the run a larger budget, or check that the constraints can all be met at once."
    )


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """List our warnings instead of giving them."""
    token = _held.set(held := list[str]())
    try:
        yield held
    finally:
        _held.reset(token)
