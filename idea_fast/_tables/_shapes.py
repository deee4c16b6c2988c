"""Tables and records, whichever library made them. None of those is imported."""

import dataclasses
import reprlib
from collections.abc import Hashable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._conversion import as_floats
from idea_kernels._runtime import Floats, Mask

from .._support import check
from ._headings import places_of

_NAMELESS = {list, tuple, float, int, str}


class Columns(NamedTuple):
    """Of a table, each a sequence; or of a record, each one value."""

    headings: Sequence[Hashable]
    values: Sequence[Any]

    def named(self, names: Sequence[str], whose: str) -> dict[str, Any]:
        """Those of the names that it has."""
        places = places_of(names, self.headings, whose)
        return {name: self.values[places[name]] for name in names if name in places}


def columns_of(table: Any) -> Columns | None:
    """Of pandas, Polars, Arrow, astropy, a structured array, or a dict of columns."""
    if type(table) in _NAMELESS or (type(table) is np.ndarray and not table.dtype.names):
        return None
    if hasattr(type(table), "iloc"):
        if table.ndim != 2:
            return None
        levels = [name for name in table.index.names if name and name not in table.columns]
        values = [table.iloc[:, k] for k in range(table.shape[1])]
        return Columns(
            [*table.columns, *levels],
            values + [table.index.get_level_values(name) for name in levels],
        )
    if isinstance(table, np.ndarray):
        headings = table.dtype.names if table.ndim == 1 else None
    elif isinstance(table, Mapping):
        is_table = table and all(_is_a_column(column) for column in table.values())
        headings = tuple(table) if is_table else None
        indexes = [each.index for each in table.values() if hasattr(type(each), "iloc")]
        if is_table and not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the columns have different indexes: join them in one DataFrame")
    else:
        found = (getattr(table, name, None) for name in ("column_names", "colnames", "columns"))
        headings = next((tuple(each) for each in found if each is not None), None)
    return None if not headings else Columns(headings, [table[name] for name in headings])


def _is_a_column(values: object) -> bool:
    if isinstance(values, list | tuple | range) or hasattr(type(values), "to_pylist"):  # Arrow's
        return True
    return len(getattr(values, "shape", ())) == 1


def fields_of(record: Any) -> Columns | None:
    """Of a dict, a Series, a named tuple, a dataclass or a row of a structured array."""
    if type(record) in _NAMELESS or type(record) is np.ndarray:
        return None
    if isinstance(record, SimpleNamespace):
        record = vars(record)
    if isinstance(record, Mapping):
        return Columns(tuple(record), tuple(record.values()))
    if hasattr(type(record), "keys"):
        is_series = hasattr(type(record), "iloc")
        keys = tuple(record.keys())
        if is_series and record.ndim != 1:
            return None
        return Columns(keys, tuple(record) if is_series else [record[key] for key in keys])
    if dataclasses.is_dataclass(record):
        names = [field.name for field in dataclasses.fields(record)]
        return Columns(names, [getattr(record, name) for name in names])
    if isinstance(record, np.void | np.ma.mvoid) and record.dtype.names:
        return Columns(record.dtype.names, [record[name] for name in record.dtype.names])
    return Columns(record._fields, record) if hasattr(record, "_fields") else None


def by_name(record: Any) -> Columns | None:
    """Return a record's fields if it must be read by name, as a dict or whatever has names must."""
    fields = fields_of(record)
    return fields if isinstance(record, Mapping) or names_in(fields) else None


def stacked(whose: str, columns: Sequence[Any]) -> Floats:
    return np.column_stack([as_floats(whose, column) for column in columns])


def picked(columns: Columns, names: Sequence[str], whose: str) -> list[Any]:
    """The value of each name."""
    found = columns.named(names, whose)
    if lacking := [name for name in names if name not in found]:
        headings = reprlib.repr(list(columns.headings))
        advice = "" if found else ". Rename them, or give bare values to have them read in order"
        raise ValueError(f"{whose} lacks {lacking[0]!r}; it has {headings}{advice}")
    return list(found.values())


def listed(column: Any) -> list[Any]:
    """As Python's own values."""
    for method in "to_pylist", "tolist":
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)


def names_in(columns: Columns | None) -> list[str] | None:
    """Its headings, unless they are mere numbers."""
    headings = [] if columns is None else columns.headings
    return [name for name in headings if isinstance(name, str)] or None


def in_order(whose: str, values: Any, names: Sequence[str] | None) -> Any:
    """Return a value for each name if the values have names, and otherwise them as they are."""
    if not (fields := by_name(values)):
        return values
    if names is None:
        raise ValueError(f"{whose} is by name, but what it belongs to has no names")
    return picked(fields, names, whose)


def senses(maximize: Any, n_obj: int) -> Mask:
    """Return `maximize` as a boolean for each objective of a problem without names."""
    names = [f"f{k + 1}" for k in range(n_obj)]
    return check.flags("maximize", in_order("maximize", maximize, names), n_obj, "objective")


def aligned(xl: Any, xu: Any, integrality: Any) -> list[Any]:
    """Those that have names, in the order of the first that has."""
    given = {"xl": xl, "xu": xu, "integrality": integrality}
    names = next(filter(None, (names_in(fields_of(each)) for each in given.values())), None)
    return [in_order(whose, values, names) if names else values for whose, values in given.items()]


def columns_in_order(whose: str, rows: Any, names: Sequence[str] | None) -> Any:
    """The same for a table, or for each of a list of records."""
    if table := columns_of(rows):
        is_named = names and names_in(table)
        return stacked(whose, picked(table, names or (), whose) if is_named else table.values)

    def values_of(row: Any) -> Any:
        return picked(own, names, whose) if names and (own := by_name(row)) else row

    is_a_list = isinstance(rows, list | tuple) and rows and fields_of(rows[0])
    return list(map(values_of, rows)) if is_a_list else values_of(rows)
