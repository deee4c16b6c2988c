"""Users' names and options as text, and numbers as spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Real

import numpy as np

from idea_kernels._runtime import Floats

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_PLAIN = re.compile(r"(\w([\w .]*\w)?)?")


def stable_repr(value: object) -> str:
    """Return a `repr` that is the same in the next process."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(stable_repr, value)))}}}"
    return repr(value) if isinstance(value, str) else _ADDRESS.sub("", repr(value))


def as_text(value: object) -> str:
    """Return a value as text for display. A function or a class is shown by its name."""
    name = getattr(value, "__name__", None) if callable(value) else None
    return str(value) if isinstance(value, str) else name or _ADDRESS.sub("", str(value))


def labels_for(options: Sequence[object]) -> list[str]:
    """Return a text for each option. Those that would read alike, as 1 and 1.0 do, are numbered."""
    texts = list(map(as_text, options))
    values = [option if isinstance(option, Real) else object() for option in options]
    uses = Counter([*map(from_csv_cell, texts), *values])
    return [
        f"{text} #{place + 1}" if uses[from_csv_cell(text)] > 1 or uses[value] > 1 else text
        for place, (text, value) in enumerate(zip(texts, values, strict=True))
    ]


def csv_cell(value: object) -> str:
    """Return a value as a CSV cell. Text that could run as a formula gets an apostrophe."""
    if value is None or isinstance(value, float | int | Real):
        return "" if value is None else str(value)
    text = inert(as_text(value))
    return text if _PLAIN.fullmatch(text) else '"{}"'.format(text.replace('"', '""'))


def inert(text: str) -> str:
    """Return a text with an apostrophe before it, if a spreadsheet could run it as a formula."""
    return f"'{text}" if _is_a_formula(text) else text


def from_csv_cell(text: str) -> str:
    """Remove the apostrophe that `csv_cell` gave a text."""
    return text[1:] if text.startswith("'") and _is_a_formula(text[1:]) else text


def _is_a_formula(text: str) -> bool:
    return text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\r"))


def csv_line(values: Iterable[object]) -> str:
    return ",".join(map(csv_cell, values)) + "\n"


def is_a_code(cell: str) -> bool:
    """Return whether a cell has digits that a number would not keep, as 007 has."""
    return bool(_CODE.fullmatch(cell))


CURRENCY = re.compile("[$€£¥₹]")

_CODE = re.compile(r"\s*(0\d+|\d{16,})\s*")
_MONEY = re.compile(rf"([-+(]?){CURRENCY.pattern}\s*(.*\d\)?)|(.*\d)\s*{CURRENCY.pattern}(\)?)")
_BLANK = re.compile(
    r"|-|\u2013|nan|n/?a|<na>|null|none|#(n/a|nv|div/0!|num!|value!|null!|ref!|name\?)", re.I
)
_INFINITE = re.compile(r"[-+]?(inf|infinity|\u221e)", re.I)
_UNUSUAL = re.compile(r"[^-+.0-9eEna]")  # anything that we would not write
_WRAPPED = re.compile(r"""'(.*)|="(.*)\"""")  # as text, to keep a spreadsheet from changing it
_SPACES = " '\u2019\u00a0\u202f\u2009"  # that may part thousands


def _numeral(point: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}([{point}]\d*)?|[{point}]\d+)([eE][-+]?\d+)?", re.A)


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_BARE = {point: str.maketrans(point, ".", thousands + _SPACES) for point, thousands in (".,", ",.")}


def _strip(cell: str) -> tuple[str, float]:
    """Return a cell's bare numeral and a factor: -1 for (12), 0.01 for 12%, and otherwise 1."""
    text = cell.strip().replace("\u2212", "-")
    if CURRENCY.search(text) and (money := _MONEY.fullmatch(text)):
        text = "".join(filter(None, money.groups()))
    if text[-1:].isdigit() and text[0] != "'":
        return text, 1
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if text.startswith("(") and text.endswith(")"):
        return text[1:-1], -1
    return (text[:-1].rstrip(), 0.01) if text.endswith("%") else (text, 1)


def _points_of(text: str) -> str:
    """Return the decimal marks, of "." and ",", under which a text is a valid number."""
    return "".join(point for point, form in _NUMERALS.items() if form.fullmatch(text))


class Numerals:
    """Reads one file's numbers: 1234.5, 1.234,5, 1 234,5, (12), 12%, $12 and #N/A.

    Only its other cells can tell whether 1,234 is over 1000.
    """

    def __init__(self, cells: Sequence[str], delimiter: str) -> None:
        shown, has_commas = set(), any("," in cell for cell in cells)
        for cell in (cell for cell in cells if "." in cell or "," in cell):
            shown.add(_points_of(_strip(cell)[0]))
            if "." in shown and not has_commas:
                break
        self._points = shown & {".", ","} or ({"."} if delimiter == "," else set())
        self._is_proven = bool(shown & {".", ","})

    @property
    def point(self) -> str:
        return "," if self._points == {","} else "."

    def read_all(self, cells: Sequence[str]) -> Floats | None:
        """Return the cells as numbers, or None if any is text or ambiguous."""
        with suppress(ValueError):
            if self._points == {"."} and not _UNUSUAL.search("".join(cells)):
                return np.array(list(map(float, cells)))
        if len(set(CURRENCY.findall("".join(cells)))) > 1:
            return None
        with suppress(ValueError):
            if None not in (numbers := list(map(self.read, cells))):
                return np.array(numbers, float)
        return None

    def read(self, cell: str) -> int | float | None:
        """Return a number, or None for text. An int keeps every digit, and a blank is NaN."""
        text, factor = _strip(cell)
        if not (points := _points_of(text)):
            if _INFINITE.fullmatch(text):
                return -math.inf if text[0] == "-" else math.inf
            return math.nan if _BLANK.fullmatch(text) else None
        if len(points) == 2 and ("." in text or "," in text):
            if len(self._points) != 1 or not (self._is_proven or "." in text):
                raise ValueError(f"{cell.strip()!r} is ambiguous: write it with no thousands mark")
            points = self.point
        bare = text.translate(_BARE[points[0]])
        number = int(bare) if len(bare) < 300 and bare.lstrip("+-").isdigit() else float(bare)
        return number / 100 if factor == 0.01 else number * factor
