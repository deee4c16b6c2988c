"""Designs and their values, from a CSV file of ours, a spreadsheet's, or anyone's."""

import re
from collections.abc import Callable, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from idea_kernels._breeding import LINEAR, UNORDERED
from idea_kernels._runtime import Floats

from .._problems import (
    Constraints,
    Legend,
    Objectives,
    Options,
    Output,
    as_problem,
    legend_of_values,
)
from .._support import PathLike, as_path, from_csv_cell
from .._tables import MissingColumnsError, Numerals, Row, Sheet, places_of, read_text
from ._result import Population, population_of

ENCODING = "utf-8-sig"

_TOTAL = re.compile(r"\s*((grand )?totals?|sum|mean|average)\W*", re.I)
_CODE = re.compile(r"\s*(0\d+|\d{16,})\s*")  # digits that a number would not keep
# What reads as a number, but is not how we or a spreadsheet write one: 007, '-5, 1e5, NA, (3).
_NO_FIGURE = re.compile(r"^\s*(0\d|['(]|-\s*$|n/?a\s*$|null|none)|\de\d", re.I)


def read_csv(
    path: PathLike,
    *,
    problem: Any = None,
    objectives: Objectives | None = None,
    constraints: Constraints = (),
    encoding: str = ENCODING,
) -> Population:
    """The rows of a file as `to_csv` writes it, or as a spreadsheet has saved it since.

    Args:
        path: The file. Its separator and its decimal mark are found out.
        problem: Whose names, senses, options and limits apply. Other columns are left out.
        objectives: Without a problem, as in `Problem.from_variables`; by default f1, f2 and so on.
            The remaining columns are variables, and those with text are choices.
        constraints: Likewise. With the default objectives, by default g1, g2 and so on.
        encoding: That of the file's text. The default is UTF-8, with or without a byte-order mark.
    """
    path = as_path("path", path)
    if problem is not None:
        if objectives is not None or constraints:
            raise TypeError("read_csv takes a problem, or objectives and constraints, but not both")
        return read_as(path, as_problem(problem)._legend, encoding)
    return read_table(path, objectives, constraints, encoding, is_strict=True)


def read_table(
    path: Path,
    objectives: Objectives | None,
    constraints: Constraints,
    encoding: str,
    *,
    is_strict: bool,
) -> Population:
    """Read a table whose other columns are variables.

    Unless it is strict, what is no number there stays text, and objectives keep their headings.
    """
    text, is_default = read_text(path, encoding), objectives is None
    if objectives is None:
        try:
            sheet = Sheet(path, text, ["f1", "f2"], trusts=False)
        except MissingColumnsError as error:
            try:
                sheet = Sheet(path, text, ["f0", "f1"], trusts=False)
            except MissingColumnsError:
                raise error from None
        objectives = _numbered("f", sheet)
    else:
        sheet = Sheet(path, text, legend_of_values(objectives, constraints).names)
    if is_default or (not is_strict and set(objectives) <= set(_numbered("f", sheet))):
        constraints = constraints or _numbered("g", sheet)
    legend = legend_of_values(objectives, constraints)
    if not is_strict:
        places = places_of(legend.objectives, sheet.header, str(path))
        headings = [from_csv_cell(sheet.header[places[k]].strip()) for k in legend.objectives]
        legend = legend._replace(objectives=headings)
    table = _Cells(sheet, legend, is_strict=is_strict)
    legend = table.with_the_other_columns(legend)
    return population_of(*table.values(legend), legend)


def read_as(path: Path, legend: Legend, encoding: str = ENCODING) -> Population:
    """Read a table in a problem's names. Outputs that the file lacks are None."""
    table = _Cells(Sheet(path, read_text(path, encoding), legend.needed), legend)
    outputs = {name: table.outputs(name) for name in legend.outputs}
    return population_of(*table.values(legend), legend, outputs)


def read_designs(path: Path, legend: Legend, encoding: str) -> Floats:
    """Return X alone, from a file that need have no values."""
    bare = legend._replace(objectives=(), constraints=(), limits={}, outputs=())
    return read_as(path, bare, encoding).X


def _numbered(letter: str, sheet: Sheet) -> list[str]:
    """Return the headings that count up from f0 or f1, or from another letter."""

    def is_there(name: str) -> bool:
        return bool(places_of([name], sheet.header, str(sheet.path)))

    return list(takewhile(is_there, (f"{letter}{k}" for k in count(not is_there(f"{letter}0")))))


class _Cells:
    def __init__(self, sheet: Sheet, legend: Legend, *, is_strict: bool = True) -> None:
        self._sheet, self._is_strict, names = sheet, is_strict, legend.needed
        self._places = dict(places_of(names, sheet.header, str(sheet.path)))
        for name in (name for name in names if name not in self._places):
            raise ValueError(f"{sheet.path} has no column {name!r}")
        self._rows = (
            sheet.rows if legend.variables else list(filter(self._is_a_design, sheet.below))
        )
        self._all_places = places_of(legend.names, sheet.header, str(sheet.path))
        if not self._rows:
            raise ValueError(f"{sheet.path} has no rows below its header")
        if self._ends_with_totals():
            del self._rows[-1]
        least = max(self._places.values()) + 1
        for row in self._rows:
            if len(row.cells) < least or len(row.cells) > len(sheet.header):
                self._on(row, sheet.check_width, row, least)
        of_options = {self._places[name] for name in legend.options}
        places = self._places.values() if legend.variables else range(len(sheet.header))
        self._columns = {place: [row.cell(place) for row in self._rows] for place in places}
        cells = [cell for k, own in self._columns.items() if k not in of_options for cell in own]
        self._numerals = Numerals(cells, sheet.delimiter)

    def _is_a_design(self, row: Row) -> bool:
        """One with no values is a failed evaluation, unless it is a note: a single text."""
        if row.has_any(self._places.values()):
            return True
        filled = [cell for cell in row.cells if cell.strip()]
        return len(filled) > 1 or any(re.fullmatch(r"[-+\d.,eE ]+", cell) for cell in filled)

    def _ends_with_totals(self) -> bool:
        """Return whether each figure of the last row is the sum, or the labelled mean, above it."""
        *above, last = self._rows
        numerals = Numerals([cell for row in self._rows[-50:] for cell in row.cells], ",")
        is_labelled, n_figures = any(map(_TOTAL.fullmatch, last.cells)), 0
        for place, cell in enumerate(last.cells if len(above) >= 3 - is_labelled else ()):
            if (own := numerals.all_read([cell])) is None or np.isnan(own[0]):
                continue
            if (column := numerals.all_read([row.cell(place) for row in above])) is None:
                return False
            total = np.nansum(column)
            aggregates = [total, total / max(np.isfinite(column).sum(), 1)][: 1 + is_labelled]
            if not np.isclose(own[0], aggregates, rtol=5e-3 if is_labelled else 1e-6).any():
                return False
            n_figures += bool(total)
        if n_figures == len(last.cells):
            raise self._fault(
                last, "it is the sum of the rows above: if it is no design, delete it"
            )
        return n_figures >= 2 - is_labelled

    def with_the_other_columns(self, legend: Legend) -> Legend:
        """As variables. A first column with no heading only numbers the rows."""
        names, integer, options = [], [], {}
        for place in sorted(self._columns.keys() - set(self._places.values())):
            heading, cells = from_csv_cell(self._sheet.header[place].strip()), self._columns[place]
            if not heading and (place == 0 or not "".join(cells).strip()):
                continue
            if (name := heading or f"column {place + 1}") in self._places:
                raise ValueError(f"{self._sheet.path} has two columns named {name}")
            self._places[name] = place
            names.append(name)
            numbers = self._numerals.all_read(cells)
            if numbers is None and self._is_strict:
                for row, cell in zip(self._rows, cells, strict=True):
                    self._on(row, self._numerals.read, cell)  # which refuses an ambiguous one
            if numbers is None or any(map(_CODE.fullmatch, cells)) or "None" in cells:
                options[name] = self._texts(name)
            is_whole = numbers is not None and bool(
                np.isfinite(numbers).all() and (numbers % 1 == 0).all()
            )
            has_a_point = any(re.search("[.,]0+$|[eE]", cell) for cell in cells if is_whole)
            integer.append(name in options or (is_whole and not has_a_point))
        scale = np.array([UNORDERED if name in options else LINEAR for name in names], np.int64)
        whole = np.array(integer, np.bool_)
        return legend._replace(variables=names, integer=whole, scale=scale, options=options)

    def _texts(self, name: str) -> Sequence[str]:
        cells = self._columns[self._places[name]]
        texts = dict.fromkeys(from_csv_cell(cell).strip() for cell in cells)
        figures = [
            text for text in texts if re.fullmatch(r"\s*-?\d*[.,]\d+(e-?\d+)?\s*", text, re.I)
        ]
        if self._is_strict and len(figures) > max(0.8 * len(cells), 4):
            self._numbers(name)  # so it is no choice, but has a stray word
        return tuple(texts)

    def values(self, legend: Legend) -> tuple[Floats, Floats, Floats]:
        X, F, G = (
            np.reshape([read(name) for name in names], (len(names), len(self._rows))).T.copy()
            for read, names in (
                (lambda name: self._variable(name, legend), legend.variables),
                (self._numbers, legend.objectives),
                (self._numbers, legend.constraints),
            )
        )
        return X, F, G

    def outputs(self, name: str) -> list[Output]:
        """A column is of numbers only if all its cells are, and none is a code such as 007."""
        if name not in self._all_places:
            return [None] * len(self._rows)
        cells = [row.cell(self._all_places[name]) for row in self._rows]
        words = {"true": True, "false": False, "": None}
        if all(cell.strip().lower() in words for cell in cells):
            return [words[cell.strip().lower()] for cell in cells]
        if self._numerals.all_read(cells) is None or any(map(_NO_FIGURE.search, cells)):
            return [from_csv_cell(cell) or None for cell in cells]
        return [self._numerals.read(cell) if cell.strip() else None for cell in cells]

    def _variable(self, name: str, legend: Legend) -> Floats:
        cells = self._columns[self._places[name]]
        if name in legend.options:
            options, places = Options(legend.options[name], legend.labels_of(name)), {}
            for row, cell in zip(self._rows, cells, strict=True):
                if cell not in places:
                    places[cell] = self._on(row, options.place_of_text, name, cell, self._numerals)
            return np.array([places[cell] for cell in cells], float)
        values = self._numbers(name)
        if name in self._sheet.places:  # so it is a problem's
            is_whole = legend.integer[legend.variables.index(name)]
            fits = np.isfinite(values) & (~is_whole | (np.rint(values) == values))
            for i in np.flatnonzero(~fits)[:1]:
                kind = "a whole number" if is_whole else "a number"
                raise self._fault(self._rows[i], f"{name} must be {kind}, not {cells[i]!r}")
        return values

    def _numbers(self, name: str) -> Floats:
        cells = self._columns[self._places[name]]
        if (numbers := self._numerals.all_read(cells)) is None:
            for row, cell in zip(self._rows, cells, strict=True):
                if self._on(row, self._numerals.read, cell) is None:
                    raise self._fault(row, f"{name} must be a number, not {cell!r}")
        assert numbers is not None
        return numbers

    def _on(self, row: Row, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValueError as error:
            raise self._fault(row, str(error)) from None

    def _fault(self, row: Row, cause: str) -> ValueError:
        return ValueError(f"{self._sheet.path}, line {row.line}: {cause}")
