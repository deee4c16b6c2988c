"""Ask, evaluate and tell, until the run is done: by generations, or as workers become free."""

import math
from collections.abc import Callable

import numpy as np

from idea_kernels._runtime import Ints

from .._evaluation import Completed, Evaluator, Work
from ._checkpoint import Checkpoint
from ._optimiser import IDEA
from ._streak import Streak

_NO_WORK = Work(np.arange(0), np.empty((0, 0)))


class Loop:
    def __init__(
        self,
        optimiser: IDEA,
        evaluator: Evaluator,
        *,
        file: Checkpoint | None,
        callback: Callable[[IDEA], object] | None,
        show: Callable[[float, str], None] | None,
        asynchronous: bool,
    ) -> None:
        self._optimiser, self._evaluator, self._file = optimiser, evaluator, file
        self._callback, self._show, self._asynchronous = callback, show, asynchronous
        self.cause = ""  # why it has stopped before the run is done, if it has
        self._is_free = self._is_late = False
        self._n_gen = optimiser._stand.state.n_gen
        self._streak = Streak()

    def run(self) -> None:
        optimiser, file = self._optimiser, self._file
        is_screened = optimiser._settings.screen
        while not (self.cause or optimiser.done):
            self._is_free = self._asynchronous and not (file and file.is_ahead)
            if self._is_free:
                optimiser._take_in(optimiser._stand.out, as_it_comes=True)
                out, n_usual = (
                    optimiser._stand.out,
                    1 if is_screened else optimiser._settings.pop_size,
                )
            else:
                if is_screened and not (file and file.is_ahead):
                    self._ask_for_every_worker()
                n_usual = len((out := optimiser._ask()).X)
                if file and file.is_ahead:
                    file.recall()
            self._evaluate(out.work() if out else _NO_WORK, n_usual)
            optimiser._take_in(optimiser._stand.out)
            if self._is_late and not optimiser.done:
                optimiser._run_out_of_time()
            if self._streak:
                self._check_for_hope()
                self._check_for_an_outage()
            if file or self._callback or self._show:
                self._after_a_generation()

    def _ask_for_every_worker(self) -> None:
        """A screened generation is small, so it is rounded up to leave none of them idle."""
        state, out = self._optimiser._stand
        if not out and (n_workers := self._evaluator.n_workers()) > 1:
            n_each = math.ceil(self._optimiser._evolution.n_due(state) / n_workers)
            self._optimiser._ask_more(n_each * n_workers)

    def _evaluate(self, work: Work, n_usual: int) -> None:
        """Evaluate this work, and in an asynchronous run whatever follows it."""
        evaluator = self._evaluator
        evaluator.submit(work, n_usual)
        try:
            self._feed_idle_workers(n_usual)
            for completed in evaluator.completed():
                if completed:
                    self._take(completed)
                if self._goes_on():
                    self._feed_idle_workers(n_usual)
                else:
                    evaluator.withdraw()
        except Exception:
            for completed in evaluator.salvage() if self._file else ():
                self._take(completed)
            raise

    def _take(self, completed: Completed) -> None:
        out = self._optimiser._stand.out
        assert out is not None
        out.add(completed.tickets, completed.answers)
        if self._file:
            self._file.record(*completed)
        self._streak.note(completed.tickets, completed.answers)

    def _goes_on(self) -> bool:
        self._check_for_hope()
        self._show_progress()
        limit = self._optimiser._settings.max_time
        self._is_late = bool(limit and self._optimiser._clock.read() >= limit)
        return not (self._is_late or self.cause)

    def _feed_idle_workers(self, n_usual: int) -> None:
        while self._is_free and (n := self._evaluator.n_wanted()):
            self._optimiser._take_in(self._optimiser._stand.out)
            self._after_a_generation()
            self._check_for_an_outage()
            if self.cause or not len((work := self._optimiser._ask_more(n)).X):
                return
            self._evaluator.submit(work, n_usual)

    def _after_a_generation(self) -> None:
        optimiser, n_before = self._optimiser, self._n_gen
        self._n_gen = optimiser._stand.state.n_gen
        self._show_progress()
        if self._n_gen == n_before or self.cause:
            return
        if self._file:
            self._file.save_if_due()
        if self._callback:
            if self._callback(optimiser) and not optimiser.done:
                self.cause = "stopped by the callback"
            self._evaluator.reload()

    def _show_progress(self) -> None:
        if not self._show:
            return
        optimiser, (state, out) = self._optimiser, self._optimiser._stand
        n_eval, n_failed = optimiser.n_eval, optimiser.n_failed
        n_begun = state.n_open + n_eval - state.n_eval
        part = n_begun / (state.n_open + optimiser._evolution.n_due(state))
        shares = optimiser._settings.shares_used(
            state.n_gen + part, n_eval, optimiser._clock.read()
        )
        words = f"generation {state.n_gen + bool(out)}, {n_eval:,} evaluations, {n_failed:,} failed"
        self._show(min(max(*shares, state.progress), 1.0), words)

    def _tickets_out(self) -> Ints:
        out = self._optimiser._stand.out
        return (out.work() if out else _NO_WORK).tickets

    def _check_for_hope(self) -> None:
        if self._streak:
            state = self._optimiser._stand.state
            is_spent = state.progress >= 1 and not state.has_parents
            self._streak.check_for_hope(self._tickets_out(), is_spent=is_spent)

    def _check_for_an_outage(self) -> None:
        if self._streak and not (self.cause or self._optimiser.done):
            pop_size = self._optimiser._settings.pop_size
            self.cause = self._streak.outage(self._tickets_out(), pop_size)
