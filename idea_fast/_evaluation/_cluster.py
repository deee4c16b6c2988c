"""Tasks on a Dask cluster."""

import math
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from time import monotonic
from typing import Any

from ._chunks import Job
from ._executors import LOOK_UP, Workers
from ._parcels import Parcel, by_value
from ._processes import DeclinedError, Processes, StartError
from ._watchdog import LostError


class Cluster(Workers):
    """If it `isolates`, each of Dask's threads has a process of ours evaluate for it.

    That can be ended alone. Dask itself cannot end a task, and tries one that has killed a worker
    on three more, whose other tasks it may blame too.
    """

    is_a_cluster, travel = True, 0.25

    def __init__(self, executor: Any, *, isolates: bool) -> None:
        super().__init__(executor)
        self._client, self._counted = executor._client, (0, -math.inf)
        self._isolates, self._plugins, self._processes = isolates, ExitStack(), ""

    def count(self) -> int:
        if monotonic() > self._counted[1] + LOOK_UP:
            if not (threads := self._client.nthreads()):
                self._submit(int, 0).result()  # waits for a worker, and makes a cluster ask for one
                threads = self._client.nthreads()
            self._counted = sum(threads.values()) or 1, monotonic()
        return self._counted[0]

    def room(self, *, with_a_queue: bool) -> float:
        grows_by_its_queue = getattr(getattr(self._client, "cluster", None), "_adaptive", None)
        return self.count() * (2 if with_a_queue or grows_by_its_queue else 1)

    def submit(self, function: Callable[[Any], Any], job: Any) -> Any:
        if not self._isolates:
            return self._submit(function, job)
        self._processes = self._processes or self._plugins.enter_context(self._plugged(Processes))
        return self._submit(_isolated, self._processes, function, job)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Not through Dask's executor, which logs an error if a cancelled task ends after all. And
        # not as pure, since it would take equal calls for one, which a noisy simulation is not.
        options = {**getattr(self._executor, "_kwargs", {}), "pure": False}
        return self._client.submit(function, *arguments, **options)

    def recovers_from(self, error: Exception) -> bool:
        from distributed import KilledWorker

        self._isolates |= isinstance(error, KilledWorker)
        return isinstance(error, KilledWorker)

    def close(self) -> None:
        self._plugins.close()

    def pickled(self, problem: object) -> bytes | None:
        with suppress(Exception):
            return by_value(problem)
        return None

    @contextmanager
    def left_for_them(self, parcel: Parcel) -> Iterator[Parcel]:
        with self._plugged(partial(bytes, parcel.content)) as name:
            yield parcel.fetched_by(partial(_kept_by, name))

    @contextmanager
    def _plugged(self, make: Callable[[], Any]) -> Iterator[str]:
        """Each worker keeps what this makes, as do those that come late or restart."""
        from distributed import WorkerPlugin

        class Keeper(WorkerPlugin):
            def setup(self, worker: Any) -> None:
                self.kept = make()

            def teardown(self, worker: Any) -> None:
                if hasattr(self.kept, "close"):
                    self.kept.close()

        name = f"idea-fast-{secrets.token_hex(8)}"
        try:
            self._client.register_plugin(Keeper(), name=name)
            yield name
        finally:
            with suppress(Exception):  # a cluster that has gone must not hide the run's own end
                self._client.unregister_worker_plugin(name)


def _kept_by(name: str) -> Any:
    from distributed import get_worker

    plugin: Any = get_worker().plugins[name]
    return plugin.kept


def _isolated(name: str, function: Callable[[Job], Any], job: Job) -> Any:
    if isinstance(job.cargo, Parcel):
        job = job._replace(cargo=job.cargo.with_its_content())
    try:
        return _kept_by(name).call(function, job, job.prepare)
    except (DeclinedError, LostError, StartError) as error:
        return error  # Dask would log it as a fault of its own
