"""The designs that answers carry with them, by which they find their places."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from idea_kernels._conversion import as_floats
from idea_kernels._runtime import Floats, Ints

from .._tables import Columns, fields_of, listed, places_of
from ._legend import Legend
from ._matching import matched

Carried = dict[str, Any]  # a column for each variable that is there

_UNSAID = object()


def carried_by_table(legend: Legend, whose: str, table: Columns, X: Floats) -> Carried:
    return _by_name(legend, whose, table) or _by_values(legend, table, X)


def carried_by_records(legend: Legend, whose: str, rows: list[Any]) -> Carried:
    """Rows that carry none, as a failure may not, are taken to stand in their places."""
    records = (fields_of(r[0] if type(r) in (list, tuple) and r else r) for r in rows)
    designs = [_by_name(legend, whose, record) if record else {} for record in records]
    shared = set(legend.variables).intersection(*filter(None, designs))
    names = shared if any(designs) else ()
    return {name: [design.get(name, _UNSAID) for design in designs] for name in names}


def places_among(legend: Legend, whose: str, carried: Carried, X: Floats, ranges: Floats) -> Ints:
    """For each answer, its row of X."""
    used = np.flatnonzero([name in carried for name in legend.variables])
    some, columns = carried[legend.variables[int(used[0])]], []
    says = np.array([v is not _UNSAID for v in some] if type(some) is list else [True] * len(X))
    for name in (legend.variables[k] for k in used.tolist()):
        column = carried[name] if says.all() else [v for v in carried[name] if v is not _UNSAID]
        columns.append(legend.column(name, column, whose))
    places = np.empty(len(X), np.int64)
    places[says] = matched(whose, np.column_stack(columns), X, used, ranges)
    places[~says] = np.setdiff1d(np.arange(len(X)), places[says])
    if (np.diff(places) != 1).any() and (~says).sum() > 1:
        raise ValueError(
            f"the rows of {whose} are not in the order asked, and row "
            f"{np.flatnonzero(~says)[0]} does not say whose it is"
        )
    return places


def _by_name(legend: Legend, whose: str, columns: Columns) -> Carried:
    """Among other outputs, "T" is hardly the variable "t", unless all the others are there."""
    variables, found = legend.variables, columns.named(legend.names, whose)
    found = found if found.keys() & set(variables) else _nested_in(columns, variables)
    has_all = all(name in found for name in variables)
    return {name: found[name] for name in variables if has_all or name in columns.headings}


def _by_values(legend: Legend, table: Columns, X: Floats) -> Carried:
    """A column that has just a variable's values, all different, is it by another name."""
    values, found = (*legend.objectives, *legend.constraints), {}
    if len(table.values) > len(values):
        ours = places_of(values, table.headings, "").values()
        known = {np.sort(x).tobytes(): k for k, x in enumerate(X.T) if len(set(x)) == len(x) > 2}
        for place in set(range(len(table.values))) - set(ours):
            with suppress(LookupError, TypeError, ValueError):
                k = known[np.sort(column := as_floats("", table.values[place])).tobytes()]
                if not legend.integer[k]:
                    found[legend.variables[k]] = column
    return found


def _nested_in(columns: Columns, variables: Sequence[str]) -> Carried:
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
