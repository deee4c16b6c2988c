"""Selection on an irregular front (Algorithm 4), by points learned from members (Algorithm 2)."""

import numpy as np

from .._basics import all_true, below, bounding_box, either, indices, mask_of, row_stream, uniform
from .._ranking import Ranking
from .._runtime import Floats, Ints, Mask, kernel, parallel_kernel, step
from .._search import EUCLIDEAN, find_neighbours, in_tree_order, indicator, nearest
from ._association import associate_by_minkowski, unit_rows
from ._frame import Frame, Region, in_frame
from ._scalarising import extension_distance, least_per_owner


@step
def extend(selected: Mask, region: Region, points: Floats, ranking: Ranking) -> Mask:
    """Return `selected` plus, for each learned point, one of the members associated with it."""
    members, Z = indices(region.members), region.Z
    owner = associate_by_minkowski(Z, in_tree_order(region.tree, region.members), points)
    scores = extension_distance(Z, members, unit_rows(points), owner)
    nominees = least_per_owner(scores, members, owner, len(points))
    rivals = nearest(ranking.neighbours, nominees, region.members)
    winners = indices(nominees)
    _duel(len(winners), 8 * Z.shape[1], ranking.S, rivals, winners)
    return either(selected, mask_of(winners, len(Z)))


@parallel_kernel
def _duel(start: int, stop: int, S: Floats, rivals: Ints, winners: Ints) -> None:
    """Replace each nominee x in `winners` by its neighbour y, if Ir(y|x) > Ir(x|y)."""
    for i in range(start, stop):
        x, y = winners[i], rivals[winners[i]]
        winners[i] = y if y >= 0 and indicator(S[y], S[x]) > indicator(S[x], S[y]) else x


@step
def learn_points(anchors: Floats, frame: Frame, n: int, key: int) -> Floats:
    """Learn n reference points from at most n anchors, by adding midpoints and random shifts."""
    while len(anchors) > 1 and 2 * len(anchors) < n:
        neighbours = find_neighbours(in_frame(anchors, frame), EUCLIDEAN, 1, all_true(len(anchors)))
        anchors = _add_midpoints(anchors, neighbours.lists.found)
    return _add_interference(anchors, n, key)


@kernel
def _add_midpoints(anchors: Floats, nearest: Ints) -> Floats:
    size, m = anchors.shape
    points = np.empty((2 * size, m))
    for i in range(len(anchors)):
        j = nearest[i, 0]
        for k in range(m):
            points[i, k], points[size, k] = anchors[i, k], (anchors[i, k] + anchors[j, k]) / 2
        size += i < j or nearest[j, 0] != i  # A mutual pair gets only one midpoint.
    return points[:size]


@step
def _add_interference(anchors: Floats, n: int, key: int) -> Floats:
    """Return the anchors, then copies up to n in all, randomly shifted by up to their range."""
    points, box = np.empty((n, anchors.shape[1])), bounding_box(anchors)
    _interfere(n, 3 * anchors.shape[1], anchors, box, key, points)
    return points


@parallel_kernel
def _interfere(
    start: int, stop: int, anchors: Floats, box: Floats, key: int, points: Floats
) -> None:
    size, m = anchors.shape
    for i in range(start, stop):
        stream = row_stream(key, i)
        anchor = i if i < size else below(stream, 0, size)
        for k in range(m):
            share = 0.0 if i < size else uniform(stream, 1 + k)
            points[i, k] = anchors[anchor, k] + share * (box[1, k] - box[0, k])
