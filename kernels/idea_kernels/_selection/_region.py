"""The promising region (Algorithm 3, line 4)."""

from typing import NamedTuple

import numpy as np

from .._basics import box_of, indices
from .._ranking import Ranking
from .._runtime import Floats, Mask, parallel_kernel, step
from .._search import Tree, thin
from ._frame import Frame, in_frame


class Candidates(NamedTuple):
    """The members from which the reference points choose."""

    members: Mask
    frame: Frame
    Z: Floats  # everybody's objective values, in that frame
    like: Tree  # in which they lie much as they do here


@step
def candidates_in(F: Floats, members: Mask, frame: Frame, ranking: Ranking) -> Candidates:
    return Candidates(members, frame, in_frame(F, frame), ranking.neighbours.tree)


@step
def promising_region(F: Floats, frame: Frame, ranking: Ranking, n: int) -> Candidates:
    """The non-dominated members inside the box around the n best of them, scaled to that box."""
    corner, inside = box_around(ranking.S, best_of_front(ranking, n), ranking.non_dominated)
    return candidates_in(F, inside, Frame(frame.ideal, frame.offset, corner), ranking)


@step
def best_of_front(ranking: Ranking, n: int) -> Mask:
    """Those left after removing the least fit of the front, one at a time, until n remain."""
    size = len(ranking.S)
    nobody, no_merit = np.zeros(size, np.bool_), np.zeros(size)
    return thin(ranking.non_dominated, ranking.neighbours, n, nobody, no_merit)


@step
def box_around(S: Floats, best: Mask, eligible: Mask) -> tuple[Floats, Mask]:
    """The upper corner of the box around the `best`, and which of the `eligible` are inside."""
    corner, inside = box_of(S, indices(best))[1], np.empty(len(S), np.bool_)
    _mark_inside(len(S), S.shape[1], S, corner, eligible, inside)
    return corner, inside


@parallel_kernel
def _mark_inside(
    start: int, stop: int, S: Floats, corner: Floats, eligible: Mask, inside: Mask
) -> None:
    for i in range(start, stop):
        within = eligible[i]
        for k in range(len(corner)):
            within &= S[i, k] <= corner[k]
        inside[i] = within
