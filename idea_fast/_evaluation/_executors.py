"""Tasks on a `concurrent.futures.Executor`, or a Dask `Client`."""

import math
import os
import pickle
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, suppress
from itertools import count
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, Generic, TypeVar

from ._parcels import Parcel, in_a_file, on_a_cluster

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Tag = TypeVar("Tag")

_RECOUNT = 0.5  # seconds, after which a cluster is asked again how large it is


class Workers:
    """The user's executor. It stays theirs to shut down."""

    def __init__(self, executor: Any) -> None:
        if hasattr(executor, "get_executor") and not isinstance(executor, type):
            executor = executor.get_executor()
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
            )
        self._executor, client = executor, getattr(executor, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        self._counted = 0, -math.inf

    @property
    def is_a_cluster(self) -> bool:
        return self._client is not None

    @property
    def are_threads(self) -> bool:
        return isinstance(self._executor, ThreadPoolExecutor)

    def count(self) -> int:
        if self._client is None:
            return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1
        if monotonic() > self._counted[1] + _RECOUNT:
            if not (threads := self._client.nthreads()):
                next(
                    self.results(int, [0])
                )  # waits for a worker; a task makes a cluster ask for one
                threads = self._client.nthreads()
            self._counted = sum(threads.values()) or 1, monotonic()
        return self._counted[0]

    def room(self, *, with_a_queue: bool) -> float:
        """The tasks that may be out at once. One that waits in a queue cannot be called back."""
        if self._client is None and not hasattr(self._executor, "_max_workers"):
            return math.inf  # it may be of any size
        grows_by_its_queue = getattr(getattr(self._client, "cluster", None), "_adaptive", None)
        return self.count() * (2 if with_a_queue or grows_by_its_queue else 1)

    def submit(self, function: Callable[[Job], Any], job: Job) -> Any:
        if self._client is None:
            return self._executor.submit(function, job)
        # Not through Dask's executor, which logs an error if a cancelled task ends after all. And
        # not as pure, since it would take equal calls for one, which a noisy simulation is not.
        options = {**getattr(self._executor, "_kwargs", {}), "pure": False}
        return self._client.submit(function, job, **options)

    def results(
        self, function: Callable[[Job], Answer], jobs: Iterable[Job]
    ) -> Generator[Answer, None, None]:
        """Each job's answer, as it ends. The first exception cancels those not begun."""
        with closing(Tasks[None](self)) as tasks:
            for job in jobs:
                tasks.submit(None, function, job)
                while ended := tasks.ended(0):
                    yield ended[1].result()
            while tasks:
                if ended := tasks.ended(_RECOUNT):
                    yield ended[1].result()

    def pickled(self, problem: object) -> bytes | None:
        """None if only the executor may know how."""
        try:
            if self._client is None:
                return pickle.dumps(problem)
            import cloudpickle

            return bytes(cloudpickle.dumps(problem))
        except Exception:
            return None

    def left_for_them(self, parcel: Parcel) -> AbstractContextManager[Parcel]:
        return in_a_file(parcel) if self._client is None else on_a_cluster(parcel, self._client)


class Tasks(Generic[Tag]):
    """Those that are out."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self._numbers = workers, count()
        self._out: dict[int, tuple[Tag, Any]] = {}
        self._ended: SimpleQueue[int] = SimpleQueue()
        self._silent: list[int] = []  # whose futures cannot call back, and are waited for in turn

    def __len__(self) -> int:
        return len(self._out)

    def submit(self, tag: Tag, function: Callable[[Job], Any], job: Job) -> None:
        number, future = next(self._numbers), self._workers.submit(function, job)
        self._out[number], put = (tag, future), self._ended.put
        if hasattr(future, "add_done_callback"):
            future.add_done_callback(lambda _: put(number))
        else:
            self._silent.append(number)

    def ended(self, patience: float) -> tuple[Tag, Any] | None:
        """The next task to end within so many seconds, with its future."""
        if self._silent and patience:
            self._ended.put(self._silent.pop(0))
        with suppress(Empty):
            while (number := self._ended.get(timeout=patience)) not in self._out:
                pass
            return self._out.pop(number)
        return None

    def withdraw(self) -> None:
        """Those that have not begun. Dask cannot say which they are."""
        for number, (_, future) in list(self._out.items()):
            if isinstance(future, Future) and future.cancel():
                del self._out[number]

    def close(self) -> None:
        for _, future in self._out.values():
            with suppress(Exception):  # a cluster that has gone must not hide the run's own end
                future.cancel()
