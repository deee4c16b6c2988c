"""Optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(package: str, *, extra: str) -> Iterator[None]:
    """Around the imports of an optional package: if it is missing, name the extra that has it."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        advice = f"this needs {package}: install the '{extra}' extra, idea-fast[{extra}]"
        raise ModuleNotFoundError(advice, name=package) from None
