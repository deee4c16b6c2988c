"""What every layer needs: checks on arguments, safe files, the clock and progress."""

from . import _checks as check
from ._clock import Clock
from ._compilation import announcing_compilation
from ._extras import needing
from ._files import PathLike, as_path, check_writable, replacing
from ._growing import Log
from ._progress import progress_bar

__all__ = [
    "Clock",
    "Log",
    "PathLike",
    "announcing_compilation",
    "as_path",
    "check",
    "check_writable",
    "needing",
    "progress_bar",
    "replacing",
]
