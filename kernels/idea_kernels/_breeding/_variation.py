"""Mating, crossover, polynomial mutation, moves along a difference, and drift.

The paper's operators have index 20, which makes their powers and roots those of `DEGREE`.
"""

import math
from typing import NamedTuple

import numpy as np

from .._basics import DEGREE, below, bits, root, row_stream, uniform
from .._runtime import (
    NOBODY,
    Floats,
    Ints,
    Mask,
    first_lane,
    helper,
    kernel,
    linked,
    parallel_kernel,
    prefetch,
    stack_ints,
    step,
    vectorised,
)

# A child is crossed with a neighbour or with another, or is moved. Any of them may then drift.
KINDS = 4
NEAR, FAR, MOVED, DRIFTED = range(KINDS)
# The kind of a child whose group has moved is this, less the move's number.
FIRST_MOVE = NOBODY - 1
LINEAR, LOGARITHMIC, UNORDERED = range(3)  # a variable's scale

P_NEIGHBOUR = 0.7  # as in PREA
_PULL = 0.3  # the most of the way to its mate that a member is moved
_LEAST_STRIDE, _MOST_STRIDE = 0.4, 0.8  # of a difference
_JUMP_DEGREE = 11  # index 10, which reaches the next valley far more often than 20 does
_BATCH = 56  # variables at a time
_UNCACHED = 2**19  # numbers in a population, beyond which a mate is seldom in the cache
_AHEAD = 4  # children whose mates are prefetched
_SAMPLE = 4096  # members, at most, of which the centre is taken
_OWN_KEYS = 2**59  # an offset past the keys by which the children were bred
_FURTHEST = 4.0  # in drifts

Offspring = tuple[Floats, Ints]  # the children, and their kinds


class Box(NamedTuple):
    """The variables' bounds and scales. Integers have whole bounds; `UNORDERED` is a category."""

    xl: Floats
    xu: Floats
    integer: Mask
    scale: Ints

    @classmethod
    def linear(cls, xl: Floats, xu: Floats, integer: Mask) -> "Box":
        return cls(xl, xu, integer, np.full(len(xl), LINEAR, np.int64))


class MatingRates(NamedTuple):
    """The probabilities of each way to breed a child. By default they are the paper's."""

    p_neighbour: float = P_NEIGHBOUR  # that the mate is the Ir neighbour, rather than anyone
    moved: float = 0.0
    drifted: float = 0.0


class Crossover(NamedTuple):
    """The settings of crossover and mutation. By default they are the paper's SBX and mutation."""

    gentle: int = 0  # 1 for SBX of index 41 in place of 20
    exchange: float = 0.0  # the share that take their parents' values unchanged
    jump: float = 0.0  # the share that get one wide mutation. If any do, there is no other
    leap: int = 0  # 1 for a jump that is as likely to end anywhere up to a bound


@linked
def sample(n: int, box: Box, key: int) -> Floats:
    """Return n rows drawn from the box, uniformly on each variable's scale."""
    X = np.empty((n, len(box.xl)))
    _sample(n, 4 * len(box.xl), box, key, X)
    return X


@parallel_kernel
def _sample(start: int, stop: int, box: Box, key: int, X: Floats) -> None:
    xl, xu, integer, scale = box
    for i in range(start, stop):
        stream = row_stream(key, i)
        for k in range(len(xl)):
            low, high, draw = xl[k], xu[k], uniform(stream, k)
            if scale[k] == LOGARITHMIC:
                span = math.log(high + integer[k]) - math.log(low)
                value = math.exp(math.log(low) + draw * span)
            else:
                value = low + draw * (high - low + integer[k])
            X[i, k] = clip_to_box(np.floor(value) if integer[k] else value, box, k)


@step
def choose_mates(neighbours: Ints, n_children: int, rates: MatingRates, key: int) -> Ints:
    """Return a row for each child: the indices of its parent and of the mate, and its kind.

    The members take turns, or are drawn when they cannot all have the same number of turns.
    """
    matings = np.empty((n_children, 3), np.int64)
    _choose_mates(n_children, 8, neighbours, rates, key, matings)
    return matings


@parallel_kernel
def _choose_mates(
    start: int, stop: int, neighbours: Ints, rates: MatingRates, key: int, matings: Ints
) -> None:
    for i in range(start, stop):
        mating = _mating(i, len(matings), neighbours, rates, key)
        matings[i, 0], matings[i, 1], matings[i, 2] = mating


@helper
def _mating(
    child: int, n_children: int, neighbours: Ints, rates: MatingRates, key: int
) -> tuple[int, int, int]:
    n, stream = len(neighbours), row_stream(key, child)
    first = child if child < n else child % n
    if child - first + n > n_children:
        first = below(stream, 2, n)
    to_neighbour = (uniform(stream, 0) < rates.p_neighbour) & (neighbours[first] != NOBODY)
    anyone = below(stream, 1, n)
    mate = anyone + to_neighbour * (neighbours[first] - anyone)
    crossed = NEAR if mate == neighbours[first] else FAR
    return first, mate, MOVED if uniform(stream, 3) < rates.moved else crossed


@kernel
def update_tally(
    tally: Floats, kinds: Ints, survivors: Ints, first_child: int, kept: float
) -> Floats:
    """Return the counts of children bred and surviving, added to the share `kept` of the old tally.

    It has a row for each kind, then one for all greater numbers, and one for all negative ones.
    """
    new = np.empty(tally.shape)
    for row in range(len(tally)):
        new[row, 0], new[row, 1] = kept * tally[row, 0], kept * tally[row, 1]
    for kind in kinds:
        new[_row_of(kind, len(new)), 0] += 1
    for member in survivors if len(kinds) else kinds:
        new[_row_of(kinds[max(member - first_child, 0)], len(new)), 1] += member >= first_child
    return new


@helper
def _row_of(kind: int, n_rows: int) -> int:
    """Return a kind's row in a tally. Any rows past the usual ones are for the groups' moves."""
    row = min(kind, KINDS) if kind >= 0 else KINDS + 2 + FIRST_MOVE - kind
    return row if row < n_rows else KINDS + 1


@linked
def breed(
    X: Floats,
    neighbours: Ints,
    rates: MatingRates,
    crossover: Crossover,
    box: Box,
    key: int,
    offspring: Offspring,
) -> None:
    """Fill `offspring` with children and their kinds. It uses the keys `key` and `key + 1`."""
    _breed(len(offspring[0]), 20 * X.shape[1], X, neighbours, rates, crossover, box, key, offspring)


@parallel_kernel
def _breed(
    start: int,
    stop: int,
    X: Floats,
    neighbours: Ints,
    rates: MatingRates,
    crossover: Crossover,
    box: Box,
    key: int,
    offspring: Offspring,
) -> None:
    (children, kinds), draws = offspring, stack_ints(_BATCH)
    for i in range(start, stop):
        if X.size > _UNCACHED:
            prefetch(X, _mating(min(i + _AHEAD, stop - 1), len(kinds), neighbours, rates, key)[1])
        mating = _mating(i, len(kinds), neighbours, rates, key)
        kinds[i] = mating[2]
        _make_child(X, mating, crossover, box, row_stream(key + 1, i), draws, children[i])


@step
def vary(X: Floats, matings: Ints, crossover: Crossover, box: Box, key: int) -> Floats:
    """Return a child for each (parent, mate, kind) in `matings`, by crossover or by a move."""
    children = np.empty((len(matings), X.shape[1]))
    _vary(len(children), 20 * X.shape[1], X, matings, crossover, box, key, children)
    return children


@parallel_kernel
def _vary(
    start: int,
    stop: int,
    X: Floats,
    matings: Ints,
    crossover: Crossover,
    box: Box,
    key: int,
    children: Floats,
) -> None:
    draws = stack_ints(_BATCH)
    for i in range(start, stop):
        mating = matings[i, 0], matings[i, 1], matings[i, 2]
        _make_child(X, mating, crossover, box, row_stream(key, i), draws, children[i])


@helper
def _make_child(
    X: Floats,
    mating: tuple[int, int, int],
    crossover: Crossover,
    box: Box,
    stream: np.uint64,
    draws: Ints,
    child: Floats,
) -> None:
    first, second, n_var = X[mating[0]], X[mating[1]], len(child)
    if mating[2] == MOVED:
        _move(first, second, X, box, stream, child)
        return
    exchanges = uniform(stream, 2 * n_var) < crossover.exchange
    for begin in range(0, n_var, _BATCH):
        for k in range(begin, min(begin + _BATCH, n_var)):
            child[k] = first[k]
        crossing, mutating = _draw_batch(stream, begin, n_var, draws)
        while crossing:
            draw, k = draws[first_lane(crossing)], begin + first_lane(crossing)
            crossing &= crossing - 1
            if exchanges or box.scale[k] == UNORDERED:
                child[k] = second[k] if draw >> 62 & 1 else first[k]
            else:
                child[k] = _sbx(first[k], second[k], _beta(draw, crossover.gentle), box, k)
        while mutating and not crossover.jump:
            k, mutating = begin + first_lane(mutating), mutating & mutating - 1
            child[k] = _mutate(child[k], uniform(stream, n_var + k), DEGREE, box, k)
    if uniform(stream, 2 * n_var + 1) < crossover.jump:
        k = below(stream, 2 * n_var + 2, n_var)
        draw = uniform(stream, n_var + k)
        if crossover.leap:
            child[k] = _mutate(child[k], draw, 1, box, k)
        else:
            child[k] = _mutate(child[k], draw, _JUMP_DEGREE, box, k)


@helper
@vectorised
def _draw_batch(stream: np.uint64, begin: int, n_var: int, draws: Ints) -> tuple[int, int]:
    """Fill `draws` for the variables from `begin`. Return bit sets of those to cross and mutate."""
    size, crossing, mutating = min(_BATCH, n_var - begin), 0, 0
    for place in range((size + 7) & -8):  # a whole number of vectors
        draws[place] = draw = int(np.int64(bits(stream, begin + place)))
        crossing |= (draw < 0) << place
        mutating |= ((draw & 0xFFFFFFFF) * n_var < 1 << 32) << place
    return crossing & (1 << size) - 1, mutating & (1 << size) - 1


@helper
def clip_to_box(value: float, box: Box, k: int) -> float:
    return float(min(max(np.rint(value) if box.integer[k] else value, box.xl[k]), box.xu[k]))


@helper
def _sbx(x: float, y: float, beta: float, box: Box, k: int) -> float:
    if box.scale[k] == LOGARITHMIC:  # A factor lets equal parents give exactly their value.
        return clip_to_box(x * math.exp((beta - 1) * (math.log(x) - math.log(y)) / 2), box, k)
    return clip_to_box((x + y) / 2 + beta * (x - y) / 2, box, k)


@helper
def _mutate(x: float, draw: float, degree: int, box: Box, k: int) -> float:
    low, high, scale = box.xl[k], box.xu[k], box.scale[k]
    if low == high:
        return x
    if scale == UNORDERED:  # Every other option is equally likely.
        other = low + np.floor(draw * (high - low))
        return float(other + (other >= x))
    if scale == LOGARITHMIC:
        exponent = _polynomial(math.log(x), math.log(low), math.log(high), draw, degree)
        value = clip_to_box(math.exp(exponent), box, k)
    else:
        value = _polynomial(x, low, high, draw, degree)
    return _integer_step(x, value, low, high, draw) if box.integer[k] else value


@helper
def _move(x: Floats, mate: Floats, X: Floats, box: Box, stream: np.uint64, child: Floats) -> None:
    """Move x towards its mate, and along a difference of two members, as in differential evolution.

    All variables move together, so linked ones stay in step. A mutation would part them again.
    """
    a, b = X[below(stream, 0, len(X))], X[below(stream, 1, len(X))]
    pull = _PULL * uniform(stream, 2)
    stride = _LEAST_STRIDE + (_MOST_STRIDE - _LEAST_STRIDE) * uniform(stream, 3)
    for k in range(len(x)):
        if box.scale[k] == LOGARITHMIC:
            towards, along = math.log(mate[k]) - math.log(x[k]), math.log(a[k]) - math.log(b[k])
            value = x[k] * math.exp(pull * towards + stride * along)
        else:
            value = x[k] + pull * (mate[k] - x[k]) + stride * (a[k] - b[k])
        child[k] = x[k] if box.scale[k] == UNORDERED else clip_to_box(value, box, k)


@helper
def _beta(draw: int, gentle: int) -> float:
    """Return SBX's spread factor from random bits: 62 is its sign, 61 expands, 29 give its size."""
    contraction = root((draw >> 32 & (1 << 29) - 1) + 1.0) * 2.0 ** (-29 / DEGREE)
    if gentle:
        contraction = math.sqrt(contraction)
    expands = draw >> 61 & 1
    beta = contraction * (1 - expands) + expands / contraction
    return float(beta * (1 - (draw >> 61 & 2)))


@helper
def _polynomial(value: float, low: float, high: float, draw: float, degree: int) -> float:
    """Return `value` after bounded polynomial mutation of index `degree` - 1; `draw` is uniform."""
    width = max(high - low, 5e-324)  # Two bounds may share a logarithm.
    down = draw < 0.5
    u, room = (2 * draw, value - low) if down else (2 - 2 * draw, high - value)
    step = 1 - (u + (1 - u) * (1 - room / width) ** degree) ** (1 / degree)
    return min(max(value + (-step if down else step) * width, low), high)


@helper
def _integer_step(value: float, mutant: float, low: float, high: float, draw: float) -> float:
    """Return the mutant rounded, but at least 1 from `value`, or a narrow integer would stick."""
    if np.rint(mutant) != value:
        return float(np.rint(mutant))
    down = value == high or (draw < 0.5 and value > low)
    return value - 1 if down else value + 1


@kernel
def update_drift(trend: Floats, X: Floats) -> Floats:
    """Return a population's new trend: a row for the mean of X, and one for its drift.

    The drift is the centre's last step. A longer memory would drive variables that do not yet
    matter to their bounds. An unknown centre is NaN.
    """
    (n, n_var), new = X.shape, np.zeros(trend.shape)
    stride = (n - 1) // _SAMPLE + 1
    weight, centre = 1 / ((n - 1) // stride + 1), new[0]
    for i in range(0, n, stride):
        for k in range(n_var):
            centre[k] += weight * X[i, k]
    for k in range(n_var):
        step = centre[k] - trend[0, k]
        new[1, k] = step if math.isfinite(step) else 0.0
    return new


@linked
def drift(trend: Floats, share: float, box: Box, key: int, offspring: Offspring) -> None:
    """Move a share of the children the way the population's mean last moved, as kind `DRIFTED`.

    Selection shifts the population's centre a little in every variable at once. Crossover and
    mutation cannot follow such a slope nearly as fast.
    """
    if share:
        _drift(len(offspring[0]), 2 * trend.shape[1], trend, share, box, _OWN_KEYS + key, offspring)


@linked
def breed_and_drift(
    X: Floats,
    neighbours: Ints,
    rates: MatingRates,
    crossover: Crossover,
    trend: Floats,
    box: Box,
    key: int,
    offspring: Offspring,
) -> None:
    """Run `breed` and `drift` in one call, since a second call would slow a small generation."""
    breed(X, neighbours, rates, crossover, box, key, offspring)
    drift(trend, rates.drifted, box, key, offspring)


@parallel_kernel
def _drift(
    start: int, stop: int, trend: Floats, share: float, box: Box, key: int, offspring: Offspring
) -> None:
    children, kinds = offspring
    for i in range(start, stop):
        stream, child = row_stream(key, i), children[i]
        if uniform(stream, 0) >= share:
            continue
        kinds[i], length = DRIFTED, _FURTHEST * uniform(stream, 1)
        for k in range(len(child)):
            step = length * trend[1, k]
            if step == 0 or box.scale[k] == UNORDERED:
                continue
            is_factor = box.scale[k] == LOGARITHMIC
            value = child[k] * math.exp(step / trend[0, k]) if is_factor else child[k] + step
            if box.integer[k]:  # Rounding to the nearest would swallow every small step.
                value = np.floor(value + uniform(stream, 2 + k))
            child[k] = clip_to_box(value, box, k)
