"""The rows that a generation evaluates: the first population, or children."""

import math

import numpy as np

from idea_kernels._breeding import DRAWN, Box, breed, renew, sample
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._search import distinct_rows

from ._growth import Growth
from ._ledger import Ledger, Seen
from ._scouting import n_by_scouts
from ._settings import Settings
from ._state import BY_SCOUTS, Brood, Colony, State
from ._variants import NEIGHBOUR_RATE, VARIANTS

_RECALLED_BROODS = 4  # a repeat costs nothing, and with fewer the fronts of small spaces suffer
_SAMPLE, _CRAMPED = 128, 0.1  # children, and the share of repeats that shows a small space
_RENEWAL_KEYS, _SCOUT_KEYS = 2**57, 2**58  # past those of every seed's generations


def distinct_designs(X: Floats) -> Ints:
    """The rows that repeat no earlier one."""
    return distinct_rows(X + 0.0)[0]  # which compares bits, and adding 0 makes -0 into 0


class Breeder:
    """Its answers depend on the settings and the state alone."""

    def __init__(self, settings: Settings, scale: Ints | None = None) -> None:
        self._settings, self._variant = settings, VARIANTS[settings.variant]
        box = xl, xu, integer, _ = Box.linear(settings.xl, settings.xu, settings.integrality)
        self._box = box if scale is None else box._replace(scale=scale)
        self._avoids_repeats = integer.any() if settings.unique is None else settings.unique
        levels = np.where(integer | (xl == xu), xu - xl + 1, np.inf)
        self._n_designs = math.prod(levels.tolist())
        self._ledger, self._growth = Ledger(settings.planned), Growth(settings)

    def __call__(self, state: State) -> Brood:
        """With `unique=True` there may be too few rows, or none."""
        X, kinds = brood = self.with_repeats(state)
        if not self._avoids_repeats:
            return brood
        settings, (parents, _, _, mates, *_) = self._settings, state.population
        repeats = np.ones(len(X), np.bool_)
        if len(state.seen.marks) < self._n_designs:
            parents = parents if state.n_eval > state.n_failed else parents[:0]
            key = _RENEWAL_KEYS + settings.key(0) + 2 * DRAWN * state.n_gen
            table = self._ledger.table(state.seen)
            repeats = renew(X, parents, mates, NEIGHBOUR_RATE, self._box, table, key)
        if settings.unique:
            return Brood(X[~repeats], kinds[~repeats])
        if state.n_gen == 0 and settings.x0 is not None:
            X[: len(settings.x0)] = settings.x0  # repeats too: the user may hold their values
        return brood

    def with_repeats(self, state: State, n: int | None = None) -> Brood:
        settings = self._settings
        n, key = n or self._growth.sizes(state)[1], settings.key(state.n_gen)
        if settings.max_evals:
            n = min(n, settings.max_evals - state.n_eval)
        if state.n_eval == state.n_failed:
            X = sample(n, self._box, key)
            if state.n_gen == 0 and (x0 := settings.x0) is not None:
                x0 = x0[distinct_designs(x0)] if settings.unique else x0
                X = np.concatenate((x0, X[len(x0) :]))
            return Brood(X, np.full(len(X), NOBODY))
        n_theirs = 0
        if settings.n_constr:
            n_theirs = n_by_scouts(
                state.scouts, n, self._growth.moment(settings.shares_used(*state.spent))
            )
        X, kinds, ours = np.empty((n, len(settings.xl))), np.empty(n, np.int64), n - n_theirs
        self._breed(state.population, key, X[:ours], kinds[:ours])
        if n_theirs:
            self._breed(state.scouts.colony, _SCOUT_KEYS + key, X[ours:], kinds[ours:])
            kinds[ours:] += BY_SCOUTS
        return Brood(X, kinds)

    def _breed(self, colony: Colony, key: int, X: Floats, kinds: Ints) -> None:
        rate, crossover = self._variant.neighbour_rate(colony.tally), self._variant.crossover
        breed(colony.X, colony.mates, rate, crossover, self._box, key, (X, kinds))

    def seen_with(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        return self._ledger.extended(seen, X, F, G) if self._avoids_repeats else seen

    def contenders(self, state: State, asked: Floats) -> tuple[Floats, Floats, Floats]:
        """X, F and G of those who face the `asked`: the population, and the repeats passed over.

        These compete with the values that they had. Selection often drops a good design for a
        while, and without this it could never come back.
        """
        old = state.population
        if not len(state.seen.marks) or (self._variant.recalls_sparingly and self._has_room(state)):
            return old.X, old.F, old.G
        n = self._growth.sizes(state)[1] * (_RECALLED_BROODS if self._n_designs < math.inf else 1)
        X, values = self._ledger.recall(state.seen, self.with_repeats(state, n).X, old.X, asked)
        F, G = np.hsplit(values, [self._settings.n_obj])
        return np.vstack((old.X, X)), np.vstack((old.F, F)), np.vstack((old.G, G))

    def _has_room(self, state: State) -> bool:
        """Then the few repeats are copies of members, and not worth looking for."""
        sample = self.with_repeats(state, _SAMPLE).X
        return self._ledger.n_known(state.seen, sample) < _CRAMPED * len(sample)
