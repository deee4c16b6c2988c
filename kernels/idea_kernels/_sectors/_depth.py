"""The depth of each member behind the front, in finer steps than the witnesses can tell."""

import numpy as np

from .._basics import all_true
from .._runtime import (
    Ints,
    Mask,
    Singles,
    borrow_tile,
    give_back,
    on_demand,
    parallel_kernel,
    stack_ints,
)
from ._partition import Sectors
from ._scan import BY_IR, cost_of, gather, n_no_worse, room_for

_WEIGHT = 16  # of one dominator in a member's own sector, in suspects


@on_demand
def refine_depth(depth: Ints, logs: Singles, sectors: Sectors) -> Ints:
    """Return the depths, with more weight for the dominators in each member's own sector.

    With few objectives or many rows, most of a member's suspects merely share its bins.
    """
    finer, cost = np.empty(len(depth), np.int64), cost_of(sectors.most, logs.shape[1])
    _refine_depth(len(sectors.edges) - 1, cost, logs, sectors, all_true(len(depth)), depth, finer)
    return finer


@parallel_kernel
def _refine_depth(
    start: int, stop: int, logs: Singles, sectors: Sectors, present: Mask, depth: Ints, finer: Ints
) -> None:
    edges, most = sectors
    room, rows = borrow_tile(room_for(most, logs.shape[1])), stack_ints(most + 1)
    for number in range(start, stop):
        sector = gather(logs, present, edges[number:], edges[:0], BY_IR, rows, room)
        for i, member in enumerate(sector.members):
            finer[member] = depth[member] + _WEIGHT * n_no_worse(sector, i)
    give_back(room)
