"""A CSV file in any encoding and with any separator, whose header may stand below a title."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from .._support import from_csv_cell
from ._headings import places_of

_MARKED = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_DELIMITERS = ",;\t|"
_MOST_ABOVE = 100  # rows before a header that is to be guessed


class Row(NamedTuple):
    line: int  # its first, counted from 1
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def has_any(self, places: Iterable[int]) -> bool:
        return any(self.cell(place).strip() for place in places)


class Sheet:
    """Its `header` is the first row that has all the names, and its `rows` those that use any.

    `below` has the others too, but for the header if it stands again.
    """

    def __init__(self, path: Path, content: bytes, names: Sequence[str]) -> None:
        self.path, self.encoding, self.text = path, *_decoded(path, content)
        self.delimiter, self.header, below = self._from_the_header(names)
        self.places = places_of(names, self.header, str(path))
        header = [cell.strip() for cell in self.header]
        ours = [(place, header[place]) for place in self.places.values()]
        self.below = [row for row in below if any(row.cell(k).strip() != own for k, own in ours)]
        self.rows = [row for row in self.below if row.has_any(self.places.values())]

    def check_width(self, row: Row, least: int = 0) -> None:
        """Decimal commas without quotes would leave every figure out of place."""
        is_wide = any(cell.strip() for cell in row.cells[len(self.header) :])
        if (is_wide and self.delimiter == ",") or len(row.cells) < least:
            raise ValueError(f"it has {len(row.cells)} fields, and the header {len(self.header)}")

    def _from_the_header(self, names: Sequence[str]) -> tuple[str, list[str], Iterator[Row]]:
        readers = {delimiter: _rows(self.path, self.text, delimiter) for delimiter in _DELIMITERS}
        missing, faults = list(names), []
        while readers:  # side by side, so that a wrong one does not read the whole file first
            for delimiter, rows in list(readers.items()):
                try:
                    row = next(rows)
                except (StopIteration, ValueError) as end:
                    faults += [end] if isinstance(end, ValueError) else []
                    del readers[delimiter]
                    continue
                if len(row.cells) > len(names) - len(missing):
                    found = places_of(names, row.cells, str(self.path))
                    missing = min(missing, [name for name in names if name not in found], key=len)
                    if not missing:
                        return delimiter, row.cells, rows
        if len(faults) == len(_DELIMITERS):
            raise faults[0]
        raise LookupError(f"no header has {', '.join(missing)}")


def likely_headings(path: Path, names: Sequence[str]) -> list[str]:
    """Of the first rows, the one that has most of the names, and then the most cells."""
    _, text = _decoded(path, path.read_bytes())
    rows: list[list[str]] = []
    for delimiter in _DELIMITERS:
        with suppress(ValueError):
            rows += (row.cells for row in islice(_rows(path, text, delimiter), _MOST_ABOVE))
    if not text.strip() or re.search(r"[\0-\x08]", text[:1000]):
        raise ValueError(f"{path} is no table: it is {'not text' if text.strip() else 'empty'}")
    if text.lstrip().startswith(("{", "[{", "[[", "<!", "<?", "<html")):
        raise ValueError(f"{path} is no table: it looks like JSON, XML or HTML, and not like CSV")
    best = max(rows, key=lambda row: (len(places_of(names, row, str(path))), len(row)), default=[])
    if len(best) < 2:
        raise ValueError(f"{path} is no table: no commas, semicolons or tabs part its columns")
    return [from_csv_cell(cell.strip()) for cell in best]


def _decoded(path: Path, content: bytes) -> tuple[str, str]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook, a checkpoint or another ZIP file: save it as CSV")
    encoding = _encoding_of(content)
    return encoding, content.decode(encoding, errors="replace").lstrip("\ufeff")


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines, line = io.StringIO(text, newline=""), 1
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, line {line}, is not CSV: {error}") from None


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return encoding
    even, odd = (content[first:400:2].count(0) for first in (0, 1))
    if even + odd > len(content[:400]) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    return "cp1252"
