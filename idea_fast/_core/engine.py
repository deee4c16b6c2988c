"""The engine of a run: it hands out designs, takes their answers, and reports."""

from typing import Any

import numpy as np

from idea_kernels._runtime import Floats, Ints

from .._support.faults import Fault
from .._support.messages import warn, warn_of_misses
from .breeding import Offspring, Repair
from .evolution import Evolution
from .result import History, Population, Result, history_from, population_of
from .rows import Pending, Request, Rows, distinct_designs
from .schedule import Clock
from .selection import best_rows
from .settings import BUDGETS, Settings, check_settings
from .space import Schema
from .state import Convergence, State

_NO_VALUE = "NaN, an infinity or None"


class Engine:
    """Hands out one run's designs, and selects survivors as their values come in.

    Its state and pending designs change together, so no interrupt can part them. Designs go out by
    whole generations, selected from once all are evaluated; or out of turn, as workers fall free.
    """

    def __init__(
        self,
        schema: Schema,
        settings: Settings,
        state: State | None = None,
        pending: Pending | None = None,
        repair: Repair | None = None,
    ) -> None:
        self.schema, self.settings, self.repair = schema, settings, repair
        self.evolution = Evolution(schema, settings, repair)
        self._now = state or State.blank(schema, settings.variant), pending
        self.clock, self._bred = Clock(self.state.elapsed), tuple[Any, ...]([None])
        if pending:
            self.clock.start()

    @property
    def state(self) -> State:
        return self._now[0]

    @property
    def pending(self) -> Pending | None:
        return self._now[1]

    def start_from(self, known: Rows) -> None:
        self._now = self.evolution.start_from(self.state, known), None

    def ask(self) -> Pending:
        """Return the pending designs, or if there are none, make the next generation pending."""
        state, pending = self._now
        if pending is None:
            self.clock.start()
            if self.evolution.is_over(state) or not len((offspring := self._next_generation()).X):
                raise RuntimeError(f"nothing is left to ask: {self.status()}")
            eval_ids = np.arange(state.n_eval, state.n_eval + len(offspring.X))
            pending = Pending(offspring.X, offspring.kinds, eval_ids, not state.n_open)
            self._now = state, pending
        return pending

    def ask_more(self, n: int) -> Request:
        """Breed up to n more designs, without waiting for a generation, and make them pending."""
        self.clock.start()
        self.select(out_of_turn=True)
        state, pending = self._now
        out = pending.X if pending else state.population.rows.X[:0]
        return self.put_out(self.evolution.breed_some(state, n, out))

    def put_out(self, offspring: Offspring) -> Request:
        state, pending = self._now
        first = state.n_eval + (len(pending.X) if pending else 0)
        new = Pending(*offspring, np.arange(first, first + len(offspring.X)), is_generation=False)
        if len(new.X):
            self._now = state, pending.changed(add=new) if pending else new
        return new.request()

    def tell(self, eval_ids: Ints, rows: Rows) -> None:
        """Record evaluated rows, and select survivors if due. If it raises, nothing changes."""
        pending = self.pending
        assert pending is not None
        if pending.is_generation and pending.n_done + len(eval_ids) < len(pending.X):
            pending.add(eval_ids, rows)  # They wait for the rest, so their order has no effect.
            return
        if pending.is_generation and eval_ids is pending.eval_ids:
            self._move_on(self._advance(rows, pending.kinds), None)
            return
        copy = pending.changed()
        copy.is_generation = pending.is_generation
        copy.add(eval_ids, rows)
        self.select(copy)

    def select(self, pending: Pending | None = None, *, out_of_turn: bool = False) -> None:
        """Select survivors from the members and the pending designs that have been evaluated.

        The rest of a generation is given up, unless it is now to go on out of turn.
        """
        pending = pending or self._now[1]
        if pending and pending.is_generation and out_of_turn:
            self._now = self.state, (pending := pending.changed())
        if pending and pending.is_generation:
            self._move_on(self._state_after(pending), None)
        while pending and not pending.is_generation and (done := pending.done()):
            due = slice(self.evolution.n_due(self.state))
            places, rows, elapsed = done[0][due], done[1].take(due), self.clock.read()
            state = self.evolution.advance(
                self.state, rows, pending.kinds[places], elapsed, is_generation=False
            )
            pending = pending.changed(drop=places) if len(places) < len(pending.X) else None
            self._move_on(state, pending)

    def run_out_of_time(self) -> None:
        """Mark the run as finished, when time is up and its running evaluations were given up."""
        self._now = self.state._replace(elapsed=self.clock.read(), progress=1.0), self.pending

    def extend(self, totals: dict[str, Any]) -> None:
        """Raise the budgets to `totals`. A budget given as None is kept, or lifted if spent."""
        if all(total is None for total in totals.values()):
            raise TypeError(f"extend needs a new total for at least one of {', '.join(BUDGETS)}")
        given, shares = self.settings.as_dict(), self.settings.shares_used(*self.state.spent[:3])
        for name, share in zip(BUDGETS, shares, strict=True):
            given[name] = totals[name] if totals[name] is not None or share >= 1 else given[name]
        given["tol"] = None if self.state.convergence.stalled_fraction >= 1 else given["tol"]
        settings = check_settings(self.schema, given)
        if faults := self.shortfalls(settings):
            raise ValueError(f"extend takes a larger total, but {faults[0]}")
        self.change_settings(settings)

    def shortfalls(self, settings: Settings) -> list[str]:
        """Return a message for each budget in `settings` that is below the old one or its use."""
        (n_gen, n_eval, elapsed, _), faults = self.state.spent, []
        if self.pending:
            n_gen, n_eval = n_gen + 1, n_eval + len(self.pending.X)
        for name, used in zip(BUDGETS, (n_gen, n_eval, elapsed), strict=True):
            old, new = getattr(self.settings, name), getattr(settings, name)
            if new and old and new < old:
                faults.append(f"{name} was {old}, and is now {new}")
            elif new and new != old and new < used:
                faults.append(f"{name} is now {new}, while the run has used {round(used, 3)}")
        return faults

    def change_settings(self, settings: Settings) -> None:
        """Adopt new settings, and work out the run's progress again under their budgets."""
        (state, pending), evolution = self._now, Evolution(self.schema, settings, self.repair)
        if settings.tol != self.settings.tol:
            state = state._replace(convergence=Convergence(state.convergence.champions[:0]))
        state = state._replace(progress=min(max(settings.shares_used(*state.spent)), 1.0))
        self.settings, self.evolution, self._now = settings, evolution, (state, pending)
        self.clock = self.clock if pending else Clock(state.elapsed)

    @property
    def done(self) -> bool:
        state, pending = self._now
        if self.evolution.is_over(state):
            return True
        return bool(self.settings.unique and not pending and not len(self._next_generation().X))

    @property
    def n_eval(self) -> int:
        state, pending = self._now
        return state.n_eval + (pending.n_done if pending else 0)

    @property
    def n_failed(self) -> int:
        done = self.pending and self.pending.done()
        return self.state.n_failed + (self.evolution.pool_of(done[1]).n_failed if done else 0)

    def view(self) -> State:
        """Return the state after selecting from a pending generation's finished evaluations.

        It is for reports: the run itself does not move on.
        """
        state, pending = self._now
        return self._state_after(pending) if pending and pending.is_generation else state

    def population(self, state: State) -> Population:
        return self._report(state.population.rows, state.failures)

    def archive(self, state: State) -> Population | None:
        rows = self.evolution.archivist.sift(state.archive).rows
        return self._report(rows, state.failures) if self.settings.archive else None

    def history(self, state: State) -> History:
        return history_from(state.history.copy(), self.schema.maximize)

    def result(self, *, is_last: bool) -> Result:
        """Return the best members so far. The last result warns of constraints that were missed."""
        state = self.view()
        if not (state.n_eval or state.n_known):
            raise RuntimeError("there is no result before the first tell")
        if not state.has_parents:
            raise RuntimeError(f"all {state.n_eval} evaluations failed, with {_first_cause(state)}")
        members, population = state.population.rows, self.population(state)
        violation, message = self.evolution.pool_of(members).violation, self.status(state)
        least, best = violation.min(), best_rows(members.F, violation)
        front = self._report(members.take(best[distinct_designs(members.X[best])]))
        if least > 0:
            message += f"; no member is feasible, and the least total violation is {least:.6g}"
        if is_last:
            _warn_of_equalities(self.schema, population.G)
        if is_last and least > 0:
            warn_of_misses(self.schema.constraints, front.G[0])
        X, _, _, notes = state.failures
        reasons = [note or f"it gave {_NO_VALUE}" for note in ([] if notes is None else notes)]
        return Result(
            **vars(front),
            population=population,
            history=self.history(state),
            n_gen=len(state.history),
            n_eval=state.n_eval,
            n_failed=state.n_failed,
            elapsed=state.elapsed,
            seed=self.settings.seed,
            feasible=bool(least == 0),
            message=message,
            variant=self.settings.variant,
            archive=self.archive(state),
            _own=front._values(),
            _outputs=front._output_columns(),
            _failures=(X.copy(), reasons, self.schema.is_named) if reasons else None,
        )

    def status(self, state: State | None = None) -> str:
        """Return in words why the run has ended, or how far it has come."""
        settings, state = self.settings, state or self.state
        n_gen = len(state.history)
        if state.convergence.stalled_fraction >= 1:
            return f"the front has stopped improving by tol={settings.tol}, at generation {n_gen}"
        if state.progress >= 1:
            shares = settings.shares_used(*state.spent[:3])
            budget = BUDGETS[shares.index(max(shares))]
            further = f", and had gone on to generation {n_gen}" * (max(shares[:2]) > 1)
            return f"reached {budget}={getattr(settings, budget)}{further}"
        if self.evolution.is_over(state):
            return f"the archive is full, with {len(state.archive.rows.X):,} rows"
        if self.done:
            if self.repair:
                return f"no new design was found: {len(state.seen.hashes):,} have been evaluated"
            return f"no new design is left: all {len(state.seen.hashes):,} have been evaluated"
        return f"at generation {n_gen}, with {state.progress:.0%} of the budget used"

    def _next_generation(self) -> Offspring:
        """Breed the next generation, only once for each state."""
        if self._bred[0] is not (state := self._now[0]):
            self._bred = state, self.evolution.breed_generation(state)
        offspring: Offspring = self._bred[1]
        return offspring

    def _state_after(self, generation: Pending) -> State:
        """Return the state after selecting from the generation's evaluations that have ended."""
        if generation.all_rows:
            return self._advance(generation.all_rows, generation.kinds)
        done = generation.done()
        return self._advance(done[1], generation.kinds[done[0]]) if done else self.state

    def _advance(self, rows: Rows, kinds: Ints) -> State:
        state, elapsed = self._now[0], self.clock.read()
        return self.evolution.advance(state, rows, kinds, elapsed, is_generation=True)

    def _move_on(self, state: State, pending: Pending | None) -> None:
        if state.n_failed and not self.state.n_failed:
            warn(
                f"{state.n_failed} of {state.n_eval} evaluations failed, with {_first_cause(state)}"
                f". Such members rank last; result.errors lists them, and this warning is not "
                f"repeated."
            )
        if state is not self._now[0]:
            self._now = state, pending

    def _report(self, rows: Rows, failures: Rows | None = None) -> Population:
        """Return a copy of a state's rows in the user's signs, with the reasons of any failures."""
        X, F, G, notes = rows
        failed = np.flatnonzero(np.isnan(F).all(axis=1)) if failures and len(failures.X) else ()
        if failures and failures.notes is not None and len(failed):
            notes = np.empty(len(X), object) if notes is None else notes.copy()
            reasons = dict(zip(map(bytes, failures.X), failures.notes, strict=True))
            for i in failed:
                notes[i] = Fault(reason, "") if (reason := reasons.get(bytes(X[i]))) else notes[i]
        copy = Rows(X.copy(), self.schema.flip(F.copy()), G.copy(), notes)
        return population_of(self.schema, copy)


def _first_cause(state: State) -> str:
    notes = state.failures.notes
    return str((notes is not None and len(notes) and notes[0]) or _NO_VALUE)


def _warn_of_equalities(schema: Schema, G: Floats) -> None:
    for name, (low, high) in schema.limits.items():
        if low == high and (G[:, schema.constraints.index(name)] > 0).mean() > 0.5:
            warn(
                f"few designs or none meet the equality {name!r} exactly. Give it a tolerance, as "
                f'in "== {low:g} +- 0.01".'
            )
