"""Numbers as spreadsheets write them: 1234.5, 1.234,5, 1 234,5, (12), 12% and #N/A."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from idea_kernels._runtime import Floats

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


def _unadorned(cell: str) -> tuple[str, float]:
    """The numeral itself, and the factor that its trimmings stand for."""
    text = cell.strip().replace("\u2212", "-")
    if text[-1:].isdigit() and text[0] != "'":
        return text, 1
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2] or ""
    if text.startswith("(") and text.endswith(")"):
        return text[1:-1], -1
    return (text[:-1].rstrip(), 0.01) if text.endswith("%") else (text, 1)


def _points_of(text: str) -> str:
    """The decimal marks with which it is a number."""
    return "".join(point for point, form in _NUMERALS.items() if form.fullmatch(text))


class Numerals:
    """How one file writes numbers. Only its other cells can tell whether 1,234 is over 1000."""

    def __init__(self, cells: Sequence[str], delimiter: str) -> None:
        shown, has_commas = set(), any("," in cell for cell in cells)
        for cell in (cell for cell in cells if "." in cell or "," in cell):
            shown.add(_points_of(_unadorned(cell)[0]))
            if "." in shown and not has_commas:
                break
        self._points = shown & {".", ","} or ({"."} if delimiter == "," else set())
        self._is_proven = bool(shown & {".", ","})

    @property
    def point(self) -> str:
        return "," if self._points == {","} else "."

    def all_read(self, cells: Sequence[str]) -> Floats | None:
        """None if any is text, or ambiguous."""
        with suppress(ValueError):
            if self._points == {"."} and not _UNUSUAL.search("".join(cells)):
                return np.array(list(map(float, cells)))
        with suppress(ValueError):
            if None not in (numbers := list(map(self.read, cells))):
                return np.array(numbers, float)
        return None

    def read(self, cell: str) -> int | float | None:
        """None for text. An int keeps every digit, and a blank is NaN."""
        text, factor = _unadorned(cell)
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
