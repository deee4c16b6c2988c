"""Mating, simulated binary crossover and polynomial mutation, with the paper's settings."""

import math
from typing import NamedTuple

import numpy as np

from ._jit import inline, kernel
from ._lanes import stack_floats, stack_ints
from ._random import row_stream, uniform, uniform_rows
from ._threads import parallel_kernel
from ._types import NOBODY, Floats, Ints, Mask

_POWER = 21  # one more than the distribution index of both operators
_BATCH = 64  # variables at a time


class Box(NamedTuple):
    """The variables' bounds. Those of an integer are whole numbers."""

    xl: Floats
    xu: Floats
    integer: Mask


def sample(n: int, box: Box, key: int) -> Floats:
    """n rows drawn uniformly from the box."""
    xl, xu, integer = box
    X = xl + uniform_rows(key, n, len(xl)) * (xu - xl + integer)
    return np.minimum(np.where(integer, np.floor(X), X), xu)


@kernel
def choose_mates(neighbours: Ints, n_children: int, loyalty: float, key: int) -> Ints:
    """Each child's two parents: a member, and its neighbour with probability `loyalty`.

    Otherwise the mate is anyone. The members take turns, or are drawn when they cannot all have
    the same number of turns.
    """
    n = len(neighbours)
    parents = np.empty((n_children, 2), np.int64)
    for child in range(n_children):
        stream = row_stream(key, child)
        first = child % n if child < n_children - n_children % n else int(uniform(stream, 2) * n)
        loyal = uniform(stream, 0) < loyalty and neighbours[first] != NOBODY
        parents[child, 0] = first
        parents[child, 1] = neighbours[first] if loyal else int(uniform(stream, 1) * n)
    return parents


def vary(X: Floats, parents: Ints, box: Box, key: int) -> Floats:
    """One child of each pair of parents."""
    children = np.empty((len(parents), X.shape[1]))
    _vary(len(children), 20 * X.shape[1], X, parents, box, key, children)
    return children


@parallel_kernel
def _vary(
    start: int, stop: int, X: Floats, parents: Ints, box: Box, key: int, children: Floats
) -> None:
    xl, xu, integer = box
    n_var = len(xl)
    crossed, draws = stack_ints(_BATCH), stack_floats(_BATCH)
    for i in range(start, stop):
        stream = row_stream(key, i)
        first, second, child = X[parents[i, 0]], X[parents[i, 1]], children[i]
        for begin in range(0, n_var, _BATCH):
            # List the variables that cross, rather than branch on a coin toss for each.
            count = 0
            for k in range(begin, min(begin + _BATCH, n_var)):
                child[k] = first[k]
                crossed[count], draws[count] = k, uniform(stream, 2 * k) * 4 - 2
                count += draws[count] >= 0
            for place in range(count):
                k = crossed[place]
                value = _cross(first[k], second[k], draws[place] - 1)
                child[k] = min(max(value, xl[k]), xu[k])
        for k in range(n_var):
            value = np.rint(child[k]) if integer[k] else child[k]
            draw = uniform(stream, 2 * k + 1) * n_var
            if draw < 1 and xl[k] < xu[k]:
                mutant = _mutate(value, xl[k], xu[k], draw)
                value = _whole_step(value, mutant, xl[k], xu[k], draw) if integer[k] else mutant
            child[k] = value


@inline
def _cross(first: float, second: float, draw: float) -> float:
    """SBX. `draw` is uniform on [-1, 1): its sign is beta's, and its size sets the spread."""
    u = min(abs(draw), 1 - 2.0**-53)
    spread = min(2 * u, 1.0) / min(2 - 2 * u, 1.0)
    beta = math.copysign(spread ** (1 / _POWER), draw)
    return (first + second) / 2 + beta * (first - second) / 2


@inline
def _mutate(value: float, low: float, high: float, draw: float) -> float:
    """Bounded polynomial mutation. `draw` is uniform on [0, 1)."""
    width = high - low
    down = draw < 0.5
    u, room = (2 * draw, value - low) if down else (2 - 2 * draw, high - value)
    step = 1 - (u + (1 - u) * (1 - room / width) ** _POWER) ** (1 / _POWER)
    return min(max(value + (-step if down else step) * width, low), high)


@inline
def _whole_step(value: float, mutant: float, low: float, high: float, draw: float) -> float:
    """An integer's mutation moves it by at least 1, or one with few values would never move."""
    if np.rint(mutant) != value:
        return float(np.rint(mutant))
    down = value == high or (draw < 0.5 and value > low)
    return value - 1 if down else value + 1
