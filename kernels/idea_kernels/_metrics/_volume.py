"""The volume of a union of boxes from the origin to `corners`, at any number of objectives.

Volumes are passed as logarithms, since a product of 500 sides need not fit in a double.
"""

import math

import numpy as np

from .._basics import row_stream, uniform
from .._runtime import (
    Floats,
    Ints,
    Mask,
    check_signals,
    helper,
    kernel,
    parallel_kernel,
    stack_floats,
)

_SIGNAL_DEPTH = 12  # boxes from the end. The walk passes there once in a few thousand steps.


@kernel
def log_exact_volume(log_corners: Floats) -> float:
    """Sum by inclusion and exclusion. The time doubles with each box, and is linear in m."""
    n, m = log_corners.shape
    largest = -np.inf
    for i in range(n):
        size = 0.0
        for k in range(m):
            size += log_corners[i, k]
        largest = max(largest, size)
    # The walk is depth first through the subsets. Row d is what the first d chosen boxes have in
    # common, and `beyond[d]` the share of that which later boxes cover.
    common, chosen = np.full((n + 1, m), np.inf), np.zeros(n + 1, np.int64)
    beyond, own = np.zeros(n + 1), np.zeros(n + 1)
    depth = box = 0
    while depth or box < n:
        if box == n - _SIGNAL_DEPTH:
            check_signals()
        if box < n:
            size = 0.0
            for k in range(m):
                common[depth + 1, k] = min(common[depth, k], log_corners[box, k])
                size += common[depth + 1, k]
            depth, box = depth + 1, box + 1
            chosen[depth], own[depth], beyond[depth] = box, math.exp(size - largest), 0.0
        else:
            beyond[depth - 1] += own[depth] - beyond[depth]
            depth, box = depth - 1, chosen[depth]
    return largest + math.log(beyond[0])


def hit_rate(corners: Floats, n_samples: int) -> tuple[float, float]:
    """Estimate the volume by seeded Monte Carlo. Return a share, and the log of the volume sampled.

    The corners lie in the unit cube, and the samples come from that. But if the boxes' volumes sum
    to less, they come from the boxes, and count unless a larger box holds them too (Karp and Luby).
    """
    logs = np.log(corners).sum(axis=1)
    largest_first = np.argsort(-logs, kind="stable")
    corners, sums = corners[largest_first], np.logaddexp.accumulate(logs[largest_first])
    ends = np.exp(sums - sums[-1]) if sums[-1] < 0 else np.empty(0)
    hits = np.empty(n_samples, np.bool_)
    _sample(n_samples, 100 + corners.size // 100, corners, np.argsort(corners, axis=1), ends, hits)
    return np.count_nonzero(hits) / n_samples, min(float(sums[-1]), 0.0)


@parallel_kernel
def _sample(
    start: int, stop: int, corners: Floats, shortest_first: Ints, ends: Floats, hits: Mask
) -> None:
    """Test samples for hits. `ends` shares them among the boxes; if it is empty, use the cube."""
    x, source = stack_floats(corners.shape[1]), 0 if len(ends) else len(corners)
    for i in range(start, stop):
        while source < len(ends) - 1 and ends[source] * len(hits) < i + 0.5:
            source += 1
        stream = row_stream(0, i)
        for k in range(len(x)):
            x[k] = uniform(stream, k) * (corners[source, k] if len(ends) else 1.0)
        box = 0
        while box < source and not _holds(corners[box], shortest_first[box], x):
            box += 1
        hits[i] = box == source if len(ends) else box < source


@helper
def _holds(corner: Floats, shortest_first: Ints, x: Floats) -> bool:
    # A few sides are tested at a time, since a branch for each could not be predicted.
    inside, done = True, 0
    while inside and done < len(x):
        for k in shortest_first[done : done + 4]:
            inside &= x[k] <= corner[k]
        done += 4
    return inside
