"""Ask, evaluate and tell, until the run is done: by generations, or as workers become free."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from idea_kernels._runtime import Ints

from .._evaluation import Caller, Evaluator, Work
from .._problems import Answers
from .._support import Fault
from ._checkpoint import Checkpoint
from ._optimiser import IDEA

_HOPELESS = 25  # evaluations. If nine designs in ten fail, one run in fourteen starts so
_NO_WORK = Work(np.arange(0), np.empty((0, 0)))


class HopelessError(RuntimeError):
    """The model has never answered."""


class Loop(Caller):
    def __init__(
        self,
        optimiser: IDEA,
        evaluate: Evaluator,
        *,
        file: Checkpoint | None,
        callback: Callable[[IDEA], object] | None,
        show: Callable[[float, str], None] | None,
        asynchronous: bool,
    ) -> None:
        self._optimiser, self._evaluate, self._file = optimiser, evaluate, file
        self._callback, self._show, self._asynchronous = callback, show, asynchronous
        self.is_stopped = self._is_free = self._is_late = False
        self._n_gen = optimiser._stand.state.n_gen
        self._faults: dict[int, Fault] | None = {}  # by ticket, until the model first answers

    def run(self) -> None:
        optimiser, file = self._optimiser, self._file
        while not (self.is_stopped or optimiser.done):
            self._is_free = self._asynchronous and not (file and file.is_ahead)
            if self._is_free:
                optimiser._take_in(optimiser._stand.out, as_it_comes=True)
                out, n_usual = optimiser._stand.out, optimiser._settings.pop_size
            else:
                n_usual = len((out := optimiser._ask()).X)
                if file and file.is_ahead:
                    file.recall()
            self._evaluate(out.work() if out else _NO_WORK, self, n_usual)
            optimiser._take_in(optimiser._stand.out)
            if self._is_late and not optimiser.done:
                optimiser._run_out_of_time()
            if self._faults:
                self._check_for_hope()
            if file or self._callback or self._show:
                self._after_a_generation()

    def take(self, tickets: Ints, answers: Answers, seconds: float) -> None:
        out = self._optimiser._stand.out
        assert out is not None
        out.add(tickets, answers)
        if self._file and seconds:
            self._file.record(tickets, answers, seconds)
        if self._faults is not None:
            notes: list[Any] = [None] if answers.notes is None else answers.notes.tolist()
            if all(isinstance(note, Fault) for note in notes):
                self._faults.update(zip(tickets.tolist(), notes, strict=True))
            else:
                self._faults = None

    def goes_on(self) -> bool:
        self._check_for_hope()
        self._show_progress()
        limit = self._optimiser._settings.max_time
        self._is_late = bool(limit and self._optimiser._clock.read() >= limit)
        return not (self._is_late or self.is_stopped)

    def more(self, n: int) -> Work | None:
        if not self._is_free:
            return None
        self._optimiser._take_in(self._optimiser._stand.out)
        self._after_a_generation()
        if self.is_stopped:
            return None
        return work if len((work := self._optimiser._ask_more(n)).X) else None

    def _after_a_generation(self) -> None:
        optimiser, n_before = self._optimiser, self._n_gen
        self._n_gen = optimiser._stand.state.n_gen
        self._show_progress()
        if self._n_gen == n_before or self.is_stopped:
            return
        if self._file:
            self._file.save_if_due()
        if self._callback:
            self.is_stopped = bool(self._callback(optimiser)) and not optimiser.done
            self._evaluate.look_at_the_model()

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

    def _check_for_hope(self) -> None:
        """By the first that were asked for, since failures are often the first to end."""
        if not self._faults:
            return
        state, out = self._optimiser._stand
        first_out = min(out.work().tickets.tolist(), default=math.inf) if out else math.inf
        is_over = state.progress >= 1 and not state.has_parents
        if is_over or sum(ticket < first_out for ticket in self._faults) >= _HOPELESS:
            reason, trace = self._faults[min(self._faults)]
            raise HopelessError(
                f"all of the first {len(self._faults)} evaluations failed, the first with "
                f"{reason}. If the model works for few designs, give one of those as x0."
                f"\n\n{trace}".strip()
            )
