"""What a model says of its designs, in whichever form, as F and the constraints' values."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._conversion import as_floats, is_missing
from idea_kernels._runtime import Floats, Ints, Mask

from .._support import Warner, check
from .._tables import (
    Columns,
    by_name,
    columns_in_order,
    columns_of,
    fields_of,
    listed,
    names_in,
    picked,
    stacked,
)
from ._answers import Answers, Output, as_notes, as_output
from ._carried import Carried, carried_by_records, carried_by_table, places_among
from ._legend import Legend
from ._matching import matched
from ._naming import Naming

_FLOATS, _BOOLEANS = {float, np.float64}, {bool, np.bool_}


def is_a_failure(answer: object) -> bool:
    """One NaN, or the like, in place of all the values."""
    if type(answer) in (list, tuple):
        return False
    is_a_number = isinstance(answer, float | np.floating) or getattr(answer, "shape", 0) == ()
    if is_a_number and fields_of(answer) is None:
        return not math.isfinite(as_floats("an answer", answer))  # type: ignore[arg-type]
    return is_missing(answer)


class _Part(NamedTuple):
    """Of an answer."""

    kind: str  # "objectives", "constraints", or "both"
    names: Sequence[str]


class Reader:
    """Reads by name whatever has any of the legend's names, and the rest by position."""

    def __init__(self, naming: Naming | None, integer: Mask, maximize: Mask, n_constr: int) -> None:
        self.legend = legend = (
            naming.legend if naming else Legend.numbered(integer, maximize, n_constr)
        )
        self._naming, self._is_named, self._say_once = naming, naming is not None, Warner()
        self._f = _Part("objectives", legend.objectives)
        self._g = _Part("constraints", legend.constraints)
        self._both = _Part("both", (*self._f.names, *self._g.names)) if n_constr else self._f

    def answer(self, whose: str, answer: Any) -> list[float]:
        """f and then g, from f, from a pair (f, g), or from one record with every name."""
        if not self._g.names or type(answer) is dict:
            return self._numbers(whose, answer, self._both)
        if by_name(whose, answer, self._f.names) or is_a_failure(answer):
            return self._numbers(whose, answer, self._both)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            f, g = answer
            return self._numbers(whose, f, self._f) + self._numbers(whose, g, self._g)
        if self._is_named:
            raise ValueError(
                f"with constraints, {whose} must be a pair (f, g) or a dict of all the names, "
                f"not {reprlib.repr(answer)}"
            )
        raise ValueError(f"with n_constr={len(self._g.names)}, fun must return a pair (f, g)")

    def outputs(self, whose: str, answer: Any, values: Sequence[float]) -> dict[str, Output]:
        """A design that failed, or was never simulated, may lack them."""
        found: dict[str, Any] = {}
        for part in answer if type(answer) in (list, tuple) else [answer]:
            found |= fields.named(self.legend.names, whose) if (fields := fields_of(part)) else {}
        names, has_values = self.legend.outputs, all(map(math.isfinite, values))
        for name in (name for name in names if has_values and name not in found):
            raise ValueError(f"{whose} lacks the output {name!r}: give it by name, if only as None")
        return {name: as_output(name, found.get(name)) for name in names}

    def answers(self, whose: str, answer: Any, n: int) -> tuple[Floats, Floats]:
        """From a vectorised function."""
        f, g, table = f"{whose} objectives", f"{whose} constraints", columns_of(answer)
        if not self._g.names:
            return self._rows(f, answer, table, self._f, n), np.empty((n, 0))
        if table and table.named(self._g.names, whose):
            answer = answer, answer
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"with n_constr={len(self._g.names)}, fun must return a pair (f, g)")
        F, G = answer
        return (
            self._rows(f, F, columns_of(F), self._f, n),
            self._rows(g, G, columns_of(G), self._g, n),
        )

    def told(self, F: Any, G: Any, X: Floats, ranges: Floats) -> Answers:
        """In the order of X, from whole answers or from F and G apart."""
        n_constr, table = len(self._g.names), columns_of(F)
        if not len(X) and _has_no_rows(F):  # as from a loop that looks for results and finds none
            if not (G is None or _has_no_rows(G)):
                raise ValueError("G has values, but F and designs have no rows")
            return Answers(np.empty((0, len(self._f.names))), np.empty((0, n_constr)))
        has_g = self._is_named or G is not None or (table and table.named(self._g.names, "F"))
        if n_constr and not has_g:
            raise ValueError(f"n_constr is {n_constr}, so tell needs G as well as F")
        if G is not None and not (n_constr or self._is_named):
            check.shaped("G (n_constr=0)", G, (len(X), 0))
        given = [("F", F, table, self._both)]
        if n_constr and G is not None:
            given = [("F", F, table, self._f), (f"G ({n_constr=})", G, columns_of(G), self._g)]

        in_order, records, moved, blind = [], [], [], []
        for whose, rows, table, part in given:
            rows = list(rows) if isinstance(rows, Iterator) else rows
            values = self._rows(whose, rows, table, part, len(X))
            order = np.arange(len(X))
            if carried := self._carried(whose, rows, table, X):
                order = np.argsort(places_among(self.legend, whose, carried, X, ranges))
                moved += [whose[0]] * bool((np.diff(order) != 1).any())
            else:
                self._heed_the_index(whose, rows)
                blind.append(whose[0])
            in_order.append(values[order] if carried else values)
            if self.legend.outputs:
                records.append(_each_of(rows, table, order))
        if moved and blind:
            raise ValueError(
                f"the rows of {moved[0]} are not in the order asked, and those of {blind[0]} do "
                f"not say whose they are: tell one table that has both"
            )
        F, G = in_order if len(given) == 2 else np.hsplit(in_order[0], [len(self._f.names)])
        F, G = np.ascontiguousarray(F), np.ascontiguousarray(G)
        if not records:
            return Answers(F, G)
        whole = records[0] if len(given) == 1 else zip(*records, strict=True)
        pairs = zip(whole, np.hstack((F, G)).tolist(), strict=True)
        return Answers(F, G, as_notes([self.outputs("an answer", *pair) for pair in pairs]))

    def places_of(self, designs: Any, X: Floats, ranges: Floats) -> Ints:
        """The row of X that each design is. For a single design it has no dimension."""
        if _has_no_rows(designs):
            return np.arange(0)
        if self._naming:
            told = self._naming.rows("designs", designs)
        else:
            rows = columns_in_order("designs", designs, self.legend.variables)
            told = check.variables("designs", rows, X.shape[1])
        places = matched("designs", np.atleast_2d(told), X, np.arange(X.shape[1]), ranges)
        return places.astype(np.int64).reshape(told.shape[:-1])

    def _carried(self, whose: str, rows: Any, table: Columns | None, X: Floats) -> Carried:
        if table:
            return carried_by_table(self.legend, whose, table, X)
        has_records = not isinstance(rows, np.ndarray) or rows.dtype == object
        if has_records and (self._is_named or _needs_a_closer_look(rows)):
            return carried_by_records(self.legend, whose, list(rows))
        return {}

    def _rows(self, whose: str, rows: Any, table: Columns | None, part: _Part, n: int) -> Floats:
        """`table` is the columns of `rows`, if it has any."""
        names = part.names
        if table and table.named(names, whose):
            columns = dict(zip(names, picked(table, names, whose), strict=True))
            _require_count(whose, len(columns[names[0]]), n)
            each = [check.shaped(f"{k!r} in {whose}", v, (n,)) for k, v in columns.items()]
            self._heed_booleans(names, (listed(column[:1])[0] for column in columns.values()))
            return np.column_stack(each)
        if self._is_named and (isinstance(rows, Mapping | str) or not isinstance(rows, Iterable)):
            given = f"{reprlib.repr(rows)}{_hint(whose)}"
            raise TypeError(f"{whose} must list an answer for each design, not {given}")
        if table:
            self._heed_foreign(whose, table, names)
            rows = stacked(whose, table.values)
        if not (self._is_named or _needs_a_closer_look(rows)):
            values = check.shaped(whose, rows, (n, len(names)))
            self._heed_booleans(names, rows[0] if part.kind == "constraints" and n else ())
            return values

        _require_count(whose, len(rows := list(rows)), n)
        if part.kind == "both":
            return np.reshape([self.answer("an answer", row) for row in rows], (n, len(names)))
        return np.reshape([self._numbers("an answer", row, part) for row in rows], (n, len(names)))

    def _numbers(self, whose: str, values: Any, part: _Part) -> list[float]:
        kind, names = part
        if plain := _if_plain(values, names):
            return plain
        if fields := by_name(whose, values, names):
            values = picked(fields, names, whose)
            self._heed_booleans(names, values)
            return [
                v if isinstance(v, float) else float(check.shaped(f"{name!r} in {whose}", v, ()))
                for name, v in zip(names, values, strict=True)
            ]
        if is_a_failure(values):
            return [np.nan] * len(names)
        self._heed_foreign(whose, fields_of(values), names)
        whose = f"{', '.join(names)} in {whose}" if self._is_named else f"the {kind}"
        numbers: list[float] = check.shaped(whose, values, (len(names),)).tolist()
        self._heed_booleans(names, values if kind == "constraints" else ())
        return numbers

    def _heed_booleans(self, names: Sequence[str], values: Any) -> None:
        if not self.legend.constraints or not isinstance(values, Iterable | bool | np.bool_):
            return
        values = [values] if np.isscalar(values) or getattr(values, "shape", None) == () else values
        for name, value in zip(names, values, strict=False):
            is_bare = name in self.legend.constraints and name not in self.legend.limits
            if type(value) in _BOOLEANS and is_bare:
                self._say_once(
                    f"the constraint {name!r} is a boolean, and True counts as violated. "
                    f"Give a number instead, which is at most 0 where it holds."
                )

    def _heed_foreign(self, whose: str, columns: Columns | None, names: Sequence[str]) -> None:
        if self._is_named and (headings := names_in(columns)):
            self._say_once(
                f"{whose} has the names {reprlib.repr(headings)}, and none of the model's. "
                f"They are read by position, as {', '.join(names)}."
            )

    def _heed_the_index(self, whose: str, rows: Any) -> None:
        rows = next(iter(rows.values())) if isinstance(rows, Mapping) else rows
        if hasattr(type(rows), "iloc") and rows.index.dtype.kind in "iu":
            numbers = rows.index.to_numpy()
            if (np.diff(numbers) < 0).any() and set(numbers) == set(range(len(numbers))):
                self._say_once(
                    f"the index of {whose} shows that it was sorted, but its rows are read by "
                    f"position. Keep the variables' columns, and they are matched by those."
                )


def _each_of(rows: Any, table: Columns | None, order: Ints) -> list[Any]:
    if table:
        cells = zip(*map(listed, table.values), strict=True)
        rows = (dict(zip(table.headings, row, strict=True)) for row in cells)
    rows = list(rows)
    return [rows[i] for i in order]


def _if_plain(values: Any, names: Sequence[str]) -> list[float] | None:
    """Nearly every answer is, and a quick model should not wait for the rest of the reading."""
    kind = type(values)
    if kind is np.ndarray:
        is_plain = values.shape == (len(names),) and values.dtype.kind == "f"
        return values.tolist() if is_plain else None
    if kind is dict:
        values = list(map(values.get, names))
    elif kind not in (list, tuple):
        values = [values]
    return (
        list(values)
        if len(values) == len(names) and _FLOATS.issuperset(map(type, values))
        else None
    )


def _needs_a_closer_look(rows: Any) -> bool:
    """Whether it lists records, or a failure in place of a row."""
    kinds = set(map(type, rows)) if isinstance(rows, list | tuple) else set()
    if np.ndarray in kinds and not all(getattr(row, "ndim", 1) for row in rows):
        return True
    return not (kinds <= {list, tuple, np.ndarray} or kinds <= {float, int, bool})


def _has_no_rows(rows: Any) -> bool:
    if isinstance(rows, Mapping) and columns_of(rows):
        rows = next(iter(rows.values()))
    return isinstance(rows, Sized) and getattr(rows, "ndim", 1) > 0 and not len(rows)


def _require_count(whose: str, n_given: int, n_asked: int) -> None:
    if n_given != n_asked:
        raise ValueError(
            f"{whose} has {n_given} answers, but {n_asked} were asked for{_hint(whose)}"
        )


def _hint(whose: str) -> str:
    return ". To tell only some, give their designs too, as designs=" if whose == "F" else ""
