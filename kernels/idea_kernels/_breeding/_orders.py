"""The moves of a permutation. Each changes the child x, which starts as a copy of its parent.

Small moves that borrow from the mate y do far better than whole crossovers. Which of them suits a
problem depends on what counts in it: who is beside whom, who is before whom, or who is where.
"""

from .._basics import Stream, below, uniform
from .._runtime import Floats, Ints, helper

N_ORDER_MOVES = 8
SWAP, REVERSE, SHIFT, REORDER, CYCLE, PLACE, LINK, CARRY = range(N_ORDER_MOVES)


@helper
def draw_order(x: Floats, stream: Stream) -> None:
    """Fill x with a uniformly random permutation."""
    for i in range(len(x)):
        j = below(stream, i, i + 1)
        x[i], x[j] = x[j], i


@helper
def move_order(move: int, x: Floats, y: Floats, stream: Stream, scratch: Ints) -> None:
    """Make one move. One that finds nothing to borrow from the mate reverses a stretch."""
    n, i = len(x), below(stream, 0, len(x))
    j, places, listed = (i + 1 + below(stream, 1, n - 1)) % n, scratch[:n], scratch[n:]
    for place in range(n if move >= REORDER else 0):
        places[int(x[place])] = place
    n_listed = _list_lacking_links(y, places, listed) if move == LINK else 0
    if CYCLE <= move <= PLACE:
        n_listed = _list_differences(x, y, listed)

    if move == SWAP:
        x[i], x[j] = x[j], x[i]
    elif move == SHIFT:
        _shift(x, i, (i + _length(stream, n) * (2 * below(stream, 3, 2) - 1)) % n)
    elif move == REORDER:
        length = min(_length(stream, n) + 1, n)
        _reorder(x, y, places, below(stream, 3, n - length + 1), length)
    elif move == CARRY:
        _carry(x, y, places, i, _length(stream, (n + 1) // 2), below(stream, 3, 2), listed)
    elif move == LINK and n_listed:
        link = listed[below(stream, 2, n_listed)]
        one, other, side = places[int(y[link - 1])], places[int(y[link % n])], below(stream, 3, 2)
        _reverse(x, min(one, other) + side, max(one, other) - 1 + side)
    elif n_listed:
        first = listed[below(stream, 2, n_listed)]
        place = places[int(y[first])]
        x[first], x[place] = x[place], x[first]
        while move == CYCLE and x[place] != y[place]:
            source = places[int(y[place])]
            x[place], x[source], place = x[source], x[place], source
    else:
        _reverse(x, min(i, j), max(i, j))


@helper
def cross_orders(x: Floats, y: Floats, stream: Stream, scratch: Ints) -> None:
    """Make the usual child: order crossover (Davis, 1985), and then the reversal of a stretch."""
    n, one, other = len(x), below(stream, 4, len(x)), below(stream, 5, len(x))
    first, last = min(one, other), max(one, other)
    for place in range(n):
        scratch[int(x[place])] = place
    place = last + 1
    for turn in range(last + 1, last + 1 + n):
        if not first <= scratch[int(y[turn % n])] <= last:
            x[place % n], place = y[turn % n], place + 1
    move_order(REVERSE, x, y, stream, scratch)


@helper
def _length(stream: Stream, n: int) -> int:
    """Draw a length from 1 to n - 1, with every order of size as likely."""
    return int(float(n) ** uniform(stream, 2))


@helper
def _reverse(x: Floats, first: int, last: int) -> None:
    for k in range((last - first + 1) // 2):
        x[first + k], x[last - k] = x[last - k], x[first + k]


@helper
def _shift(x: Floats, source: int, target: int) -> None:
    """Take the item at `source` out, and put it back in at `target`."""
    item, step = x[source], 1 if source < target else -1
    for place in range(source, target, step):
        x[place] = x[place + step]
    x[target] = item


@helper
def _reorder(x: Floats, y: Floats, places: Ints, first: int, length: int) -> None:
    """Put the items of a stretch of x into the order that they have in y."""
    place = first
    for item in y:
        if first <= places[int(item)] < first + length:
            x[place], place = item, place + 1


@helper
def _carry(
    x: Floats, y: Floats, places: Ints, start: int, length: int, is_back: int, old: Ints
) -> None:
    """Bring the `length` items that follow y[start] in y, or precede it, to just after it in x."""
    n, step, place = len(x), len(x) - 1 if is_back else 1, 0
    for k in range(n):
        old[k] = x[k]
    for k in range(1, length + 1):
        old[places[int(y[(start + k * step) % n])]] = -1
    for item in old[:n]:
        if item >= 0:
            x[place], place = item, place + 1
        for k in range(1, length + 1 if item == y[start] else 0):
            x[place], place = y[(start + k * step) % n], place + 1


@helper
def _list_differences(x: Floats, y: Floats, listed: Ints) -> int:
    """List the places at which x and y differ, and return their number."""
    n_listed = 0
    for place in range(len(x)):
        listed[n_listed] = place
        n_listed += x[place] != y[place]
    return n_listed


@helper
def _list_lacking_links(y: Floats, places: Ints, listed: Ints) -> int:
    """List each k at which y[k - 1] and y[k] are not side by side in x. Both count as rings."""
    n, n_listed, before = len(y), 0, places[int(y[0])]
    for k in range(1, n + 1):
        place = places[int(y[k if k < n else 0])]
        listed[n_listed], gap, before = k, abs(place - before), place
        n_listed += (gap != 1) & (gap != n - 1)
    return n_listed
