"""Learning population: reference points drawn from the selected members (Algorithm 2)."""

import numpy as np

from .._runtime import (
    Floats,
    Ints,
    all_of,
    bounding_box,
    indices,
    kernel,
    row_stream,
    step,
    uniform,
)
from .._search import EUCLIDEAN, find_neighbours
from ._frame import Frame, in_frame


@step
def learn_points(anchors: Floats, frame: Frame, n: int, key: int) -> Floats:
    """n points, as objective values, from at most n anchors. Distances are taken in `frame`."""
    while len(anchors) > 1 and 2 * len(anchors) < n:
        everyone = all_of(len(anchors))
        neighbours = find_neighbours(
            in_frame(anchors, frame), EUCLIDEAN, 1, indices(everyone), everyone
        )
        anchors = _with_midpoints(anchors, neighbours.lists.found)
    return _with_interference(anchors, n, key)


@kernel
def _with_midpoints(anchors: Floats, nearest: Ints) -> Floats:
    size, m = anchors.shape
    points = np.empty((2 * size, m))
    for i in range(len(anchors)):
        j = nearest[i, 0]
        for k in range(m):
            points[i, k], points[size, k] = anchors[i, k], (anchors[i, k] + anchors[j, k]) / 2
        size += i < j or nearest[j, 0] != i  # once for a mutual pair
    return points[:size]


@kernel
def _with_interference(anchors: Floats, n: int, key: int) -> Floats:
    """Fill up to n with random anchors, each moved by up to the anchors' range."""
    size, m = anchors.shape
    points, box = np.empty((n, m)), bounding_box(anchors)
    for i in range(n):
        stream = row_stream(key, i)
        anchor = i if i < size else int(uniform(stream, 0) * size)
        for k in range(m):
            share = 0.0 if i < size else uniform(stream, 1 + k)
            points[i, k] = anchors[anchor, k] + share * (box[1, k] - box[0, k])
    return points
