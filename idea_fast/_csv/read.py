"""Designs and their values, from a CSV file of ours, a spreadsheet's, or anyone's."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import count, starmap, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats

from .._core.result import Population, Source, population_of
from .._core.rows import Output, Rows, as_notes
from .._core.space import Names, Schema
from .._core.variables import Column, Variable, variable_from
from .._problems.from_pymoo import model_of
from .._support import checks
from .._support.files import PathLike, as_path
from .._support.tables import places_of
from .._support.text import CURRENCY, Numerals, from_csv_cell, is_a_code
from .sheet import Row, Sheet, read_text

ENCODING = "utf-8-sig"

_TOTAL = re.compile(r"\s*((grand )?totals?|sum|mean|average)\W*", re.I)
_EXTREME = re.compile(r"\s*((min|max)(imum)?|best|worst|median)\W*", re.I)
_POINT, _FRACTION = re.compile("[.,]0+$|[eE]"), re.compile(r"-?\d*[.,]\d+([eE]-?\d+)?")
# What reads as a number, but is not how we or a spreadsheet write one: 007, '-5, 1e5, NA, (3).
_NO_FIGURE = re.compile(rf"^\s*(0\d|['(]|-\s*$|n/?a\s*$|null|none)|\de\d|{CURRENCY.pattern}", re.I)


def read_csv(
    path: PathLike,
    *,
    problem: Any = None,
    objectives: Names | None = None,
    constraints: Names = (),
    encoding: str = ENCODING,
) -> Population:
    """Read designs from a CSV file as `to_csv` writes it, or as a spreadsheet has saved it since.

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
        return read_as(path, model_of(problem).schema, encoding)
    return read_table(path, objectives, constraints, encoding, is_strict=True)


def read_table(
    path: Path, objectives: Names | None, constraints: Names, encoding: str, *, is_strict: bool
) -> Population:
    """Read a CSV file in which each column but the objectives and constraints is a variable.

    Unless `is_strict`, a variable with stray text is read as text, and objectives keep headings.
    """
    text, is_numbered = read_text(path, encoding), objectives is None
    if objectives is None:
        is_from_0 = re.search(r"\bf0\b", text, re.I) and not re.search(r"\bf2\b", text, re.I)
        sheet = Sheet(path, text, ["f1", "f0" if is_from_0 else "f2"], trusts=False)
        objectives = _numbered("f", sheet)
    else:
        sheet = Sheet(
            path, text, Schema.of_values(objectives, constraints).with_variables({}).names
        )
    if is_numbered or (not is_strict and set(objectives) <= set(_numbered("f", sheet))):
        constraints = constraints or _numbered("g", sheet)
    schema = Schema.of_values(objectives, constraints)
    if not is_strict:
        places = places_of(schema.objectives, sheet.header, str(path))
        headings = [from_csv_cell(sheet.header[places[k]].strip()) for k in schema.objectives]
        schema = replace(schema, objectives=headings)
    table = _Cells(sheet, schema, is_strict=is_strict)
    schema = schema.with_variables(table.other_columns())
    return population_of(schema, table.read(schema), table.source())


def read_as(path: Path, schema: Schema, encoding: str = ENCODING) -> Population:
    """Read a CSV file's columns by the names in `schema`. Outputs that it lacks are None."""
    needed = [name for name in schema.names if name not in schema.outputs]
    table = _Cells(Sheet(path, read_text(path, encoding), needed), schema)
    return population_of(schema, table.read(schema))


def _numbered(letter: str, sheet: Sheet) -> list[str]:
    """Return the consecutive names with this letter that the header has, such as f1, f2, f3."""

    def is_there(name: str) -> bool:
        return bool(places_of([name], sheet.header, str(sheet.path)))

    return list(takewhile(is_there, (f"{letter}{k}" for k in count(not is_there(f"{letter}0")))))


def _is_labelled(row: Row) -> bool:
    """Return whether a row calls itself a summary. A design may be "max" too, but has no blank."""
    has_a_blank = not all(cell.strip() for cell in row.cells)
    return any(_TOTAL.fullmatch(c) or (has_a_blank and _EXTREME.fullmatch(c)) for c in row.cells)


class _Cells:
    """Parses a sheet's columns into designs: all columns, if the schema has no variables."""

    def __init__(self, sheet: Sheet, schema: Schema, *, is_strict: bool = True) -> None:
        self._sheet, self._is_strict, variables = sheet, is_strict, schema.space.variables
        self._output_places = places_of(schema.names, sheet.header, str(sheet.path))
        self._places = {k: v for k, v in self._output_places.items() if k not in schema.outputs}
        if lacking := [k for k in schema.names if k not in (*self._places, *schema.outputs)]:
            raise ValueError(f"{sheet.path} has no column {lacking[0]!r}")
        self._rows = sheet.rows if variables else list(filter(self._is_a_design, sheet.below))
        if not self._rows:
            raise ValueError(f"{sheet.path} has no rows below its header")
        while len(self._rows) > 1 and self._ends_with_a_summary():
            del self._rows[-1]
        least = max(self._places.values()) + 1
        for row in (row for row in self._rows if len(row.cells) != len(sheet.header)):
            self._on(row, sheet.check_width, row, least)
        texts = {self._places[name] for name, variable in variables.items() if variable._is_text}
        places = self._places.values() if variables else range(len(sheet.header))
        self._columns = {place: [row.cell(place) for row in self._rows] for place in places}
        cells = [cell for k, own in self._columns.items() if k not in texts for cell in own]
        self._numerals = Numerals(cells, sheet.delimiter)

    def _is_a_design(self, row: Row) -> bool:
        """Return whether a row has values, or is a failed evaluation rather than a single text."""
        if row.has_any(self._places.values()):
            return True
        filled = [cell for cell in row.cells if cell.strip()]
        return len(filled) > 1 or any(re.fullmatch(r"[-+\d.,eE ]+", cell) for cell in filled)

    def _ends_with_a_summary(self) -> bool:
        """Return whether the last row holds the columns' sums, or if so labelled, their means."""
        *above, last = self._rows
        while above and _is_labelled(above[-1]) and _is_labelled(last):
            above.pop()
        numerals = Numerals([cell for row in self._rows[-50:] for cell in row.cells], ",")
        is_labelled, n_figures = _is_labelled(last), 0
        for place, cell in enumerate(last.cells if len(above) >= 3 - is_labelled else ()):
            if (own := numerals.read_all([cell])) is None or np.isnan(own[0]):
                continue
            if (column := numerals.read_all([row.cell(place) for row in above])) is None:
                return False
            total, column = np.nansum(column), column[np.isfinite(column)]
            aggregates = [total]
            if is_labelled and len(column):
                aggregates += [column.mean(), *np.quantile(column, [0, 0.5, 1])]
            if not np.isclose(own[0], aggregates, rtol=5e-3 if is_labelled else 1e-6).any():
                return False
            n_figures += bool(total)
        if n_figures == len(last.cells):
            raise self._fault(
                last, "it is the sum of the rows above: if it is no design, delete it"
            )
        return n_figures >= 2 - is_labelled

    def other_columns(self) -> dict[str, Variable]:
        """Return a `Variable` for each column not in the schema. Row numbers are skipped."""
        variables = {}
        for place in sorted(self._columns.keys() - set(self._places.values())):
            heading, cells = from_csv_cell(self._sheet.header[place].strip()), self._columns[place]
            if not heading and (place == 0 or not "".join(cells).strip()):
                continue
            if (name := heading or f"column {place + 1}") in self._places:
                raise ValueError(f"{self._sheet.path} has two columns named {name}")
            self._places[name] = place
            variables[name] = self._variable_for(name, cells)
        return variables

    def _variable_for(self, name: str, cells: list[str]) -> Variable:
        numbers = self._numerals.read_all(cells)
        if numbers is not None and not (any(map(is_a_code, cells)) or "None" in cells):
            is_whole = np.isfinite(numbers).all() and (numbers % 1 == 0).all()
            return Column(is_whole=bool(is_whole) and not any(map(_POINT.search, cells)))
        texts = tuple(dict.fromkeys(from_csv_cell(cell).strip() for cell in cells))
        if self._is_strict:
            for row, cell in zip(self._rows, cells, strict=True):
                self._on(row, self._numerals.read, cell)  # This refuses an ambiguous number.
            if sum(map(bool, map(_FRACTION.fullmatch, texts))) > max(0.8 * len(cells), 4):
                self._numbers(name)  # It is no choice, but has a stray word.
        return variable_from({"kind": "Choice", "options": texts})

    def read(self, schema: Schema) -> Rows:
        nothing = np.empty((len(self._rows), 0))
        X = np.hstack([nothing, *starmap(self._encode, schema.space.variables.items())])
        F, G = (
            np.column_stack([nothing, *map(self._numbers, names)])
            for names in (schema.objectives, schema.constraints)
        )
        columns = zip(*map(self._outputs, schema.outputs), strict=True)
        notes = [dict(zip(schema.outputs, row, strict=True)) for row in columns]
        return Rows(X, F, G, as_notes(notes))

    def source(self) -> Source:
        layout = {"delimiter": self._sheet.delimiter, "header": self._sheet.header}
        return layout | {"columns": list(self._columns.values()), "places": self._places}

    def _outputs(self, name: str) -> list[Output]:
        """Return an output's column: booleans or numbers if all cells are such, or else texts."""
        if name not in self._output_places:
            return [None] * len(self._rows)
        cells = [row.cell(self._output_places[name]) for row in self._rows]
        words = {"true": True, "false": False, "": None}
        if all(cell.strip().lower() in words for cell in cells):
            return [words[cell.strip().lower()] for cell in cells]
        if self._numerals.read_all(cells) is None or any(map(_NO_FIGURE.search, cells)):
            return [from_csv_cell(cell) or None for cell in cells]
        return [self._numerals.read(cell) if cell.strip() else None for cell in cells]

    def _encode(self, name: str, variable: Variable) -> Floats:
        cells = self._columns[self._places[name]]
        if variable._is_text:
            rows = dict(zip(cells[::-1], self._rows[::-1], strict=True))  # each text's first
            parsed = {k: self._on(rows[k], variable._parse, name, k, self._numerals) for k in rows}
            return np.array([parsed[cell] for cell in cells], float)
        values, is_whole = self._numbers(name), variable._bounds()[0][2]
        fits = np.isfinite(values) & ((np.rint(values) == values) | (not is_whole))
        if name in self._sheet.places and (i := checks.first(~fits)) is not None:
            kind = "a whole number" if is_whole else "a number"
            raise self._fault(self._rows[i], f"{name} must be {kind}, not {cells[i]!r}")
        return values[:, None]

    def _numbers(self, name: str) -> Floats:
        cells = self._columns[self._places[name]]
        if (numbers := self._numerals.read_all(cells)) is None:
            for row, cell in zip(self._rows, cells, strict=True):
                if self._on(row, self._numerals.read, cell) is None:
                    raise self._fault(row, f"{name} must be a number, not {cell!r}")
            raise ValueError(f"{self._sheet.path}: the column {name} has several currencies")
        return numbers

    def _on(self, row: Row, read: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return read(*arguments)
        except ValueError as error:
            raise self._fault(row, str(error)) from None

    def _fault(self, row: Row, cause: str) -> ValueError:
        return ValueError(f"{self._sheet.path}, line {row.line}: {cause}")
