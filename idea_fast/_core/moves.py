"""Breeding in a space that has permutations, subsets or shares, beside any single numbers."""

from functools import lru_cache

import numpy as np

from idea_kernels._breeding import (
    KINDS,
    N_MOVES,
    Box,
    Crossover,
    Moves,
    draw_groups,
    drift,
    sample,
    vary,
    vary_groups,
)
from idea_kernels._runtime import Floats, Ints, typed_once

from .lattice import lattice
from .space import Space

_FEWEST_LEADERS, _MOST_LEADERS = 12, 200  # at the start of a run, and at its end
_NEIGHBOURS = 3  # weightings, from whose leaders a leader's mate is drawn
_LEAST_WEIGHT = 0.02  # So no leader is dominated, or far out for a hair's gain.
_EVEN = 0.25  # the share of a group's children that is split evenly among its moves
_GROUP_KEYS = 2**60  # past those of the single numbers


def weightings(n_obj: int, n_members: int, progress: float) -> tuple[Floats, Ints]:
    """Return the leaders' weights at this share of the budget, and each one's nearest others.

    A few leaders converge soonest, and many then fill in the front.
    """
    n = _FEWEST_LEADERS * (_MOST_LEADERS / _FEWEST_LEADERS) ** (round(20 * progress) / 20) ** 1.5
    return _weightings(n_obj, min(int(n), n_members // 2))


@lru_cache(maxsize=64)
def _weightings(n_obj: int, n: int) -> tuple[Floats, Ints]:
    weights = lattice(n_obj, n) if n > n_obj else np.empty((0, n_obj))
    weights = np.vstack((weights, np.full(n_obj, 1 / n_obj)))
    weights = weights.clip(_LEAST_WEIGHT * 3 / max(n_obj, 3))
    gaps = ((weights[:, None] - weights) ** 2).sum(axis=2).round(9)
    nearest = np.argsort(gaps, axis=1, kind="stable")[:, min(len(weights) - 1, 1) :]
    return weights, nearest[:, :_NEIGHBOURS].copy()


class Mover:
    """Draws and varies such designs. With `learns`, a child differs from its parent in one part.

    The parts are each group, and all the single numbers together. They have fixed shares of the
    children, since a part whose children survive easily would otherwise starve the others.
    """

    def __init__(self, space: Space, *, learns: bool) -> None:
        self._groups, self._box, self._singles = space.groups, space.search_box, space.singles
        self._singles_box = Box._make(array[self._singles] for array in space.search_box)
        self._table = moves_of(space) if learns else np.empty((0, 2), np.int64)
        self._owners, sizes = self._table[:, 0], np.sqrt(space.groups[:, 2] - space.groups[:, 1])
        self._shares = (sizes / (sizes.sum() + np.sqrt(len(self._singles))))[self._owners]
        self._floors = _EVEN * self._shares / np.bincount(self._owners)[self._owners]
        self._draws, self._vary = space.has_arrays, typed_once(vary_groups)

    def sample(self, n: int, key: int) -> Floats:
        X = sample(n, self._box, key)
        if self._draws:
            draw_groups(self._groups, _GROUP_KEYS + key, X)
        return X

    def moves(self, tally: Floats) -> Moves:
        """Return the moves with their chances, which follow how often their children survive."""
        n_bred, n_kept = tally[KINDS + 2 :][: len(self._table)].T
        merits = ((n_kept + 0.01) / (n_bred + 1)) ** 2
        merits *= (1 - _EVEN) * self._shares / np.bincount(self._owners, merits)[self._owners]
        chances = (merits + self._floors).cumsum()
        chances[-1:] += not len(self._singles)  # Rounding must leave no child unmoved.
        return Moves(self._table, chances)

    def vary(
        self,
        parents: Floats,
        matings: Ints,
        moves: Moves,
        how: tuple[Crossover, Floats, float],
        key: int,
        offspring: tuple[Floats, Ints],
    ) -> None:
        """Fill `offspring`. `how` has the single numbers' crossover, trend and drifting share."""
        self._vary(parents, matings, self._groups, moves, _GROUP_KEYS + key, offspring)
        (X, kinds), (crossover, trend, drifted), columns = offspring, how, self._singles
        if len(columns) and len(rows := np.flatnonzero(kinds >= 0)):
            box, own = self._singles_box, kinds[rows]
            values = vary(parents.take(columns, axis=1), matings[rows], crossover, box, key + 1)
            drift(trend.take(columns, axis=1), drifted, box, key, (values, own))
            X[rows[:, None], columns], kinds[rows] = values, own


def moves_of(space: Space) -> Ints:
    """Return the table of a space's moves. Beside other parts, a group may be taken whole."""
    has_others = len(space.groups) + bool(len(space.singles)) > 1
    counts = (N_MOVES[int(kind)] + has_others for kind in space.groups[:, 0])
    rows = [(group, move) for group, n in enumerate(counts) for move in range(n)]
    return np.array(rows, np.int64).reshape(-1, 2)
