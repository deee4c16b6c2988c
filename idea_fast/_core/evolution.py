"""From one state to the next, by whole generations or by a few rows.

A generation closes once it has been told as many rows as it has children, whenever they were bred.
"""

import math
from functools import lru_cache

import numpy as np

from idea_kernels._breeding import update_drift
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import Pool, Progress, next_population, pool, pool_of

from .._support.faults import Fault
from .breeding import Breeder, Offspring, Order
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

    def __init__(self, schema: Schema, settings: Settings) -> None:
        self._schema, self._settings, self._growth = schema, settings, Growth(schema, settings)
        self.breeder = Breeder(schema, settings, self._growth)
        self.archivist = Archivist(schema, settings)
        self._history, self._failures = GrowingArray(), GrowingRows()
        self._selectors = lru_cache(maxsize=1)(self._make_selectors)

    def n_due(self, state: State) -> int:
        """Return how many more evaluations would complete the current generation."""
        return max(self.breeder.next_order(state).n - state.n_open, 1)

    def is_over(self, state: State) -> bool:
        return state.progress >= 1 or self.archivist.is_full(state.archive)

    def pool_of(self, rows: Rows) -> Pool:
        return pool_of(rows.F, self._schema.violations(rows.G))

    def breed_generation(self, state: State) -> Offspring:
        """Breed the next generation's children, or the rest of a generation that has begun."""
        nobody = state.population.rows.X[:0]
        if state.n_open:
            return self.breed_some(state, self.n_due(state), nobody)
        return self.breeder.breed(state, self.breeder.next_order(state), nobody)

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
        settings, order, step = self._settings, self.breeder.next_order(old), WHOLE
        n, n_gen, n_open, convergence = len(kinds), old.n_gen + 1.0, 0, old.convergence
        if not is_generation:
            step = Step(n / order.n, old.n_open + n >= order.n)
            n_open = 0 if step.closes else old.n_open + n
            n_gen = min(old.n_gen + (old.n_open + n) / order.n, n_gen)
            order = Order.out_of_turn(n, old.n_eval)
        if settings.tol and step.closes and old.n_gen % WINDOW == 0:
            F, violation, *_ = self.pool_of(old.population.rows)
            F, n_answered = F[violation == 0], old.n_eval - old.n_failed
            convergence = judge_convergence(convergence, F, settings.tol, n_answered, order.n)
        shares = settings.shares_used(n_gen, old.n_eval + n, elapsed, convergence.stalled_fraction)
        share = self._growth.share_of_generations(shares)
        progress = Progress(share, old.n_gen + 1, settings.key(order.turn + 1) - 1)
        parents, size = self.breeder.contenders(old, children.X, order), self._growth.sizes(old)[0]
        new = self._select(old, parents, children, kinds, size, progress, step, elapsed)
        share, n_gen = min(max(shares), 1.0), old.n_gen + step.closes
        return new._replace(convergence=convergence, progress=share, n_gen=n_gen, n_open=n_open)

    def start_from(self, blank: State, known: Rows) -> State:
        """Return the state in which the best known rows are members, as if a run had ended so."""
        kinds, size = np.full(len(known.X), NOBODY), self._settings.pop_size
        progress, step = Progress(1.0, 1, self._settings.key(0) - 1), Step(0.0, closes=False)
        new = self._select(blank, blank.population.rows, known, kinds, size, progress, step, 0.0)
        kept = {name: getattr(new, name) for name in ("population", "scouts", "seen", "archive")}
        return blank._replace(**kept, recent=new.recent, n_known=new.n_eval - new.n_failed)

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
    ) -> State:
        """Select `size` members from parents and children, and bring each record up to date."""
        _, scouts, seen, archive, failures, recent, history = old[:7]
        schema, (selector, scouting) = self._schema, self._selectors(size)
        X, F, G, notes = children = self._as_kept(answered)
        pooled = pool(
            parents.F, schema.violations(parents.G), F, violations := schema.violations(G)
        )
        survivors, population = selector.advance(old.population, pooled, kinds, progress, step)
        n_eval = old.n_eval + len(X)
        kept = next_population(*pooled[:2], parents[:3], (X, F, G), survivors, n_eval, elapsed)
        if notes is not None and parents.notes is not None:
            notes = np.concatenate((parents.notes, notes))[survivors]
        population = self._follow(population._replace(rows=Rows(*kept[:3], notes)), selector, step)
        if scouting:
            _, scouts = scouting.advance(scouts, Rows(X, F, violations), kinds, progress, step)
            scouts = self._follow(scouts, selector, step)
        if self.breeder.avoids_repeats:
            seen = self.breeder.index.extend(seen, children._replace(X=schema.space.to_search(X)))
        if self._settings.archive:
            archive = self.archivist.extend(archive, children, parents.F, pooled.violation)
        if pooled.n_failed:
            failures = self._add_failures(failures, answered, pooled.violation[-len(X) :])
        if self._settings.screen:
            recent = recent.join(Rows(X, F, G)).take(slice(-RECENT, None))
        history = self._history.extend(history[: old.n_gen], kept[3][None])
        parts = population, scouts, seen, archive, failures, recent, history, old.convergence
        n_failed = old.n_failed + pooled.n_failed
        return State(*parts, old.n_gen, n_eval, n_failed, elapsed, n_known=old.n_known)

    def _as_kept(self, rows: Rows) -> Rows:
        """Return rows as a state holds them: minimised, and with no notes but outputs."""
        outputs = None
        if self._schema.outputs:
            notes = [None] * len(rows.X) if rows.notes is None else rows.notes
            outputs = as_notes([note if isinstance(note, dict) else None for note in notes])
        return Rows(rows.X, self._schema.flip(rows.F), rows.G, outputs)

    def _follow(self, group: Subpopulation, selector: Selector, step: Step) -> Subpopulation:
        """Return a subpopulation with its centre and drift updated, if a generation is ending."""
        if not (step.closes and selector.variant.learns_rates and len(group.mates)):
            return group
        X = self._schema.space.to_search(group.rows.X)
        return group._replace(trend=update_drift(group.trend, X))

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
        has_scouts = n_constr and selector.variant.has_scouts and not settings.screen
        return selector, Scouting(size, n_obj, settings.variant) if has_scouts else None
