"""Small array operations for steps. NumPy's own take Numba seconds to compile."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._runtime import (
    WIDTH,
    Floats,
    Ints,
    Mask,
    helper,
    kernel,
    linked,
    list_lanes,
    parallel_kernel,
    stack_floats,
    step,
    true_lanes,
    vectorised,
)

Entry = TypeVar("Entry", np.int64, np.float64, np.bool_)

_CHUNK, _BAND = 1024, 8  # rows


@kernel
def all_true(n: int) -> Mask:
    return np.full(n, True)


@kernel
def mask_of(members: Ints, n: int) -> Mask:
    mask = np.zeros(n, np.bool_)
    for member in members:
        mask[member] = True
    return mask


@kernel
@vectorised
def without(mask: Mask, others: Mask) -> Mask:
    rest = np.empty(len(mask), np.bool_)
    for i in range(len(mask)):
        rest[i] = mask[i] and not others[i]
    return rest


@kernel
@vectorised
def either(mask: Mask, others: Mask) -> Mask:
    both = np.empty(len(mask), np.bool_)
    for i in range(len(mask)):
        both[i] = mask[i] or others[i]
    return both


@kernel
def indices(mask: Mask) -> Ints:
    listed, n_listed, whole = np.empty(len(mask) + WIDTH, np.int64), 0, len(mask) // WIDTH * WIDTH
    for first in range(0, whole, WIDTH):
        n_listed = list_lanes(listed, n_listed, true_lanes(mask, first), first)
    for i in range(whole, len(mask)):
        listed[n_listed] = i
        n_listed += mask[i]
    return listed[:n_listed]


@kernel
@vectorised
def count(mask: Mask) -> int:
    total = 0
    for i in range(len(mask)):
        total += mask[i]
    return total


@kernel
@vectorised
def copy_of(values: Ints) -> Ints:
    copy = np.empty(len(values), np.int64)
    for i in range(len(values)):
        copy[i] = values[i]
    return copy


@kernel
def copy_at(values: Ints, places: Ints, source: Ints) -> None:
    for i in places:
        values[i] = source[i]


@kernel
def pick(values: NDArray[Entry], places: Ints) -> NDArray[Entry]:
    picked = np.empty(len(places), values.dtype)
    for i in range(len(places)):
        picked[i] = values[places[i]]
    return picked


@kernel
def keep_masked(members: Ints, mask: Mask) -> Ints:
    """Return the members for which the mask is true, in the same order."""
    listed, n_listed = np.empty(len(members) + 1, np.int64), 0
    for member in members:
        listed[n_listed] = member
        n_listed += mask[member]
    return listed[:n_listed]


@step
def pick_rows(points: Floats, places: Ints) -> Floats:
    picked = np.empty((len(places), points.shape[1]))
    _pick_rows(len(places), 2 * points.shape[1], points, places, picked)
    return picked


@parallel_kernel
def _pick_rows(start: int, stop: int, points: Floats, places: Ints, picked: Floats) -> None:
    for i in range(start, stop):
        for k in range(points.shape[1]):
            picked[i, k] = points[places[i], k]


@linked
def bounding_box(points: Floats) -> Floats:
    """Return two rows: the least and the greatest value of each column."""
    boxes = np.empty((len(points) // _CHUNK + 1, 2, points.shape[1]))
    _boxes_of_chunks(len(boxes), _CHUNK * points.shape[1] * 2 // 3, points.reshape(-1), boxes)
    return _merge_boxes(boxes)


@parallel_kernel
@vectorised
def _boxes_of_chunks(start: int, stop: int, values: Floats, boxes: Floats) -> None:
    m = boxes.shape[2]
    width = m * (_BAND if m < 32 else 1)  # Several rows at once make a loop long enough for SIMD.
    least, most = stack_floats(width), stack_floats(width)
    for chunk in range(start, stop):
        for k in range(m):
            boxes[chunk, 0, k], boxes[chunk, 1, k] = np.inf, -np.inf
        for j in range(width):
            least[j], most[j] = np.inf, -np.inf
        end = min((chunk + 1) * _CHUNK * m, len(values))
        for first in range(chunk * _CHUNK * m, end, width):
            for j in range(min(width, end - first)):
                least[j], most[j] = (
                    min(least[j], values[first + j]),
                    max(most[j], values[first + j]),
                )
        for first in range(0, width, m):
            _widen(boxes[chunk], least[first:], most[first:])


@linked
def box_of(points: Floats, members: Ints) -> Floats:
    """Return the bounding box of these members' rows."""
    boxes = np.empty((len(members) // _CHUNK + 1, 2, points.shape[1]))
    _boxes_of_members(len(boxes), _CHUNK * points.shape[1], points, members, boxes)
    return _merge_boxes(boxes)


@parallel_kernel
def _boxes_of_members(start: int, stop: int, points: Floats, members: Ints, boxes: Floats) -> None:
    for chunk in range(start, stop):
        for k in range(points.shape[1]):
            least, most = np.inf, -np.inf
            for member in members[chunk * _CHUNK : (chunk + 1) * _CHUNK]:
                least, most = min(least, points[member, k]), max(most, points[member, k])
            boxes[chunk, 0, k], boxes[chunk, 1, k] = least, most


@kernel
def _merge_boxes(boxes: Floats) -> Floats:
    box: Floats = boxes[0]
    for chunk in range(1, len(boxes)):
        _widen(box, boxes[chunk, 0], boxes[chunk, 1])
    return box


@helper
def _widen(box: Floats, least: Floats, most: Floats) -> None:
    for k in range(box.shape[1]):
        box[0, k], box[1, k] = min(box[0, k], least[k]), max(box[1, k], most[k])


@kernel
@vectorised
def arange(n: int) -> Ints:
    members = np.empty(n, np.int64)
    for i in range(n):
        members[i] = i
    return members


@helper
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
