"""Keeps workers busy, and tells of their evaluations as they end."""

import math
from collections import deque
from contextlib import closing, suppress
from threading import Event
from time import perf_counter
from typing import Any

from idea_kernels._runtime import compile_time

from .._problems import Problem
from .._support import Warner, warn
from ._batch import Caller, Work
from ._chunks import Job, evaluate_chunk
from ._executors import LOOK_UP, Tasks, Workers
from ._parcels import UnreachableError
from ._processes import DeclinedError
from ._shipping import Shipper
from ._watchdog import LostError

_SLOW = 0.005  # an evaluation that takes so long has a task to itself
_CHUNK, _HEAVY_CHUNK = 0.05, 1.0  # seconds: they dwarf a task's cost, and that of a model's journey
_CHUNKS_PER_WORKER = 4  # at least: it evens out members that take unequal times
_MOST_CHUNKS = 1024  # for an executor of unknown size, unless this machine has cores for more
_PATIENCE = 2  # times the longest evaluation so far: one that takes longer may never end


class Dispatcher:
    """If the run `is_recorded`, a fault waits for the evaluations that are running."""

    def __init__(
        self,
        problem: Problem,
        workers: Workers,
        *,
        skips: bool,
        timeout: float | None,
        is_recorded: bool,
    ) -> None:
        self._problem, self._workers, self._shipper = problem, workers, Shipper(problem, workers)
        self._skips, self._timeout, self._is_recorded = skips, timeout, is_recorded
        self._halt = Event() if workers.are_threads else None
        self._waiting, self._say_once = deque[Work](), Warner()
        self._member_seconds, self._longest, self._compiling = math.inf, 0.0, 0.0
        self._start, self._n_timed, self._all_seconds = perf_counter(), 0, 0.0

    def __call__(self, work: Work, caller: Caller, n_usual: int) -> None:
        """Until the work, and any more of the caller's, is done. A generation has `n_usual`."""
        if self._halt and self._halt.is_set():
            self._halt = Event()
        self._waiting = deque([work] if len(work.X) else [])
        with closing(Tasks[Work](self._workers)) as tasks:
            try:
                self._keep_busy(tasks, caller, n_usual)
                tasks.withdraw()
                self._wait_for_the_rest(tasks, caller)
            except Exception:
                tasks.withdraw()
                with suppress(Exception):  # the first fault is the one to report
                    self._salvage(tasks, caller)
                raise
            finally:
                compile_time().add(self._compiling)
                self._compiling = 0.0

    def look_at_the_model(self) -> None:
        """It may have changed."""
        self._shipper.outdate()

    def close(self) -> None:
        if self._halt:
            self._halt.set()
        self._shipper.close()

    def _keep_busy(self, tasks: Tasks[Work], caller: Caller, n_usual: int) -> None:
        while True:
            if not (ended := tasks.ended(0)):
                if self._has_started_one(tasks, caller, n_usual):
                    continue
                if not tasks:
                    return
                ended = tasks.ended(LOOK_UP)
            if ended:
                self._take(*ended, caller)
            if not caller.goes_on():
                return

    def _has_started_one(self, tasks: Tasks[Work], caller: Caller, n_usual: int) -> bool:
        room = self._workers.room(with_a_queue=self._wants_a_queue())
        if room == math.inf and not self._waiting:
            room = self._workers.count()  # or it would be given the whole budget at once
        if len(tasks) >= room:
            return False
        size = self._chunk_size(n_usual)
        if not (work := self._waiting.popleft() if self._waiting else caller.more(size)):
            return False
        cargo = self._shipper.cargo()
        if len(work.X) > size:
            self._waiting.appendleft(work.of(slice(size, None)))
        work, slow = work.of(slice(size)), _SLOW if self._shipper.is_light else _HEAVY_CHUNK
        job = Job(cargo, work.X, slow, self._halt, self._skips, self._timeout)
        tasks.submit(work, evaluate_chunk, job)
        return True

    def _wants_a_queue(self) -> bool:
        """It hides the time that a task travels, but its work starts even after a fault.

        The mean decides, since a queue that comes and goes leaves some workers with two tasks and
        others with none. The first answers are the quickest, so they alone do not.
        """
        n = self._n_timed
        return n > self._workers.count() and self._all_seconds / n < self._workers.travel

    def _wait_for_the_rest(self, tasks: Tasks[Work], caller: Caller) -> None:
        """They are paid for. But where we can end one that hangs, it must not outlast the run."""
        until = self._end_of_patience() if self._workers.are_ours else math.inf
        while tasks and perf_counter() < until:
            if ended := tasks.ended(LOOK_UP):
                self._take(*ended, caller)
        if tasks:
            warn(
                f"the run has ended without {len(tasks)} evaluations that were taking over twice "
                f"as long as any other. If some hang, set a timeout."
            )

    def _salvage(self, tasks: Tasks[Work], caller: Caller) -> None:
        until = self._end_of_patience() if self._is_recorded else 0.0
        while tasks and (ended := tasks.ended(max(until - perf_counter(), 0))):
            with suppress(Exception):
                self._take(*ended, caller)

    def _end_of_patience(self) -> float:
        longest = self._longest or perf_counter() - self._start
        return perf_counter() + _PATIENCE * max(longest, LOOK_UP)

    def _take(self, work: Work, future: Any, caller: Caller) -> None:
        try:
            if isinstance(chunk := future.result(), Exception):
                raise chunk
        except DeclinedError:
            self._waiting.appendleft(work)
            return
        except UnreachableError as error:
            self._shipper.do_without_parcels(error)
            self._waiting.appendleft(work)
            return
        except LostError as lost:
            self._mourn(work, lost, caller)
            return
        except Exception as error:
            if not (self._skips and self._workers.recovers_from(error)):
                raise
            self._try_each_alone(work)
            return
        answers, seconds, compiling, warnings = chunk
        n = len(answers.F)
        if 0 < n < len(work.X):  # with none, it met the halt, whose cause is on its way
            self._waiting.appendleft(work.of(slice(n, None)))
        if n:
            self._member_seconds, self._longest = seconds / n, max(self._longest, seconds)
            self._n_timed, self._all_seconds = self._n_timed + n, self._all_seconds + seconds
            self._compiling = max(self._compiling, compiling)
            caller.take(work.tickets[:n], answers, seconds)
        for message in warnings:
            self._say_once(message)

    def _mourn(self, work: Work, lost: LostError, caller: Caller) -> None:
        if len(work.X) > 1:
            self._try_each_alone(work)
        elif lost.has_timed_out or self._skips:
            (answers := self._problem._blank(1, skips=True)).fail(0, lost.fault)
            caller.take(work.tickets, answers, math.inf)
        else:
            (reason, trace), design = lost.fault, self._problem._described(work.X[0])
            advice = 'With on_error="skip" that is only a failed evaluation.'
            raise RuntimeError(
                f"{reason}, while evaluating {design}. {advice}\n\n{trace}".strip()
            ) from None

    def _try_each_alone(self, work: Work) -> None:
        self._waiting.extendleft(work.of(slice(i, i + 1)) for i in reversed(range(len(work.X))))

    def _chunk_size(self, n_usual: int) -> int:
        """Short ones, unless each call or each copy of the problem may have a cost of its own."""
        if self._timeout:
            return 1
        most = math.ceil(n_usual / (_CHUNKS_PER_WORKER * self._workers.count()))
        if self._problem._takes_whole_batches:
            return most
        seconds = max(self._member_seconds, 1e-9)
        size = (_CHUNK if seconds < _SLOW else 0) if self._shipper.is_light else _HEAVY_CHUNK
        is_boundless = self._workers.room(with_a_queue=False) == math.inf
        least = math.ceil(n_usual / _MOST_CHUNKS) if is_boundless else 1
        return min(max(int(size / seconds), least), most)
