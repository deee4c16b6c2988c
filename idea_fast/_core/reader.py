"""Reads what users give, in whichever form: designs, a model's answers, and evaluated tables.

Whatever has names is read by name, and the rest by position.
"""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from decimal import Decimal
from typing import Any

import numpy as np

from idea_kernels._conversion import as_floats, is_missing
from idea_kernels._runtime import Floats, Ints

from .._support import checks
from .._support.tables import Columns, as_list, columns_of, fields_of, is_pandas, places_of
from .matching import match
from .rows import Output, Rows, as_notes
from .space import Schema
from .variables import Where

_FLOATS, _BOOLEANS = {float, np.float64}, {bool, np.bool_}


class Reader:
    def __init__(self, schema: Schema) -> None:
        self._schema, self._space = schema, schema.space
        self._f, self._g = schema.objectives, schema.constraints
        self._both = (*self._f, *self._g)
        self._without_a_limit = set(self._g) - set(schema.limits)

    def designs(self, arg_name: str, given: Any, *, validate: bool = True) -> Floats:
        """Return X from designs, a table or rows of numbers. A single design gives a single row."""
        space, table = self._space, columns_of(given)
        if table and table.names and not self._is_one_design(given):
            return self._encode(arg_name, table.require(space.names, arg_name), validate)
        if fields_of(given) and not (table and not table.names):
            columns = [[value] for value in self._values_of(arg_name, given)]
            row: Floats = self._encode(arg_name, columns, validate, is_single=True)[0]
            return row
        if isinstance(given, list | tuple) and all(map(fields_of, given)):
            rows = [self._values_of(f"{arg_name}[{i}]", each) for i, each in enumerate(given)]
            columns = [[row[k] for row in rows] for k in range(len(space.names))]
            return self._encode(arg_name, columns, validate)
        X = checks.variables(arg_name, np.transpose(table.values) if table else given, space.width)
        if not validate:
            return X
        if not self._schema.is_named:
            return checks.within(arg_name, X, space.box).reshape(X.shape)
        valid = np.atleast_2d(X)
        for name, own in space.slices.items():
            valid[:, own] = space.variables[name]._validate(valid[:, own], _where(arg_name, name))
        return valid.reshape(X.shape)

    def evaluated(self, arg_name: str, table: Columns) -> Rows:
        """Return the rows of a table that has designs, their values and perhaps their outputs."""
        X = self._encode(arg_name, table.require(self._space.names, arg_name), True)
        pairs = zip(self._both, table.require(self._both, arg_name), strict=True)
        values = [checks.shaped(f"{k!r} in {arg_name}", column, (len(X),)) for k, column in pairs]
        F, G = np.hsplit(np.column_stack(values), [len(self._f)])
        if not (outputs := self._schema.outputs):
            return Rows(X, F.copy(), G.copy())
        found = table.find(self._schema.names, arg_name)
        cells = {name: as_list(found.get(name, [None] * len(X))) for name in outputs}
        notes = [{k: _as_output(k, own[i]) for k, own in cells.items()} for i in range(len(X))]
        return Rows(X, F.copy(), G.copy(), as_notes(notes))

    def answer(self, arg_name: str, answer: Any) -> list[float]:
        """Return one design's objectives, then constraints, from f, (f, g) or a named record."""
        if not self._g or type(answer) is dict or fields_of(answer) or _is_a_failure(answer):
            return self._numbers(arg_name, answer, self._both)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            f, g = answer
            return self._numbers(arg_name, f, self._f) + self._numbers(arg_name, g, self._g)
        if self._schema.is_named:
            raise ValueError(
                f"with constraints, {arg_name} must be a pair (f, g) or a dict of all the names, "
                f"not {reprlib.repr(answer)}"
            )
        raise ValueError(f"with n_constr={len(self._g)}, fun must return a pair (f, g)")

    def outputs(self, arg_name: str, answer: Any, values: Sequence[float]) -> dict[str, Output]:
        """Return an answer's outputs. A design that failed, or was not simulated, may lack them."""
        found: dict[str, Any] = {}
        for part in answer if type(answer) in (list, tuple) else [answer]:
            found |= own.find(self._schema.names, arg_name) if (own := fields_of(part)) else {}
        names = self._schema.outputs
        if (lacking := [k for k in names if k not in found]) and all(map(math.isfinite, values)):
            advice = "give it by name, if only as None"
            raise ValueError(f"{arg_name} lacks the output {lacking[0]!r}: {advice}")
        return {name: _as_output(name, found.get(name)) for name in names}

    def answers(self, answer: Any, X: Floats) -> Rows:
        """Return the evaluated rows for X, from what a vectorised function returned for it."""
        if not self._g or ((table := columns_of(answer)) and table.names):
            answer = answer, answer
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"with n_constr={len(self._g)}, fun must return a pair (f, g)")
        for part in answer:
            _check_the_index("fun's answer", part)
        F = self._block("fun's objectives", answer[0], self._f, len(X))
        G = self._block("fun's constraints", answer[1], self._g, len(X)) if self._g else F[:, :0]
        return Rows(X, F, G if self._g else G.copy())

    def columns(self, answer: Any, X: Floats) -> Rows:
        """Return the rows for X from a named, vectorised model's answer: a table or columns."""

        def by_name(part: Any, names: Sequence[str]) -> Any:
            if isinstance(part, np.ndarray) and not part.dtype.names:
                part = tuple(checks.shaped("fun's answer", part, (len(X), len(names))).T)
            if isinstance(part, tuple | list) and not hasattr(part, "_fields"):
                if len(part) != len(names):
                    raise ValueError(f"fun must return a column for each of {', '.join(names)}")
                part = dict(zip(names, part, strict=True))
            part = part._asdict() if hasattr(part, "_fields") else part
            for name in names if isinstance(part, dict) else ():
                if name in part and not np.ndim(part[name]):
                    raise ValueError(f"fun is vectorized, so {name!r} needs a value for each row")
            return part

        if self._g and type(answer) in (tuple, list):
            if len(answer) != 2:
                raise ValueError("with constraints, fun must return a pair (f, g), or one table")
            return self.told(by_name(answer[0], self._f), by_name(answer[1], self._g), X)
        return self.told(by_name(answer, self._both), None, X)

    def told(self, F: Any, G: Any, X: Floats, designs: Any = None) -> Rows:
        """Return the rows for X, from what `tell` was given: whole answers, or F and G apart."""
        n_constr, is_named = len(self._g), self._schema.is_named
        if not len(X) and has_no_rows(F):  # A loop that looks for results may have found none.
            if not (G is None or has_no_rows(G)):
                raise ValueError("G has values, but F and designs have no rows")
            return Rows.empty(0, self._schema.widths)
        if n_constr and G is None and not (is_named or ((own := columns_of(F)) and own.names)):
            raise ValueError(f"n_constr is {n_constr}, so tell needs G as well as F")
        if G is not None and not (n_constr or is_named):
            checks.shaped("G (n_constr=0)", G, (len(X), 0))
        given: list[tuple[str, Any, Sequence[str]]] = [("F", F, self._both)]
        if n_constr and G is not None:
            given = [("F", F, self._f), (f"G ({n_constr=})", G, self._g)]

        blocks, records, moved, blind = [], [], "", ""
        for arg_name, rows, names in given:
            rows = list(rows) if isinstance(rows, Iterator) else rows
            values = self._block(arg_name, rows, names, len(X))
            if (order := self._order_of(arg_name, rows, X)) is None:
                _check_the_index(arg_name, rows, designs)
                order, blind = np.arange(len(X)), arg_name[0]
            moved = arg_name[0] if (np.diff(order) != 1).any() else moved
            blocks.append(values[order])
            records += [_records_of(rows, order)] if self._schema.outputs else []
        if moved and blind:
            raise ValueError(
                f"the rows of {moved} are not in the order asked, and those of {blind} do not say "
                f"whose they are: tell one table that has both"
            )
        F, G = map(np.ascontiguousarray, np.hsplit(values := np.hstack(blocks), [len(self._f)]))
        if not records:
            return Rows(X, F, G)
        whole = records[0] if len(given) == 1 else zip(*records, strict=True)
        pairs = zip(whole, values.tolist(), strict=True)
        return Rows(X, F, G, as_notes([self.outputs("an answer", *pair) for pair in pairs]))

    def _is_one_design(self, given: Any) -> bool:
        """Return whether a dict of sequences is a single design, whose values are sequences."""
        return isinstance(given, Mapping) and all(
            variable._is_one_value(given.get(name))
            for name, variable in self._space.variables.items()
        )

    def _values_of(self, arg_name: str, design: Any) -> list[Any]:
        fields = fields_of(design)
        assert fields is not None
        if isinstance(design, Mapping) and self._schema.is_named:
            known = set(places_of(self._schema.names, fields.headings, arg_name).values())
            if others := [name for k, name in enumerate(fields.headings) if k not in known]:
                raise ValueError(f"{arg_name} has {others[0]!r}, which is no variable")
        return fields.require(self._space.names, arg_name)

    def _encode(
        self, arg_name: str, columns: list[Any], validate: bool, *, is_single: bool = False
    ) -> Floats:
        parts = []
        for (name, variable), values in zip(self._space.variables.items(), columns, strict=True):
            where = _where(arg_name, name, is_single)
            X = variable._encode(values, f"{name!r} in {arg_name}", where)
            parts.append(variable._validate(X, where) if validate else X)
        return np.hstack(parts)

    def _order_of(self, arg_name: str, rows: Any, X: Floats) -> Ints | None:
        """Return for each design of X its index in `rows`, or None if they name no variables.

        A record without variables, as a failure may be, takes the design that is left.
        """
        says, carried = np.ones(len(X), np.bool_), {}
        if table := columns_of(rows):
            carried = self._variables_in(arg_name, table)
        elif _lists_records(rows):
            records = (fields_of(r[0] if type(r) in (list, tuple) and r else r) for r in rows)
            each = [self._variables_in(arg_name, record) if record else {} for record in records]
            says, each = np.array(list(map(bool, each))), list(filter(None, each))
            shared = set(each[0]).intersection(*each) if each else ()
            carried = {name: [design[name] for design in each] for name in shared}
        if not carried:
            return None
        told, used = [], list[int]()
        for name, values in carried.items():
            variable, where = self._space.variables[name], _where(arg_name, name)
            told.append(variable._encode(values, f"{name!r} in {arg_name}", where))
            used += range(self._space.width)[self._space.slices[name]]
        places = np.empty(len(X), np.int64)
        places[says] = match(arg_name, np.hstack(told), X, used, self._space.box)
        places[~says] = np.setdiff1d(np.arange(len(X)), places[says])
        if (np.diff(places) != 1).any() and (~says).sum() > 1:
            raise ValueError(
                f"the rows of {arg_name} are not in the order asked, and row {says.argmin()} does "
                f"not say whose it is"
            )
        return np.argsort(places)

    def _variables_in(self, arg_name: str, columns: Columns) -> dict[str, Any]:
        """Return the variables' columns by name. Inexact headings count only if none is missing."""
        variables, found = self._space.names, columns.find(self._schema.names, arg_name)
        has_all = all(name in found for name in variables)
        return {name: found[name] for name in variables if has_all or name in columns.headings}

    def _block(self, arg_name: str, rows: Any, names: Sequence[str], n: int) -> Floats:
        """Return a column for each name, from a table, an array or a list of answers."""
        if table := columns_of(rows):
            columns = table.require(names, arg_name) if table.names else table.values
            _require_count(arg_name, len(columns[0]), n)
            for name, column in zip(names, columns, strict=False):
                self._refuse_booleans([name], column)
            labels = [f"{name!r} in {arg_name}" for name in (names if table.names else table[0])]
            values = np.column_stack(
                list(map(checks.shaped, labels, columns, [(n,)] * len(labels)))
            )
            return checks.shaped(arg_name, values, (n, len(names)))
        if not (self._schema.is_named or _lists_records(rows)):
            values = checks.shaped(arg_name, rows, (n, len(names)))
            self._refuse_booleans(names, rows)
            return values
        if isinstance(rows, Mapping | str) or not isinstance(rows, Iterable):
            given = f"{reprlib.repr(rows)}{_hint(arg_name)}"
            raise TypeError(f"{arg_name} must list an answer for each design, not {given}")
        _require_count(arg_name, len(rows := list(rows)), n)
        if names is self._both:
            return np.reshape([self.answer("an answer", row) for row in rows], (n, len(names)))
        return np.reshape([self._numbers("an answer", row, names) for row in rows], (n, len(names)))

    def _numbers(self, arg_name: str, values: Any, names: Sequence[str]) -> list[float]:
        if plain := _if_plain(values, names):
            return plain
        if fields := fields_of(values):
            pairs = list(zip(names, fields.require(names, arg_name), strict=True))
            for name, value in pairs:
                self._refuse_booleans([name], value)
            return [float(checks.shaped(f"{name!r} in {arg_name}", v, ())) for name, v in pairs]
        if _is_a_failure(values):
            return [np.nan] * len(names)
        label = "the constraints" if names is self._g else "the objectives"
        label = f"{', '.join(names)} in {arg_name}" if self._schema.is_named else label
        floats: list[float] = checks.shaped(label, values, (len(names),)).tolist()
        self._refuse_booleans(names, [values])
        return floats

    def _refuse_booleans(self, names: Sequence[str], rows: Any) -> None:
        """Raise if a constraint that has no limit is True or False. Either could mean "holds"."""
        is_numeric = isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu"
        if is_numeric or self._without_a_limit.isdisjoint(names):
            return
        columns = np.array(rows, object).reshape(-1, len(names)).T
        for name, cells in zip(names, columns, strict=True):
            if name in self._without_a_limit and not _BOOLEANS.isdisjoint(map(type, cells)):
                raise TypeError(
                    f"the constraint {name!r} is True or False, which does not say whether it "
                    f"holds. Give a number that is at most 0 where it does, and best one that "
                    f"grows with the violation."
                )


def _where(arg_name: str, name: str, is_single: bool = False) -> Where:
    return lambda row: f"{arg_name}[{name!r}]" if is_single else f"{arg_name}[{row}][{name!r}]"


def _is_a_failure(answer: object) -> bool:
    """Return whether an answer is one NaN, or the like, in place of all the values."""
    is_a_number = isinstance(answer, float | np.floating) or getattr(answer, "shape", 0) == ()
    if is_a_number and fields_of(answer) is None:
        return not math.isfinite(as_floats("an answer", answer))  # type: ignore[arg-type]
    return is_missing(answer)


def _as_output(name: str, value: Any) -> Output:
    value = value.as_py() if hasattr(value, "as_py") else value  # Arrow wraps its values.
    value = value[()] if type(value) is np.ndarray and not value.ndim else value
    if is_missing(value):
        return None
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real | Decimal):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    raise TypeError(f"the output {name!r} must be a number or a text, not {reprlib.repr(value)}")


def _check_the_index(arg_name: str, rows: Any, designs: Any = None) -> None:
    """Raise if pandas's index shows that rows, which must be read in order, were reordered."""
    rows = next(iter(rows.values()), None) if isinstance(rows, Mapping) else rows
    if not is_pandas(rows) or (is_pandas(designs) and designs.index.equals(rows.index)):
        return
    for name, table in (arg_name, rows), ("designs", designs):
        index = table.index.to_numpy() if is_pandas(table) else np.empty(0)
        is_counted = index.dtype.kind in "iu" and (np.diff(np.sort(index)) == 1).all()
        if is_counted and (np.diff(index.astype(int)) != 1).any():
            raise ValueError(
                f"the index of {name} shows that its rows were reordered, and {arg_name} has no "
                f"variables to say whose they are. Keep the variables' columns, or restore the "
                f"order with sort_index(). If the order is right, use reset_index(drop=True)"
            )


def _records_of(rows: Any, order: Ints) -> list[Any]:
    if table := columns_of(rows):
        cells = zip(*map(as_list, table.values), strict=True)
        rows = (dict(zip(table.headings, row, strict=True)) for row in cells)
    return list(map(list(rows).__getitem__, order))


def _if_plain(values: Any, names: Sequence[str]) -> list[float] | None:
    """Return a value for each name if all are plain floats already, or else None: a fast path."""
    if (kind := type(values)) is np.ndarray:
        return values.tolist() if values.shape == (len(names),) and values.dtype == float else None
    if kind not in (list, tuple):
        values = list(map(values.get, names)) if kind is dict else [values]
    is_plain = len(values) == len(names) and _FLOATS.issuperset(map(type, values))
    return list(values) if is_plain else None


def _lists_records(rows: Any) -> bool:
    """Return whether a sequence has records, or a failure in place of a row."""
    if isinstance(rows, np.ndarray) or is_pandas(rows):
        rows = list(rows) if rows.dtype == object else ()
    kinds = set(map(type, rows)) if isinstance(rows, list | tuple) else set()
    if np.ndarray in kinds and not all(getattr(row, "ndim", 1) for row in rows):
        return True
    if tuple in kinds and any(type(row) is tuple and row and fields_of(row[0]) for row in rows):
        return True
    return not (kinds <= {list, tuple, np.ndarray} or kinds <= {float, int, bool})


def has_no_rows(rows: Any) -> bool:
    if isinstance(rows, Mapping) and columns_of(rows):
        rows = next(iter(rows.values()))
    return isinstance(rows, Sized) and getattr(rows, "ndim", 1) != 0 and not len(rows)


def _require_count(arg_name: str, n_given: int, n_asked: int) -> None:
    if n_given != n_asked:
        fault = f"{arg_name} has {n_given} answers, but {n_asked} were asked for"
        raise ValueError(fault + _hint(arg_name))


def _hint(arg_name: str) -> str:
    return ". To tell only some, give their designs too, as designs=" if arg_name == "F" else ""
