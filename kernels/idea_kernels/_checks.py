"""The checks that turn what users pass into the one kind of array that kernels are compiled for.

Compiled callers get the same checks. Their arguments have the right types already.
"""

import difflib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._conversion import as_floats, as_given
from ._runtime import Floats, Mask, compiled_form, kernel, step
from ._selection import unit_rows

MAX_OBJECTIVES = 500
MAX_ROWS = 20_000_000


class Refusal(ValueError):
    """Makes a plain ValueError from a template and values, which compiled code cannot format."""

    def __new__(cls, *facts: Any) -> Any:
        return ValueError(cls.describe(*facts))

    @staticmethod
    def describe(template: str, /, *values: Any) -> str:
        return template.format(*values)


class _BadEntry(Refusal):
    @staticmethod
    def describe(name: str, /, *facts: Any) -> str:
        quality, detail, shape, place, value = facts
        index = f"[{', '.join(map(str, np.unravel_index(place, shape)))}]" if shape else ""
        shown = str(value).removesuffix(".0")
        return f"{name} must be {quality.format(detail)}, but {name}{index} is {shown}"


class _Unknown(Refusal):
    @staticmethod
    def describe(name: str, /, *facts: Any) -> str:
        value, known = facts
        if nearest := difflib.get_close_matches(value.strip().lower(), known):
            return f"unknown {name} {value!r}; the nearest are: {', '.join(nearest)}"
        return f"unknown {name} {value!r}; choose from: {', '.join(known)}"


@compiled_form(as_given)
def as_number(name: str, value: ArrayLike) -> float:
    if (array := as_floats(name, value)).ndim:
        raise ValueError(f"{name} must be one finite number, not {value!r}")
    return float(array)


@step
def as_points(name: str, value: ArrayLike, *, finite: bool = True) -> Floats:
    """Return a checked matrix with a row for each point and a column for each objective."""
    points = as_floats(name, value)
    if points.ndim != 2 or points.shape[1] == 0:
        raise Refusal("{} must have shape (n_points, n_obj), not {}", name, points.shape)
    if len(points) > MAX_ROWS or points.shape[1] > MAX_OBJECTIVES:
        problem = "{} has shape {}; the limits are {:,} rows and {} columns"
        raise Refusal(problem, name, points.shape, MAX_ROWS, MAX_OBJECTIVES)
    if finite:
        require(name, points, np.isfinite(points), "finite")
    return points


@step
def as_alike(F: ArrayLike, name: str, others: ArrayLike) -> tuple[Floats, Floats]:
    """Return F and the points to which its rows are compared, checked to have the same columns."""
    F, others = as_points("F", F), as_points(name, others)
    if F.shape[1] != others.shape[1]:
        problem = "{} must have rows of {}, as F has, not shape {}"
        raise Refusal(problem, name, F.shape[1], others.shape)
    if len(F) > 0 and len(others) == 0:
        raise Refusal("{} must have at least one row", name)
    return F, others


@step
def as_units(directions: Floats) -> Floats:
    units, has_direction = unit_rows_or_zeros(directions)
    if not has_direction.all():
        raise Refusal("directions[{}] is all zeros, which is no direction", has_direction.argmin())
    return units


@step
def unit_rows_or_zeros(points: Floats) -> tuple[Floats, Mask]:
    """Return the rows at unit length, zero rows as the diagonal, and a mask of the nonzero."""
    scaled, has_direction = _divide_by_largest(points)
    return unit_rows(scaled), has_direction


@kernel
def _divide_by_largest(points: Floats) -> tuple[Floats, Mask]:
    """Return each row over its largest magnitude, so no square overflows, and a nonzero mask."""
    scaled, is_nonzero = np.empty(points.shape), np.empty(len(points), np.bool_)
    for i in range(len(points)):
        largest = 0.0
        for value in points[i]:
            largest = max(largest, abs(value))
        for k in range(points.shape[1]):
            scaled[i, k] = points[i, k] / largest if largest else 1.0
        is_nonzero[i] = largest > 0
    return scaled, is_nonzero


@step
def require(name: str, array: Floats, holds: ArrayLike, quality: str, detail: int = 0) -> None:
    """Raise "`name` must be `quality`" where `holds` is false. `detail` fills a {} in `quality`."""
    if not np.all(holds):
        place = np.argmin(holds)
        raise _BadEntry(name, quality, detail, array.shape, place, array.flat[place])


@compiled_form(as_given)
def _as_whole(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value) if isinstance(value, Integral) else int(float(value))


@step
def count(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """Return `value` as a whole number within the limits. A float such as 1e5 will do."""
    number = _as_whole(name, value)
    if number < least:
        raise Refusal("{} must be at least {}, not {}", name, least, value)
    if most is not None and number > most:
        raise Refusal("{} is {}; the limit is {:,}", name, value, most)
    return number


@compiled_form(as_given)
def _as_text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


@step
def choice(name: str, value: object, known: Collection[str]) -> str:
    """Return the one of the `known` names that `value` spells, in any letter case."""
    wanted = _as_text(name, value).strip().lower()
    if wanted not in known:
        raise _Unknown(name, value, known)
    return wanted
