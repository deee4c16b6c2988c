"""A study's runs.csv, which users open in spreadsheets and save again.

It is read by column name and never rewritten: runs are added in the form that the file has.
"""

import codecs
import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from .._run import VARIANTS
from .._support import replacing
from ._published import problems
from ._runs import Job, Run

# Columns, and what they may hold.
_WORDS: dict[str, Callable[[], Collection[str]]] = {"problem": problems, "variant": VARIANTS.keys}
_COUNTS, _FIGURES = ("n_obj", "seed"), ("igd", "hv", "seconds")
_MARKED = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class _Row(NamedTuple):
    line: int  # its first, counted from 1
    cells: list[str]


class RunFile:
    """Each run is added as soon as it ends, so a killed study loses only those under way."""

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes() if path.exists() else b""
        self._encoding = next((name for mark, name in _MARKED if content.startswith(mark)), "utf-8")
        # Notes may be in any code page. Their bytes are kept, and ours are ASCII.
        text = content.decode(self._encoding, errors="replace").lstrip("\ufeff")
        if not text.strip():
            text = ",".join(Run._fields) + "\n"
            self._replace(content := text.encode())
            self._encoding = "utf-8"
        self._newline = next((end for end in ("\r\n", "\n", "\r") if end in text), "\n")
        self._delimiter, self._header, rows = self._table(text)
        self._is_ended = text.endswith(("\n", "\r"))
        torn = rows.pop() if rows and not self._is_ended and self._is_torn(rows[-1]) else None

        figures = "".join(self._cell(row, name) for row in rows for name in _FIGURES)
        self._point = max(".,", key=Counter(figures).__getitem__)
        self.runs = {Job(*run[:4]): run for run in map(self._run_from, rows)}
        if torn:
            last_end = self._newline[-1].encode(self._encoding)
            self._replace(content[: content.rindex(last_end) + len(last_end)])
            self._is_ended = True

    def add(self, run: Run) -> None:
        cells = {name: str(value) for name, value in run._asdict().items()}
        cells.update({name: cells[name].replace(".", self._point) for name in _FIGURES})
        text = io.StringIO()
        text.write("" if self._is_ended else self._newline)
        writer = csv.writer(text, delimiter=self._delimiter, lineterminator=self._newline)
        writer.writerow(cells.get(name, "") for name in self._header)
        with self._path.open("ab") as file:
            file.write(text.getvalue().encode(self._encoding))
            file.flush()
            os.fsync(file.fileno())
        self.runs[Job(*run[:4])], self._is_ended = run, True

    def _replace(self, content: bytes) -> None:
        with replacing(self._path) as file:
            file.write(content)

    def _table(self, text: str) -> tuple[str, list[str], list[_Row]]:
        """The delimiter, the header wherever it stands, and the rows below that hold anything."""
        missing = list(Run._fields)
        for delimiter in ",;\t|":
            rows = self._rows(text, delimiter)
            for place, row in enumerate(rows):
                header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in row.cells]
                missing = min(missing, [n for n in Run._fields if n not in header], key=len)
                if missing:
                    continue
                for name in (name for name in Run._fields if header.count(name) > 1):
                    raise ValueError(f"{self._path} has two columns named {name}")
                ours = [k for k, name in enumerate(header) if name in Run._fields]
                below = rows[place + 1 :]
                return delimiter, header, [r for r in below if _has_any(r, ours) and r[1] != row[1]]
        raise ValueError(f"{self._path} is no study's: no header has {', '.join(missing)}")

    def _rows(self, text: str, delimiter: str) -> list[_Row]:
        lines = io.StringIO(text, newline="")
        reader, rows, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [], 1
        try:
            for cells in reader:
                rows.append(_Row(line, [cell.strip() for cell in cells]))
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"{self._path}, line {line}, is not CSV: {error}") from None
        return rows

    def _cell(self, row: _Row, name: str) -> str:
        place = self._header.index(name)
        return row.cells[place] if place < len(row.cells) else ""

    def _is_torn(self, row: _Row) -> bool:
        """Whether it is the start of a line of ours, as a power cut leaves it, and no note."""
        last = max(map(self._header.index, Run._fields))
        if len(row.cells) > last + 1 or any(row.cells[last:]):
            return False
        for name, cell in zip(self._header, row.cells, strict=False):
            if name in _WORDS:
                fits = any(word.startswith(cell) for word in _WORDS[name]())
            else:
                fits = bool(re.fullmatch(r"[\w.,+-]*" if name in Run._fields else "", cell))
            if not fits:
                return False
        return True

    def _run_from(self, row: _Row) -> Run:
        try:
            if any(row.cells[len(self._header) :]) and self._delimiter == ",":
                # As decimal commas without quotes would leave it, with every figure out of place.
                raise ValueError(
                    f"it has {len(row.cells)} fields, and the header {len(self._header)}"
                )
            return Run._make(self._value(name, self._cell(row, name)) for name in Run._fields)
        except ValueError as error:
            raise ValueError(f"{self._path}, line {row.line}, is no run: {error}") from None

    def _value(self, name: str, cell: str) -> Any:
        if not cell:
            raise ValueError(f"it has no {name}")
        if name in _WORDS and cell.lower() not in _WORDS[name]():
            raise ValueError(f"the study has no {name} {cell!r}")
        if name not in _COUNTS + _FIGURES:
            return cell.lower()
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise ValueError(f"its {name} must be a finite number, not {cell!r}")
        if _THOUSANDS.fullmatch(cell) and self._point not in cell:
            raise ValueError(f"its {name} {cell!r} is ambiguous: write it without a thousands mark")
        if name in _COUNTS and not value.is_integer():
            raise ValueError(f"its {name} must be a whole number, not {cell!r}")
        return int(value) if name in _COUNTS else value


def _has_any(row: _Row, columns: list[int]) -> bool:
    return any(row.cells[k] for k in columns if k < len(row.cells))
