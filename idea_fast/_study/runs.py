"""A study's runs, and the runs.csv that holds them, which users may save from a spreadsheet."""

import csv
import functools
import io
import math
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple

from idea_kernels._runtime import Floats

from .._analysis import hypervolume, hypervolume_method, igd
from .._core.selection import VARIANTS
from .._csv.sheet import Row, Sheet
from .._minimize import minimize
from .._problems.benchmarks import get_problem
from .._support.files import flush_to_disk, replacing
from .._support.tables import places_of
from .._support.text import Numerals
from .report import Run, problems

# Columns, and what they may hold.
_WORDS: dict[str, Callable[[], Collection[str]]] = {"problem": problems, "variant": VARIANTS.keys}
_COUNTS, _FIGURES = ("n_obj", "seed"), ("igd", "hv", "seconds")


class Job(NamedTuple):
    problem: str
    n_obj: int
    variant: str
    seed: int


@functools.lru_cache(maxsize=4)
def _front(problem: str, n_obj: int) -> Floats:
    return get_problem(problem, n_obj=n_obj).pareto_front()


def perform(job: Job) -> Run:
    """Run one benchmark job at the paper's settings, and return its IGD, hypervolume and time."""
    result = minimize(get_problem(job.problem, n_obj=job.n_obj), variant=job.variant, seed=job.seed)
    if result.interrupted:
        raise KeyboardInterrupt  # Or part of a run would be saved as a whole one.
    F, front = result.F, _front(job.problem, job.n_obj)
    scores = igd(F, front), hypervolume(F, front=front), hypervolume_method(*F.shape)
    return Run(*job, *scores, round(result.elapsed, 3))


class RunFile:
    """A study's runs.csv. It reads runs by heading, and appends new ones in the file's layout."""

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes() if path.exists() else b""
        # Our own columns are ASCII, and users' notes are never read or rewritten.
        if not (text := content.decode("utf-8-sig", errors="replace")).strip("\0\t\r\n "):
            self._replace(content := (text := f"{','.join(Run._fields)}\n").encode())
        if "\0" in text.strip("\0"):
            raise ValueError(f"{path} is not UTF-8 text: save it as CSV in UTF-8")
        self._sheet = sheet = Sheet(path, text, Run._fields)
        self._names = {place: name for name, place in sheet.places.items()}
        others = [cell for place, cell in enumerate(sheet.header) if place not in self._names]
        for name in places_of(Run._fields, [h for h in others if "(" not in h], str(path)):
            raise ValueError(f"{path} has two columns named {name}")
        self._newline = next((end for end in ("\r\n", "\n", "\r") if end in sheet.text), "\n")
        self._is_ended, rows = sheet.text.endswith(("\n", "\r")), sheet.rows
        torn = rows.pop() if rows and not self._is_ended and self._is_torn(rows[-1]) else None

        figures = [row.cell(sheet.places[name]) for row in rows for name in _FIGURES]
        self._numerals = Numerals(figures, sheet.delimiter)
        self.runs = {Job(*run[:4]): run for run in map(self._run_from, rows)}
        if torn:
            last_end = self._newline[-1].encode()
            self._replace(content[: content.rindex(last_end) + len(last_end)])
            self._is_ended = True

    def add(self, run: Run) -> None:
        sheet, cells = self._sheet, [""] * len(self._sheet.header)
        for name, value in run._asdict().items():
            cells[sheet.places[name]] = str(value).replace(".", self._numerals.point)
        text = io.StringIO()
        text.write("" if self._is_ended else self._newline)
        csv.writer(text, delimiter=sheet.delimiter, lineterminator=self._newline).writerow(cells)
        with self._path.open("ab") as file:
            file.write(text.getvalue().encode())
            flush_to_disk(file)
        self.runs[Job(*run[:4])], self._is_ended = run, True

    def _replace(self, content: bytes) -> None:
        with replacing(self._path) as file:
            file.write(content)

    def _is_torn(self, row: Row) -> bool:
        """Return whether a row is a run's line that was cut short, as by a power cut."""
        last, cells = max(self._names), [cell.strip() for cell in row.cells]
        if len(cells) > last + 1 or any(cells[last:]):
            return False
        for place, cell in enumerate(cells):
            if (name := self._names.get(place)) in _WORDS:
                fits = any(word.startswith(cell) for word in _WORDS[name]())
            else:
                fits = bool(re.fullmatch(r"[\w.,+-]*" if name else "", cell))
            if not fits:
                return False
        return True

    def _run_from(self, row: Row) -> Run:
        try:
            self._sheet.check_width(row)
            places = self._sheet.places
            return Run._make(self._value(n, row.cell(places[n]).strip()) for n in Run._fields)
        except ValueError as error:
            raise ValueError(f"{self._path}, line {row.line}, is no run: {error}") from None

    def _value(self, name: str, cell: str) -> Any:
        if not cell:
            raise ValueError(f"it has no {name}")
        if name in _WORDS and cell.lower() not in _WORDS[name]():
            raise ValueError(f"the study has no {name} {cell!r}")
        if name not in _COUNTS + _FIGURES:
            return cell.lower()
        if (value := self._numerals.read(cell)) is None or not math.isfinite(value):
            raise ValueError(f"its {name} must be a finite number, not {cell!r}")
        if name in _COUNTS and value != int(value):
            raise ValueError(f"its {name} must be a whole number, not {cell!r}")
        return int(value) if name in _COUNTS else float(value)
