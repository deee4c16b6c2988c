"""Spreads work over a `concurrent.futures.Executor`, or a Dask `Client`."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from idea_kernels._types import Floats

from ._problem import Problem

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_CHUNKS_PER_WORKER = 4  # evens out members that take unequal times


class Workers:
    """The user's executor. It stays theirs to shut down."""

    def __init__(self, executor: Any) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        if self._client is not None:
            # Dask would otherwise take equal calls for one, which a noisy simulation is not.
            executor = self._client.get_executor(pure=False)
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
            )
        self._executor: Executor = executor

    def _count(self) -> int:
        if self._client is not None:
            return sum(self._client.nthreads().values()) or 1  # a cluster may grow as we run
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    @contextmanager
    def running(
        self, function: Callable[[Job], Answer], jobs: Iterable[Job]
    ) -> Iterator[list[Future[Answer]]]:
        """A future for each job, in order. Those not begun when the block ends are cancelled."""
        futures: list[Future[Answer]] = []
        try:
            futures.extend(self._executor.submit(function, job) for job in jobs)
            yield futures
        finally:
            for future in futures:
                future.cancel()

    def evaluate(self, problem: Problem, X: Floats) -> tuple[Floats, Floats]:
        chunks = np.array_split(X, min(len(X), _CHUNKS_PER_WORKER * self._count()))
        with self.running(_evaluate_chunk, [(problem, chunk) for chunk in chunks]) as futures:
            F, G = zip(*(future.result() for future in futures), strict=True)
        return np.concatenate(F), np.concatenate(G)


def _evaluate_chunk(job: tuple[Problem, Floats]) -> tuple[Floats, Floats]:
    problem, X = job
    return problem._evaluate(np.array(X))  # what came over a network may be read-only
