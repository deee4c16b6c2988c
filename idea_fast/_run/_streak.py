"""Failures in a row: those of a model that has never answered, or of one that has stopped."""

import math

from idea_kernels._runtime import Ints

from .._problems import Answers
from .._support import Fault, warn

# Evaluations in a row. If nine designs in ten fail, one run in fourteen starts with the first
# number, and the second is met once in 400,000 evaluations.
_HOPELESS, _OUTAGE = 25, 100


class HopelessError(RuntimeError):
    """The model has never answered."""


class Streak:
    """It counts in the order asked, since failures are often the first to end.

    So its checks are given the tickets that are still `out`.
    """

    def __init__(self) -> None:
        self._faults: dict[int, Fault] = {}  # by ticket
        self._last_answered = -1  # the ticket which those all follow

    def __bool__(self) -> bool:
        return bool(self._faults)

    def note(self, tickets: Ints, answers: Answers) -> None:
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

    def _length(self, out: Ints) -> int:
        first_out = min(out.tolist(), default=math.inf)
        return sum(ticket < first_out for ticket in self._faults)

    def check_for_hope(self, out: Ints, *, is_spent: bool) -> None:
        if self._last_answered < 0 and (is_spent or self._length(out) >= _HOPELESS):
            reason, trace = self._faults[min(self._faults)]
            advice = "If the model works for few designs, give one of those as x0."
            advice = "Is the timeout too short?" if reason.startswith("timeout") else advice
            raise HopelessError(
                f"all of the first {len(self._faults)} evaluations failed, the first with "
                f"{reason}. {advice}\n\n{trace}".strip()
            )

    def outage(self, out: Ints, pop_size: int) -> str:
        """Why to stop, or "". A licence server that is down must not use up the budget."""
        if (n := self._length(out)) < max(_OUTAGE, pop_size):
            return ""
        cause = f"stopped by {n:,} failures in a row"
        reason = self._faults[max(self._faults)].reason
        warn(
            f"the run was {cause}, the last with {reason}. "
            f"With a checkpoint, the same call goes on from here."
        )
        return cause
