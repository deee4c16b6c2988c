"""What a selection is given besides the objective values, and what it gives back."""

from typing import NamedTuple

import numpy as np

from .._runtime import Floats, Ints
from ._association import Rays


class SelectionParams(NamedTuple):
    """The same in every generation."""

    n: int  # survivors
    rays: Rays
    with_refill: bool


class Progress(NamedTuple):
    share: float  # of the budget, which has been used
    generation: int
    key: int  # of its random draws


class PaperMemory(NamedTuple):
    """What one selection hands to the next. In both kinds, NaN is an objective not yet known."""

    ideal: Floats  # the least feasible value of each objective so far
    points: Floats  # learned by Algorithm 2, as objective values; none until a front is irregular

    @classmethod
    def blank(cls, n_obj: int) -> "PaperMemory":
        return cls(np.full(n_obj, np.inf), np.empty((0, n_obj)))


class PlusMemory(NamedTuple):
    ideal: Floats
    scale: Floats  # each objective's range, followed slowly
    floor: Floats  # under the scale

    @classmethod
    def blank(cls, n_obj: int) -> "PlusMemory":
        return cls(np.full(n_obj, np.inf), np.full(n_obj, np.nan), np.full(n_obj, np.nan))


Memory = PaperMemory | PlusMemory


class Outcome(NamedTuple):
    survivors: Ints  # rows of the pool
    mates: Ints  # each one's neighbour, by its place among them, or NOBODY
    memory: Memory
