"""The inputs of a selection besides the objective values, and its outcome."""

from typing import NamedTuple

import numpy as np

from .._runtime import Floats, Ints
from ._association import Rays


class SelectionParams(NamedTuple):
    """The settings of a selection, which are the same in every generation."""

    n: int  # the number of survivors
    rays: Rays
    with_refill: bool
    weights: Floats = np.empty((0, 0))  # of sums, whose best members `plus` is sure to keep


class Progress(NamedTuple):
    share: float  # the share of the budget that has been used
    generation: int
    key: int  # the key of this generation's random draws


class PaperMemory(NamedTuple):
    """What one `paper` selection hands to the next: the ideal point and the learned points."""

    ideal: Floats  # the least feasible value of each objective so far
    points: Floats  # learned by Algorithm 2, as objective values; none until a front is irregular

    @classmethod
    def blank(cls, n_obj: int) -> "PaperMemory":
        return cls(np.full(n_obj, np.inf), np.empty((0, n_obj)))


class PlusMemory(NamedTuple):
    ideal: Floats
    scale: Floats  # each objective's range, followed slowly
    floor: Floats  # the least that the scale may be

    @classmethod
    def blank(cls, n_obj: int) -> "PlusMemory":
        return cls(np.full(n_obj, np.inf), np.full(n_obj, np.nan), np.full(n_obj, np.nan))


Memory = PaperMemory | PlusMemory


class Outcome(NamedTuple):
    survivors: Ints  # rows of the pool
    mates: Ints  # each one's neighbour, by its place among them, or NOBODY
    memory: Memory
