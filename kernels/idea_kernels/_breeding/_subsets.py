"""The moves of a subset, which is a 0 or a 1 for each item. Each keeps its size within bounds.

A move changes the child x, which starts as a copy of its parent. It lists items that may go out
and items that may come in, and takes some of each.
"""

from .._basics import Stream, below, uniform
from .._runtime import WIDTH, Floats, Ints, count_bits, helper, list_lanes, true_lanes

N_SUBSET_MOVES = 5
FLIP, SWAP, BORROW_ONE, BORROW_BOTH, CROSS = range(N_SUBSET_MOVES)

Lists = tuple[Ints, Ints, int]  # the items that may go out, those that may come in, and the size


@helper
def draw_subset(x: Floats, least: int, most: int, stream: Stream) -> None:
    """Fill x with a random subset. Every size is as likely, so that small ones are tried too."""
    n_wanted = least + below(stream, len(x), most - least + 1)
    for i in range(len(x)):
        x[i] = is_taken = below(stream, i, len(x) - i) < n_wanted
        n_wanted -= is_taken


@helper
def move_subset(
    move: int, x: Floats, y: Floats, least: int, most: int, stream: Stream, scratch: Ints
) -> None:
    """Make one move. One that finds nothing to borrow from the mate y swaps two items."""
    outs, ins, size = _list_items(x, y, move >= BORROW_BOTH, move >= BORROW_ONE, scratch)
    if not (len(outs) and len(ins)) and not (move == CROSS and len(outs) + len(ins)):
        outs, ins, size = _list_items(x, y, False, False, scratch)
        move = min(move, SWAP)
    n_out, n_in = min(len(outs), 1), min(len(ins), 1)
    if move == FLIP:
        n_out = int(below(stream, 0, len(x)) < size)
        n_in = 1 - n_out
    elif move == CROSS:
        n_out, n_in = _count_heads(len(outs), stream, 0), _count_heads(len(ins), stream, len(outs))
    n_in = min(max(min(n_in, most - size + n_out), least - size + n_out), len(ins))
    n_out = min(max(min(n_out, size + n_in - least), size + n_in - most), len(outs))
    if move == FLIP and not n_out + n_in and size and size < len(x):  # The size is at a bound.
        n_out = n_in = 1
    _set_some(x, outs, n_out, 0.0, stream, len(x))
    _set_some(x, ins, n_in, 1.0, stream, 2 * len(x))


@helper
def _list_items(x: Floats, y: Floats, by_mate_out: bool, by_mate_in: bool, scratch: Ints) -> Lists:
    """List the items that x has and those that it lacks; if asked, only where y differs."""
    outs, ins = scratch[: len(x) + WIDTH], scratch[len(x) + WIDTH :]
    n_outs = n_ins = size = 0
    for first in range(0, len(x), WIDTH):
        every, own, theirs = (1 << min(len(x) - first, WIDTH)) - 1, 0, 0
        if first + WIDTH <= len(x):
            own, theirs = true_lanes(x, first), true_lanes(y, first)
        for lane in range(len(x) - first if first + WIDTH > len(x) else 0):
            own, theirs = own | int(x[first + lane]) << lane, theirs | int(y[first + lane]) << lane
        n_outs = list_lanes(outs, n_outs, own & ~theirs if by_mate_out else own, first)
        n_ins = list_lanes(ins, n_ins, ~own & (theirs if by_mate_in else every), first)
        size += count_bits(own)
    return outs[:n_outs], ins[:n_ins], size


@helper
def _count_heads(n: int, stream: Stream, first: int) -> int:
    """Toss n coins."""
    n_heads = 0
    for place in range(first, first + n):
        n_heads += uniform(stream, place) < 0.5
    return n_heads


@helper
def _set_some(x: Floats, items: Ints, n: int, value: float, stream: Stream, first: int) -> None:
    """Give n of the listed items, drawn at random, a value. The list is used up."""
    for k in range(n):
        drawn = k + below(stream, first + k, len(items) - k)
        x[items[drawn]], items[drawn] = value, items[k]
