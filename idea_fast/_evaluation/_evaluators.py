"""Evaluates a batch, here or on workers, and tells of slow evaluations as they end."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from threading import Event
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._runtime import Floats, Ints, compile_time

from .._problems import Problem
from .._support import Warner, holding_warnings
from ._batch import Batch, Finished
from ._executors import Tasks, Workers
from ._parcels import Parcel, UnreachableError

Listener = Callable[[Batch, Finished, float], bool]  # with their seconds. False starts no more
Evaluator = Callable[[Batch, Listener], None]

_NOTICEABLE = 0.002  # seconds of work, of which the listener is told
_SLOW = 0.005  # an evaluation that takes so long has a task to itself
_CHUNK, _HEAVY_CHUNK = 0.05, 1.0  # seconds: they dwarf a task's cost, and that of a model's journey
_CHUNKS_PER_WORKER = 4  # at least: it evens out members that take unequal times
_MOST_CHUNKS = 1024  # for an executor of unknown size, unless this machine has cores for more
_LARGE = 50_000  # bytes of a pickled problem
_LOOK_UP = 0.5  # seconds, after which a cluster may have room for more


def _here(problem: Problem, batch: Batch, listener: Listener) -> None:
    if problem._takes_whole_batches and not batch.n_finished:
        batch.whole = problem._evaluate(batch.X)
        return
    if not len(rows := batch.missing()):
        return
    F, G = np.empty((len(rows), problem.n_obj)), np.empty((len(rows), problem.n_constr))
    n_told, n_done, since = 0, 0, perf_counter()
    try:
        for n_done in problem._fill(batch.X[rows], F, G):
            if (seconds := perf_counter() - since) > _NOTICEABLE and n_done > n_told:
                new = Finished(rows[n_told:n_done], F[n_told:n_done], G[n_told:n_done])
                batch.add(*new)
                if not listener(batch, new, seconds):
                    break
                n_told, since = n_done, perf_counter()
    finally:
        batch.add(rows[n_told:n_done], F[n_told:n_done], G[n_told:n_done])


class _Chunk(NamedTuple):
    F: Floats  # of its first rows: all, unless one was slow
    G: Floats
    seconds: float
    compiling: float  # seconds besides
    warnings: list[str]


class _Job(NamedTuple):
    cargo: Problem | Parcel
    X: Floats
    slow: float  # seconds: after such an evaluation it reports at once, and leaves the rest
    halt: Event | None  # which threads share


def _evaluate_chunk(job: _Job) -> _Chunk:
    cargo, X, slow, halt = job
    X, n_done = np.array(X), 0  # what came over a network may be read-only
    with holding_warnings() as warnings:
        problem = cargo.open() if isinstance(cargo, Parcel) else cargo
        F, G = np.empty((len(X), problem.n_obj)), np.empty((len(X), problem.n_constr))
        counts, compiled = problem._fill(X, F, G), compile_time().read()
        start = before = last = perf_counter()
        try:
            while n_done < len(X) and last - before <= slow and not (halt and halt.is_set()):
                n_done, before, last = next(counts), last, perf_counter()
        except BaseException:
            if halt:
                halt.set()
            raise
    compiling = compile_time().read() - compiled
    return _Chunk(F[:n_done], G[:n_done], last - start - compiling, compiling, warnings)


class _OnWorkers:
    def __init__(
        self, workers: Workers, problem: Problem, *, may_change: bool, is_recorded: bool
    ) -> None:
        self._workers, self._problem = workers, problem
        self._may_change, self._is_recorded = may_change, is_recorded
        self._cargo: Problem | Parcel | None = problem if workers.are_threads else None
        self._is_light, self._takes_parcels = True, not workers.are_threads
        self._halt = Event() if workers.are_threads else None
        self._is_large, self._waiting = False, np.arange(0)
        self._parcels, self._say_once = ExitStack(), Warner()
        self._member_seconds, self._longest, self._compiling = math.inf, 0.0, 0.0

    def close(self) -> None:
        if self._halt:
            self._halt.set()
        self._parcels.close()

    def __call__(self, batch: Batch, listener: Listener) -> None:
        if self._takes_parcels and (self._cargo is None or self._may_change):
            self._pack()
        if self._halt and self._halt.is_set():
            self._halt = Event()
        self._waiting, start = batch.missing(), perf_counter()
        with closing(Tasks[Ints](self._workers)) as tasks:
            try:
                self._keep_busy(tasks, batch, listener)
            except Exception:
                tasks.withdraw()
                # Those that are running are paid for, but one that hangs must not hide the fault.
                patience = 2 * (self._longest or perf_counter() - start) * self._is_recorded
                self._salvage(tasks, batch, listener, perf_counter() + patience)
                raise
            finally:
                compile_time().add(self._compiling)
                self._compiling = 0.0

    def _keep_busy(self, tasks: Tasks[Ints], batch: Batch, listener: Listener) -> None:
        goes_on = True
        while tasks or (goes_on and len(self._waiting)):
            may_start = goes_on and len(self._waiting) and len(tasks) < self._room()
            if ended := tasks.ended(0 if may_start else _LOOK_UP):
                if not self._take(*ended, batch, listener):
                    goes_on = False
                    tasks.withdraw()
            elif may_start:
                rows, self._waiting = np.split(self._waiting, [self._chunk_size(len(batch.X))])
                slow = _SLOW if self._is_light else _HEAVY_CHUNK
                job = _Job(self._cargo or self._problem, batch.X[rows], slow, self._halt)
                tasks.submit(rows, _evaluate_chunk, job)

    def _salvage(self, tasks: Tasks[Ints], batch: Batch, listener: Listener, until: float) -> None:
        while tasks and (ended := tasks.ended(max(until - perf_counter(), 0))):
            try:
                self._take(*ended, batch, listener)
            except Exception:  # the first fault is the one to report
                continue

    def _take(self, rows: Ints, future: Any, batch: Batch, listener: Listener) -> bool:
        try:
            F, G, seconds, compiling, warnings = future.result()
        except UnreachableError:  # as from another machine: send the problem itself
            self._cargo, self._takes_parcels = self._problem, False
            self._is_light &= not self._is_large
            self._waiting = np.concatenate((rows, self._waiting))
            return True
        if not len(F):  # it met the halt, whose cause is on its way
            return False
        batch.add(*(new := Finished(rows[: len(F)], F, G)))
        if len(F) < len(rows):
            self._waiting = np.concatenate((rows[len(F) :], self._waiting))
        self._member_seconds, self._longest = seconds / len(F), max(self._longest, seconds)
        self._compiling = max(self._compiling, compiling)
        for message in warnings:
            self._say_once(message)
        return listener(batch, new, seconds)

    def _room(self) -> float:
        """A queue hides the time that a task travels, but its work starts even after a fault."""
        travel = 50 * _SLOW if self._workers.is_a_cluster else _SLOW
        return self._workers.room(with_a_queue=self._member_seconds < travel)

    def _chunk_size(self, n_rows: int) -> int:
        """Short ones, unless each call or each copy of the problem may have a cost of its own."""
        most = math.ceil(n_rows / (_CHUNKS_PER_WORKER * self._workers.count()))
        if self._problem._takes_whole_batches:
            return most
        seconds = max(self._member_seconds, 1e-9)
        size = (_CHUNK if seconds < _SLOW else 0) if self._is_light else _HEAVY_CHUNK
        least = math.ceil(n_rows / _MOST_CHUNKS) if self._room() == math.inf else 1
        return min(max(int(size / seconds), least), most)

    def _pack(self) -> None:
        content = self._workers.pickled(self._problem)
        if content and isinstance(self._cargo, Parcel) and self._cargo.holds(content):
            return
        self._parcels.close()
        traits = self._problem._traits()
        if traits.generators and (self._workers.count() > 1 or not content):
            self._say_once(
                f"each worker has a copy of the model's random generator, {traits.generators[0]}, "
                f"so they all draw the same numbers. Make a generator within each call instead."
            )
        self._cargo, self._is_light = self._problem, content is not None
        if content:
            # A cluster in this process has several threads too.
            original = None if self._workers.is_a_cluster else self._problem
            self._cargo, self._is_large = Parcel(original, content, traits), len(content) > _LARGE
            try:
                if self._is_large:
                    self._cargo = self._parcels.enter_context(
                        self._workers.left_for_them(self._cargo)
                    )
            except OSError:  # no room, or a worker that has just gone
                self._is_light = False


@contextmanager
def evaluating(problem: Problem, workers: Workers | None, **options: bool) -> Iterator[Evaluator]:
    """A problem that `may_change` is looked at anew for each batch.

    If the run `is_recorded`, a fault waits for the evaluations that are running.
    """
    if workers is None:
        yield partial(_here, problem)
    else:
        with closing(_OnWorkers(workers, problem, **options)) as evaluator:
            yield evaluator
