"""What every layer needs: checks on arguments, safe files, the clock and progress."""

from . import _checks as check
from ._clock import Clock
from ._extras import needing
from ._faults import Fault, fault_of, is_users_file, place_in
from ._files import PathLike, as_path, check_writable, created, replacing, to_disk
from ._growing import Log
from ._progress import has_a_terminal, progress_bar
from ._text import as_text, csv_cell, csv_line, from_csv_cell, labels_for, lasting_repr
from ._warnings import holding_warnings, warn, warn_of_misses

__all__ = [
    "Clock",
    "Fault",
    "Log",
    "PathLike",
    "as_path",
    "as_text",
    "check",
    "check_writable",
    "created",
    "csv_cell",
    "csv_line",
    "fault_of",
    "from_csv_cell",
    "has_a_terminal",
    "holding_warnings",
    "is_users_file",
    "labels_for",
    "lasting_repr",
    "needing",
    "place_in",
    "progress_bar",
    "replacing",
    "to_disk",
    "warn",
    "warn_of_misses",
]
