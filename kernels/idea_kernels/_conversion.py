"""The conversion of users' numbers, in any container, to doubles. Nothing in a value is lost."""

import reprlib
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._memory import require_room
from ._runtime import Floats, compiled_form

_PLAIN = {float, int, bool, np.float64, np.float32, np.int64, np.bool_}
_NESTS = {list, tuple}


def as_given(name: str, value: Any) -> Any:
    return value


@compiled_form(as_given)
def as_floats(name: str, value: ArrayLike) -> Floats:
    """Return a copy of `value` as C-ordered doubles. What is masked or missing becomes NaN."""
    if isinstance(value, np.ndarray):
        require_room(f"{name}, of shape {value.shape},", value.size)
    try:
        return _convert(value)
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        problem = f"{name} must be an array of real numbers, not {reprlib.repr(value)}: {error}"
        raise kind(problem) from None


def is_missing(value: object) -> bool:
    """Return whether a value is None, or what NumPy, pandas and Arrow use in its place."""
    return (
        value is None
        or value is np.ma.masked
        or type(value).__name__ in ("NAType", "NaTType")
        or getattr(value, "is_valid", None) is False
    )


def _convert(value: Any) -> Floats:
    if type(value) is not np.ndarray and type(value) not in _PLAIN:
        if isinstance(value, list | tuple):
            if not _is_plain(value):
                return np.array([_convert(entry) for entry in value], np.float64)
        elif is_missing(value):
            return np.array(np.nan)
        elif _has_a_unit(value):
            value = _pure_number(value)
    array = np.asanyarray(value)
    if array.dtype.kind == "O":
        entries = [_entry(entry) for entry in np.ma.asarray(array).ravel()]
        return np.array(entries, np.float64).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"its type is {array.dtype}")
    if type(array) is np.ndarray:
        return np.array(array, np.float64, order="C")
    return np.array(np.ma.filled(array.astype(np.float64), np.nan), order="C")


def _is_plain(values: list[Any] | tuple[Any, ...]) -> bool:
    kinds = set(map(type, values))
    if kinds == {np.ndarray}:
        return True
    return kinds <= _PLAIN or (kinds <= _NESTS and set(map(type, chain(*values))) <= _PLAIN)


def _entry(value: Any) -> float:
    if type(value) in _PLAIN:
        return float(value)
    if is_missing(value):
        return np.nan
    if isinstance(value, complex | np.complexfloating):
        raise TypeError("it is complex")
    return float(_pure_number(value) if _has_a_unit(value) else value)


def _has_a_unit(value: object) -> bool:
    """Detect a quantity of pint, astropy, unyt or quantities, but not a table's column "unit"."""
    is_quantity = any(hasattr(type(value), name) for name in ("unit", "units", "in_units"))
    return is_quantity and _unit_of(value) is not None


def _unit_of(quantity: object) -> object:
    return getattr(quantity, "units", getattr(quantity, "unit", None))


def _pure_number(quantity: Any) -> Any:
    """Return a ratio such as mm/m as a number. Refuse any other unit: the right one is unknown."""
    try:
        pure = quantity.to("")
        return pure.magnitude if hasattr(pure, "magnitude") else pure.value
    except Exception:  # Each library has errors of its own.
        unit = str(_unit_of(quantity))
        raise TypeError(f"it has the unit {unit!r}: convert it, and give the bare number") from None
