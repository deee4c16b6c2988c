"""What every layer needs: checks on arguments, safe files, the clock and progress."""

from . import _checks as check
from ._clock import Clock
from ._extras import needing
from ._files import PathLike, as_path, check_writable, replacing
from ._growing import Log
from ._progress import progress_bar
from ._text import as_text, csv_cell, csv_line, lasting_repr
from ._warnings import warn

__all__ = [
    "Clock",
    "Log",
    "PathLike",
    "as_path",
    "as_text",
    "check",
    "check_writable",
    "csv_cell",
    "csv_line",
    "lasting_repr",
    "needing",
    "progress_bar",
    "replacing",
    "warn",
]
