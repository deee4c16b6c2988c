"""Checks on users' arguments. Each error names the argument and the value."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._breeding import Box
from idea_kernels._checks import MAX_OBJECTIVES, as_points, require
from idea_kernels._checks import choice as choice
from idea_kernels._checks import count as count
from idea_kernels._conversion import as_floats
from idea_kernels._memory import require_room
from idea_kernels._runtime import Floats, Mask
from idea_kernels._selection import LARGEST

MAX_MEMBERS = 2_000_000
LARGEST_WHOLE = 2**53  # beyond it a double skips integers
MAX_NUMBERS = 1_000_000_000  # in a population's variables and objectives


def first(mask: Any) -> int | None:
    """Return the first place at which a mask is true, if there is one."""
    return int(mask.argmax()) if mask.any() else None


def objective_count(value: object) -> int:
    return count("n_obj", value, least=2, most=MAX_OBJECTIVES)


def member_count(name: str, value: object, *, width: int, least: int = 1) -> int:
    """Return a checked count of members. Raise if so many rows of `width` numbers are too large."""
    n = count(name, value, least=least, most=MAX_MEMBERS)
    if n * width > MAX_NUMBERS:
        raise ValueError(
            f"{name} is {n}, with {width:,} numbers to each; the limit is {MAX_NUMBERS:,} in all"
        )
    require_room(f"{name}={n:,}, with {width:,} numbers to each,", n * width)
    return n


def seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number of seconds, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1, such as 1e-3, not {value}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def flags(name: str, value: ArrayLike | None, size: int, each: str) -> Mask:
    """Return `size` booleans from as many, from one for all, or from None for all False."""
    if value is None:
        return np.zeros(size, np.bool_)
    array = as_floats(name, value)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must have one boolean for each {each}, {size} in all, not shape {array.shape}"
        )
    require(name, array, (array == 0) | (array == 1), "True or False")
    return np.full(size, array, np.bool_)


def box(xl: ArrayLike, xu: ArrayLike, integrality: ArrayLike | None) -> Box:
    """Return checked bounds as a `Box`. One may be a scalar, and integers' are rounded inwards."""
    low, high = _bound("xl", xl), _bound("xu", xu)
    if low.ndim == high.ndim == 0:
        raise ValueError(f"xl or xu must list a bound for each variable; they are {low} and {high}")
    if low.ndim == high.ndim and len(low) != len(high):
        raise ValueError(f"xl has {len(low)} entries, but xu has {len(high)}")
    low, high = (np.array(bound) for bound in np.broadcast_arrays(low, high))
    integer = flags("integrality", integrality, len(low), "variable")
    if (i := first(low > high)) is not None:
        raise ValueError(f"xl[{i}] = {low[i]} is above xu[{i}] = {high[i]}")
    size = np.maximum(-low, high)
    if (i := first(integer & (size > LARGEST_WHOLE) & (high - low < LARGEST_WHOLE))) is not None:
        raise ValueError(
            f"variable {i} is an integer of about {size[i]:.3g}, and beyond 2**53 a float skips "
            f"integers: search for its offset instead"
        )
    if (i := first(integer & (np.ceil(low) > high))) is not None:
        raise ValueError(f"no integer lies between xl[{i}] = {low[i]} and xu[{i}] = {high[i]}")
    return Box.linear(
        np.where(integer, np.ceil(low), low), np.where(integer, np.floor(high), high), integer
    )


def _bound(name: str, value: Any) -> Floats:
    if value is None:
        raise TypeError(f"{name} is None, but every variable needs finite bounds")
    bound = as_floats(name, value)
    if bound.ndim > 1 or bound.size == 0:
        raise ValueError(f"{name} must have shape (n_var,), not {bound.shape}")
    require(name, bound, np.abs(bound) <= LARGEST, f"finite (at most {LARGEST:g} in size)")
    return bound


def shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a value as floats of this shape, or raise. A last axis of 1 may be left out."""
    array = as_floats(name, value)
    if array.shape != shape and (*array.shape, 1) != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def variables(name: str, value: ArrayLike, n_var: int) -> Floats:
    """Return designs as floats of shape (n, n_var) or (n_var,), or raise."""
    X = as_floats(name, value)
    if X.ndim not in (1, 2) or X.shape[-1] != n_var:
        raise ValueError(f"{name} must have shape (n, {n_var}) or ({n_var},), not {X.shape}")
    return X


def within(name: str, value: ArrayLike, bounds: Box) -> Floats:
    X = np.atleast_2d(variables(name, value, len(bounds.xl)))
    require(name, X, (bounds.xl <= X) & (bounds.xu >= X), "within the bounds")
    require(name, X, ~bounds.integer | (np.rint(X) == X), "whole in its integer variables")
    return X


def directions(ref_dirs: ArrayLike, n_obj: int | None = None) -> Floats:
    points = as_points("ref_dirs", ref_dirs)
    if len(points) == 0 or points.shape[1] != (n_obj or points.shape[1]):
        raise ValueError(f"ref_dirs must have shape (n, {n_obj or 'n_obj'}), not {points.shape}")
    require("ref_dirs", points, points >= 0, "non-negative")
    if (i := first(~points.any(axis=1))) is not None:
        raise ValueError(f"ref_dirs[{i}] is all zeros, which is no direction")
    return points
