"""Small array operations for steps. NumPy's own take Numba seconds to compile."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ._jit import kernel
from ._types import Floats, Ints, Mask

Entry = TypeVar("Entry", np.int64, np.float64, np.bool_)


@kernel
def all_of(n: int) -> Mask:
    return np.full(n, True)


@kernel
def mask_of(members: Ints, n: int) -> Mask:
    mask = np.zeros(n, np.bool_)
    for member in members:
        mask[member] = True
    return mask


@kernel
def without(mask: Mask, others: Mask) -> Mask:
    rest = np.empty(len(mask), np.bool_)
    for i in range(len(mask)):
        rest[i] = mask[i] and not others[i]
    return rest


@kernel
def either(mask: Mask, others: Mask) -> Mask:
    both = np.empty(len(mask), np.bool_)
    for i in range(len(mask)):
        both[i] = mask[i] or others[i]
    return both


@kernel
def indices(mask: Mask) -> Ints:
    listed = np.empty(len(mask) + 1, np.int64)
    n_listed = 0
    for i in range(len(mask)):
        listed[n_listed] = i
        n_listed += mask[i]
    return listed[:n_listed]


@kernel
def count(mask: Mask) -> int:
    total = 0
    for i in range(len(mask)):
        total += mask[i]
    return total


@kernel
def pick(values: NDArray[Entry], places: Ints) -> NDArray[Entry]:
    picked = np.empty(len(places), values.dtype)
    for i in range(len(places)):
        picked[i] = values[places[i]]
    return picked


@kernel
def pick_rows(points: Floats, places: Ints) -> Floats:
    picked = np.empty((len(places), points.shape[1]))
    for i in range(len(places)):
        for k in range(points.shape[1]):
            picked[i, k] = points[places[i], k]
    return picked


@kernel
def bounding_box(points: Floats) -> Floats:
    """Two rows: the least and the greatest value of each column."""
    box = np.empty((2, points.shape[1]))
    for k in range(points.shape[1]):
        least, most = np.inf, -np.inf
        for i in range(len(points)):
            least, most = min(least, points[i, k]), max(most, points[i, k])
        box[0, k], box[1, k] = least, most
    return box


@kernel
def power_of_two(at_least: int) -> int:
    size = 1
    while size < at_least:
        size *= 2
    return size


@kernel
def reciprocals(values: Floats) -> Floats:
    inverses = np.empty(len(values))
    for k in range(len(values)):
        inverses[k] = 1 / values[k]
    return inverses


@kernel
def has_nan(values: Floats) -> bool:
    found = False
    for value in values:
        found |= math.isnan(value)
    return found
