"""Splits a text file into a header and rows, whatever its separator, title and remarks."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from .._support.tables import list_headings, places_of
from .._support.text import from_csv_cell

_DELIMITERS = ";\t| ,"  # A comma comes last, since it may be a decimal one.
_MOST_ABOVE = 1000  # rows before a header
_FIGURE = re.compile(r"\s*[-+]?((\d+([.,]\d+|\.)?|\.\d+)(e[-+]?\d+)?|nan|inf)\s*", re.I)
_REMARK = re.compile(r"\s*#+(\s+|$)")


class Row(NamedTuple):
    line: int  # its first, counted from 1
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def has_any(self, places: Iterable[int]) -> bool:
        return any(self.cell(place).strip() for place in places)


class MissingColumnsError(ValueError):
    """No row of a file has all the required headings. `found` says in words which it has."""

    def __init__(self, path: Path, missing: str, found: str) -> None:
        super().__init__(f"{path} has no column {missing!r}; {found}")
        self.found = found


def read_text(path: Path, encoding: str) -> str:
    content, advice = path.read_bytes(), 'name its own, as with encoding="cp1252" or "utf-16"'
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook, a checkpoint or another ZIP file: save it as CSV")
    try:
        text = content.decode(encoding).lstrip("\ufeff")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise ValueError(f"{path} is not text in the encoding {encoding}: {advice}")
    return text


class Sheet:
    """A CSV file split into cells. Its `header` is the first row that has all the `names`.

    `below` has the rows after it, less comments and repeats of the header, and `rows` those that
    have a value under any of the names. A file of bare numbers has the columns f1, f2 and so on,
    unless `trusts` is False and a comment above them may be a header.
    """

    def __init__(self, path: Path, text: str, names: Sequence[str], *, trusts: bool = True) -> None:
        self.path, self.text = path, text
        self.delimiter, line, self.header = self._find_the_header(names, trusts)
        below = [
            row
            for row in _rows(path, text, self.delimiter, is_bare=not line)
            if row.line > line and row.cells and not self._is_a_remark(row)
        ]
        if line and self._has_row_names(below):
            below = [Row(row.line, row.cells[1:]) for row in below]
        self.places = places_of(names, self.header, str(path))
        ours = [(place, self.header[place].strip()) for place in self.places.values()]
        self.below = [row for row in below if any(row.cell(k).strip() != own for k, own in ours)]
        self.rows = [row for row in self.below if row.has_any(self.places.values())]
        self._is_aligned = self.delimiter == " " or not line

    def check_width(self, row: Row, least: int = 0) -> None:
        """Raise if a row has too few or too many cells, as with unquoted decimal commas."""
        is_wide = any(cell.strip() for cell in row.cells[len(self.header) :])
        least = len(self.header) if self.delimiter == " " else least
        if (is_wide and (self.delimiter == "," or self._is_aligned)) or len(row.cells) < least:
            raise ValueError(f"it has {len(row.cells)} fields, and the header {len(self.header)}")

    def _find_the_header(self, names: Sequence[str], trusts: bool) -> tuple[str, int, list[str]]:
        """Return the delimiter, and the header's line and cells. With no header the line is 0."""
        tops = {delimiter: list[Row]() for delimiter in _DELIMITERS}
        for delimiter, rows in tops.items():
            with suppress(ValueError):  # If it is the right delimiter, the error comes again.
                rows += islice(_rows(self.path, self.text, delimiter), _MOST_ABOVE)
        candidates = [
            (delimiter, line, cells)
            for delimiter in sorted(tops, key=" ".__eq__)
            for line, cells in _headers_among(tops[delimiter], delimiter)
        ]
        for delimiter, line, cells in candidates:
            if len(places_of(names, cells, str(self.path))) == len(names):
                return delimiter, line, cells
        for delimiter, rows in tops.items():
            first = next((row for row in rows if "".join(row.cells).strip()[:1] not in "#"), None)
            if first and (width := _count_figures(first.cells)):
                candidates = [c for c in candidates if c[0] == delimiter and len(c[2]) == width]
                header = [f"f{k + 1}" for k in range(width)]
                is_headed = any(line <= first.line for _, line, _ in candidates)
                if (trusts or not is_headed) and len(places_of(names, header, "")) == len(names):
                    return delimiter, 0, header
                if not is_headed:
                    found = f"it has no header, so its columns are f1 to f{width}"
                    raise MissingColumnsError(self.path, _first_missing(names, header), found)
                break
        if not candidates or self.text.lstrip().startswith(("{", "[{", "[[", "<!", "<?", "<html")):
            fault = "it has no columns, as CSV has" if self.text.strip() else "it is empty"
            raise ValueError(f"{self.path} is no table: {fault}")
        *_, best = max(
            candidates, key=lambda c: (len(places_of(names, c[2], "")), c[0] != " ", len(c[2]))
        )
        found = list_headings([from_csv_cell(cell.strip()) for cell in best])
        raise MissingColumnsError(self.path, _first_missing(names, best), found)

    def _is_a_remark(self, row: Row) -> bool:
        """Return whether a row is a # comment. One that starts with "#3" or "#N/A" may be data."""
        is_short = self.delimiter == " " or len(row.cells) < len(self.header)
        return bool(_REMARK.match(row.cells[0]) or (row.cells[0].startswith("#") and is_short))

    def _has_row_names(self, rows: list[Row]) -> bool:
        """Return whether each row starts with a name that has no heading, as R writes them."""
        width = len(self.header) + 1
        if not (rows and all(len(row.cells) == width for row in rows)):
            return False
        if not any(row.cells[-1].strip() for row in rows):
            return False
        is_counted = {row.cells[0] for row in rows} == {str(k + 1) for k in range(len(rows))}
        is_quoted = (
            re.split(r"\r\n?|\n", self.text, maxsplit=rows[0].line)[rows[0].line - 1][0] == '"'
        )
        if is_quoted or (is_counted and self.delimiter != ","):
            return True
        raise ValueError(
            f"{self.path}, line {rows[0].line}: it has {width} fields, and the header {width - 1}, "
            f"so a column lacks its heading"
        )


def _headers_among(rows: list[Row], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and the cells of each row that could be a header, without any # before it."""
    widths = [len(row.cells) for row in rows if row.cells and not row.cells[0].startswith("#")]
    usual = max(set(widths[-9:]), key=widths[-9:].count, default=0)
    has_figures = any(any(map(_FIGURE.fullmatch, row.cells)) for row in rows[-9:])
    for line, cells in rows:
        if cells and (cells[0] != "#" or delimiter == " "):
            cells = [re.sub(r"^\s*#+\s*", "", cells[0]), *cells[1:]]
            cells = cells[not cells[0] and delimiter == " " :]
        if _count_figures(cells):
            if delimiter == " " or cells != [str(k) for k in range(len(cells))]:  # pandas's own
                return
        elif delimiter == " " and not (has_figures and usual - len(cells) in (0, 1)):
            continue  # Any sentence has spaces.
        if len(cells) > 1:
            yield line, cells


def _count_figures(cells: list[str]) -> int:
    """Return a row's number of cells if it has several, all numbers bar a # comment; else 0."""
    cells = "\0".join(cells).partition(" #")[0].rstrip("\0 ").split("\0")
    return len(cells) if len(cells) > 1 and all(map(_FIGURE.fullmatch, cells)) else 0


def _first_missing(names: Sequence[str], header: Sequence[str]) -> str:
    return next(name for name in names if name not in places_of(names, header, ""))


def _rows(path: Path, text: str, delimiter: str, *, is_bare: bool = False) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if is_bare:
        lines = (line.partition("#")[0].strip("\r\n ") for line in lines)
    if delimiter == " ":
        lines = (re.sub(r"(?<=\d) +#.*", "", line.replace("\t", " ")).strip() for line in lines)
    csv.field_size_limit(max(len(text), csv.field_size_limit()))  # One cell may hold a long route.
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, line {line}, is not CSV: {error}") from None
