"""The promising region (Algorithm 3, line 4)."""

from typing import NamedTuple

import numpy as np

from .._ranking import Ranking
from .._runtime import Floats, Ints, Mask, indices, kernel, pick_rows, step
from .._search import in_tree_order, thin
from ._frame import Frame, in_frame


class Candidates(NamedTuple):
    """The members from which the reference points choose."""

    members: Ints  # their rows in F
    frame: Frame
    Z: Floats  # their objective values, in that frame
    order: Ints  # in which they search fastest


@step
def candidates_in(F: Floats, members: Ints, frame: Frame, ranking: Ranking) -> Candidates:
    Z = in_frame(pick_rows(F, members), frame)
    return Candidates(members, frame, Z, in_tree_order(ranking.neighbours.tree.slot, members))


@step
def promising_region(F: Floats, frame: Frame, ranking: Ranking, n: int) -> Candidates:
    """The non-dominated members inside the box around the n best of them, scaled to that box."""
    corner, inside = box_around(ranking.S, best_of_front(ranking, n), ranking.non_dominated)
    return candidates_in(F, indices(inside), Frame(frame.ideal, frame.offset, corner), ranking)


@step
def best_of_front(ranking: Ranking, n: int) -> Mask:
    """Those left after removing the least fit of the front, one at a time, until n remain."""
    size = len(ranking.S)
    nobody, no_merit = np.zeros(size, np.bool_), np.zeros(size)
    return thin(ranking.neighbours, ranking.non_dominated, n, nobody, no_merit)


@kernel
def box_around(S: Floats, best: Mask, eligible: Mask) -> tuple[Floats, Mask]:
    """The upper corner of the box around the `best`, and which of the `eligible` are inside."""
    n, m = S.shape
    corner, inside = np.empty(m), np.empty(n, np.bool_)
    for k in range(m):
        most = 0.0
        for i in range(n):
            most = max(most, S[i, k] * best[i])
        corner[k] = most
    for i in range(n):
        within = eligible[i]
        for k in range(m):
            within &= S[i, k] <= corner[k]
        inside[i] = within
    return corner, inside
