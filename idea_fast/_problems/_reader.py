"""Reads what a model says of its designs, in whichever form, as F and the constraints' values."""

import math
import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from idea_kernels._conversion import as_floats, is_missing
from idea_kernels._runtime import Floats, Ints, Mask

from .._support import check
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
from ._legend import Legend
from ._matching import match
from ._naming import Naming

_FLOATS, _BOOLEANS = {float, np.float64}, {bool, np.bool_}


def is_a_failure(answer: object) -> bool:
    """Return whether an answer is one NaN, or the like, in place of all the values."""
    if type(answer) in (list, tuple):
        return False
    is_a_number = isinstance(answer, float | np.floating) or getattr(answer, "shape", 0) == ()
    if is_a_number and fields_of(answer) is None:
        return not math.isfinite(as_floats("an answer", answer))  # type: ignore[arg-type]
    return is_missing(answer)


class Reader:
    """Reads by name whatever has names, and the rest by position."""

    def __init__(self, naming: Naming | None, integer: Mask, maximize: Mask, n_constr: int) -> None:
        self.legend = naming.legend if naming else Legend.numbered(integer, maximize, n_constr)
        self._naming, self._f, self._g = naming, self.legend.objectives, self.legend.constraints
        self._both = (*self._f, *self._g)
        self._without_a_limit = set(self._g) - set(self.legend.limits)

    def answer(self, whose: str, answer: Any) -> list[float]:
        """Return f and then g, from f, from a pair (f, g), or from one record with every name."""
        if not self._g or type(answer) is dict or by_name(answer) or is_a_failure(answer):
            return self._numbers(whose, answer, self._both)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            f, g = answer
            return self._numbers(whose, f, self._f) + self._numbers(whose, g, self._g)
        if self._naming:
            raise ValueError(
                f"with constraints, {whose} must be a pair (f, g) or a dict of all the names, "
                f"not {reprlib.repr(answer)}"
            )
        raise ValueError(f"with n_constr={len(self._g)}, fun must return a pair (f, g)")

    def outputs(self, whose: str, answer: Any, values: Sequence[float]) -> dict[str, Output]:
        """Return an answer's outputs. A design that failed, or was not simulated, may lack them."""
        found: dict[str, Any] = {}
        for part in answer if type(answer) in (list, tuple) else [answer]:
            found |= fields.named(self.legend.names, whose) if (fields := fields_of(part)) else {}
        names = self.legend.outputs
        if (lacking := [k for k in names if k not in found]) and all(map(math.isfinite, values)):
            raise ValueError(
                f"{whose} lacks the output {lacking[0]!r}: give it by name, if only as None"
            )
        return {name: as_output(name, found.get(name)) for name in names}

    def answers(self, whose: str, answer: Any, n: int) -> tuple[Floats, Floats]:
        """Return F and G, from what a vectorised function gives for n designs."""
        if not self._g or names_in(columns_of(answer)):
            answer = answer, answer
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"with n_constr={len(self._g)}, fun must return a pair (f, g)")
        for part in answer:
            _check_the_index(f"{whose} answer", part)
        F = self._rows(f"{whose} objectives", answer[0], self._f, n)
        if not self._g:
            return F, np.empty((n, 0))
        return F, self._rows(f"{whose} constraints", answer[1], self._g, n)

    def told(self, F: Any, G: Any, X: Floats, ranges: Floats, designs: Any = None) -> Answers:
        """Return the answers in the order of X, from whole answers or from F and G apart."""
        n_constr = len(self._g)
        if not len(X) and _has_no_rows(F):  # as from a loop that looks for results and finds none
            if not (G is None or _has_no_rows(G)):
                raise ValueError("G has values, but F and designs have no rows")
            return Answers(np.empty((0, len(self._f))), np.empty((0, n_constr)))
        if n_constr and G is None and not (self._naming or names_in(columns_of(F))):
            raise ValueError(f"n_constr is {n_constr}, so tell needs G as well as F")
        if G is not None and not (n_constr or self._naming):
            check.shaped("G (n_constr=0)", G, (len(X), 0))
        given: list[tuple[str, Any, Sequence[str]]] = [("F", F, self._both)]
        if n_constr and G is not None:
            given = [("F", F, self._f), (f"G ({n_constr=})", G, self._g)]

        blocks, records, orders = [], [], {}
        for whose, rows, names in given:
            rows = list(rows) if isinstance(rows, Iterator) else rows
            values = self._rows(whose, rows, names, len(X))
            order = orders[whose[0]] = self._order_of(whose, rows, X, ranges)
            if order is None:
                _check_the_index(whose, rows, designs)
            blocks.append(values if order is None else values[order])
            records += [_each_of(rows, order)] if self.legend.outputs else []
        if len(blind := [k for k, order in orders.items() if order is None]) == 1:
            for whose, order in orders.items():
                if order is not None and (np.diff(order) != 1).any():
                    raise ValueError(
                        f"the rows of {whose} are not in the order asked, and those of {blind[0]} "
                        f"do not say whose they are: tell one table that has both"
                    )
        F, G = blocks if len(given) == 2 else np.hsplit(blocks[0], [len(self._f)])
        F, G = np.ascontiguousarray(F), np.ascontiguousarray(G)
        if not records:
            return Answers(F, G)
        whole = records[0] if len(given) == 1 else zip(*records, strict=True)
        pairs = zip(whole, np.hstack((F, G)).tolist(), strict=True)
        return Answers(F, G, as_notes([self.outputs("an answer", *pair) for pair in pairs]))

    def designs(self, designs: Any) -> Floats:
        """Return designs as rows of X, or a single one as one row."""
        if _has_no_rows(designs):
            return np.empty((0, len(self.legend.variables)))
        if self._naming:
            return self._naming.rows("designs", designs)
        rows = columns_in_order("designs", designs, self.legend.variables)
        return check.variables("designs", rows, len(self.legend.variables))

    def _order_of(self, whose: str, rows: Any, X: Floats, ranges: Floats) -> Ints | None:
        """Return which row answers each design of X, or None if the rows have no variables.

        A record without any, as a failure may be, takes the design that is left.
        """
        says = np.ones(len(X), np.bool_)
        if table := columns_of(rows):
            carried = self._variables_in(whose, table)
        elif _lists_records(rows):
            records = (fields_of(r[0] if type(r) in (list, tuple) and r else r) for r in rows)
            each = [self._variables_in(whose, record) if record else {} for record in records]
            says, each = np.array(list(map(bool, each))), list(filter(None, each))
            shared = set(each[0]).intersection(*each) if each else ()
            carried = {name: [design[name] for design in each] for name in shared}
        else:
            return None
        if not (used := [k for k, name in enumerate(self.legend.variables) if name in carried]):
            return None
        read = self._naming.column if self._naming else _numeric_column
        names = (self.legend.variables[k] for k in used)
        told = np.column_stack([read(name, carried[name], whose) for name in names])
        places = np.empty(len(X), np.int64)
        places[says] = match(whose, told, X, np.array(used), ranges)
        places[~says] = np.setdiff1d(np.arange(len(X)), places[says])
        if (np.diff(places) != 1).any() and (~says).sum() > 1:
            raise ValueError(
                f"the rows of {whose} are not in the order asked, and row "
                f"{np.flatnonzero(~says)[0]} does not say whose it is"
            )
        return np.argsort(places)

    def _variables_in(self, whose: str, columns: Columns) -> dict[str, Any]:
        """Return those that it has. "T" is taken for "t" only if all the others are there too."""
        variables, found = self.legend.variables, columns.named(self.legend.names, whose)
        has_all = all(name in found for name in variables)
        return {name: found[name] for name in variables if has_all or name in columns.headings}

    def _rows(self, whose: str, rows: Any, names: Sequence[str], n: int) -> Floats:
        """Return a column for each name, from a table, an array or a list of answers."""
        if (table := columns_of(rows)) and names_in(table):
            columns = picked(table, names, whose)
            _require_count(whose, len(columns[0]), n)
            pairs = list(zip(names, columns, strict=True))
            for name, column in pairs:
                self._refuse_booleans([name], column)
            return np.column_stack([check.shaped(f"{k!r} in {whose}", v, (n,)) for k, v in pairs])
        is_no_list = isinstance(rows, Mapping | str) or not isinstance(rows, Iterable)
        if self._naming and is_no_list:
            given = f"{reprlib.repr(rows)}{_hint(whose)}"
            raise TypeError(f"{whose} must list an answer for each design, not {given}")
        if table:
            for name, column in zip(names, table.values, strict=False):
                self._refuse_booleans([name], column)
            rows = stacked(whose, table.values)
        if not (self._naming or _lists_records(rows)):
            values = check.shaped(whose, rows, (n, len(names)))
            self._refuse_booleans(names, rows)
            return values
        _require_count(whose, len(rows := list(rows)), n)
        if names is self._both:
            return np.reshape([self.answer("an answer", row) for row in rows], (n, len(names)))
        return np.reshape([self._numbers("an answer", row, names) for row in rows], (n, len(names)))

    def _numbers(self, whose: str, values: Any, names: Sequence[str]) -> list[float]:
        if plain := _if_plain(values, names):
            return plain
        if fields := by_name(values):
            pairs = list(zip(names, picked(fields, names, whose), strict=True))
            for name, value in pairs:
                self._refuse_booleans([name], value)
            return [float(check.shaped(f"{name!r} in {whose}", v, ())) for name, v in pairs]
        if is_a_failure(values):
            return [np.nan] * len(names)
        kind = "constraints" if names is self._g else "objectives"
        whose = f"{', '.join(names)} in {whose}" if self._naming else f"the {kind}"
        numbers: list[float] = check.shaped(whose, values, (len(names),)).tolist()
        self._refuse_booleans(names, [values])
        return numbers

    def _refuse_booleans(self, names: Sequence[str], rows: Any) -> None:
        """Raise if a constraint that has no limit is True or False. Either could mean "holds"."""
        if self._without_a_limit.isdisjoint(names):
            return
        if isinstance(rows, np.ndarray) and rows.dtype.kind in "fiu":
            return
        for name, cells in zip(
            names, np.array(rows, object).reshape(-1, len(names)).T, strict=True
        ):
            if name in self._without_a_limit and not _BOOLEANS.isdisjoint(map(type, cells)):
                raise TypeError(
                    f"the constraint {name!r} is True or False, which does not say whether it "
                    f"holds. Give a number that is at most 0 where it does, and best one that "
                    f"grows with the violation."
                )


def _numeric_column(name: str, values: Any, whose: str) -> Floats:
    return check.shaped(f"{name!r} in {whose}", values, (len(values),))


def _check_the_index(whose: str, rows: Any, designs: Any = None) -> None:
    """Raise if pandas's index shows that rows, which must be read in order, were reordered."""
    rows = next(iter(rows.values()), None) if isinstance(rows, Mapping) else rows
    if not hasattr(type(rows), "iloc"):
        return
    if hasattr(type(designs), "iloc") and designs.index.equals(rows.index):
        return
    for table in rows, designs:
        numbers = table.index.to_numpy() if hasattr(type(table), "iloc") else np.empty(0)
        is_counted = numbers.dtype.kind in "iu" and (np.diff(np.sort(numbers)) == 1).all()
        if is_counted and (np.diff(numbers.astype(int)) != 1).any():
            raise ValueError(
                f"the index of {whose if table is rows else 'designs'} shows that its rows were "
                f"reordered, and {whose} has no variables to say whose they are. Keep the "
                f"variables' columns, or restore the order with sort_index(). If the order is "
                f"right, use reset_index(drop=True)"
            )


def _each_of(rows: Any, order: Ints | None) -> list[Any]:
    if table := columns_of(rows):
        cells = zip(*map(listed, table.values), strict=True)
        rows = (dict(zip(table.headings, row, strict=True)) for row in cells)
    rows = list(rows)
    return rows if order is None else [rows[i] for i in order]


def _if_plain(values: Any, names: Sequence[str]) -> list[float] | None:
    """Return the values if they are plain floats, so that a quick model is not kept waiting."""
    kind = type(values)
    if kind is np.ndarray:
        is_plain = values.shape == (len(names),) and values.dtype.kind == "f"
        return values.tolist() if is_plain else None
    if kind is dict:
        values = list(map(values.get, names))
    elif kind not in (list, tuple):
        values = [values]
    is_plain = len(values) == len(names) and _FLOATS.issuperset(map(type, values))
    return list(values) if is_plain else None


def _lists_records(rows: Any) -> bool:
    """Return whether a sequence has records, or a failure in place of a row."""
    if isinstance(rows, np.ndarray) or hasattr(type(rows), "iloc"):
        rows = list(rows) if rows.dtype == object else ()
    kinds = set(map(type, rows)) if isinstance(rows, list | tuple) else set()
    if np.ndarray in kinds and not all(getattr(row, "ndim", 1) for row in rows):
        return True
    if tuple in kinds and any(type(row) is tuple and row and fields_of(row[0]) for row in rows):
        return True
    return not (kinds <= {list, tuple, np.ndarray} or kinds <= {float, int, bool})


def _has_no_rows(rows: Any) -> bool:
    if isinstance(rows, Mapping) and columns_of(rows):
        rows = next(iter(rows.values()))
    return isinstance(rows, Sized) and getattr(rows, "ndim", 1) != 0 and not len(rows)


def _require_count(whose: str, n_given: int, n_asked: int) -> None:
    if n_given != n_asked:
        raise ValueError(
            f"{whose} has {n_given} answers, but {n_asked} were asked for{_hint(whose)}"
        )


def _hint(whose: str) -> str:
    return ". To tell only some, give their designs too, as designs=" if whose == "F" else ""
