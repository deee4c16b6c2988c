"""The promising region (Algorithm 3, line 4)."""

from typing import NamedTuple

import numpy as np

from .._basics import box_of, indices
from .._ranking import Ranking
from .._runtime import Floats, Mask, parallel_kernel, step
from .._search import Tree, thin
from ._frame import LARGEST, Frame


class Region(NamedTuple):
    """The promising region, with the candidates from which the reference points choose."""

    members: Mask
    frame: Frame
    Z: Floats  # everybody's objective values, in that frame
    tree: Tree  # a search tree in which the rows lie much as they do in Z


@step
def promising_region(frame: Frame, ranking: Ranking, n: int) -> Region:
    """Return the non-dominated members inside the box around the n best, scaled to that box.

    The best are those left after removing the least fit, one at a time.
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
