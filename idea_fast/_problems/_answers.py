"""What a model says of its designs, in whichever form, as F and the constraints' values."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._conversion import as_floats, is_missing
from idea_kernels._runtime import Floats, Ints

from .._support import check, warn
from .._tables import Columns, columns_of, fields_of, listed, names_in, picked, places_of
from ._legend import Legend
from ._matching import matched
from ._options import Options

_FLOATS, _BOOLEANS = {float, np.float64}, {bool, np.bool_}
_UNSAID = object()


def is_a_failure(answer: object) -> bool:
    """One NaN, or the like, in place of all the values."""
    if type(answer) in (list, tuple):
        return False
    is_a_number = isinstance(answer, float | np.floating) or getattr(answer, "shape", 0) == ()
    if is_a_number and fields_of(answer) is None:
        return not math.isfinite(as_floats("an answer", answer))  # type: ignore[arg-type]
    return is_missing(answer)


class _Part(NamedTuple):
    values: Floats
    designs: dict[str, Any]  # a column for each variable that it carries


class Reader:
    """Reads by name whatever has any of the legend's names, and the rest by position."""

    def __init__(self, legend: Legend, *, is_named: bool) -> None:
        self._legend, self._is_named, self._said = legend, is_named, set[str]()
        self._values: Sequence[str] = *legend.objectives, *legend.constraints

    def answer(self, whose: str, answer: Any) -> list[float]:
        """f and then g, from f, from a pair (f, g), or from one record with every name."""
        objectives, constraints = self._legend.objectives, self._legend.constraints
        if not constraints:
            return self._numbers(whose, answer, objectives)
        if type(answer) is dict or self._fields(whose, answer, objectives) or is_a_failure(answer):
            return self._numbers(whose, answer, self._values)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            f, g = answer
            return self._numbers(whose, f, objectives) + self._numbers(whose, g, constraints)
        if self._is_named:
            raise ValueError(
                f"with constraints, {whose} must be a pair (f, g) or a dict of all the names, "
                f"not {reprlib.repr(answer)}"
            )
        raise ValueError(f"with n_constr={len(constraints)}, fun must return a pair (f, g)")

    def answers(self, whose: str, answer: Any, n: int) -> tuple[Floats, Floats]:
        """From a vectorised function."""
        objectives, constraints = self._legend.objectives, self._legend.constraints
        if not constraints:
            return self._part(f"{whose} objectives", answer, objectives, n).values, np.empty((n, 0))
        if self._table(whose, answer, constraints):
            answer = answer, answer
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError(f"with n_constr={len(constraints)}, fun must return a pair (f, g)")
        return (
            self._part(f"{whose} objectives", answer[0], objectives, n).values,
            self._part(f"{whose} constraints", answer[1], constraints, n).values,
        )

    def told(self, F: Any, G: Any, X: Floats, ranges: Floats) -> tuple[Floats, Floats]:
        """In the order of X, from whole answers or from F and G apart."""
        objectives, constraints = self._legend.objectives, self._legend.constraints
        if constraints and G is None and not (self._is_named or self._table("F", F, constraints)):
            raise ValueError(f"n_constr is {len(constraints)}, so tell needs G as well as F")
        if G is not None and not (constraints or self._is_named):
            check.shaped("G (n_constr=0)", G, (len(X), 0))
        given = [("F", F, self._values)]
        if constraints and G is not None:
            given = [("F", F, objectives), (f"G (n_constr={len(constraints)})", G, constraints)]

        in_order, moved, blind = [], [], []
        for whose, rows, names in given:
            values, designs = self._part(whose, rows, names, len(X))
            if not (designs := designs or self._carried_unnamed(rows, X)):
                self._heed_the_index(whose, rows)
                blind.append(whose[0])
            elif (np.diff(places := self._places(whose, designs, X, ranges)) != 1).any():
                values = values[np.argsort(places)]
                moved.append(whose[0])
            in_order.append(values)
        if moved and blind:
            raise ValueError(
                f"the rows of {moved[0]} are not in the order asked, and those of {blind[0]} do "
                f"not say whose they are: tell one table that has both"
            )
        if not constraints:
            return in_order[0], np.empty((len(X), 0))
        F, G = in_order if len(given) == 2 else np.hsplit(in_order[0], [len(objectives)])
        return np.ascontiguousarray(F), np.ascontiguousarray(G)

    def _part(self, whose: str, rows: Any, names: Sequence[str], n: int) -> _Part:
        is_whole = len(names) > len(self._legend.objectives) and names is self._values
        if table := self._table(whose, rows, names):
            columns = dict(zip(names, picked(table, names, whose), strict=True))
            _require_count(whose, len(columns[names[0]]), n)
            each = [check.shaped(f"{k!r} in {whose}", v, (n,)) for k, v in columns.items()]
            self._heed_booleans(names, (listed(column[:1])[0] for column in columns.values()))
            return _Part(np.column_stack(each), self._carried(whose, table))
        if self._is_named and (isinstance(rows, Mapping | str) or not isinstance(rows, Iterable)):
            raise TypeError(
                f"{whose} must list an answer for each design, not {reprlib.repr(rows)}"
            )
        if table := columns_of(rows):
            self._heed_foreign(whose, table, names)
            rows = np.column_stack([as_floats(whose, column) for column in table.values])
        if not (self._is_named or _needs_a_closer_look(rows)):
            values = check.shaped(whose, rows, (n, len(names)))
            self._heed_booleans(names, rows[0] if names is self._legend.constraints and n else ())
            return _Part(values, {})

        _require_count(whose, len(rows := list(rows)), n)
        read = [
            self.answer("an answer", row) if is_whole else self._numbers("an answer", row, names)
            for row in rows
        ]
        return _Part(np.reshape(read, (n, len(names))), self._carried_by_each(whose, rows))

    def _table(self, whose: str, rows: Any, names: Sequence[str]) -> Columns | None:
        table = columns_of(rows)
        return table if table and table.named(names, whose) else None

    def _fields(self, whose: str, values: Any, names: Sequence[str]) -> Columns | None:
        fields = fields_of(values)
        is_by_name = fields and (isinstance(values, Mapping) or fields.named(names, whose))
        return fields if is_by_name else None

    def _numbers(self, whose: str, values: Any, names: Sequence[str]) -> list[float]:
        if plain := _if_plain(values, names):
            return plain
        if fields := self._fields(whose, values, names):
            values = picked(fields, names, whose)
            self._heed_booleans(names, values)
            return [
                v if isinstance(v, float) else float(check.shaped(f"{name!r} in {whose}", v, ()))
                for name, v in zip(names, values, strict=True)
            ]
        if is_a_failure(values):
            return [np.nan] * len(names)
        self._heed_foreign(whose, fields_of(values), names)
        kind = "constraints" if names is self._legend.constraints else "objectives"
        whose = f"{', '.join(names)} in {whose}" if self._is_named else f"the {kind}"
        numbers: list[float] = check.shaped(whose, values, (len(names),)).tolist()
        self._heed_booleans(names, values if names is self._legend.constraints else ())
        return numbers

    def _carried(self, whose: str, columns: Columns) -> dict[str, Any]:
        """Among other outputs, "T" is hardly the variable "t", unless all the others are there."""
        variables = self._legend.variables
        found = columns.named((*variables, *self._values), whose)
        found = found if found.keys() & set(variables) else _nested_in(columns, variables)
        has_all = all(name in found for name in variables)
        return {name: found[name] for name in variables if has_all or name in columns.headings}

    def _carried_unnamed(self, rows: Any, X: Floats) -> dict[str, Any]:
        """A column that has just a variable's values, all different, is it by another name."""
        table, found = columns_of(rows), {}
        if table and len(table.values) > len(self._values):
            ours = places_of(self._values, table.headings, "").values()
            known = {
                np.sort(x).tobytes(): k for k, x in enumerate(X.T) if len(set(x)) == len(x) > 2
            }
            for place in set(range(len(table.values))) - set(ours):
                with suppress(LookupError, TypeError, ValueError):
                    k = known[np.sort(values := as_floats("", table.values[place])).tobytes()]
                    if not self._legend.integer[k]:
                        found[self._legend.variables[k]] = values
        return found

    def _carried_by_each(self, whose: str, rows: list[Any]) -> dict[str, Any]:
        """Rows that carry none, as a failure may not, are taken to stand in their places."""
        records = (fields_of(r[0] if type(r) in (list, tuple) and r else r) for r in rows)
        designs = [self._carried(whose, record) if record else {} for record in records]
        shared = set(self._legend.variables).intersection(*filter(None, designs))
        names = shared if any(designs) else ()
        return {name: [design.get(name, _UNSAID) for design in designs] for name in names}

    def _places(self, whose: str, designs: dict[str, Any], X: Floats, ranges: Floats) -> Ints:
        legend, columns = self._legend, []
        used = np.flatnonzero([name in designs for name in legend.variables])
        some = designs[legend.variables[int(used[0])]]
        says = np.array([v is not _UNSAID for v in some] if type(some) is list else [True] * len(X))
        for name in (legend.variables[k] for k in used.tolist()):
            column = designs[name]
            if not says.all():
                column = [value for value in column if value is not _UNSAID]
            columns.append(column_of(legend, name, column, whose, "{}[{}][{!r}]"))
        places = np.empty(len(X), np.int64)
        places[says] = matched(whose, np.column_stack(columns), X, used, ranges)
        places[~says] = np.setdiff1d(np.arange(len(X)), places[says])
        if (np.diff(places) != 1).any() and (~says).sum() > 1:
            raise ValueError(
                f"the rows of {whose} are not in the order asked, and row "
                f"{np.flatnonzero(~says)[0]} does not say whose it is"
            )
        return places

    def _heed_booleans(self, names: Sequence[str], values: Any) -> None:
        if not self._legend.constraints or not isinstance(values, Iterable | bool | np.bool_):
            return
        values = [values] if np.isscalar(values) or getattr(values, "shape", None) == () else values
        for name, value in zip(names, values, strict=False):
            is_bare = name in self._legend.constraints and name not in self._legend.limits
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

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            warn(message)
            self._said.add(message)


def _nested_in(columns: Columns, variables: Sequence[str]) -> dict[str, Any]:
    """As in {"design": {...}, "mass": 3}, or in a column of such dicts."""
    for value in columns.values:
        if isinstance(value, Mapping) and value.keys() >= set(variables):
            return dict(value)
        if type(value) is list or len(getattr(value, "shape", ())) == 1:
            cells = (
                listed(value) if len(value) and isinstance(listed(value[:1])[0], Mapping) else []
            )
            if cells and all(isinstance(c, Mapping) and c.keys() >= set(variables) for c in cells):
                return {name: [cell[name] for cell in cells] for name in variables}
    return {}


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


def _require_count(whose: str, n_given: int, n_asked: int) -> None:
    if n_given != n_asked:
        raise ValueError(f"{whose} has {n_given} answers, but {n_asked} were asked for")


def column_of(legend: Legend, name: str, values: Any, whose: str, form: str) -> Floats:
    """A variable's values as X has them. An entry is named by `form`."""
    if name not in legend.options:
        return check.shaped(f"{name!r} in {whose}", values, (len(values),))
    options = Options(legend.options[name], legend.labels_of(name))
    cells = enumerate(listed(values))
    return np.array([options.place_of(form.format(whose, i, name), v) for i, v in cells], float)
