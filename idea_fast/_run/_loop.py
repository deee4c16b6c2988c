"""Ask, evaluate and tell, until the run is done: by generations, or as workers become free."""

import math
from collections.abc import Callable

import numpy as np

from idea_kernels._runtime import Ints

from .._evaluation import Caller, Evaluator, Work
from .._problems import Answers
from .._support import Fault, warn
from ._checkpoint import Checkpoint
from ._optimiser import IDEA

# Evaluations in a row. If nine designs in ten fail, one run in fourteen starts with the first
# number, and the second is met once in 400,000 evaluations.
_HOPELESS, _OUTAGE = 25, 100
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
        self.cause = ""  # why it has stopped before the run is done, if it has
        self._is_free = self._is_late = False
        self._n_gen = optimiser._stand.state.n_gen
        self._faults: dict[int, Fault] = {}  # by ticket
        self._last_answered = -1  # the ticket which those all follow

    def run(self) -> None:
        optimiser, file = self._optimiser, self._file
        while not (self.cause or optimiser.done):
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
                self._check_for_an_outage()
            if file or self._callback or self._show:
                self._after_a_generation()

    def take(self, tickets: Ints, answers: Answers, seconds: float) -> None:
        out = self._optimiser._stand.out
        assert out is not None
        out.add(tickets, answers)
        if self._file and seconds:
            self._file.record(tickets, answers, seconds)
        self._note_faults(tickets, answers)

    def _note_faults(self, tickets: Ints, answers: Answers) -> None:
        if answers.notes is None and not self._faults:
            self._last_answered = max(self._last_answered, tickets[-1])
            return
        notes = [None] * len(tickets) if answers.notes is None else answers.notes.tolist()
        for ticket, note in zip(tickets.tolist(), notes, strict=True):
            if isinstance(note, Fault):
                self._faults[ticket] = note
            else:
                self._last_answered = max(self._last_answered, ticket)
        self._faults = {t: fault for t, fault in self._faults.items() if t > self._last_answered}

    def goes_on(self) -> bool:
        self._check_for_hope()
        self._show_progress()
        limit = self._optimiser._settings.max_time
        self._is_late = bool(limit and self._optimiser._clock.read() >= limit)
        return not (self._is_late or self.cause)

    def more(self, n: int) -> Work | None:
        if not self._is_free:
            return None
        self._optimiser._take_in(self._optimiser._stand.out)
        self._after_a_generation()
        self._check_for_an_outage()
        if self.cause:
            return None
        return work if len((work := self._optimiser._ask_more(n)).X) else None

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

    def _n_failed_in_a_row(self) -> int:
        """In the order asked, since failures are often the first to end."""
        out = self._optimiser._stand.out
        first_out = min(out.work().tickets.tolist(), default=math.inf) if out else math.inf
        return sum(ticket < first_out for ticket in self._faults)

    def _check_for_hope(self) -> None:
        if not self._faults or self._last_answered >= 0:
            return
        state = self._optimiser._stand.state
        if (
            state.progress >= 1 and not state.has_parents
        ) or self._n_failed_in_a_row() >= _HOPELESS:
            reason, trace = self._faults[min(self._faults)]
            advice = "If the model works for few designs, give one of those as x0."
            advice = "Is the timeout too short?" if reason.startswith("timeout") else advice
            raise HopelessError(
                f"all of the first {len(self._faults)} evaluations failed, the first with "
                f"{reason}. {advice}\n\n{trace}".strip()
            )

    def _check_for_an_outage(self) -> None:
        """As when a licence server is down, which must not use up the budget."""
        if len(self._faults) < _OUTAGE or self.cause or self._optimiser.done:
            return
        if (n := self._n_failed_in_a_row()) >= max(_OUTAGE, self._optimiser._settings.pop_size):
            self.cause = f"stopped by {n:,} failures in a row"
            reason = self._faults[max(self._faults)].reason
            warn(
                f"the run was {self.cause}, the last with {reason}. "
                f"With a checkpoint, the same call goes on from here."
            )
