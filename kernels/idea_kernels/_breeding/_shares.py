"""The moves of shares that add up to a total. Each changes the child x, a copy of its parent.

The best designs are mostly sparse, so moves act on the shares that are held, and can reach 0.
"""

import math

from .._basics import Stream, below, nth_key, uniform
from .._runtime import Floats, Ints, bits_of, helper, vectorised
from ._subsets import draw_subset

N_SHARE_MOVES = 6
LINE, DIFFERENCE, SCALE, TRANSFER, BORROW, PRUNE = range(N_SHARE_MOVES)

_SLIGHT, _SLIGHT_OF_MEAN = 1e-4, 0.01  # A share below both, of the total and the mean, becomes 0.


@helper
def draw_shares(x: Floats, most: int, total: float, stream: Stream, scratch: Ints) -> None:
    """Fill x with random shares. Every order of size is as likely for the number that are held."""
    n_held = int((most + 1.0) ** uniform(stream, 2 * len(x) + 1))
    draw_subset(x, n_held, n_held, stream)
    for i in range(len(x)):
        x[i] *= 1e-9 - math.log(1 - uniform(stream, len(x) + 1 + i))
    normalise(x, x, most, total, scratch)


@helper
@vectorised
def move_shares(
    move: int, x: Floats, y: Floats, a: Floats, b: Floats, stream: Stream, scratch: Ints
) -> None:
    """Make one move, with the mate y and two other members. `normalise` must follow."""
    draw, other = uniform(stream, 0), uniform(stream, 1)
    if move == LINE:
        for i in range(len(x)):
            x[i] += (1.5 * draw - 0.5) * (y[i] - x[i])
    elif move == DIFFERENCE:
        for i in range(len(x)):
            x[i] += draw * (a[i] - b[i]) * (x[i] > 0)
    else:
        i = _draw_held(x, stream, 2, scratch)
        if move == SCALE:
            x[i] *= 0.0 if other < 0.3 else math.exp(2 * draw - 1)
        elif move == PRUNE:
            cut = draw * x[i]
            for k in range(len(x)):
                x[k] -= cut
        else:
            j = _draw_held(y, stream, 3, scratch) if move == BORROW else below(stream, 3, len(x))
            part = x[i] if other < 0.5 else draw * x[i]
            x[i] -= part
            x[j] += part


@helper
def _draw_held(x: Floats, stream: Stream, place: int, listed: Ints) -> int:
    """Draw the index of one of the shares that are above 0."""
    n_held = 0
    for i in range(len(x)):
        listed[n_held] = i
        n_held += x[i] > 0
    return int(listed[below(stream, place, n_held)])


@helper
def normalise(x: Floats, spare: Floats, most: int, total: float, keys: Ints) -> None:
    """Make x valid: at most `most` shares, none slight, and this total; or else copy `spare`."""
    present = 0.0
    for share in x:
        present += max(share, 0.0)
    slight, n_held = present * min(_SLIGHT, _SLIGHT_OF_MEAN / len(x)), 0
    for i in range(len(x)):
        x[i] = x[i] if x[i] > slight else 0.0
        keys[n_held] = bits_of(x[i])
        n_held += x[i] > 0
    if n_held > most:
        last = nth_key(keys[:n_held], n_held - most)
        for i in range(len(x)):
            if 0 < bits_of(x[i]) < last:
                x[i], n_held = 0.0, n_held - 1
        for i in range(len(x)):
            if bits_of(x[i]) == last and n_held > most:
                x[i], n_held = 0.0, n_held - 1
    present = 0.0
    for share in x:
        present += share
    for i in range(len(x)):
        x[i] = min(x[i] * (total / present), total) if n_held else spare[i]
