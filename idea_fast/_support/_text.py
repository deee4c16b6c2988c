"""Users' names and options, as text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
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


def labels_for(options: Sequence[object]) -> list[str]:
    """Those that would read alike, as 1 and 1.0 do in a spreadsheet, are numbered."""
    texts = list(map(as_text, options))
    values = [option if isinstance(option, Real) else object() for option in options]
    uses = Counter([*map(from_csv_cell, texts), *values])
    return [
        f"{text} #{place + 1}" if uses[from_csv_cell(text)] > 1 or uses[value] > 1 else text
        for place, (text, value) in enumerate(zip(texts, values, strict=True))
    ]


def csv_cell(value: object) -> str:
    """A number as it is. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if value is None:
        return ""
    if isinstance(value, float | int | Real):
        return str(value)
    text = f"'{text}" if _is_a_formula(text := as_text(value)) else text
    return text if _PLAIN.fullmatch(text) else '"{}"'.format(text.replace('"', '""'))


def from_csv_cell(text: str) -> str:
    """Without the apostrophe that `csv_cell` gave it."""
    return text[1:] if text.startswith("'") and _is_a_formula(text[1:]) else text


def _is_a_formula(text: str) -> bool:
    return text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\r"))


def csv_line(values: Iterable[object]) -> str:
    return ",".join(map(csv_cell, values)) + "\n"
