"""A CSV file in any encoding and with any separator, whose header may stand below a title."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ._headings import places_of

_MARKED = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_DELIMITERS = ",;\t|"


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
        self.path, self.encoding = path, _encoding_of(content)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise ValueError(f"{path} is a workbook or an archive: save it as CSV")
        self.text = content.decode(self.encoding, errors="replace").lstrip("\ufeff")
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
        readers = {delimiter: self._rows(delimiter) for delimiter in _DELIMITERS}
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

    def _rows(self, delimiter: str) -> Iterator[Row]:
        lines, line = io.StringIO(self.text, newline=""), 1
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"{self.path}, line {line}, is not CSV: {error}") from None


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
