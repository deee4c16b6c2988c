"""The rows to evaluate: the first population, or children."""

import math
from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import (
    DRAWN,
    Box,
    breed_and_drift,
    choose_mates,
    drift,
    renew,
    sample,
    update_drift,
    vary,
)
from idea_kernels._runtime import NOBODY, Floats, Ints, Mask, typed_once
from idea_kernels._search import distinct_rows
from idea_kernels._selection import Outcome, Pool, pool_of

from .._problems import Grid, Naming
from .._screening import Evaluated, Screen
from ._growth import Growth
from ._ledger import Ledger, Seen
from ._scouting import scouts_share
from ._settings import Settings
from ._state import BY_SCOUTS, Brood, Colony, State, Stride
from ._survival import Survival
from ._variants import VARIANTS, fertile

_RECALLED_BROODS = 4  # a repeat costs nothing, and with fewer the fronts of small spaces suffer
_SAMPLE, _CRAMPED = 128, 0.1  # children, and the share of repeats that shows a small space
_RENEWAL_KEYS, _SCOUT_KEYS = 2**57, 2**58  # past those of every seed's generations
_OUT_OF_TURN = 2**40  # past every generation


class Order(NamedTuple):
    """For rows."""

    n: int
    turn: int  # which picks the random streams
    n_before: int = 0  # designs that were asked for earlier; 0 for a whole generation

    @classmethod
    def for_a_few(cls, n: int, n_before: int) -> "Order":
        return cls(n, _OUT_OF_TURN + n_before, n_before)


def distinct_designs(X: Floats) -> Ints:
    """The rows that repeat no earlier one."""
    return distinct_rows(X + 0.0)[0]  # which compares bits, and adding 0 makes -0 into 0


def are_bits(box: Box) -> bool:
    return bool((box.integer & (box.xu - box.xl <= 1)).all())


def _remoteness(pooled: Pool) -> Floats:
    """From the centre of the feasible rows. The others have NaN, and neither win nor lose."""
    squares = np.full(len(pooled.F), np.nan)
    if len(F := pooled.F[is_feasible := pooled.violation == 0]):
        with np.errstate(all="ignore"):
            scaled = (F - F.min(axis=0)) / np.ptp(F, axis=0)  # NaN in a constant objective
        squares[is_feasible] = np.nansum((scaled - scaled.mean(axis=0)) ** 2, axis=1)
    return squares


class Breeder:
    """Its answers depend on the settings and the state alone. Within it, steps are counted."""

    def __init__(self, settings: Settings, naming: Naming | None = None) -> None:
        self._settings, self._variant = settings, VARIANTS[settings.variant]
        self._grid = naming.grid if naming else Grid({})
        box = Box.linear(settings.xl, settings.xu, settings.integrality)
        box = box._replace(scale=naming.legend.scale) if naming else box
        self._box = xl, xu, integer, _ = self._grid.box(box)
        self._x0 = np.empty((0, len(xl))) if settings.x0 is None else settings.x0
        self._x0 = self._grid.counted(self._x0)
        if settings.unique:
            self._x0 = self._x0[distinct_designs(self._x0)]
        self.avoids_repeats = bool(
            integer.any() or settings.known if settings.unique is None else settings.unique
        )
        levels = np.where(integer | (xl == xu), xu - xl + 1, np.inf)
        self._n_designs = math.prod(levels.tolist())
        self._on_bits = are_bits(self._box)
        self._fill = typed_once(breed_and_drift)
        self._ledger, self._growth = Ledger(settings.planned), Growth(settings)
        self._violations = naming.legend.violations if naming else np.asarray
        self._survivals: dict[int, Survival] = {}
        self._screen = Screen(self._box, self._variant.crossover, self._violations, self._select)

    def generation(self, state: State) -> Order:
        n = self._growth.sizes(state)[1]
        return Order(n if state.n_gen else max(n, len(self._x0)), state.n_gen)

    def __call__(self, state: State, order: Order, out: Floats | None = None) -> Brood:
        """With `unique=True` there may be too few rows, or none."""
        X, kinds = brood = self.with_repeats(state, order)
        if self._settings.screen and (n := np.count_nonzero(kinds != NOBODY)):
            X[-n:] = self._screened(state, order._replace(n=int(n)), X[:0] if out is None else out)
        if not (self.avoids_repeats or self._grid.ladders):
            return brood
        if self.avoids_repeats:
            repeats = self._renewed(X, state, order, X[:0] if out is None else out)
            if self._settings.unique:
                X, kinds = X[~repeats], kinds[~repeats]
            elif not state.n_gen:  # repeats too: the user may hold their values
                given = self._given(order)
                X[: len(given)] = given
        return Brood(self._grid.valued(X), kinds)

    def with_repeats(self, state: State, order: Order, *, may_open: bool = True) -> Brood:
        settings, n, key = self._settings, order.n, self._settings.key(order.turn)
        if settings.max_evals:
            n = min(n, settings.max_evals - state.n_eval)
        X, kinds = brood = Brood(np.empty((n, len(settings.xl))), np.empty(n, np.int64))
        if not state.has_parents or (may_open and not state.n_gen):
            given, n_drawn = self._given(order)[: n * (may_open and not state.n_gen)], n
            if state.has_parents:
                lack = self._growth.n_founders(state) - state.n_known - order.n_before
                n_drawn = min(max(len(given), lack), n)
            X[:n_drawn], kinds[:n_drawn] = sample(n_drawn, self._box, key), NOBODY
            X[: len(given)] = given
            X, kinds = X[n_drawn:], kinds[n_drawn:]
        if len(state.scouts.X):
            # Counted on from the earlier children, they get their share one by one too.
            share = scouts_share(state.population.tally, state.n_gen)
            if n := int((order.n_before + len(X)) * share) - int(order.n_before * share):
                self._breed(state.scouts, _SCOUT_KEYS + key, X[-n:], kinds[-n:])
                kinds[-n:] += BY_SCOUTS
                X, kinds = X[:-n], kinds[:-n]
        if len(X):
            is_picky = bool(order.n_before) and self._variant.favours_the_remote
            self._breed(state.population, key, X, kinds, is_picky=is_picky)
        return brood

    def _given(self, order: Order) -> Floats:
        """The rows of `x0` whose turn it is in the first generation."""
        return self._x0[order.n_before :][: order.n]

    def _breed(
        self, colony: Colony, key: int, X: Floats, kinds: Ints, *, is_picky: bool = False
    ) -> None:
        variant, box, mates = self._variant, self._box, fertile(colony.mates)
        odds = variant.odds(colony.tally, colony.F.shape[1], on_bits=self._on_bits)
        parents = self._grid.counted(colony.X[: len(mates)])
        crossover = variant.crossing(colony.mates)
        if is_picky:
            matings = self._of_the_remote(colony, choose_mates(mates, 2 * len(X), odds, key))
            X[:], kinds[:] = vary(parents, matings, crossover, box, key + 1), matings[:, 2]
            drift(colony.course, odds.drifted, box, key, (X, kinds))
        else:
            self._fill(parents, mates, odds, crossover, colony.course, box, key, (X, kinds))

    def _of_the_remote(self, colony: Colony, matings: Ints) -> Ints:
        """Half of the matings: of two members, the one further from the centre breeds.

        Out of turn a child may breed at once. By chance alone a large family would then crowd out
        a small one, and with it a piece of the front.
        """
        some, others = np.split(matings, 2)
        remoteness = _remoteness(pool_of(colony.F, self._violations(colony.G)))
        return np.where(remoteness[others[:, :1]] > remoteness[some[:, :1]], others, some)

    def update_drift(self, course: Floats, X: Floats, stride: Stride) -> Floats:
        """The course of a colony that has come to X. It changes as a generation closes."""
        if stride.closes and self._variant.learns_odds and len(X):
            return update_drift(course, self._grid.counted(X))
        return course

    def _screened(self, state: State, order: Order, out: Floats) -> Floats:
        known = Evaluated(*state.population[:3]).thinned().followed_by(state.recent)
        known = known._replace(X=self._grid.counted(known.X)).of(distinct_designs(known.X))
        return self._screen(known, self._grid.counted(out), order.n, self._settings.key(order.turn))

    def _select(self, pooled: Pool, n: int) -> Outcome:
        if n not in self._survivals:
            n_obj, directions = self._settings.n_obj, self._growth.directions(n)
            self._survivals[n] = Survival(
                n, n_obj, variant="plus", refill=True, ref_dirs=directions
            )
        return self._survivals[n].once(pooled)

    def _renewed(self, X: Floats, state: State, order: Order, out: Floats) -> Mask:
        """Replaces repeats, also of what is `out`, and marks those that could not be replaced."""
        if len(state.seen.marks) >= self._n_designs:
            return np.ones(len(X), np.bool_)
        mates = fertile(state.population.mates)
        parents = self._grid.counted(state.population.X[: len(mates) * state.has_parents])
        key = _RENEWAL_KEYS + self._settings.key(0) + 2 * DRAWN * order.turn
        rows = np.vstack((self._grid.counted(out), X)) if len(out) else X
        table = self._ledger.table(state.seen)
        repeats: Mask = renew(rows, parents, mates, self._box, table, key)
        if len(out):
            X[:] = rows[len(out) :]
        return repeats[len(out) :]

    def seen_with(self, seen: Seen, X: Floats, F: Floats, G: Floats) -> Seen:
        if not self.avoids_repeats:
            return seen
        return self._ledger.extended(seen, self._grid.counted(X), F, G)

    def contenders(
        self, state: State, asked: Floats, order: Order
    ) -> tuple[Floats, Floats, Floats]:
        """X, F and G of those who face the `asked`: the population, and the repeats passed over.

        These compete with the values that they had. Selection often drops a good design for a
        while, and without this it could never come back.
        """
        old, grid = state.population, self._grid
        if not len(state.seen.marks):
            return old.X, old.F, old.G
        if self._variant.recalls_sparingly and self._has_room(state, order):
            return old.X, old.F, old.G
        n = order.n * (_RECALLED_BROODS if self._n_designs < math.inf else 1)
        children = self.with_repeats(state, order._replace(n=n), may_open=False).X
        X, values = self._ledger.recall(state.seen, children, *map(grid.counted, (old.X, asked)))
        F, G = np.hsplit(values, [self._settings.n_obj])
        return np.vstack((old.X, grid.valued(X))), np.vstack((old.F, F)), np.vstack((old.G, G))

    def _has_room(self, state: State, order: Order) -> bool:
        """Then the few repeats are copies of members, and not worth looking for."""
        sample = self.with_repeats(state, order._replace(n=_SAMPLE), may_open=False).X
        return self._ledger.n_known(state.seen, sample) < _CRAMPED * len(sample)
