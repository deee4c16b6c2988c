"""Tasks on a user's `concurrent.futures.Executor`, and what other workers share with those."""

import math
import os
import pickle
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, suppress
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from ._parcels import Parcel, in_a_file

Job = TypeVar("Job")
Answer = TypeVar("Answer")
Tag = TypeVar("Tag")

LOOK_UP = 0.5  # seconds, after which the time may be spent, or a cluster have room for more


class Workers:
    """The user's executor stays theirs to shut down."""

    are_ours = is_a_cluster = False
    travel = 0.005  # seconds: shorter tasks wait noticeably for the next

    def __init__(self, executor: Any) -> None:
        self._executor = executor

    @property
    def are_threads(self) -> bool:
        return isinstance(self._executor, ThreadPoolExecutor) and not self.are_ours

    def count(self) -> int:
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def room(self, *, with_a_queue: bool) -> float:
        """The tasks that may be out at once. One that waits in a queue cannot be called back."""
        if not hasattr(self._executor, "_max_workers"):
            return math.inf  # it may be of any size
        return self.count() * (2 if with_a_queue else 1)

    def submit(self, function: Callable[[Job], Any], job: Job) -> Any:
        return self._executor.submit(function, job)

    def recovers_from(self, error: Exception) -> bool:
        """Whether a worker has died, and the task is worth another try."""
        if isinstance(error, BrokenExecutor):
            error.add_note("This executor cannot replace a worker. Ours can: pass workers=N.")
        return False

    def close(self) -> None:
        pass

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
                if ended := tasks.ended(LOOK_UP):
                    yield ended[1].result()

    def pickled(self, problem: object) -> bytes | None:
        """None if only the executor may know how."""
        try:
            return pickle.dumps(problem)
        except Exception:
            return None

    def left_for_them(self, parcel: Parcel) -> AbstractContextManager[Parcel]:
        return in_a_file(parcel)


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
