"""Turns what users pass into the one kind of array that kernels are compiled for."""

import difflib
import math
import os
import reprlib
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .._runtime import Floats

MAX_OBJECTIVES = 500
MAX_ROWS = 20_000_000


def machine_memory() -> int:
    """In bytes."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows does not say
        return 32 * 2**30


def as_floats(name: str, value: ArrayLike) -> Floats:
    """A copy of `value` as C-ordered doubles. None, and an entry under a mask, become NaN."""
    try:
        array = np.asanyarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        if type(array) is np.ndarray:
            return np.array(array, np.float64, order="C")
        return np.array(np.ma.filled(array.astype(np.float64), np.nan), order="C")
    except (TypeError, ValueError, OverflowError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        problem = f"{name} must be an array of real numbers, not {reprlib.repr(value)}: {error}"
        raise kind(problem) from None


def as_points(name: str, value: ArrayLike, *, finite: bool = True) -> Floats:
    """A matrix with a row for each point and a column for each objective."""
    points = as_floats(name, value)
    if points.ndim != 2 or points.shape[1] == 0:
        raise ValueError(f"{name} must have shape (n_points, n_obj), not {points.shape}")
    if len(points) > MAX_ROWS or points.shape[1] > MAX_OBJECTIVES:
        raise ValueError(
            f"{name} has shape {points.shape}; "
            f"the limits are {MAX_ROWS:,} rows and {MAX_OBJECTIVES} columns"
        )
    if finite:
        require(name, points, np.isfinite(points), "finite")
    return points


def require(name: str, array: Floats, holds: ArrayLike, quality: str) -> None:
    """Name the first entry of `array` for which a condition fails."""
    if not np.all(holds):
        where = tuple(np.argwhere(np.logical_not(holds))[0])
        index = f"[{', '.join(map(str, where))}]" if where else ""
        raise ValueError(f"{name} must be {quality}, but {name}{index} is {array[where]}")


def count(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """A whole number. A float such as 1e5 will do."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    number = int(math.floor(value))  # noqa: RUF046  (NumPy's floor keeps its own type)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and number > most:
        raise ValueError(f"{name} is {value}; the limit is {most:,}")
    return number


def choice(name: str, value: object, known: Collection[str]) -> str:
    """One of the `known` names, in any letter case."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    wanted = value.strip().lower()
    if wanted in known:
        return wanted
    if nearest := difflib.get_close_matches(wanted, known):
        raise ValueError(f"unknown {name} {value!r}; the nearest are: {', '.join(nearest)}")
    raise ValueError(f"unknown {name} {value!r}; choose from: {', '.join(known)}")
