"""From one state to the next (the paper's Algorithm 1), by whole generations or by a few rows.

A generation closes once it has been told as many rows as it has children, whenever they were bred.
"""

import math

import numpy as np

from idea_kernels._runtime import NOBODY, Floats
from idea_kernels._selection import Progress, next_population, pool, pool_of

from .._problems import Answers, Legend, Naming
from .._screening import Evaluated
from .._support import Log
from ._archive import Archive, Archivist
from ._breeding import Breeder, Order
from ._growth import Growth
from ._ledger import Seen
from ._remarks import Failures, Outputs, Scribe
from ._scouting import Scouting
from ._settings import Settings
from ._settling import WINDOW
from ._state import WHOLE, Brood, Colony, State, Stride
from ._survival import Survival


class Evolution:
    """It holds no state, only what follows from the settings."""

    def __init__(self, settings: Settings, legend: Legend, naming: Naming | None) -> None:
        self.archivist, self.scribe = Archivist(settings), Scribe(legend.outputs)
        self._settings, self._violations = settings, legend.violations
        self._breeder, self._growth = Breeder(settings, naming), Growth(settings)
        self._signs = np.where(settings.maximize, -1.0, 1.0) if settings.maximize.any() else None
        self._stage: tuple[Survival, Scouting | None] | None = None
        self._history = Log()

    def signed(self, F: Floats) -> Floats:
        """As minimised, from the user's signs; or back."""
        return F if self._signs is None else F * self._signs

    def n_due(self, state: State) -> int:
        """The rows that would close the generation."""
        return max(self._breeder.generation(state).n - state.n_open, 1)

    def n_failed(self, answers: Answers) -> int:
        return pool_of(answers.F, self._violations(answers.G)).n_failed

    def is_over(self, state: State) -> bool:
        return state.progress >= 1 or self.archivist.is_full(state.archive)

    def generation(self, state: State) -> Brood:
        """The next, or the rest of one that is open."""
        if state.n_open:
            return self.a_few(state, self.n_due(state), state.population.X[:0])
        return self._breeder(state, self._breeder.generation(state))

    def a_few(self, state: State, n: int, out: Floats) -> Brood:
        """Up to n, as far as the budgets allow beside those that are `out`."""
        settings = self._settings
        n_later = (settings.n_gen or math.inf) - state.n_gen - 1
        room = min(
            self.n_due(state) + n_later * self._growth.n_children_later(state),
            (settings.max_evals or math.inf) - state.n_eval,
        )
        if self.is_over(state) or (n := int(min(n, room - len(out)))) <= 0:
            return Brood(out[:0], np.empty(0, np.int64))
        return self._breeder(state, Order.for_a_few(n, state.n_eval + len(out)), out)

    def told(
        self, old: State, brood: Brood, answers: Answers, elapsed: float, *, is_a_generation: bool
    ) -> State:
        """Unless it is a generation, the brood has no more rows than are due."""
        brood = brood if answers.X is None else brood._replace(X=answers.X)
        settings, order, stride = self._settings, self._breeder.generation(old), WHOLE
        n, n_gen, n_open, settling = len(brood.X), old.n_gen + 1.0, 0, old.settling
        if not is_a_generation:
            stride = Stride(n / order.n, old.n_open + n >= order.n)
            n_open = 0 if stride.closes else old.n_open + n
            n_gen = min(old.n_gen + (old.n_open + n) / order.n, n_gen)
            order = Order.for_a_few(n, old.n_eval)
        if settings.tol and stride.closes and old.n_gen % WINDOW == 0:
            settling = settling.after(
                self._feasible(old), settings.tol, old.n_eval - old.n_failed, order.n
            )
        shares = settings.shares_used(n_gen, old.n_eval + n, elapsed, settling.haste)
        moment = Progress(
            self._growth.moment(shares), old.n_gen + 1, settings.key(order.turn + 1) - 1
        )
        parents, size = self._breeder.contenders(old, brood.X, order), self._growth.sizes(old)[0]
        parts, n_failed = self._selected(
            old, parents, brood, answers, size, moment, stride, elapsed
        )
        n_gen, n_eval, n_failed = old.n_gen + stride.closes, old.n_eval + n, old.n_failed + n_failed
        progress = min(max(shares), 1.0)
        return State(
            *parts, settling, n_gen, n_eval, n_failed, elapsed, progress, n_open, old.n_known
        )

    def with_the_known(self, blank: State, X: Floats, answers: Answers) -> State:
        """The best of them are the population, as if a run had ended with them."""
        brood, size = Brood(X, np.full(len(X), NOBODY)), self._settings.pop_size
        moment, stride = Progress(1.0, 1, self._settings.key(0) - 1), Stride(0.0, closes=False)
        parts, n_failed = self._selected(
            blank, blank.population[:3], brood, answers, size, moment, stride, 0.0
        )
        state = State(*parts, blank.settling, n_known=len(X) - n_failed)
        return state._replace(failures=blank.failures, history=blank.history)

    def _selected(
        self,
        state: State,
        parents: tuple[Floats, Floats, Floats],
        brood: Brood,
        answers: Answers,
        size: int,
        moment: Progress,
        stride: Stride,
        elapsed: float,
    ) -> tuple[tuple[Colony, Colony, Seen, Archive, Failures, Outputs, Evaluated, Floats], int]:
        """The parts of the next state, and how many of the brood have failed."""
        old, scouts, seen, archive, failures, outputs, recent, history = state[:8]
        survival, scouting = self._selectors(size)
        children = X, F, own = brood.X, self.signed(answers.F), answers.G
        pooled = pool(parents[1], self._violations(parents[2]), F, G := self._violations(own))
        safe_F, violation, _, n_failed, _, _ = pooled
        outcome = survival(pooled, old.memory, moment)
        survivors, n_eval = outcome.survivors, state.n_eval + len(X)
        rows = next_population(safe_F, violation, parents, children, survivors, n_eval, elapsed)
        tally = survival.variant.update_tally(
            old.tally, brood.kinds, survivors, len(parents[0]), stride.share
        )
        if scouting:
            scouts, _ = scouting(scouts, brood, F, G, moment, stride)
            scouts = scouts._replace(
                course=self._breeder.update_drift(scouts.course, scouts.X, stride)
            )
        if self._breeder.avoids_repeats:
            seen = self._breeder.seen_with(seen, X, F, own)
        if self._settings.archive:
            archive = self.archivist.extended(archive, X, F, own, parents[1], violation)
        if n_failed:
            failed = np.flatnonzero(violation[-len(X) :] == np.inf)
            failures = self.scribe.with_failures(failures, X, answers.notes, failed)
        if answers.notes is not None:
            outputs = self.scribe.with_outputs(outputs, X, answers)
            if not self._breeder.avoids_repeats:  # If it does, a dropped design may be recalled.
                outputs = self.scribe.pruned(outputs, [rows[:3], archive[:3]], self.signed)
        if self._settings.screen:
            recent = recent.followed_by(children).latest()
        history = self._history.with_row(history, state.n_gen, rows[3])
        course = self._breeder.update_drift(old.course, rows[0], stride)
        population = old.followed_by(rows[:3], outcome, tally, course, stride)
        return (population, scouts, seen, archive, failures, outputs, recent, history), n_failed

    def _feasible(self, state: State) -> Floats:
        pooled = pool_of(state.population.F, self._violations(state.population.G))
        F: Floats = pooled.F[pooled.violation == 0]
        return F

    def _selectors(self, size: int) -> tuple[Survival, Scouting | None]:
        if self._stage is None or self._stage[0].n != size:
            settings, directions = self._settings, self._growth.directions(size)
            n_obj, variant = settings.n_obj, settings.variant
            survival = Survival(
                size, n_obj, variant=variant, refill=settings.refill, ref_dirs=directions
            )
            has_scouts = settings.n_constr and survival.variant.has_scouts and not settings.screen
            self._stage = survival, Scouting(size, n_obj, variant) if has_scouts else None
        return self._stage
