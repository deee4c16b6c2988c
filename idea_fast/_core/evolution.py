"""From one state to the next, by whole generations or by a few rows.

A generation closes once it has been told as many rows as it has children, whenever they were bred.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from idea_kernels._breeding import update_drift
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import Pool, Progress, next_population, pool, pool_of

from .._support.faults import Fault
from .breeding import Breeder, Offspring, Order, Repair
from .rows import GrowingArray, GrowingRows, Rows, as_notes
from .schedule import WINDOW, Growth, judge_convergence
from .screening import RECENT
from .selection import WHOLE, Scouting, Selector, Step, Subpopulation
from .settings import Settings
from .space import Schema
from .state import Archivist, State

_MOST_FAILURES, _MOST_NUMBERS = 100_000, 10_000_000  # A quick model may fail without end.


class Evolution:
    """Takes a run from one `State` to the next, by breeding and selection. It holds no state."""

    def __init__(self, schema: Schema, settings: Settings, repair: Repair | None = None) -> None:
        self._schema, self._settings, self._growth = schema, settings, Growth(schema, settings)
        self.breeder = Breeder(schema, settings, self._growth, repair)
        self.archivist = Archivist(schema, settings)
        self._history, self._failures = GrowingArray(), GrowingRows()
        self._nobody = np.empty((0, schema.space.width))
        self._keeps_plain_rows = not (schema.outputs or schema.maximize.any())
        self._selectors = lru_cache(maxsize=1)(self._make_selectors)

    def n_due(self, state: State) -> int:
        """Return how many more evaluations would complete the current generation."""
        return max(self.breeder.next_order(state).n - state.n_open, 1)

    def is_over(self, state: State) -> bool:
        return state.progress >= 1 or len(state.archive.rows.X) > self.archivist.capacity

    def pool_of(self, rows: Rows) -> Pool:
        return pool_of(rows.F, self._schema.violations(rows.G))

    def breed_generation(self, state: State) -> Offspring:
        """Breed the next generation's children, or the rest of a generation that has begun."""
        if state.n_open:
            return self.breed_some(state, self.n_due(state), self._nobody)
        return self.breeder.breed(state, self.breeder.next_order(state), self._nobody)

    def breed_some(self, state: State, n: int, out: Floats) -> Offspring:
        """Breed up to n designs, as far as the budgets allow after the pending ones, `out`."""
        n_later = (self._settings.n_gen or math.inf) - state.n_gen - 1
        room = min(
            self.n_due(state) + n_later * self._growth.n_children_later(state),
            (self._settings.max_evals or math.inf) - state.n_eval,
        )
        if self.is_over(state) or (n := int(min(n, room - len(out)))) <= 0:
            return Offspring(out[:0], np.empty(0, np.int64))
        return self.breeder.breed(state, Order.out_of_turn(n, state.n_eval + len(out)), out)

    def advance(
        self, old: State, children: Rows, kinds: Ints, elapsed: float, *, is_generation: bool
    ) -> State:
        """Return the next state, after selecting survivors from the members and `children`.

        Unless `is_generation`, they are part of a generation, and no more than `n_due`.
        """
        settings, growth, step, n_open = self._settings, self._growth, WHOLE, 0
        n, n_gen, convergence = len(kinds), old.n_gen + 1.0, old.convergence
        order = due = self.breeder.next_order(old)
        if not is_generation:
            step = Step(n / due.n, old.n_open + n >= due.n)
            n_open = 0 if step.closes else old.n_open + n
            n_gen = min(old.n_gen + (old.n_open + n) / due.n, n_gen)
            order = Order.out_of_turn(n, old.n_eval)
        if settings.tol and step.closes and old.n_gen % WINDOW == 0:
            F, violation, *_ = self.pool_of(old.population.rows)
            F, n_answered = F[violation == 0], old.n_eval - old.n_failed
            convergence = judge_convergence(convergence, F, settings.tol, n_answered, order.n)
        shares = settings.shares_used(n_gen, old.n_eval + n, elapsed, convergence.stalled_fraction)
        share = max(shares) if max(shares) < 1 else 1.0
        paced = growth.share_of_generations(shares) if growth.grows else share
        progress = Progress(paced, old.n_gen + 1, settings.key(order.turn + 1) - 1)
        parents = old.population.rows
        if self.breeder.avoids_repeats:
            parents = self.breeder.contenders(old, children.X, order)
        size = growth.sizes(old)[0]
        parts, n_failed = self._select(old, parents, children, kinds, size, progress, step, elapsed)
        counts = old.n_gen + step.closes, old.n_eval + n, old.n_failed + n_failed
        return State._make((*parts, convergence, *counts, elapsed, share, n_open, old.n_known))

    def start_from(self, blank: State, known: Rows) -> State:
        """Return the state in which the best known rows are members, as if a run had ended so."""
        kinds, size = np.full(len(known.X), NOBODY), self._settings.pop_size
        progress, step = Progress(1.0, 1, self._settings.key(0) - 1), Step(0.0, closes=False)
        nobody = blank.population.rows
        parts, n_failed = self._select(blank, nobody, known, kinds, size, progress, step, 0.0)
        new = State._make((*parts, *blank[len(parts) :]))
        n_known = len(known.X) - n_failed
        return new._replace(failures=blank.failures, history=blank.history, n_known=n_known)

    def _select(
        self,
        old: State,
        parents: Rows,
        answered: Rows,
        kinds: Ints,
        size: int,
        progress: Progress,
        step: Step,
        elapsed: float,
    ) -> tuple[tuple[Any, ...], int]:
        """Select `size` members from parents and children, and bring each record up to date.

        Return the next state's fields up to its history, and the number of children that failed.
        """
        population, scouts, seen, archive, failures, recent, history = old[:7]
        schema, (selector, scouting) = self._schema, self._selectors(size)
        is_as_kept = answered.notes is None and self._keeps_plain_rows
        X, F, G, notes = children = answered if is_as_kept else self._as_kept(answered)
        old_X, old_F, old_G, old_notes = parents
        violations = schema.violations(G)
        pooled = pool(old_F, schema.violations(old_G), F, violations)
        survivors, mates, memory, tally = selector.advance(
            population, pooled, kinds, progress, step
        )
        new_X, new_F, new_G, record = next_population(
            pooled.violation, old_X, old_F, old_G, X, F, G, survivors, old.n_eval + len(X), elapsed
        )
        if notes is not None and old_notes is not None:
            notes = np.concatenate((old_notes, notes))[survivors]
        follows = step.closes and self.breeder.drifts
        trend = self._follow(population.trend, new_X) if follows else population.trend
        population = Subpopulation(Rows(new_X, new_F, new_G, notes), mates, memory, tally, trend)
        if scouting:
            _, scouts = scouting.advance(scouts, Rows(X, F, violations), kinds, progress, step)
            if follows and len(scouts.mates):
                scouts = scouts._replace(trend=self._follow(scouts.trend, scouts.rows.X))
        if self.breeder.avoids_repeats:
            seen = self.breeder.index.extend(seen, children._replace(X=schema.space.to_search(X)))
        if self._settings.archive:
            archive = self.archivist.extend(archive, children, old_F, pooled.violation)
        if pooled.n_failed:
            failures = self._add_failures(failures, answered, pooled.violation[-len(X) :])
        if self._settings.screen:
            recent = recent.join(Rows(X, F, G)).take(slice(-RECENT, None))
        history = self._history.extend(history[:-1] if old.n_open else history, record)
        return (population, scouts, seen, archive, failures, recent, history), pooled.n_failed

    def _as_kept(self, rows: Rows) -> Rows:
        """Return rows as a state holds them: minimised, and with no notes but outputs."""
        outputs = None
        if self._schema.outputs:
            notes = [None] * len(rows.X) if rows.notes is None else rows.notes
            outputs = as_notes([note if isinstance(note, dict) else None for note in notes])
        return Rows(rows.X, self._schema.flip(rows.F), rows.G, outputs)

    def _follow(self, trend: Floats, X: Floats) -> Floats:
        """Return a subpopulation's centre and drift, now that it has come to X."""
        return update_drift(trend, self._schema.space.to_search(X))

    def _add_failures(self, old: Rows, rows: Rows, violation: Floats) -> Rows:
        room = min(_MOST_FAILURES, _MOST_NUMBERS // rows.X.shape[1]) - len(old.X)
        failed = rows.take(np.flatnonzero(violation == np.inf)[:room])
        notes = [None] * len(failed.X) if failed.notes is None else failed.notes
        reasons = [note.reason if isinstance(note, Fault) else None for note in notes]
        return self._failures.extend(old, failed._replace(notes=as_notes(reasons)))

    def _make_selectors(self, size: int) -> tuple[Selector, Scouting | None]:
        settings, (_, n_obj, n_constr) = self._settings, self._schema.widths
        directions = self._growth.directions(size)
        selector = Selector(size, n_obj, settings.variant, directions, settings.refill)
        selector.has_leaders = self.breeder.has_leaders
        has_scouts = n_constr and selector.variant.has_scouts and not settings.screen
        return selector, Scouting(size, n_obj, settings.variant) if has_scouts else None
