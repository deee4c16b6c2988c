"""A large model, left once where the workers can fetch it, in place of a copy with every chunk."""

import hashlib
import os
import pickle
import secrets
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ._problem import Problem

_KEPT = 2  # models that a worker's thread keeps open, for runs that share an executor

_opened = threading.local()  # each thread has its own copy: a model need not be thread-safe


class UnreachableError(Exception):
    """The worker could not fetch the parcel, or open it."""


class Parcel:
    """Stands for a problem. In the process that made it, it is that problem."""

    def __init__(self, problem: Problem, content: bytes, address: str) -> None:
        self._problem: Problem | None = problem
        self._digest, self._address = hashlib.sha256(content).digest(), address

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_problem": None}

    def holds(self, content: bytes) -> bool:
        return hashlib.sha256(content).digest() == self._digest

    def open(self) -> Problem:
        if self._problem is not None:
            return self._problem
        problems: dict[str, Problem] = vars(_opened)
        if self._address not in problems:
            for oldest in list(problems)[: 1 - _KEPT]:
                del problems[oldest]
            try:
                if not self.holds(content := self._fetch()):  # so a stranger's is never unpickled
                    raise ValueError("it holds something else")
                problems[self._address] = pickle.loads(content)
            except Exception as error:
                raise UnreachableError(f"{self._address}: {error!r}") from None
        return problems[self._address]

    def _fetch(self) -> bytes:
        return Path(self._address).read_bytes()


class _DaskParcel(Parcel):
    def __init__(self, problem: Problem, content: bytes, address: str) -> None:
        super().__init__(problem, content, address)
        self._problem = None  # a cluster in this process has several threads too

    def _fetch(self) -> bytes:
        from distributed import get_worker

        plugin: Any = get_worker().plugins[self._address]
        return bytes(plugin.content)


@contextmanager
def in_a_file(problem: Problem, content: bytes) -> Iterator[Parcel]:
    descriptor, path = tempfile.mkstemp(prefix="idea-fast-", suffix=".pickle")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        yield Parcel(problem, content, path)
    finally:
        Path(path).unlink(missing_ok=True)


@contextmanager
def on_a_cluster(problem: Problem, content: bytes, client: Any) -> Iterator[Parcel]:
    """As a plugin, which the scheduler also hands to workers that come late or restart."""
    from distributed import WorkerPlugin

    class Model(WorkerPlugin):
        content: bytes

    plugin, name = Model(), f"idea-fast-{secrets.token_hex(8)}"
    plugin.content = content
    try:
        client.register_plugin(plugin, name=name)
        yield _DaskParcel(problem, content, name)
    finally:
        with suppress(Exception):  # a cluster that has gone must not hide the run's own end
            client.unregister_worker_plugin(name)
