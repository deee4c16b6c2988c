"""Mating, simulated binary crossover and polynomial mutation, with the paper's settings.

Both operators have distribution index 20, which makes their powers and roots those of `DEGREE`.
"""

from typing import NamedTuple

import numpy as np

from ._jit import inline, inline_step, kernel, lean_when_small
from ._random import bits, row_stream, uniform
from ._stack import stack_ints
from ._tabled import DEGREE, root
from ._threads import parallel_kernel
from ._types import NOBODY, Floats, Ints, Mask

_BATCH = 64  # variables at a time


class Box(NamedTuple):
    """The variables' bounds. Those of an integer are whole numbers."""

    xl: Floats
    xu: Floats
    integer: Mask


@kernel
def sample(n: int, box: Box, key: int) -> Floats:
    """n rows drawn uniformly from the box."""
    xl, xu, integer = box
    X = np.empty((n, len(xl)))
    for i in range(n):
        stream = row_stream(key, i)
        for k in range(len(xl)):
            value = xl[k] + uniform(stream, k) * (xu[k] - xl[k] + integer[k])
            X[i, k] = min(np.floor(value) if integer[k] else value, xu[k])
    return X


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


@lean_when_small
def breed(X: Floats, neighbours: Ints, n: int, rate: float, box: Box, key: int) -> Floats:
    """n children. It uses the keys `key` and `key + 1`."""
    return vary(X, choose_mates(neighbours, n, rate, key), box, key + 1)


@inline_step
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
    crossing, draws, mutating = stack_ints(_BATCH), stack_ints(_BATCH), stack_ints(_BATCH)
    for i in range(start, stop):
        stream = row_stream(key, i)
        first, second, child = X[parents[i, 0]], X[parents[i, 1]], children[i]
        for begin in range(0, n_var, _BATCH):
            # List the variables that change, rather than branch on a coin toss for each.
            n_crossing = n_mutating = 0
            for k in range(begin, min(begin + _BATCH, n_var)):
                child[k] = first[k]
                draw = int(np.int64(bits(stream, k)))
                crossing[n_crossing], draws[n_crossing], mutating[n_mutating] = k, draw, k
                n_crossing += draw < 0
                n_mutating += (draw & 0xFFFFFFFF) * n_var < 1 << 32
            for place in range(n_crossing):
                k = crossing[place]
                value = (first[k] + second[k]) / 2 + _beta(draws[place]) * (
                    first[k] - second[k]
                ) / 2
                child[k] = min(max(np.rint(value) if integer[k] else value, xl[k]), xu[k])
            for k in mutating[:n_mutating]:
                if xl[k] < xu[k]:
                    u = uniform(stream, n_var + k)
                    value = _mutate(child[k], xl[k], xu[k], u)
                    child[k] = (
                        _whole_step(child[k], value, xl[k], xu[k], u) if integer[k] else value
                    )


@inline
def _beta(draw: int) -> float:
    """SBX's spread. Bit 62 is its sign, bit 61 whether it expands, and the next 29 its size."""
    contraction = root((draw >> 32 & (1 << 29) - 1) + 1.0) * 2.0 ** (-29 / DEGREE)
    expands = draw >> 61 & 1
    beta = contraction * (1 - expands) + expands / contraction
    return float(beta * (1 - (draw >> 61 & 2)))


@inline
def _mutate(value: float, low: float, high: float, draw: float) -> float:
    """Bounded polynomial mutation. `draw` is uniform on [0, 1)."""
    width = high - low
    down = draw < 0.5
    u, room = (2 * draw, value - low) if down else (2 - 2 * draw, high - value)
    step = 1 - (u + (1 - u) * (1 - room / width) ** DEGREE) ** (1 / DEGREE)
    return min(max(value + (-step if down else step) * width, low), high)


@inline
def _whole_step(value: float, mutant: float, low: float, high: float, draw: float) -> float:
    """An integer's mutation moves it by at least 1, or one with few values would never move."""
    if np.rint(mutant) != value:
        return float(np.rint(mutant))
    down = value == high or (draw < 0.5 and value > low)
    return value - 1 if down else value + 1
