"""Reads tables and records by name, whichever library made them. None of those is imported."""

import dataclasses
import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._conversion import as_floats

from .text import from_csv_cell

_MOST_NAMED = 30  # columns, in a message
_NAMELESS = {list, tuple, float, int, str}
_GAPS, _REMARK = re.compile(r"(?<=\w)[\s_-]+(?=\w)"), re.compile(r"\s*(\(.*\)|\[.*\])$")


class OwnTable:
    """The base class of `Result` and `Population`, by which `columns_of` recognises them."""

    __slots__ = ()

    def _columns(self) -> dict[str, list[Any]]:
        raise NotImplementedError


class Columns(NamedTuple):
    """The columns of a table, or the fields of a single record."""

    headings: Sequence[Hashable]
    values: Sequence[Any]

    @property
    def names(self) -> list[str]:
        """The headings that are not mere numbers."""
        return [name for name in self.headings if isinstance(name, str)]

    def find(self, names: Sequence[str], arg_name: str) -> dict[str, Any]:
        """Return by name the column or field for each of `names` that matches a heading."""
        places = places_of(names, self.headings, arg_name)
        return {name: self.values[places[name]] for name in names if name in places}

    def require(self, names: Sequence[str], arg_name: str) -> list[Any]:
        """Return the column or field for each of `names`, in order, or raise if one is missing."""
        found = self.find(names, arg_name)
        if lacking := [name for name in names if name not in found]:
            headings = list_headings(self.headings)
            advice = "" if found else ". Rename them, or give bare values to be read in order"
            raise ValueError(f"{arg_name} lacks {lacking[0]!r}; {headings}{advice}")
        return list(found.values())


def list_headings(headings: Sequence[Hashable]) -> str:
    shown = ", ".join(map(repr, headings[:_MOST_NAMED])) or "no names"
    return f"it has {shown}" + " and more" * (len(headings) > _MOST_NAMED)


def columns_of(table: Any) -> Columns | None:
    """Return the columns of pandas, Polars, Arrow, astropy, a structured array or a dict."""
    if type(table) in _NAMELESS or (type(table) is np.ndarray and not table.dtype.names):
        return None
    table = table._columns() if isinstance(table, OwnTable) else table
    if is_pandas(table):
        if table.ndim != 2:
            return None
        levels = [name for name in table.index.names if name and name not in table.columns]
        values = [table.iloc[:, k] for k in range(table.shape[1])]
        values += map(table.index.get_level_values, levels)
        return Columns([*table.columns, *levels], values)
    if isinstance(table, np.ndarray):
        headings = table.dtype.names if table.ndim == 1 else None
    elif isinstance(table, Mapping):
        headings = tuple(table) if all(map(_is_a_column, table.values())) else None
        indexes = [column.index for column in table.values() if is_pandas(column)]
        if headings and not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the columns have different indexes: join them in one DataFrame")
    else:
        found = (getattr(table, name, None) for name in ("column_names", "colnames", "columns"))
        headings = next((tuple(each) for each in found if each is not None), None)
    return Columns(headings, [table[name] for name in headings]) if headings else None


def is_pandas(value: object) -> bool:
    return hasattr(type(value), "iloc")


def _is_a_column(values: object) -> bool:
    is_arrows = hasattr(type(values), "to_pylist")
    is_flat = len(getattr(values, "shape", ())) == 1
    return isinstance(values, list | tuple | range) or is_arrows or is_flat


def fields_of(record: Any) -> Columns | None:
    """Return the fields of a dict, Series, named tuple, dataclass or structured row.

    A record whose fields are only numbered has none, unless it is a dict.
    """
    if type(record) in _NAMELESS or type(record) is np.ndarray:
        return None
    record = vars(record) if isinstance(record, SimpleNamespace) else record
    if isinstance(record, Mapping):
        return Columns(tuple(record), tuple(record.values()))
    if is_pandas(record):
        fields = Columns(tuple(record.keys()), tuple(record))
        return fields if record.ndim == 1 and fields.names else None
    if dataclasses.is_dataclass(record):
        names = [field.name for field in dataclasses.fields(record)]
        return Columns(names, [getattr(record, name) for name in names])
    if isinstance(record, np.void | np.ma.mvoid) and record.dtype.names:
        return Columns(record.dtype.names, [record[name] for name in record.dtype.names])
    if hasattr(type(record), "keys"):
        return Columns(keys := tuple(record.keys()), [record[key] for key in keys])
    return Columns(record._fields, record) if hasattr(record, "_fields") else None


def as_list(column: Any) -> list[Any]:
    """Return a column as a list of Python's own values."""
    for method in "to_pylist", "tolist":
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)


def in_order(arg_name: str, values: Any, names: Sequence[str] | None) -> Any:
    """Return a record's values in the order of `names`. Values without names pass unchanged."""
    if not (fields := fields_of(values)):
        return values
    if names is None:
        raise ValueError(f"{arg_name} is by name, but what it belongs to has no names")
    return fields.require(names, arg_name)


def columns_in_order(arg_name: str, rows: Any, names: Sequence[str] | None) -> Any:
    """Return rows with a column for each name, from a table, a list of records or bare rows."""
    if table := columns_of(rows):
        columns = table.require(names, arg_name) if names and table.names else table.values
        return np.column_stack([as_floats(arg_name, column) for column in columns])
    if names and isinstance(rows, list | tuple) and rows and fields_of(rows[0]):
        return [in_order(arg_name, row, names) for row in rows]
    return in_order(arg_name, rows, names) if names else rows


def numbered(letter: str, n: int) -> tuple[str, ...]:
    """Return the names that stand in where a problem has none, such as f1 and f2."""
    return tuple(f"{letter}{k + 1}" for k in range(n))


def _trim(text: str) -> str:
    return unicodedata.normalize("NFKC", from_csv_cell(text.strip())).strip()


def _fold(text: str) -> str:
    """Normalise a heading, so that "Max stress", "max_stress" and "MAX-STRESS " are equal."""
    return _GAPS.sub("_", _trim(text)).casefold()


# How a heading is read, and how a name is, from the strictest way on. A name keeps its remark,
# since "mass (g)" is not "mass (kg)".
_READINGS = (str, str), (_trim, _trim), (_fold, _fold), (lambda h: _REMARK.sub("", _fold(h)), _fold)


def places_of(names: Sequence[str], headings: Sequence[Hashable], arg_name: str) -> dict[str, int]:
    """Map each name to its heading's index, if any. A heading may differ in case or add a unit."""
    try:
        return _places_of(tuple(names), tuple(headings))
    except LookupError as doubt:
        raise ValueError(f"{arg_name} has {doubt.args[0]}") from None


@functools.lru_cache(maxsize=64)
def _places_of(names: tuple[str, ...], headings: tuple[Hashable, ...]) -> dict[str, int]:
    places: dict[str, int] = {}
    free = {place: text for place, text in enumerate(headings) if isinstance(text, str)}
    for read_heading, read_name in _READINGS:
        offered, wanted = defaultdict(list), defaultdict(list)
        for place, text in free.items():
            offered[read_heading(text)].append(place)
        for name in names:
            if name not in places:
                wanted[read_name(name)].append(name)
        for key in (key for key in wanted if key in offered):
            (name, *rivals), (place, *others) = wanted[key], offered[key]
            if others:
                raise LookupError(f"two columns named {name}: {free[place]!r}, {free[others[0]]!r}")
            if rivals:
                raise LookupError(f"{free[place]!r}, which may mean {name!r} or {rivals[0]!r}")
            places[name] = place
            del free[place]
    return places
