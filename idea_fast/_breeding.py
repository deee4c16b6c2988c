"""The rows that a generation evaluates: the first population, or children."""

import math

import numpy as np

from idea_kernels._novelty import DRAWN, enter_marks, new_marks, new_table, renew
from idea_kernels._order import distinct_rows
from idea_kernels._types import Floats, Ints
from idea_kernels._variation import Box, breed, sample

from ._growing import Log
from ._settings import Settings
from ._state import State

NEIGHBOUR_RATE = 0.7  # of mating with the Ir neighbour rather than with anyone, as in PREA

_RENEWAL_KEYS = 2**57  # past those of every seed's generations


def distinct_designs(X: Floats) -> Ints:
    """The rows that repeat no earlier one."""
    return distinct_rows(X + 0.0)[0]  # which compares bits, and adding 0 makes -0 into 0


class Breeder:
    """Its answers depend on the settings and the state alone."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._box = xl, xu, integer = Box(settings.xl, settings.xu, settings.integrality)
        self._avoids_repeats = integer.any() if settings.unique is None else settings.unique
        levels = np.where(integer | (xl == xu), xu - xl + 1, np.inf)
        self._n_designs = math.prod(levels.tolist())
        self._log, self._index = Log(), (np.empty(0, np.int64), 0)

    def __call__(self, state: State) -> Floats:
        """With `unique=True` there may be too few rows, or none."""
        X = self.with_repeats(state)
        if not self._avoids_repeats:
            return X
        settings = self._settings
        if len(state.seen) >= self._n_designs:
            return X[:0] if settings.unique else X
        parents = state.X if state.n_eval > state.n_failed else state.X[:0]
        key = _RENEWAL_KEYS + settings.key(0) + 2 * DRAWN * state.n_gen
        table = self._table(state.seen)
        repeats = renew(X, parents, state.mates, NEIGHBOUR_RATE, self._box, table, key)
        if settings.unique:
            return X[~repeats]
        if state.n_gen == 0 and settings.x0 is not None:
            X[: len(settings.x0)] = settings.x0  # repeats too: the user may hold their values
        return X

    def with_repeats(self, state: State) -> Floats:
        settings = self._settings
        n, key = settings.pop_size, settings.key(state.n_gen)
        if settings.max_evals:
            n = min(n, settings.max_evals - state.n_eval)
        if state.n_eval > state.n_failed:
            return breed(state.X, state.mates, n, NEIGHBOUR_RATE, self._box, key)
        X = sample(n, self._box, key)
        if state.n_gen == 0 and (x0 := settings.x0) is not None:
            x0 = x0[distinct_designs(x0)] if settings.unique else x0
            return np.concatenate((x0, X[len(x0) :]))
        return X

    def seen_with(self, seen: Ints, X: Floats) -> Ints:
        """The marks of the designs evaluated, once X has been."""
        if not self._avoids_repeats:
            return seen
        return self._log.extended(seen, new_marks(X, self._table(seen)))

    def _table(self, seen: Ints) -> Ints:
        """Those marks as a hash table. They only ever grow, so it has only to catch up."""
        table, n_entered = self._index
        if 2 * len(seen) >= len(table):
            table, n_entered = new_table(len(seen)), 0
        enter_marks(table, seen[n_entered:])
        self._index = table, len(seen)
        return table
