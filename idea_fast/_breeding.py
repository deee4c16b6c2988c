"""The rows that a generation evaluates: the first population, or children."""

import math

import numpy as np

from idea_kernels._novelty import DRAWN, renew
from idea_kernels._order import distinct_rows
from idea_kernels._types import Floats, Ints
from idea_kernels._variation import Box, breed, sample

from ._ledger import Ledger, Seen
from ._settings import Settings
from ._state import State

NEIGHBOUR_RATE = 0.7  # of mating with the Ir neighbour rather than with anyone, as in PREA

_RECALLED_BROODS = 4  # a repeat costs nothing, and with fewer the fronts of small spaces suffer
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
        self._ledger = Ledger()

    def __call__(self, state: State) -> Floats:
        """With `unique=True` there may be too few rows, or none."""
        X = self.with_repeats(state)
        if not self._avoids_repeats:
            return X
        settings = self._settings
        if len(state.seen.marks) >= self._n_designs:
            return X[:0] if settings.unique else X
        parents = state.X if state.n_eval > state.n_failed else state.X[:0]
        key = _RENEWAL_KEYS + settings.key(0) + 2 * DRAWN * state.n_gen
        table = self._ledger.table(state.seen)
        repeats = renew(X, parents, state.mates, NEIGHBOUR_RATE, self._box, table, key)
        if settings.unique:
            return X[~repeats]
        if state.n_gen == 0 and settings.x0 is not None:
            X[: len(settings.x0)] = settings.x0  # repeats too: the user may hold their values
        return X

    def with_repeats(self, state: State, n_broods: int = 1) -> Floats:
        settings = self._settings
        n, key = settings.pop_size, settings.key(state.n_gen)
        if settings.max_evals:
            n = min(n, settings.max_evals - state.n_eval)
        if state.n_eval > state.n_failed:
            return breed(state.X, state.mates, n * n_broods, NEIGHBOUR_RATE, self._box, key)
        X = sample(n, self._box, key)
        if state.n_gen == 0 and (x0 := settings.x0) is not None:
            x0 = x0[distinct_designs(x0)] if settings.unique else x0
            return np.concatenate((x0, X[len(x0) :]))
        return X

    def seen_with(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        return self._ledger.extended(seen, X, F, G) if self._avoids_repeats else seen

    def contenders(self, state: State, asked: Floats) -> tuple[Floats, Floats, Floats]:
        """X, F and G of those who face the `asked`: the population, and the repeats passed over.

        These compete with the values that they had. Selection often drops a good design for a
        while, and without this it could never come back.
        """
        if not len(state.seen.marks):
            return state.X, state.F, state.G
        bred = self.with_repeats(state, _RECALLED_BROODS if self._n_designs < math.inf else 1)
        X, values = self._ledger.recall(state.seen, bred, np.concatenate((state.X, asked)))
        F, G = np.hsplit(values, [self._settings.n_obj])
        return np.vstack((state.X, X)), np.vstack((state.F, F)), np.vstack((state.G, G))
