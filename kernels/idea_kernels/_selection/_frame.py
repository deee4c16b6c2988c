"""The frames in which selection works: positive vectors, and the promising region."""

from typing import NamedTuple

import numpy as np

from .._basics import bounding_box, box_of, indices
from .._ranking import Ranking
from .._runtime import Floats, Mask, kernel, parallel_kernel, step
from .._search import Tree, thin

LARGEST = 1e300  # the largest size of an objective value. Differences and sums must not overflow.


class Frame(NamedTuple):
    """The map from F to (F - ideal + offset) / unit."""

    ideal: Floats
    offset: Floats
    unit: Floats


@kernel
def positive_frame(F: Floats, ideal_so_far: Floats) -> Frame:
    """Return the `Frame` that shifts F to be positive: less the ideal, plus 1e-6 of each span."""
    box = bounding_box(F)
    ideal, offset, unit = np.empty(F.shape[1]), np.empty(F.shape[1]), np.empty(F.shape[1])
    for k in range(F.shape[1]):
        ideal[k] = min(ideal_so_far[k], box[0, k])
        span = box[1, k] - ideal[k]
        offset[k], unit[k] = 1e-6 * (span if span > 1 / LARGEST else 1.0), 1.0
    return Frame(ideal, offset, unit)


@step
def in_frame(F: Floats, frame: Frame) -> Floats:
    mapped = np.empty(F.shape)
    _map_rows(len(F), 2 * F.shape[1], F, frame, mapped)
    return mapped


@parallel_kernel
def _map_rows(start: int, stop: int, F: Floats, frame: Frame, mapped: Floats) -> None:
    ideal, offset, unit = frame
    for i in range(start, stop):
        for k in range(F.shape[1]):
            # The cap is met only by a point learned when the scale was vastly larger.
            mapped[i, k] = min((F[i, k] - ideal[k] + offset[k]) / unit[k], 4 * LARGEST)


class Region(NamedTuple):
    """The promising region, with the candidates from which the reference points choose."""

    members: Mask
    frame: Frame
    Z: Floats  # everybody's objective values, in that frame
    tree: Tree  # a search tree in which the rows lie much as they do in Z


@step
def promising_region(frame: Frame, ranking: Ranking, n: int) -> Region:
    """Return the non-dominated members inside the box around the n best, scaled to that box.

    The best are those left after removing the least fit, one at a time (Algorithm 3, line 4).
    """
    front, size = ranking.non_dominated, len(ranking.S)
    nobody, no_merit = np.zeros(size, np.bool_), np.zeros(size)
    best = thin(front, ranking.neighbours, n, nobody, no_merit)
    corner, inside, Z = box_around(ranking.S, best, front)
    return Region(inside, Frame(frame.ideal, frame.offset, corner), Z, ranking.neighbours.tree)


@step
def box_around(S: Floats, best: Mask, eligible: Mask) -> tuple[Floats, Mask, Floats]:
    """Return the upper corner of the `best` rows' box, the `eligible` inside it, and S / corner."""
    corner, inside, Z = box_of(S, indices(best))[1], np.empty(len(S), np.bool_), np.empty(S.shape)
    _put_in_box(len(S), 3 * S.shape[1], S, corner, eligible, inside, Z)
    return corner, inside, Z


@parallel_kernel
def _put_in_box(
    start: int, stop: int, S: Floats, corner: Floats, eligible: Mask, inside: Mask, Z: Floats
) -> None:
    for i in range(start, stop):
        within = eligible[i]
        for k in range(len(corner)):
            within &= S[i, k] <= corner[k]
            Z[i, k] = min(S[i, k] / corner[k], 4 * LARGEST)
        inside[i] = within
