"""Where every design is born: drawn, given as `x0`, or bred; then screened, and made new."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import (
    DRAWN,
    FIRST_MOVE,
    Moves,
    breed_and_drift,
    choose_mates,
    claim_new,
    drift,
    empty_table,
    look_up,
    renew,
    sample,
    vary,
)
from idea_kernels._runtime import NOBODY, Floats, Ints, Mask, typed_once
from idea_kernels._selection import PlusMemory, Pool, favour_leaders, leaders_among, pool_of

from .moves import Mover, weightings
from .rows import Rows, distinct_designs
from .schedule import Growth
from .screening import Screen
from .selection import BARREN, BY_SCOUTS, VARIANTS, Selector, Subpopulation, fertile, scouts_share
from .settings import Settings
from .space import Schema
from .state import DuplicateIndex, State

_RECALLED = 4  # Repeats from so many generations compete. With fewer, small spaces' fronts suffer.
_SAMPLE, _CRAMPED = 128, 0.1  # children, and the share of repeats that shows a small space
_RENEWAL_KEYS, _SCOUT_KEYS = 2**57, 2**58  # past those of every seed's generations
_LEADER_KEYS = 2**61
_LED, _LED_UNTIL, _LED_AT_THE_END = 0.85, 0.9, 0.2  # shares of the children, and of the budget
_NEIGHBOURLY = 0.9  # the chance of mating with the neighbour, where there are leaders
_BRED, _MUTATED = 1, 10  # rounds in which a repeat is bred anew, and after which it is drawn
_THOROUGH, _MOST_DRAWN = 100, 2e6  # draws for each design of a space, and numbers in them all
_VAST = 1e7  # designs, among which a repeat is seldom worth recalling
_OUT_OF_TURN = 2**40  # past every generation


Repair = Callable[[Floats, int], Floats]  # from X and a random key to the X that is evaluated


class Order(NamedTuple):
    """A request for n children, and the counter of their random streams."""

    n: int
    turn: int
    n_before: int = 0  # designs that were asked for earlier, or 0 for a whole generation

    @classmethod
    def out_of_turn(cls, n: int, n_before: int) -> "Order":
        return cls(n, _OUT_OF_TURN + n_before, n_before)


class Offspring(NamedTuple):
    X: Floats
    kinds: Ints  # of child, plus `BY_SCOUTS` if they bred it; or NOBODY if it has no parents


class Breeder:
    """Breeds children from a run's state. Within it, X holds a stepped variable's step number."""

    def __init__(
        self, schema: Schema, settings: Settings, growth: Growth, repair: Repair | None = None
    ) -> None:
        self._schema, self._settings, self._growth = schema, settings, growth
        self._space, self._variant = schema.space, VARIANTS[settings.variant]
        self._n_obj = len(schema.objectives)
        self._box = xl, xu, integer, _ = schema.space.search_box
        x0 = self._space.to_search(np.empty((0, len(xl))) if settings.x0 is None else settings.x0)
        self._x0 = x0[distinct_designs(x0)] if settings.unique else x0
        usual = bool(integer.any() or settings.known)
        self.avoids_repeats = usual if settings.unique is None else settings.unique
        self.index = DuplicateIndex(settings.most_evals, has_arrays=self._space.has_arrays)
        self._n_designs, self._repair = self._space.count(), repair
        self._is_plain = not (self.avoids_repeats or settings.screen or self._space.grids or repair)
        self.has_leaders = bool(len(self._space.groups)) and self._variant.has_leaders
        self.has_leaders &= not settings.screen
        has_groups = self._space.has_arrays or self.has_leaders
        self._mover = Mover(self._space, learns=self._variant.learns_rates) if has_groups else None
        self.drifts = self._variant.learns_rates and (
            not has_groups or len(self._space.singles) > 0
        )
        self._learned: tuple[Any, ...] = (None,)
        self._on_bits = bool((integer & (xu - xl <= 1)).all())
        self._fill = typed_once(breed_and_drift)

        @lru_cache
        def selector(n: int) -> Selector:
            return Selector(n, self._n_obj, "plus", growth.directions(n))

        self._screen = Screen(self._box, self._variant.crossover, schema.violations, selector)

    def next_order(self, state: State) -> Order:
        """Return the request for the next whole generation: its size and its random counter."""
        n = self._growth.sizes(state)[1]
        return Order(n if state.n_gen else max(n, len(self._x0)), state.n_gen)

    def breed(self, state: State, order: Order, out: Floats) -> Offspring:
        """Breed the designs that `order` asks for. With `unique` there may be fewer.

        `out` holds the pending designs, which screening and the check for repeats allow for.
        """
        X, kinds = offspring = self.vary(state, order)
        if self._is_plain:
            return offspring
        out = self._space.to_search(out)
        if self._settings.screen and (n := int(np.count_nonzero(kinds != NOBODY))):
            known = self._screen.learned_from(state.population.rows, state.recent)
            known = known._replace(X=self._space.to_search(known.X))
            known = known.take(distinct_designs(known.X))
            X[-n:] = self._screen.choose(known, out, n, self._settings.key(order.turn))
        X = self._repaired(X, self._settings.key(order.turn))
        if self.avoids_repeats:
            given = X[: len(self._x0[order.n_before :]) * (not state.n_gen)].copy()
            repeats = self._replace_repeats(Offspring(X, kinds), state, order, out)
            if self._settings.unique:
                X, kinds = X[~repeats], kinds[~repeats]
            else:  # x0 keeps its repeats, since the user may hold their values.
                X[: len(given)] = given
        return Offspring(self._space.from_search(X), kinds)

    def vary(self, state: State, order: Order, *, may_found: bool = True) -> Offspring:
        """Return the children that `order` asks for, before any screening or check for repeats.

        Any initial designs (`x0`, or random) come first. Any children of the scouts, a second
        population that ignores the constraints, come last.
        """
        settings, n, key = self._settings, order.n, self._settings.key(order.turn)
        n = min(n, settings.max_evals - state.n_eval) if settings.max_evals else n
        X, kinds = offspring = Offspring(np.empty((n, self._space.width)), np.empty(n, np.int64))
        if (is_first := may_found and not state.n_gen) or not state.has_parents:
            given, n_drawn = self._x0[order.n_before :][: n * is_first], n
            if state.has_parents:
                lack = self._growth.n_founders(state) - state.n_known - order.n_before
                n_drawn = min(max(len(given), lack), n)
            X[:n_drawn], kinds[:n_drawn] = self._sample(n_drawn, key), NOBODY
            X[: len(given)] = given
            X, kinds = X[n_drawn:], kinds[n_drawn:]
        if len(state.scouts.mates):
            # Counted on from the earlier children, they get their share one by one too.
            share = scouts_share(state.population.tally, state.n_gen)
            if n := int((order.n_before + len(X)) * share) - int(order.n_before * share):
                self._mate(state, state.scouts, _SCOUT_KEYS + key, X[-n:], kinds[-n:])
                kinds[-n:] = kinds[-n:].clip(0) + BY_SCOUTS
                X, kinds = X[:-n], kinds[:-n]
        if len(X):
            is_picky = bool(order.n_before) and self._variant.favours_the_remote
            self._mate(state, state.population, key, X, kinds, is_picky=is_picky)
        return offspring

    def contenders(self, state: State, children: Floats, order: Order) -> Rows:
        """Return the rows that compete with the children: the members, and skipped repeats.

        These compete with the values that they had. Selection often drops a good design for a
        while, and without this it could never come back.
        """
        members, seen, space = state.population.rows, state.seen, self._space
        if not len(seen.hashes) or self._repair or (self._mover and self._n_designs > _VAST):
            return members
        if self._variant.recalls_sparingly:
            tried = self.vary(state, order._replace(n=_SAMPLE), may_found=False).X
            if self.index.count_seen(seen, tried) < _CRAMPED * len(tried):
                return members  # With so much room, the few repeats are copies of members.
        n = order.n * (_RECALLED if self._n_designs < np.inf else 1)
        tried = self.vary(state, order._replace(n=n), may_found=False).X
        recalled = self.index.recall(seen, tried, *map(space.to_search, (members.X, children)))
        return members.join(recalled._replace(X=space.from_search(recalled.X)))

    def _mate(
        self,
        state: State,
        group: Subpopulation,
        key: int,
        X: Floats,
        kinds: Ints,
        *,
        is_picky: bool = False,
    ) -> None:
        """Fill X and `kinds` with children of a subpopulation."""
        variant, box, (rows, mates, _, tally, trend) = self._variant, self._box, group
        rates = variant.rates(tally, self._n_obj, on_bits=self._on_bits)
        parents, crossover = self._space.to_search(rows.X), variant.crossover
        if mates[-1] == BARREN:
            mates, crossover = fertile(mates), variant.crossover_for(mates)
            parents = parents[: len(mates)]
        if self._mover:
            moves, leaders, neighbours = self._learned_from(state, self._mover)
            rates = rates._replace(p_neighbour=_NEIGHBOURLY) if self.has_leaders else rates
            matings = choose_mates(mates, len(X), rates, key)
            if group is state.population and len(parents) == len(rows.X):
                share = _LED if state.progress < _LED_UNTIL else _LED_AT_THE_END
                favour_leaders(matings, leaders, neighbours, share, _LEADER_KEYS + key)
            how = crossover, trend, rates.drifted
            self._mover.vary(parents, matings, moves, how, key, (X, kinds))
            return
        if not is_picky:
            self._fill(parents, mates, rates, crossover, trend, box, key, (X, kinds))
            return
        # Out of turn a child may breed at once. By chance a large family would then crowd out a
        # small one, and with it a piece of the front. So of two members the more remote breeds.
        some, others = np.split(choose_mates(mates, 2 * len(X), rates, key), 2)
        remoteness = _remoteness(pool_of(rows.F, self._schema.violations(rows.G)))
        matings = np.where(remoteness[others[:, :1]] > remoteness[some[:, :1]], others, some)
        X[:], kinds[:] = vary(parents, matings, crossover, box, key + 1), matings[:, 2]
        drift(trend, rates.drifted, box, key, (X, kinds))

    def _learned_from(self, state: State, mover: Mover) -> tuple[Moves, Ints, Ints]:
        """Return the groups' moves with their chances, any leaders, and each one's neighbours."""
        if self._learned[0] is not state.population:
            rows, mates, memory, tally, _ = state.population
            weights, neighbours = weightings(self._n_obj, len(mates), state.progress)
            leaders = mates[:0]
            if isinstance(memory, PlusMemory):
                F, violation, *_ = pool_of(rows.F, self._schema.violations(rows.G))
                leaders = leaders_among(F, violation, memory.ideal, memory.scale, weights)
            self._learned = state.population, mover.moves(tally), leaders, neighbours
        return self._learned[1:]

    def _sample(self, n: int, key: int) -> Floats:
        return self._mover.sample(n, key) if self._mover else sample(n, self._box, key)

    def _repaired(self, X: Floats, key: int) -> Floats:
        if not (self._repair and len(X)):
            return X
        return self._space.to_search(self._repair(self._space.from_search(X), key))

    def _replace_repeats(
        self, children: Offspring, state: State, order: Order, out: Floats
    ) -> Mask:
        """Replace children that repeat a seen or pending design. Mark the repeats that remain."""
        X, key = children.X, _RENEWAL_KEYS + self._settings.key(0) + 2 * DRAWN * order.turn
        if len(state.seen.hashes) >= self._n_designs:
            return np.ones(len(X), np.bool_)
        if self._mover or self._repair:
            return self._replace_by_rounds(children, state, out, key)
        mates = fertile(state.population.mates)
        parents = self._space.to_search(state.population.rows.X[: len(mates) * state.has_parents])
        rows = np.vstack((out, X)) if len(out) else X
        repeats: Mask = renew(rows, parents, mates, self._box, self.index.table(state.seen), key)
        X[:] = rows[len(out) :]
        return repeats[len(out) :]

    def _replace_by_rounds(self, children: Offspring, state: State, out: Floats, key: int) -> Mask:
        """Do as `renew` does, but from Python, so that each try can be moved and repaired."""
        (X, kinds), keys, seen = children, self.index.keys, self.index.table(state.seen)
        taken, left = empty_table(np.empty(len(X) + len(out), np.int64)), np.arange(len(X))
        if len(out):
            claim_new(keys(out), len(X) + np.arange(len(out)), seen, taken)
        is_new = claim_new(keys(X), left, seen, taken)
        for attempt in range(_MUTATED if state.has_parents else 0):
            if not len(left := left[~is_new]):
                break
            parents, own_key = state.population, key + 2 * attempt
            if attempt >= _BRED:  # Each repeat is now its own parent and mate.
                parents = parents._replace(
                    rows=Rows(self._space.from_search(X[left]), X, X), mates=np.arange(len(left))
                )
            tries, own = np.empty((len(left), X.shape[1])), np.empty(len(left), np.int64)
            self._mate(state, parents, own_key, tries, own)
            X[left] = tries = self._repaired(tries, own_key)
            kinds[left] = np.where(kinds[left] <= FIRST_MOVE, own, kinds[left])
            is_new = claim_new(keys(tries), left, seen, taken)
        else:
            left = left[~is_new]
        if len(left):  # With `unique`, so many are drawn that a small space's last design is met.
            n = _THOROUGH * self._n_designs if self._settings.unique else 0
            n = max(int(min(n, _MOST_DRAWN / X.shape[1])), 4 * len(left))
            tries = self._repaired(self._sample(n, key + 2 * _MUTATED), key + 2 * _MUTATED)
            hashed = keys(tries)
            is_new = (look_up(hashed, seen)[1] == NOBODY) & (look_up(hashed, taken)[1] == NOBODY)
            tries = tries[is_new][distinct_designs(tries[is_new])][: len(left)]
            X[left[: len(tries)]], left = tries, left[len(tries) :]
        repeats = np.zeros(len(X), np.bool_)
        repeats[left] = True
        return repeats


def _remoteness(pooled: Pool) -> Floats:
    """Return each feasible row's squared distance from their mean scaled F; NaN for the rest."""
    squares = np.full(len(pooled.F), np.nan)
    if len(F := pooled.F[is_feasible := pooled.violation == 0]):
        with np.errstate(all="ignore"):
            scaled = (F - F.min(axis=0)) / np.ptp(F, axis=0)  # A constant objective gives NaN.
        squares[is_feasible] = np.nansum((scaled - scaled.mean(axis=0)) ** 2, axis=1)
    return squares
