"""Why an evaluation failed, in words."""

import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))

_NOT_THE_USERS = (*LIBRARIES, str(Path(__file__).parents[1]), "<frozen")
_LONGEST = 500  # characters of a message


class Fault(NamedTuple):
    reason: str  # one line
    trace: str


def fault_of(error: BaseException) -> Fault:
    message = " ".join(_text_of(error).split())
    message = f"{message[:_LONGEST]}..." if len(message) > _LONGEST else message
    frames = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    reason = f"{type(error).__name__}: {message}".removesuffix(": ") + place_in(reversed(frames))
    return Fault(reason, "".join(traceback.format_exception(error)))


def place_in(frames: Iterable[tuple[str, int]]) -> str:
    """The first of these lines that is in the user's own code."""
    own = ((file, line) for file, line in frames if not file.startswith(_NOT_THE_USERS))
    return next((f" ({Path(file).name}, line {line})" for file, line in own), "")


def _text_of(error: BaseException) -> str:
    """With a program's last words, which `subprocess` keeps but does not show."""
    try:
        said = getattr(error, "stderr", None)
        said = said.decode(errors="replace") if isinstance(said, bytes) else said
        lines = said.strip().splitlines() if isinstance(said, str) else []
        return " ".join([str(error), *lines[-1:]])
    except Exception:  # its own `__str__` has failed
        return ""
