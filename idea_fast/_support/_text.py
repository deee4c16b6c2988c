"""Users' names and options, as text."""

import re
from collections.abc import Iterable
from numbers import Real

import numpy as np

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_PLAIN = re.compile(r"(\w([\w .]*\w)?)?")


def lasting_repr(value: object) -> str:
    """A `repr` that is the same in the next process."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(lasting_repr, value)))}}}"
    return repr(value) if isinstance(value, str) else _ADDRESS.sub("", repr(value))


def as_text(value: object) -> str:
    """What a reader is shown: a function or a class by its name."""
    name = getattr(value, "__name__", None) if callable(value) else None
    return str(value) if isinstance(value, str) else name or _ADDRESS.sub("", str(value))


def csv_cell(value: object) -> str:
    """A number as it is. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(value, float | int | Real):
        return str(value)
    text = as_text(value)
    if text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    return text if _PLAIN.fullmatch(text) else '"{}"'.format(text.replace('"', '""'))


def csv_line(values: Iterable[object]) -> str:
    return ",".join(map(csv_cell, values)) + "\n"
