"""Evaluators take designs by `submit`, and give their answers by `completed` as they end."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from threading import Event
from time import perf_counter
from typing import Any, NamedTuple

from idea_kernels._runtime import Ints, compile_time

from .._problems import Answers, Problem
from .._support import warn
from ._backends import POLL, Backend
from ._batch import Work
from ._journal import WORTH_A_RECORD
from ._pool import WorkerDiedError
from ._worker import Chunk

_SLOW = 0.005  # An evaluation of so many seconds has a task to itself.
_CHUNK = 0.05  # seconds, which dwarf a task's own cost
_CHUNKS_PER_WORKER = 4  # At least so many even out designs that take unequal times.
_MOST_CHUNKS = 1024  # for an executor of unknown size, unless this machine has cores for more
_PATIENCE = 2  # An evaluation that takes so many times the longest so far may never end.


class Completed(NamedTuple):
    tickets: Ints
    answers: Answers
    seconds: float


class SerialEvaluator:
    """Evaluates in this process."""

    def __init__(self, problem: Problem, *, skips: bool) -> None:
        self._problem, self._skips, self._waiting = problem, skips, deque[Work]()

    def n_workers(self) -> int:
        return 1

    def submit(self, work: Work, batch_size: int | None = None) -> None:
        self._waiting.extend([work] if len(work.X) else [])

    def n_wanted(self) -> int:
        return 0

    def completed(self) -> Iterator[Completed | None]:
        """Yield the answers to all that was submitted: each slow one as it ends."""
        problem = self._problem
        while self._waiting:
            (tickets, X), start = self._waiting[0], perf_counter()
            if problem._takes_whole_batches and not self._skips:
                self._waiting.popleft()
                yield Completed(tickets, problem._evaluate(X), perf_counter() - start)
                continue
            answers = problem._blank(X, skips=self._skips)
            counts, n_told, n_done = problem._fill(X, answers, skips=self._skips), 0, 0
            while self._waiting and n_told < len(X):
                try:
                    for n_done in counts:
                        if perf_counter() - start > WORTH_A_RECORD and n_done > n_told:
                            break
                except BaseException:
                    self._waiting.clear()
                    if n_done > n_told:
                        yield Completed(
                            tickets[n_told:n_done], answers.of(slice(n_told, n_done)), 0
                        )
                    raise
                seconds, rows = perf_counter() - start, slice(n_told, n_done)
                if n_done - n_told == len(X):
                    yield Completed(tickets, answers, seconds)
                else:
                    yield Completed(tickets[rows], answers.of(rows), seconds)
                n_told, start = n_done, perf_counter()
            if self._waiting:
                self._waiting.popleft()

    def withdraw(self) -> None:
        """Start no more of what was submitted."""
        self._waiting.clear()

    def salvage(self) -> Iterator[Completed]:
        return iter(())

    def reload(self) -> None:
        """Do nothing, since there is no copy of the model that could be out of date."""

    def close(self) -> None:
        pass


class ParallelEvaluator:
    """Keeps a backend's workers busy."""

    def __init__(
        self, problem: Problem, backend: Backend, *, skips: bool, timeout: float | None
    ) -> None:
        self._problem, self._backend, self._skips, self._timeout = problem, backend, skips, timeout
        self._halt = Event() if backend.shares_memory else None
        self._waiting, self._is_stale, self._deadline = deque[Work](), True, math.inf
        self._is_withdrawn, self._start = False, perf_counter()
        self._seconds_each, self._longest, self._compiling = math.inf, 0.0, 0.0
        self._n_timed, self._all_seconds = 0, 0.0
        self._batch_size = 1

    def n_workers(self) -> int:
        return self._backend.n_workers()

    def submit(self, work: Work, batch_size: int | None = None) -> None:
        """Queue designs. Chunks divide `batch_size`, which by default is their number."""
        self._waiting.extend([work] if len(work.X) else [])
        self._batch_size = batch_size or len(work.X)

    def n_wanted(self) -> int:
        """Return how many more designs an idle worker would take now, or 0."""
        capacity = self._capacity()
        capacity = self.n_workers() if capacity == math.inf else capacity
        return 0 if self._waiting or self._backend.n_tasks >= capacity else self._chunk_size()

    def completed(self) -> Iterator[Completed | None]:
        """Yield answers as they end, and None now and then, until no work is left.

        Meanwhile the caller may submit more, or withdraw the rest.
        """
        backend, self._is_withdrawn, self._deadline = self._backend, False, math.inf
        if self._halt and self._halt.is_set():
            self._halt = Event()
        try:
            while (self._waiting or backend.n_tasks) and perf_counter() < self._deadline:
                ended = backend.next_ended(0)
                if not ended and self._waiting and backend.n_tasks < self._capacity():
                    self._start_a_chunk()
                    if not self._waiting:
                        yield None
                elif ended := ended or backend.next_ended(POLL):
                    yield self._answers_from(*ended)
                else:
                    yield None
        finally:
            compile_time().add(self._compiling)
            self._compiling = 0.0
        if backend.n_tasks:
            warn(
                f"the run has ended without {backend.n_tasks} evaluations that were taking over "
                f"twice as long as any other. If some hang, set a timeout."
            )

    def withdraw(self) -> None:
        """Start no more. Those that run are waited for, unless they hang and can be ended."""
        self._waiting.clear()
        self._backend.withdraw()
        if self._backend.can_end_tasks and not self._is_withdrawn:
            self._deadline = self._end_of_patience()
        self._is_withdrawn = True

    def salvage(self) -> Iterator[Completed]:
        """After an exception, yield what the evaluations that are running still give."""
        self.withdraw()
        backend, until = self._backend, self._end_of_patience()
        while backend.n_tasks and (left := until - perf_counter()) > 0:
            with suppress(Exception):  # The first exception is the one to report.
                if (ended := backend.next_ended(left)) and (done := self._answers_from(*ended)):
                    yield done

    def reload(self) -> None:
        """Send the model again before the next chunk, if it has changed."""
        self._is_stale = True

    def close(self) -> None:
        if self._halt:
            self._halt.set()
        self._backend.close()

    def _start_a_chunk(self) -> None:
        if self._is_stale:
            self._backend.install(self._problem)
            self._is_stale = False
        work, size = self._waiting.popleft(), self._chunk_size()
        if len(work.X) > size:
            self._waiting.appendleft(work.of(slice(size, None)))
        work = work.of(slice(size))
        chunk = Chunk(self._problem, work.X, _SLOW, self._halt, self._skips, self._timeout)
        self._backend.submit_chunk(work, chunk)

    def _capacity(self) -> float:
        """Return how many tasks may be out, with a queue if that hides much of their latency.

        The mean decides, since a queue that comes and goes leaves some workers with two tasks and
        others with none. The first answers are the quickest, so they alone do not.
        """
        n, backend = self._n_timed, self._backend
        are_quick = n > backend.n_workers() and self._all_seconds / n < backend.latency
        return backend.capacity(with_a_queue=are_quick)

    def _chunk_size(self) -> int:
        if self._timeout:
            return 1
        most = math.ceil(self._batch_size / (_CHUNKS_PER_WORKER * self.n_workers()))
        if self._problem._takes_whole_batches:
            return most
        size = int(_CHUNK / max(self._seconds_each, 1e-9)) if self._seconds_each < _SLOW else 0
        is_boundless = self._backend.capacity(with_a_queue=False) == math.inf
        least = math.ceil(self._batch_size / _MOST_CHUNKS) if is_boundless else 1
        return min(max(size, least), most)

    def _end_of_patience(self) -> float:
        longest = self._longest or perf_counter() - self._start
        return perf_counter() + _PATIENCE * max(longest, POLL)

    def _answers_from(self, work: Work, future: Any) -> Completed | None:
        """Return what a task has answered. What it has not is put back to wait."""
        try:
            if isinstance(result := future.result(), Exception):
                raise result
        except WorkerDiedError as death:
            return self._on_worker_death(work, death)
        except Exception as error:
            if not self._backend.should_retry(error, skips=self._skips):
                raise
            self._put_back(work)
            return None
        answers, seconds, compiling = result
        if not (n := len(answers.F)):  # It met the halt, whose cause is on its way.
            return None
        self._put_back(work.of(slice(n, None)))
        self._seconds_each, self._longest = seconds / n, max(self._longest, seconds)
        self._n_timed, self._all_seconds = self._n_timed + n, self._all_seconds + seconds
        self._compiling = max(self._compiling, compiling)
        return Completed(work.tickets[:n], answers, seconds)

    def _on_worker_death(self, work: Work, death: WorkerDiedError) -> Completed | None:
        reason, trace = death.fault
        if len(work.X) > 1:  # Each is tried alone, to find which design it was.
            for i in reversed(range(len(work.X))):
                self._put_back(work.of(slice(i, i + 1)))
            return None
        if self._skips or reason.startswith("timeout"):
            (answers := self._problem._blank(work.X, skips=True)).fail(0, death.fault)
            return Completed(work.tickets, answers, math.inf)
        raise RuntimeError(
            f"{reason}, while evaluating {self._problem._described(work.X[0])}. "
            f'With on_error="skip" that is only a failed evaluation.\n\n{trace}'.strip()
        ) from None

    def _put_back(self, work: Work) -> None:
        if len(work.X) and not self._is_withdrawn:
            self._waiting.appendleft(work)


Evaluator = SerialEvaluator | ParallelEvaluator
