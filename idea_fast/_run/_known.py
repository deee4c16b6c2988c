"""Designs that were evaluated before the run, in any form that users hold them."""

import hashlib
import os
import reprlib
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import Box
from idea_kernels._runtime import Floats

from .._evolution import Settings, distinct_designs
from .._problems import Answers, Legend, Naming, Reader, as_notes, as_output
from .._results import Population, Result, population_of, read_as
from .._support import as_path, check
from .._tables import Columns, columns_of, fields_of, listed, picked

_WHOSE = "known"


class Known(NamedTuple):
    X: Floats
    answers: Answers

    def digest(self) -> str:
        return hashlib.sha256(_as_rows(self).tobytes()).hexdigest()[:16]


def known_from(given: Any, settings: Settings, naming: Naming | None) -> Known | None:
    """A row that stands twice, values and all, counts once."""
    legend = Reader(naming, settings.integrality, settings.maximize, settings.n_constr).legend
    box = Box.linear(settings.xl, settings.xu, settings.integrality)
    tables = _tables_of(given, legend)
    if not (
        parts := [_read(table, legend, naming, box) for table in tables if len(table.values[0])]
    ):
        return None
    X, F, G, notes = map(
        np.concatenate, zip(*((X, *answers[:3]) for X, answers in parts), strict=True)
    )
    rows = distinct_designs(_as_rows(known := Known(X, Answers(F, G, notes))))
    return Known(X[rows], known.answers.of(rows))


def _as_rows(known: Known) -> Floats:
    rows = np.hstack((known.X, known.answers.F, known.answers.G))
    return np.nan_to_num(rows + 0.0, nan=np.finfo(float).max)  # each value in one form


def _tables_of(given: Any, legend: Legend) -> list[Columns]:
    if isinstance(given, str | os.PathLike):
        given = read_as(as_path(_WHOSE, given), legend)
    if isinstance(given, Result):
        given = [part for part in (given.archive, given.population, _failed_in(given)) if part]
    if isinstance(given, list | tuple) and all(map(_is_a_source, given)):
        return [table for part in given for table in _tables_of(part, legend)]
    if table := columns_of(given._columns() if isinstance(given, Population) else given):
        return [table]
    if isinstance(given, list | tuple) and all(records := [fields_of(row) for row in given]):
        return _as_a_table([record for record in records if record], legend.needed)
    raise TypeError(
        f"known must be a Result, a Population, a table with headings or the path of a CSV file, "
        f"not {reprlib.repr(given)}"
    )


def _is_a_source(given: Any) -> bool:
    """Rather than a record."""
    return isinstance(given, str | os.PathLike | Result | Population) or hasattr(given, "columns")


def _as_a_table(records: list[Columns], names: tuple[str, ...]) -> list[Columns]:
    rows = [dict(zip(*record, strict=True)) for record in records]
    for i, record in enumerate(records):
        picked(record, names, f"{_WHOSE}[{i}]")
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [Columns(headings, [[row.get(h) for row in rows] for h in headings])] if rows else []


def _failed_in(result: Result) -> Population | None:
    """Those that are not among its rows already."""
    if not result._failures:
        return None
    listed = {x.tobytes() for rows in (result.archive, result.population) if rows for x in rows.X}
    X = result._failures.X[[x.tobytes() not in listed for x in result._failures.X]]
    F, G = (np.full((len(X), values.shape[1]), np.nan) for values in (result.F, result.G))
    return population_of(X, F, G, result._legend())


def _read(table: Columns, legend: Legend, naming: Naming | None, box: Box) -> Known:
    names, n_var = legend.needed, len(legend.variables)
    columns = picked(table, names, _WHOSE)
    n = len(columns[0])

    def numbers(part: slice) -> Floats:
        pairs = zip(names[part], columns[part], strict=True)
        each = [check.shaped(f"{name!r} in {_WHOSE}", column, (n,)) for name, column in pairs]
        return np.reshape(each, (len(each), n)).T.copy()

    if naming:
        X = naming.checked(_WHOSE, columns[:n_var], "{}[{}][{!r}]")
    else:
        X = check.within(_WHOSE, numbers(slice(n_var)), box)
    F, G = np.hsplit(numbers(slice(n_var, None)), [len(legend.objectives)])
    found = table.named(legend.names, _WHOSE)
    cells = {name: listed(found.get(name, [None] * n)) for name in legend.outputs}
    notes = [{name: as_output(name, own[i]) for name, own in cells.items()} for i in range(n)]
    return Known(X, Answers(F, G, as_notes(notes)))
