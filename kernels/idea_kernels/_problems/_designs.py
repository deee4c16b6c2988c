"""The named tuple in which a user's compiled function gets a design, and the way back to a row.

Each set of variables needs code of its own. That is written from their columns' numbers alone.
"""

import functools
from collections import namedtuple
from typing import Any, NamedTuple

import numba
import numpy as np

from .._runtime import Floats


class Field(NamedTuple):
    """One variable."""

    name: str
    columns: int | tuple[int, int]  # the one of a single value, or the start and stop of an array
    dtype: str  # "float64", "int64" or "bool"
    options: tuple[Any, ...] = ()  # which the column's value counts, all of one type


class Form:
    """The compiled functions between a row of X and what a model gets: without fields, the row.

    `unpack(row, scratch)` copies any arrays into the `scratch`, so the model may write to them.
    `pack(design, row)` returns whether the design has the right lengths.
    """

    def __init__(self, fields: tuple[Field, ...], arg_types: Any) -> None:
        self.arg_types, self.is_named = arg_types, bool(fields)
        names: dict[str, Any] = {"np": np, "copy": copy_row, "index": _index_of}
        names |= {f"options_{i}": field.options for i, field in enumerate(fields)}
        self.design = names["Design"] = _design_type(tuple(field.name for field in fields))
        exec(_source(fields) if fields else _WITHOUT_NAMES, names)
        self.unpack, self.pack = numba.njit(names["unpack"]), numba.njit(names["pack"])


form_of = functools.lru_cache(maxsize=32)(Form)


@functools.cache
def _design_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Design", names)


_SCRATCH = {"float64": 0, "int64": 1, "bool": 2}
_WITHOUT_NAMES = """
def unpack(row, scratch):
    copy(row, scratch[0])
    return scratch[0]

def pack(design, row):
    return copy(design, row)
"""


def _source(fields: tuple[Field, ...]) -> str:
    """Return the source of `unpack` and `pack` for these variables."""
    copies, values, stores, fits = [], [], [], ["True"]
    for i, (_, columns, dtype, options) in enumerate(fields):
        if isinstance(columns, tuple):
            own = f"[{columns[0]}:{columns[1]}]"
            values.append(f"scratch[{_SCRATCH[dtype]}]{own}")
            copies.append(f"    copy(row{own}, {values[-1]})\n")
            fits.append(f"copy(design[{i}], row{own})")
        elif options:
            values.append(f"options_{i}[int(row[{columns}])]")
            stores.append(f"    row[{columns}] = index(options_{i}, design[{i}])\n")
        else:
            values.append(f"np.{dtype}(row[{columns}])")
            stores.append(f"    row[{columns}] = design[{i}]\n")
    return (
        f"def unpack(row, scratch):\n{''.join(copies)}    return Design({', '.join(values)})\n"
        f"def pack(design, row):\n{''.join(stores)}"
        f"    return len(design) == {len(fields)} and {' and '.join(fits)}\n"
    )


@numba.njit
def new_scratch(width: int) -> tuple[Floats, Any, Any]:
    return np.empty(width), np.empty(width, np.int64), np.empty(width, np.bool_)


@numba.njit
def copy_row(values: Any, row: Any) -> bool:
    """Copy as many values into a row as fit. Return whether their number is the row's length."""
    for k in range(min(len(values), len(row))):
        row[k] = values[k]
    return len(values) == len(row)


@numba.njit
def _index_of(options: Any, value: Any) -> int:
    for place in range(len(options)):
        if options[place] == value:
            return place
    return -1
