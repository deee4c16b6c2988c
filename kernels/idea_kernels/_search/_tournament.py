"""A heap that gives the member of least key, ties to the lowest index, as keys change.

Keys are never negative, so their bits compare as they do.
It is a tournament tree: row r holds the better of rows 2r and 2r + 1, and the members sit in the
second half. Unlike a binary heap's, its updates take no branch that depends on the data.
"""

import numpy as np

from .._basics import power_of_two
from .._runtime import Floats, Ints, bits_of, helper, kernel

Tournament = tuple[Floats, Ints]  # each row's key, and its member


@kernel
def new_tournament(entries: Floats) -> Tournament:
    size = power_of_two(len(entries))
    tournament = np.empty(2 * size), np.empty(2 * size, np.int64)
    fill_tournament(tournament, entries)
    return tournament


@helper
def fill_tournament(tournament: Tournament, entries: Floats) -> None:
    """Build a min tournament tree over `entries`, in arrays of twice the next power of two."""
    (keys, members), size = tournament, len(tournament[0]) // 2
    for i in range(size):
        keys[size + i], members[size + i] = entries[i] if i < len(entries) else np.inf, i
    for row in range(size - 1, 0, -1):
        better = 2 * row + (keys[2 * row + 1] < keys[2 * row])
        keys[row], members[row] = keys[better], members[better]


@helper
def winner(tournament: Tournament) -> tuple[int, float]:
    keys, members = tournament
    return members[1], keys[1]


@helper
def update_key(tournament: Tournament, member: int, key: float) -> None:
    """Give a member a new key, and update the tournament tree's minima up to the root."""
    keys, members = tournament
    row = len(keys) // 2 + member
    keys[row] = key
    while row > 1:
        # Adding the row's last bit lets the left one win a tie.
        rival, rival_key = members[row ^ 1], keys[row ^ 1]
        beaten = bits_of(rival_key) - (row & 1) - bits_of(key) >> 63
        member ^= (member ^ rival) & beaten
        key = min(key, rival_key)
        row >>= 1
        keys[row], members[row] = key, member
