"""Pickles a model for the workers, with the state of the user's own modules.

A pickle holds only the name of a function that can be imported. So a worker imports the user's
modules, and then overwrites their globals, class attributes and code with the script's. What cannot
be pickled, such as a connection or a loaded library, stays the worker's own.
"""

import ctypes
import dis
import inspect
import io
import os
import pickle
import random
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import EnumType
from tempfile import TemporaryDirectory
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from .._core.problem import Model
from .._support.faults import is_users_file

_KEPT = 4  # models that a worker keeps open, for runs that share an executor
_SESSION = secrets.token_hex(8)  # with the process id, it tells the script from its workers
_RESOURCES = ctypes.CDLL, io.IOBase, TemporaryDirectory  # a copy of these would not work
_GENERATORS = np.random.BitGenerator, np.random.RandomState, random.Random
_GLOBAL_GENERATORS = {
    id(np.random.random.__self__): np.random.random,  # type: ignore[attr-defined]
    id(random.random.__self__): random.random,  # type: ignore[attr-defined]
}


class ParcelMissingError(Exception):
    """A worker was sent only the name of a pickled model that it has not loaded."""


class Parcel(NamedTuple):
    """A pickled model. Without its content, it names one that the worker has opened before."""

    name: str
    content: bytes = b""

    @classmethod
    def of(cls, model: Model, initializer: Any = None) -> "Parcel":
        """Pickle the model. Globals that an executor's `initializer` sets are left to it."""
        try:
            return cls(secrets.token_hex(8), _pickle(model, initializer))
        except Exception as error:
            raise TypeError(
                f"the model cannot be sent to the workers: {error}. Make that object within the "
                f"model, or in a module that it imports."
            ) from None


class _Call(NamedTuple):
    """Becomes `function(*arguments)` when it is unpickled."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that lists the modules, script functions and random generators that it meets."""

    def __init__(self, file: Any, **options: Any) -> None:
        super().__init__(file, **options)
        self.modules: list[str] = []
        self.scripted: list[FunctionType] = []
        self.generators: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if id(value) in _GLOBAL_GENERATORS:
            return _global_generator, (isinstance(value, random.Random),)
        if isinstance(value, CodeType):
            self.modules += _imported_by(value)
            # cloudpickle drops the name of the file, which tracebacks need.
            return _in_file, (_Call(*self.dispatch_table[CodeType](value)), value.co_filename)
        if isinstance(value, ModuleType):
            self.modules.append(value.__name__)
        elif isinstance(value, _GENERATORS):
            self.generators.append(value)
        elif isinstance(value, FunctionType) and value.__module__ == "__main__":
            self.scripted.append(value)
        elif (home := _home_of(value)) and not hasattr(value, "py_func"):
            self.modules.append(home.__name__)
        return super().reducer_override(value)


def _global_generator(is_pythons: bool) -> Any:
    return (random.random if is_pythons else np.random.random).__self__  # type: ignore[attr-defined]


def _in_file(code: CodeType, filename: str) -> CodeType:
    return code.replace(co_filename=filename)


def _imported_by(code: CodeType) -> list[str]:
    """Return the loaded modules that this code's import statements may name, relative or not."""
    steps = dis.get_instructions(code)
    endings = tuple(f".{s.argval}" for s in steps if s.opname in ("IMPORT_NAME", "IMPORT_FROM"))
    return [name for name in list(sys.modules) if f".{name}".endswith(endings)] if endings else []


def _home_of(value: Any) -> ModuleType | None:
    """Return the module from which a function or a class can be imported, if there is one."""
    if not callable(value) or not isinstance(name := getattr(value, "__qualname__", None), str):
        return None
    home = sys.modules.get(str(getattr(value, "__module__", None)))
    is_there = getattr(home, name.partition(".")[0], None) is not None and "<" not in name
    return home if is_there and home and not _travels_by_value(home) else None


def _travels_by_value(module: ModuleType) -> bool:
    return module.__name__ in ("__main__", *cloudpickle.list_registry_pickle_by_value())


def _pickle(model: Model, initializer: Any) -> bytes:
    state = _StateCollector(left_out := _set_by(initializer))
    state.note(model)
    while state.modules:
        module = sys.modules.get(state.modules.pop())
        file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        if module and file and is_users_file(file) and not _travels_by_value(module):
            state.collect(module, module)
    pickler = _Pickler(content := io.BytesIO())
    pickler.dump((model, state.entries, state.generators, (_SESSION, os.getpid())))
    setter = initializer.__name__ if left_out and initializer.__module__ == "__main__" else ""
    pickler.dump((setter, sorted(left_out), list(pickler.scripted)))
    return content.getvalue()


def _set_by(initializer: Any) -> set[str]:
    """Return the globals that a function assigns, and the empty dicts that it may fill."""
    if not isinstance(initializer, FunctionType):
        return set()
    steps, scope = dis.get_instructions(initializer), initializer.__globals__
    assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_ATTR")}
    dicts = (name for name in initializer.__code__.co_names if type(scope.get(name)) is dict)
    return assigned | {name for name in dicts if not scope[name]}


class _StateCollector:
    """Collects the globals and attributes that a worker must overwrite, as [owner, name, value]."""

    def __init__(self, left_out: set[str]) -> None:
        self.entries: list[list[Any]] = []
        self.modules: list[str] = []
        self.generators: list[Any] = []
        self._left_out, self._seen = left_out, dict[int, object]()

    def note(self, value: object) -> None:
        """Note the modules and generators that a value needs. Raise if it cannot be pickled."""
        if isinstance(value, _RESOURCES):
            raise TypeError(f"cannot pickle {value!r}")
        trial = _Pickler(io.BytesIO(), buffer_callback=lambda _: None)  # which copies no array
        trial.dump(value)
        self.modules += trial.modules
        self.generators += trial.generators

    def collect(self, owner: Any, theirs: Any) -> None:
        """Add entries for the attributes of `owner`. `theirs` unpickles to the worker's `owner`."""
        if id(owner) in self._seen or isinstance(owner, EnumType):
            return
        self._seen[id(owner)] = owner
        for name, value in _members_of(owner).items():
            if name in self._left_out:
                continue
            member, home = _Call(_member, (theirs, name)), _home_of(value)
            if _is_defined_in(owner, name, value):
                inner = _unwrapped(value)
                if isinstance(inner, FunctionType | type):
                    self.collect(inner, _Call(_unwrapped, (member,)))
                continue
            its_name = getattr(value, "__qualname__", "") if home else ""
            if home and getattr(home, its_name, None) is value:
                value = _Call(getattr, (home, its_name))  # Numba would send a copy.
            try:
                self.note(value)
                self.entries.append([theirs, name, value])
            except Exception:
                if isinstance(value, dict) or _is_of_a_users_class(value):
                    self.collect(value, member)


def _members_of(owner: Any) -> dict[Any, Any]:
    if isinstance(owner, dict):
        return {key: value for key, value in owner.items() if isinstance(key, str | int)}
    members = {
        name: value
        for name, value in getattr(owner, "__dict__", {}).copy().items()
        if not name.startswith(("__", "_abc_")) or isinstance(value, FunctionType)
    }
    if isinstance(owner, FunctionType):
        members |= {k: getattr(owner, k) for k in ("__code__", "__defaults__", "__kwdefaults__")}
    return members


def _is_defined_in(owner: Any, name: Any, value: Any) -> bool:
    """Return whether `owner`'s attribute comes from a `def` or `class` in `owner`'s own body."""
    if isinstance(owner, type) and hasattr(type(value), "__get__"):
        origin = getattr(_unwrapped(value), "__qualname__", None)
        return not isinstance(value, FunctionType) or origin == f"{owner.__qualname__}.{name}"
    return _home_of(value) is owner and value.__qualname__ == name


def _is_of_a_users_class(value: object) -> bool:
    return is_users_file(getattr(_home_of(type(value)), "__file__", None) or "<built-in>")


def _unwrapped(value: Any) -> Any:
    """Return the function under a property or a decorator."""
    function: Any = value.fget if isinstance(value, property) else value
    return inspect.unwrap(function)


def _member(owner: Any, name: Any) -> Any:
    if isinstance(owner, FunctionType):
        return getattr(owner, name, None)
    return (owner if isinstance(owner, dict) else getattr(owner, "__dict__", {})).get(name)


def _swap(entries: list[list[Any]]) -> None:
    """Swap the value of each [owner, name, value] with that attribute. A second call undoes it."""
    for entry in entries:
        owner, name, value = entry
        entry[2] = _member(owner, name)
        if isinstance(owner, FunctionType | type):
            if value is not entry[2]:
                setattr(owner, name, value)
        elif isinstance(owner, dict) or hasattr(owner, "__dict__"):
            (owner if isinstance(owner, dict) else vars(owner))[name] = value


def _reseed(generator: Any, key: int) -> None:
    """Reseed a random generator from its own state and `key`, so that workers' streams differ."""
    if isinstance(generator, random.Random):
        generator.seed(repr((generator.getrandbits(128), key)))
    elif isinstance(generator, np.random.BitGenerator):
        type(generator).__init__(generator, [*map(int, generator.random_raw(4)), key])
    else:
        state = generator.get_state(legacy=False)
        bits = getattr(np.random, state["bit_generator"])([*generator.bytes(16), key])
        generator.set_state({**bits.state, "has_gauss": 0, "gauss": 0.0})


class _Opened:
    """A model unpickled in a worker, with a copy for each thread: it need not be thread-safe."""

    def __init__(self) -> None:
        self.models: dict[int, Model] = {}
        self.entries: list[list[Any]] = []
        self.n_users = 0

    def load(self, content: bytes, key: int) -> Model:
        unpickler = pickle.Unpickler(io.BytesIO(content))
        model, entries, generators, origin = unpickler.load()
        setter, left_out, scripted = unpickler.load()
        if origin != (_SESSION, os.getpid()):
            generators += map(_global_generator, (False, True))
            if not self.models:
                _swap(entries)
                self.entries = entries
        for function in scripted if setter else ():
            scope = getattr(sys.modules["__main__"], setter).__globals__
            function.__globals__.update({k: scope[k] for k in left_out if k in scope})
        for generator in generators:
            _reseed(generator, key)
        return model  # type: ignore[no-any-return]


_opened: dict[str, _Opened] = {}  # The modules have the state of the last one.
_turn = threading.Condition()


@contextmanager
def opened(parcel: Parcel, key: int | None = None) -> Iterator[Model]:
    """Give this thread's copy of the model, with the user's modules in the state that it needs.

    Runs that share a process take turns with its modules. The `key` sets this copy's random
    streams apart from the others', and by default is drawn.
    """
    with _turn:
        own = _switch_to(parcel.name)
        if (thread := threading.get_ident()) not in own.models:
            if not parcel.content:
                raise ParcelMissingError
            key = secrets.randbits(128) if key is None else key
            own.models[thread] = own.load(parcel.content, key)
        own.n_users += 1
    try:
        yield own.models[thread]
    finally:
        with _turn:
            own.n_users -= 1
            _turn.notify_all()


def drop_all() -> None:
    """Free this worker's loaded models before exit, when their files could close unflushed."""
    _opened.clear()


def _switch_to(name: str) -> _Opened:
    def others() -> list[_Opened]:
        return [each for other, each in _opened.items() if other != name]

    _turn.wait_for(lambda: not any(each.n_users and each.entries for each in others()))
    if name not in list(_opened)[-1:]:
        for current in others()[-1:]:
            _swap(current.entries)
        for oldest in list(_opened)[: -_KEPT if name in _opened else 1 - _KEPT]:
            del _opened[oldest]
        _opened[name] = _opened.pop(name, _Opened())
        _swap(_opened[name].entries)
    return _opened[name]
