"""The places where tasks can run: a user's executor, our own processes, or a Dask cluster."""

import math
import os
import secrets
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import count
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from .._core.problem import Model
from .._support import checks
from .parcel import Parcel, ParcelMissingError
from .pool import ProcessPool, WorkerDiedError
from .worker import Chunk, evaluate_chunk

POLL = 0.5  # seconds, after which the time may be spent, or a cluster have room for more

_MOST_PROCESSES = 1024
_LARGE = 50_000  # bytes of a parcel that is worth keeping out of most tasks


def backend_for(executor: Any, n: object = None, timeout: float | None = None) -> "Backend | None":
    """Return the backend that a run's options ask for, or None if this process will do."""
    if executor is None:
        if n is None and timeout is None:
            return None
        return PoolBackend(1 if n is None else checks.count("workers", n, most=_MOST_PROCESSES))
    if n is not None:
        raise ValueError("give workers or an executor, but not both")
    if hasattr(executor, "get_executor") and not isinstance(executor, type):
        executor = executor.get_executor()
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}"
        )
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return DaskBackend(executor, isolates=timeout is not None)
    if timeout is not None:
        raise ValueError(
            f"timeout cannot be enforced on a {type(executor).__name__}, which cannot end a task "
            f"that has begun: pass workers=N or a Dask Client instead"
        )
    return Backend(executor)


class _LocalModel:
    """Wraps a model for a task: used as it is in this process, but pickled as its `Parcel`."""

    def __init__(self, model: Model, parcel: Parcel | TypeError) -> None:
        self.original, self._parcel = model, parcel

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._parcel, TypeError):
            raise self._parcel
        return Parcel, tuple(self._parcel)


def _evaluate_anywhere(chunk: Chunk) -> Any:
    return evaluate_chunk(chunk._replace(model=getattr(chunk.model, "original", chunk.model)))


class Backend:
    """Runs tasks on a user's `concurrent.futures.Executor`, which stays theirs to shut down."""

    can_end_tasks = False
    latency = 0.005  # Tasks of fewer seconds leave a worker waiting noticeably for the next.

    def __init__(self, executor: Any) -> None:
        self._executor, self._numbers = executor, count()
        self.shares_memory = isinstance(executor, ThreadPoolExecutor)
        self._running: dict[int, tuple[Any, Any]] = {}  # each task's tag and future
        self._ended: SimpleQueue[int] = SimpleQueue()
        self._silent: list[int] = []  # Their futures cannot call back, and are waited for in turn.
        self._parcel: Parcel | TypeError = Parcel("")
        self._n_sent = self._n_missed = 0

    @property
    def n_tasks(self) -> int:
        return len(self._running)

    def n_workers(self) -> int:
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def capacity(self, *, with_a_queue: bool) -> float:
        """Return how many tasks may be submitted at once: one a worker, or two `with_a_queue`."""
        if not hasattr(self._executor, "_max_workers"):
            return math.inf
        return self.n_workers() * (2 if with_a_queue else 1)

    def install(self, model: Model) -> None:
        """Pickle the model as it is now for later tasks, unless the workers share our memory."""
        if self.shares_memory:
            return
        try:
            if self._pack(model, getattr(self._executor, "_initializer", None)):
                self._n_sent = self._n_missed = 0
        except TypeError as error:  # That matters only if the executor pickles its tasks.
            self._parcel = error

    def submit_chunk(self, tag: Any, chunk: Chunk) -> None:
        """Submit a chunk of designs. A large model is sent along only if a worker may lack it."""
        parcel, n_workers = self._parcel, self.n_workers()
        if isinstance(parcel, Parcel) and len(parcel.content) > _LARGE:
            # Workers that miss it again and again are new processes each time.
            if self._n_missed < 2 * n_workers and self._n_sent >= n_workers + self._n_missed:
                parcel = Parcel(parcel.name)
            self._n_sent += bool(parcel.content)
        assert isinstance(chunk.model, Model)
        model: Any = _LocalModel(chunk.model, parcel)
        self.submit(tag, _evaluate_anywhere, chunk._replace(model=model))

    def submit(self, tag: Any, function: Callable[[Any], Any], argument: Any) -> None:
        number, future = next(self._numbers), self._start(function, argument)
        self._running[number], put = (tag, future), self._ended.put
        if hasattr(future, "add_done_callback"):
            future.add_done_callback(lambda _: put(number))
        else:
            self._silent.append(number)

    def next_ended(self, seconds: float) -> tuple[Any, Any] | None:
        """Return the tag and the future of the next task to end within so many seconds."""
        if self._silent and seconds:
            self._ended.put(self._silent.pop(0))
        with suppress(Empty):
            while (number := self._ended.get(timeout=seconds)) not in self._running:
                pass
            return self._running.pop(number)
        return None

    def should_retry(self, error: Exception, *, skips: bool) -> bool:
        """Return whether to resubmit a chunk that raised `error`, as when its model was missing."""
        if isinstance(error, BrokenExecutor):
            error.add_note("This executor cannot replace a worker. Ours can: pass workers=N.")
        self._n_missed += isinstance(error, ParcelMissingError)
        return isinstance(error, ParcelMissingError)

    def withdraw(self) -> None:
        """Cancel the tasks that have not begun. Dask's all run on, since it cannot tell which."""
        for number, (_, future) in list(self._running.items()):
            if isinstance(future, Future) and future.cancel():
                del self._running[number]

    def close(self) -> None:
        for _, future in self._running.values():
            with suppress(Exception):  # A cluster that has gone must not hide the run's own end.
                future.cancel()

    def map(
        self, function: Callable[[Any], Any], jobs: Iterable[Any]
    ) -> Generator[Any, None, None]:
        """Yield `function(job)` for each job as it ends, then close. An error cancels the rest."""
        with closing(self):
            for job in jobs:
                self.submit(None, function, job)
                while ended := self.next_ended(0):
                    yield ended[1].result()
            while self.n_tasks:
                if ended := self.next_ended(POLL):
                    yield ended[1].result()

    def _start(self, function: Callable[[Any], Any], argument: Any) -> Any:
        return self._executor.submit(function, argument)

    def _pack(self, model: Model, initializer: Any = None) -> Parcel | None:
        """Pickle the model, and return the new `Parcel`; or None if the bytes are unchanged."""
        old, new = self._parcel, Parcel.of(model, initializer)
        if isinstance(old, Parcel) and old.content == new.content:
            return None
        self._parcel = new
        return new


class PoolBackend(Backend):
    """Runs tasks on processes of our own."""

    can_end_tasks = True

    def __init__(self, size: int, **environment: str) -> None:
        super().__init__(ProcessPool(size, **environment))
        self._size, self._name = size, ""

    def n_workers(self) -> int:
        return self._size

    def capacity(self, *, with_a_queue: bool) -> float:
        return self._size

    def install(self, model: Model) -> None:
        if parcel := self._pack(model):
            self._executor.install(parcel, draws_keys=False)
            self._name = parcel.name

    def submit_chunk(self, tag: Any, chunk: Chunk) -> None:
        self.submit(tag, evaluate_chunk, chunk._replace(model=Parcel(self._name)))

    def next_ended(self, seconds: float) -> tuple[Any, Any] | None:
        if self._ended.empty():
            self._executor.wait(seconds)
        return super().next_ended(0)

    def close(self) -> None:
        self._executor.close()


class DaskBackend(Backend):
    """Runs tasks on a Dask cluster, whose workers keep the pickled model in a plugin.

    If it `isolates`, each of Dask's threads has a process of ours evaluate for it, which can be
    ended alone. Dask itself cannot end a task, and tries one that has killed a worker on three
    more, whose other tasks it may blame too.
    """

    latency = 0.25

    def __init__(self, executor: Any, *, isolates: bool) -> None:
        super().__init__(executor)
        self._client, self._counted, self._isolates = executor._client, (0, -math.inf), isolates
        self._name = self._pools = ""  # of the plugins
        self._plugins, self._parcel_plugin = ExitStack(), ExitStack()

    def n_workers(self) -> int:
        if monotonic() > self._counted[1] + POLL:
            if not (threads := self._client.nthreads()):
                self._start(int, 0).result()  # This waits for a worker, and asks for one.
                threads = self._client.nthreads()
            self._counted = sum(threads.values()) or 1, monotonic()
        return self._counted[0]

    def capacity(self, *, with_a_queue: bool) -> float:
        grows_by_its_queue = getattr(getattr(self._client, "cluster", None), "_adaptive", None)
        return self.n_workers() * (2 if with_a_queue or grows_by_its_queue else 1)

    def install(self, model: Model) -> None:
        if parcel := self._pack(model):
            self._parcel_plugin.close()
            self._name = self._register(parcel, self._parcel_plugin)

    def submit_chunk(self, tag: Any, chunk: Chunk) -> None:
        if self._isolates and not self._pools:
            self._pools = self._register(None, self._plugins)
        task = self._name, self._pools, chunk._replace(model=Parcel(""))
        self.submit(tag, _evaluate_on_dask, task)

    def should_retry(self, error: Exception, *, skips: bool) -> bool:
        from distributed import KilledWorker

        if is_skipped := skips and isinstance(error, KilledWorker):
            self._isolates = True
        return is_skipped or isinstance(error, ParcelMissingError)

    def close(self) -> None:
        with self._plugins, self._parcel_plugin:
            super().close()

    def _start(self, function: Callable[[Any], Any], argument: Any) -> Any:
        # Dask's own executor logs an error if a cancelled task ends after all. And a pure task
        # would be merged with an equal one, which a noisy simulation must not be.
        options = {**getattr(self._executor, "_kwargs", {}), "pure": False}
        return self._client.submit(function, argument, **options)

    def _register(self, parcel: Parcel | None, cleanup: ExitStack) -> str:
        """Register a plugin that holds `parcel`, or process pools if None. Return its name."""
        from distributed import WorkerPlugin

        class Plugin(WorkerPlugin):
            def setup(self, worker: Any) -> None:
                self.kept = parcel or _PoolPerThread()

            def teardown(self, worker: Any) -> None:
                if isinstance(self.kept, _PoolPerThread):
                    self.kept.close()

        def unregister() -> None:
            with suppress(Exception):  # A cluster that has gone must not hide the run's own end.
                self._client.unregister_worker_plugin(name)

        name = f"idea-fast-{secrets.token_hex(8)}"
        cleanup.callback(unregister)
        self._client.register_plugin(Plugin(), name=name)
        return name


class _PoolPerThread:
    """In a Dask worker, a pool of one process for each thread. Any thread may close them."""

    def __init__(self) -> None:
        self._pools: dict[int, tuple[threading.Lock, ProcessPool]] = {}
        self._is_closed = False

    def evaluate(self, parcel: Parcel, chunk: Chunk) -> Any:
        if (thread := threading.get_ident()) not in self._pools:
            self._pools[thread] = threading.Lock(), ProcessPool(1)
        lock, pool = self._pools[thread]
        with lock:
            pool.install(parcel, draws_keys=True)
            future = pool.submit(evaluate_chunk, chunk._replace(model=Parcel(parcel.name)))
            try:
                while not (future.done() or self._is_closed):
                    pool.wait(POLL / 5)
            except RuntimeError as error:
                future.cancel()
                return error
            if self._is_closed:
                pool.close()
                return ParcelMissingError()
        death = future.exception()
        return death if isinstance(death, WorkerDiedError) else future.result()

    def close(self) -> None:
        self._is_closed = True
        for lock, pool in list(self._pools.values()):
            with lock:
                pool.close()


def _evaluate_on_dask(task: tuple[str, str, Chunk]) -> Any:
    """Evaluate a chunk on a Dask worker. Our own errors are returned, or Dask would log them."""
    from distributed import get_worker

    name, pools, chunk = task
    plugins: dict[str, Any] = dict(get_worker().plugins)
    if name not in plugins or (pools and pools not in plugins):
        return ParcelMissingError()
    if pools:
        return plugins[pools].kept.evaluate(plugins[name].kept, chunk)
    return evaluate_chunk(chunk._replace(model=plugins[name].kept))
