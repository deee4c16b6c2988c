"""Evaluators take designs by `submit`, and give their answers by `completed` as they end."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from threading import Event
from time import perf_counter
from typing import Any, NamedTuple

from idea_kernels._problems import NO_SEEDS
from idea_kernels._runtime import Ints, compile_time

from .._core.problem import Model, fail, seeds_for
from .._core.rows import Request, Rows
from .._support.messages import warn
from .backends import POLL, Backend
from .pool import WorkerDiedError
from .worker import Chunk

SLOW_ENOUGH_TO_KEEP = 0.002  # seconds of work, which are worth a record in the journal

_SLOW = 0.005  # An evaluation of so many seconds has a task to itself.
_CHUNK = 0.05  # seconds, which dwarf a task's own cost
_CHUNKS_PER_WORKER = 4  # At least so many even out designs that take unequal times.
_MOST_CHUNKS = 1024  # for an executor of unknown size, unless this machine has cores for more
_PATIENCE = 2  # An evaluation that takes so many times the longest so far may never end.


class Completed(NamedTuple):
    eval_ids: Ints
    rows: Rows
    seconds: float


class Evaluator:
    """Evaluates queued designs serially, in this process. It is the base of `ParallelEvaluator`."""

    def __init__(self, model: Model, skips: bool) -> None:
        self._model, self._skips, self._waiting = model, skips, deque[Request]()
        self._batch_size, self._is_stale = 1, True
        self.key: int | None = None  # from which a compiled model's random numbers follow

    def n_workers(self) -> int:
        return 1

    def n_wanted(self) -> int:
        """Return how many more designs an idle worker would take now, or 0."""
        return 0

    def submit(self, request: Request, batch_size: int | None = None) -> None:
        """Queue designs. Tasks are sized for `batch_size` designs, by default those requested."""
        self._waiting.extend([request] if len(request.X) else [])
        self._batch_size = batch_size or len(request.X)

    def completed(self) -> Iterator[Completed | None]:
        """Yield evaluations as they end, and at times None while waiting, until none is left.

        Meanwhile the caller may submit more, or withdraw the rest.
        """
        model = self._model
        while self._waiting:
            (eval_ids, X), start = self._waiting[0], perf_counter()
            seeds = self._seeds(eval_ids)
            if model.takes_whole_batches and not self._skips:
                self._waiting.popleft()
                yield Completed(eval_ids, model.evaluate(X, seeds), perf_counter() - start)
                continue
            rows, n_told, n_done = model.blank_rows(X, skips=self._skips), 0, 0
            counts = model.fill(rows, skips=self._skips, seeds=seeds)
            while self._waiting and n_told < len(X):
                try:
                    for n_done in counts:
                        if perf_counter() - start > SLOW_ENOUGH_TO_KEEP and n_done > n_told:
                            break
                finally:  # What has ended is told even if the next evaluation raises.
                    if n_done - n_told == len(X):
                        yield Completed(eval_ids, rows, perf_counter() - start)
                    elif (new := slice(n_told, n_done)).stop > n_told:
                        yield Completed(eval_ids[new], rows.take(new), perf_counter() - start)
                n_told, start = n_done, perf_counter()
            if self._waiting:
                self._waiting.popleft()

    def withdraw(self) -> None:
        """Drop the submitted designs whose evaluation has not begun."""
        self._waiting.clear()

    def salvage(self) -> Iterator[Completed]:
        """After an exception, wait briefly for the running evaluations, and yield any that end."""
        return iter(())

    def reload(self) -> None:
        """Note that the model may have changed, so that workers are sent it again."""
        self._is_stale = True

    def close(self) -> None:
        pass

    def _seeds(self, eval_ids: Ints) -> Ints:
        if self.key is None or not self._model.is_compiled:
            return NO_SEEDS
        return seeds_for(self.key, eval_ids)


class ParallelEvaluator(Evaluator):
    """Evaluates designs in parallel, in chunks sized to keep a backend's workers busy."""

    def __init__(self, model: Model, backend: Backend, skips: bool, timeout: float | None) -> None:
        super().__init__(model, skips)
        self._backend, self._timeout = backend, timeout
        self._halt = Event() if backend.shares_memory else None
        self._is_withdrawn, self._start, self._deadline = False, perf_counter(), math.inf
        self._seconds_each, self._longest, self._compiling = math.inf, 0.0, 0.0
        self._n_timed, self._all_seconds = 0, 0.0

    def n_workers(self) -> int:
        return self._backend.n_workers()

    def n_wanted(self) -> int:
        capacity = self._capacity()
        capacity = self.n_workers() if capacity == math.inf else capacity
        return 0 if self._waiting or self._backend.n_tasks >= capacity else self._chunk_size()

    def completed(self) -> Iterator[Completed | None]:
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
        """Drop the designs not yet begun. Running ones are awaited, unless hung and killable."""
        self._waiting.clear()
        self._backend.withdraw()
        if self._backend.can_end_tasks and not self._is_withdrawn:
            self._deadline = self._end_of_patience()
        self._is_withdrawn = True

    def salvage(self) -> Iterator[Completed]:
        self.withdraw()
        backend, until = self._backend, self._end_of_patience()
        while backend.n_tasks and (left := until - perf_counter()) > 0:
            with suppress(Exception):  # The first exception is the one to report.
                if (ended := backend.next_ended(left)) and (done := self._answers_from(*ended)):
                    yield done

    def close(self) -> None:
        if self._halt:
            self._halt.set()
        self._backend.close()

    def _start_a_chunk(self) -> None:
        if self._is_stale:
            self._backend.install(self._model)
            self._is_stale = False
        request, size = self._waiting.popleft(), self._chunk_size()
        if len(request.X) > size:
            self._waiting.appendleft(request.take(slice(size, None)))
        request = request.take(slice(size))
        limits = _SLOW, self._halt, self._skips, self._timeout
        chunk = Chunk(self._model, request.X, *limits, self._seeds(request.eval_ids))
        self._backend.submit_chunk(request, chunk)

    def _capacity(self) -> float:
        """Return how many tasks to submit at once: more than the workers, if evaluations are quick.

        The mean time decides, since a queue that comes and goes leaves some workers with two tasks
        and others with none. The first evaluations to end are the quickest, so they alone do not.
        """
        n, backend = self._n_timed, self._backend
        are_quick = n > backend.n_workers() and self._all_seconds / n < backend.latency
        return backend.capacity(with_a_queue=are_quick)

    def _chunk_size(self) -> int:
        if self._timeout:
            return 1
        most = math.ceil(self._batch_size / (_CHUNKS_PER_WORKER * self.n_workers()))
        if self._model.takes_whole_batches:
            return most
        size = int(_CHUNK / max(self._seconds_each, 1e-9)) if self._seconds_each < _SLOW else 0
        is_boundless = self._backend.capacity(with_a_queue=False) == math.inf
        least = math.ceil(self._batch_size / _MOST_CHUNKS) if is_boundless else 1
        return min(max(size, least), most)

    def _end_of_patience(self) -> float:
        longest = self._longest or perf_counter() - self._start
        return perf_counter() + _PATIENCE * max(longest, POLL)

    def _answers_from(self, request: Request, future: Any) -> Completed | None:
        """Return the evaluations that a task has finished, if any, and queue the rest again."""
        try:
            if isinstance(result := future.result(), Exception):
                raise result
        except WorkerDiedError as death:
            return self._on_worker_death(request, death)
        except Exception as error:
            if not self._backend.should_retry(error, skips=self._skips):
                raise
            self._put_back(request)
            return None
        rows, seconds, compiling = result
        if not (n := len(rows.F)):  # It met the halt, whose cause is on its way.
            return None
        self._put_back(request.take(slice(n, None)))
        self._seconds_each, self._longest = seconds / n, max(self._longest, seconds)
        self._n_timed, self._all_seconds = self._n_timed + n, self._all_seconds + seconds
        self._compiling = max(self._compiling, compiling)
        return Completed(request.eval_ids[:n], rows, seconds)

    def _on_worker_death(self, request: Request, death: WorkerDiedError) -> Completed | None:
        reason, trace = death.fault
        if len(request.X) > 1:  # Each is tried alone, to find which design it was.
            for i in reversed(range(len(request.X))):
                self._put_back(request.take(slice(i, i + 1)))
            return None
        if self._skips or reason.startswith("timeout"):
            fail(rows := self._model.blank_rows(request.X, skips=True), 0, death.fault)
            return Completed(request.eval_ids, rows, math.inf)
        raise RuntimeError(
            f"{reason}, while evaluating {self._model.describe(request.X[0])}. "
            f'With on_error="skip" that is only a failed evaluation.\n\n{trace}'.strip()
        ) from None

    def _put_back(self, request: Request) -> None:
        if len(request.X) and not self._is_withdrawn:
            self._waiting.appendleft(request)
