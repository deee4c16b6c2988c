"""A model on its way to the workers. Each opens it once, and then keeps it, state and all."""

import copy
import hashlib
import io
import marshal
import os
import pickle
import secrets
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType
from typing import Any, cast

from .._problems import Problem, Traits, changes
from .._support import warn

_KEPT = 4  # models that a worker's thread keeps open, for runs that share an executor

_opened = threading.local()  # each thread has its own copy: a model need not be thread-safe


class UnreachableError(Exception):
    """The worker could not fetch the parcel, or open it."""


class Parcel:
    """Stands for a problem. Until it has travelled, it is the `original`, if it has one."""

    def __init__(self, original: Problem | None, content: bytes, traits: Traits) -> None:
        self._original, self.content, self._name = original, content, secrets.token_hex(8)
        self._fetch: Callable[[], bytes] | None = None
        self._digest = hashlib.sha256(content).digest()
        self._meant = sys.version, traits._replace(parameters={})

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_original": None}

    def holds(self, content: bytes) -> bool:
        return hashlib.sha256(content).digest() == self._digest

    def fetched_by(self, fetch: Callable[[], bytes]) -> "Parcel":
        light = copy.copy(self)
        light._original, light.content, light._fetch = self._original, b"", fetch
        return light

    def with_its_content(self) -> "Parcel":
        whole = copy.copy(self)
        whole.content, whole._fetch = self._fetch() if self._fetch else self.content, None
        return whole

    def open(self) -> Problem:
        if self._original is not None:
            return self._original
        self.unpack()
        problem, is_checked = vars(_opened)[self._name]
        if not is_checked:
            self._check_it_is_the_one_meant(problem._traits())
            vars(_opened)[self._name] = problem, True
        return cast(Problem, problem)

    def unpack(self) -> None:
        """This imports the model's modules, which may be slow, or fail."""
        problems: dict[str, tuple[Problem, bool]] = vars(_opened)
        if self._name not in problems:
            for oldest in list(problems)[: 1 - _KEPT]:
                del problems[oldest]
            try:
                content = self._fetch() if self._fetch else self.content
                if not self.holds(content):  # so a stranger's is never unpickled
                    raise ValueError("it holds something else")
                problems[self._name] = pickle.loads(content), False
            except (Exception, SystemExit) as error:
                raise UnreachableError(repr(error)) from None

    def _check_it_is_the_one_meant(self, here: Traits) -> None:
        """A pickle has only a function's name, and a worker may know an older one by that name."""
        python, meant = self._meant
        others = [name for name, code in meant.code.items() if code != here.code.get(name, code)]
        others = others if python == sys.version else []
        advice = "Workers keep what they started with, so start new ones after a change."
        for name in (name.rpartition(".")[2] for name in others if name in meant.scripted):
            raise RuntimeError(f"the workers have another version of the model's {name}. {advice}")
        if differences := changes(meant.constants, here.constants, ("here", "there")):
            warn(f"the workers' model is not the one here: {'; '.join(differences)}. {advice}")
        if others:
            warn(f"the workers have another version of the model's {others[0]}. {advice}")


@contextmanager
def in_a_file(parcel: Parcel) -> Iterator[Parcel]:
    descriptor, name = tempfile.mkstemp(prefix="idea-fast-", suffix=".pickle")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(parcel.content)
        yield parcel.fetched_by(Path(name).read_bytes)
    finally:
        Path(name).unlink(missing_ok=True)


def by_value(model: object) -> bytes:
    """As cloudpickle does, except that code keeps its file's name, for the sake of tracebacks."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, CodeType):
                return marshal.loads, (marshal.dumps(value, 2),)  # later versions' bytes vary
            return super().reducer_override(value)

    Pickler(content := io.BytesIO()).dump(model)
    return content.getvalue()
