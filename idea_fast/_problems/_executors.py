"""Spreads work over a `concurrent.futures.Executor`, or a Dask `Client`."""

import math
import os
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from queue import SimpleQueue
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from idea_kernels._runtime import Floats, compile_time

from ._parcels import Parcel, UnreachableError, in_a_file, on_a_cluster
from ._problem import Problem

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_CHUNKS_PER_WORKER = 4  # at least: it evens out members that take unequal times
_CHUNK_SECONDS = 0.05  # dwarfs the cost of a task, yet a fault or a new worker waits no longer
_MOST_CHUNKS = 1024  # unless there are workers for more
_LARGE = 50_000  # bytes of a pickled problem


class Workers:
    """The user's executor. It stays theirs to shut down."""

    def __init__(self, executor: Any) -> None:
        if hasattr(executor, "get_executor") and not isinstance(executor, type):
            executor = executor.get_executor()
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
            )
        self._executor: Executor = executor
        client = getattr(executor, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        # Dask would otherwise take equal calls for one, which a noisy simulation is not.
        self._options = {} if self._client is None else {"pure": False}

    def count(self) -> int:
        if self._client is None:
            return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1
        if not (threads := self._client.nthreads()):
            next(self.results(int, [0]))  # waits for a worker; a task makes a cluster ask for one
            threads = self._client.nthreads()
        return sum(threads.values()) or 1

    def results(
        self, function: Callable[[Job], Answer], jobs: Iterable[Job]
    ) -> Generator[tuple[int, Answer], None, None]:
        """Each job's number and answer, as it ends. The first exception cancels those not begun."""
        futures: dict[Future[Answer], int] = {}
        ended: SimpleQueue[Future[Answer]] = SimpleQueue()
        try:
            for number, job in enumerate(jobs):
                future = self._executor.submit(function, job, **self._options)
                futures[future] = number
                if hasattr(future, "add_done_callback"):
                    future.add_done_callback(ended.put)
                else:
                    ended.put(future)
                while isinstance(future, Future) and not ended.empty():
                    yield futures.pop(done := ended.get()), done.result()
            while futures:
                yield futures.pop(done := ended.get()), done.result()
        finally:
            for future in futures:
                future.cancel()

    def pickled(self, problem: Problem) -> bytes | None:
        """Empty if it need not travel, and None if only the executor may know how."""
        if isinstance(self._executor, ThreadPoolExecutor):
            return b""
        try:
            if self._client is None:
                return pickle.dumps(problem)
            import cloudpickle

            return bytes(cloudpickle.dumps(problem))
        except Exception:
            return None

    def parcel(self, problem: Problem, content: bytes) -> AbstractContextManager[Parcel]:
        if self._client is None:
            return in_a_file(problem, content)
        return on_a_cluster(problem, content, self._client)


class _Chunk(NamedTuple):
    F: Floats
    G: Floats
    seconds: float
    compiling: float  # seconds besides


def _evaluate_chunk(job: tuple[Problem | Parcel, Floats]) -> _Chunk:
    cargo, X = job
    problem = cargo.open() if isinstance(cargo, Parcel) else cargo
    start, compiled = perf_counter(), compile_time().read()
    F, G = problem._evaluate(np.array(X))  # what came over a network may be read-only
    compiling = compile_time().read() - compiled
    return _Chunk(F, G, perf_counter() - start - compiling, compiling)


class _Evaluator:
    """Evaluates one run's generations on the workers."""

    def __init__(self, workers: Workers, problem: Problem, may_change: bool) -> None:
        self._workers, self._problem, self._may_change = workers, problem, may_change
        self._cargo: Problem | Parcel | None = None
        self._is_light, self._takes_parcels, self._parcels = True, True, ExitStack()
        self._member_seconds = math.inf

    def close(self) -> None:
        self._parcels.close()

    def __call__(self, X: Floats) -> tuple[Floats, Floats]:
        if self._takes_parcels and (self._cargo is None or self._may_change):
            self._pack()
        answers: dict[int, _Chunk] = {}
        chunks = np.array_split(X, self._n_chunks(len(X)))
        try:
            self._collect(chunks, answers)
        except UnreachableError:  # as from another machine: send the problem itself
            self._cargo, self._is_light, self._takes_parcels = self._problem, False, False
            self._collect(chunks, answers)
        F, G, seconds, compiling = zip(*map(answers.__getitem__, range(len(chunks))), strict=True)
        self._member_seconds = sum(seconds) / len(X)
        compile_time().add(max(compiling))
        return np.concatenate(F), np.concatenate(G)

    def _collect(self, chunks: list[Floats], answers: dict[int, _Chunk]) -> None:
        missing = [number for number in range(len(chunks)) if number not in answers]
        jobs = ((self._cargo or self._problem, chunks[number]) for number in missing)
        with closing(self._workers.results(_evaluate_chunk, jobs)) as results:
            for place, answer in results:
                answers[missing[place]] = answer

    def _pack(self) -> None:
        content = self._workers.pickled(self._problem)
        if content and isinstance(self._cargo, Parcel) and self._cargo.holds(content):
            return
        self._parcels.close()
        self._cargo, self._is_light = self._problem, content is not None
        if content and len(content) > _LARGE:
            try:
                self._cargo = self._parcels.enter_context(
                    self._workers.parcel(self._problem, content)
                )
            except OSError:  # no room, or a worker that has just gone
                self._is_light = False

    def _n_chunks(self, n_rows: int) -> int:
        """Short ones, unless each call or each copy of the problem may have a cost of its own."""
        n_chunks = _CHUNKS_PER_WORKER * self._workers.count()
        if self._is_light and not self._problem._vectorized:
            n_short = min(n_rows * self._member_seconds / _CHUNK_SECONDS, _MOST_CHUNKS)
            n_chunks = max(n_chunks, int(n_short))
        return min(n_rows, n_chunks)


@contextmanager
def evaluating(
    problem: Problem, workers: Workers | None, *, may_change: bool
) -> Iterator[Callable[[Floats], tuple[Floats, Floats]]]:
    """The function that evaluates a generation. A problem that `may_change` is looked at anew."""
    if workers is None:
        yield problem._evaluate
    else:
        with closing(_Evaluator(workers, problem, may_change)) as evaluator:
            yield evaluator
