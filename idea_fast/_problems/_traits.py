"""What can be seen of a model without running it, by which a checkpoint or a worker knows it."""

import dis
import functools
import hashlib
import os
import pickle
import random
import sys
from contextlib import suppress
from importlib.util import find_spec
from itertools import islice
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._support import LIBRARIES, lasting_repr

_DEEPEST, _MOST_OBJECTS, _MOST_ENTRIES = 10, 5000, 200
_MOST_BYTES = 1 << 27  # of one value
_MACHINERY = ["concurrent", "distributed", "logging", "multiprocessing", "numba", "threading"]
_GENERATORS = np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random


class Traits(NamedTuple):
    """Each is known by the way to it from the model, and has a text that stands for its value."""

    parameters: dict[str, str]  # attributes, bound arguments, defaults and enclosed values
    constants: dict[str, str]  # the globals that its code reads
    code: dict[str, str]  # by the function's name
    scripted: list[str]  # those functions that are defined in a script or a notebook
    generators: list[str]  # of random numbers


def traits_of(**parts: object) -> Traits:
    walk = _Walk(next(iter(parts.values()), None))
    for name, part in parts.items():
        walk.visit(name, part, walk.traits.parameters, 0)
    return walk.traits


def changes(
    old: dict[str, str], new: dict[str, str], sides: tuple[str, str] = ("then", "now")
) -> list[str]:
    """In words, for those that both have."""
    return [
        f"{_short(way)} differs"
        if "#" in old[way] + new[way]
        else f"{_short(way)} is {new[way]} {sides[1]}, against {old[way]} {sides[0]}"
        for way in old
        if old[way] != new.get(way, old[way])
    ]


def _short(way: str) -> str:
    return way.rpartition(".")[2]


def _digest(content: bytes) -> str:
    return f"#{hashlib.sha256(content).hexdigest()[:16]}"


def _text_for(value: Any) -> str | None:
    """None unless it is plain data. Text may be a secret, so it is not kept."""
    if isinstance(value, Number | np.bool_):
        return _digest(b"%x" % value) if isinstance(value, int) and value >> 64 > 0 else str(value)
    if isinstance(value, str | bytes | os.PathLike):
        return _digest(ascii(value).encode())
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        sample = np.asarray(value).flat[:: value.nbytes // _MOST_BYTES + 1]
        return _digest(str(value.shape).encode() + sample.tobytes())
    if isinstance(value, set | frozenset):
        return _digest(lasting_repr(value).encode(errors="replace"))
    if isinstance(value, list | tuple) and all(isinstance(v, float | int | str) for v in value):
        return _digest(ascii(value).encode())
    return None


class _Digester:
    """For another library's data, such as a table: its pickle, as far as that is worth reading."""

    def __init__(self, value: object) -> None:
        self._hash, self._room = hashlib.sha256(), _MOST_BYTES
        with suppress(OverflowError):
            pickle.Pickler(self, protocol=5).dump(value)
        self.text = _digest(self._hash.digest())

    def write(self, content: Any) -> None:
        self._hash.update(content := bytes(content))
        self._room -= len(content)
        if self._room < 0:
            raise OverflowError


def _nested(code: CodeType) -> list[CodeType]:
    inner = (_nested(value) for value in code.co_consts if isinstance(value, CodeType))
    return [code, *(each for codes in inner for each in codes)]


class _Code(NamedTuple):
    digest: str  # of what it does
    form: str  # the same, but for its literal values
    reads: list[str]  # the globals that it never sets
    attributes: set[str]
    imports: set[str]


@functools.lru_cache(maxsize=256)
def _read(code: CodeType) -> _Code:
    steps = [
        (step.opname, "" if isinstance(step.argval, CodeType) else lasting_repr(step.argval))
        for each in _nested(code)
        for step in dis.get_instructions(each)
    ]

    def names(*kinds: str) -> set[str]:
        return {name.strip("'") for kind, name in steps if kind in kinds}

    form = [step for step in steps if step[0] not in ("LOAD_CONST", "LOAD_SMALL_INT")]
    return _Code(
        _digest(ascii(steps).encode()),
        _digest(ascii(form).encode()),
        sorted(names("LOAD_GLOBAL") - names("STORE_GLOBAL")),
        names("LOAD_ATTR", "LOAD_METHOD") - names("STORE_ATTR"),
        names("IMPORT_NAME"),
    )


def _package_of(thing: Any) -> str:
    return str(getattr(thing, "__module__", None)).partition(".")[0]


class _Walk:
    def __init__(self, model: object) -> None:
        self.traits = Traits({}, {}, {}, [], [])
        self._package, self._seen = _package_of(model), dict[int, object]()

    def visit(self, way: str, value: Any, into: dict[str, str], depth: int) -> None:
        if (text := _text_for(value)) is not None:
            into[way] = text
        elif isinstance(value, _GENERATORS):
            self.traits.generators.append(_short(way))
        elif id(value) not in self._seen and depth < _DEEPEST and len(self._seen) < _MOST_OBJECTS:
            self._seen[id(value)] = value
            with suppress(Exception):  # an object that will not be looked at is merely unknown
                self._look_into(way, value, into, depth + 1)

    def _look_into(self, way: str, value: Any, into: dict[str, str], depth: int) -> None:
        if isinstance(value, FunctionType):
            self._function(way, value, into, depth)
        elif (parts := self._parts_of(value)) is not None:
            if hasattr(type(value), "evaluate") and hasattr(type(value), "pareto_front"):
                into[way] = type(value).__qualname__  # one problem inside another
            for step, part in parts.items():
                self.visit(f"{way}{step}", part, into, depth)
        elif value is not None and _package_of(type(value)) not in (*_MACHINERY, "idea_fast"):
            into[way] = _Digester(value).text

    def _parts_of(self, value: Any) -> dict[str, Any] | None:
        if isinstance(value, ModuleType):
            return {}  # but for what a function takes from it
        if isinstance(value, functools.partial):
            arguments = {f".argument {i + 1}": each for i, each in enumerate(value.args)}
            return {"": value.func, **arguments, **{f".{k}": v for k, v in value.keywords.items()}}
        if isinstance(value, MethodType):
            return {".self": value.__self__, "": value.__func__}
        if isinstance(value, list | tuple):
            return {f"[{i}]": entry for i, entry in enumerate(value[:_MOST_ENTRIES])}
        if isinstance(value, dict):
            entries = islice(value.copy().items(), _MOST_ENTRIES)
            return {f"[{key!r}]": entry for key, entry in entries if isinstance(key, str | int)}
        kinds, fields = type(value).__mro__, dict(getattr(value, "__dict__", {}))
        if isinstance(value, type):
            kinds, fields = value.__mro__, {}
        for wrapped in "py_func", "__wrapped__":  # as by `njit`, or `functools.cache`
            if wrapped in fields:
                return {"": fields[wrapped]}
        is_plain = isinstance(value, SimpleNamespace) or hasattr(type(value), "pareto_front")
        if hasattr(type(value), "shape") or not (is_plain or self._is_the_users(kinds[0])):
            return None
        for kind in filter(self._is_the_users, kinds):
            fields = {
                k: v for k, v in vars(kind).items() if k[:2] != "__" or k == "__call__"
            } | fields
        slots = (
            name for name in vars(kinds[0]).get("__slots__", ()) if not isinstance(value, type)
        )
        fields |= {name: getattr(value, name, None) for name in slots}
        return {f".{name}": field for name, field in fields.items()}

    def _function(self, way: str, function: FunctionType, into: dict[str, str], depth: int) -> None:
        code, read, name = function.__code__, _read(function.__code__), function.__qualname__
        if function.__name__ == "<lambda>":  # which is known by the global that holds it, if any
            name = way if into is self.traits.constants else f"{read.form}.{name}"
        positional = reversed(code.co_varnames[: code.co_argcount])
        values = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            values[variable] = _content_of(cell)
        if self._is_the_users(function):
            self.traits.code[name] = read.digest
            self.traits.scripted.extend([name] * (function.__module__ == "__main__"))
            for variable in read.reads:
                self._global(f"{name}.{variable}", function.__globals__.get(variable), read, depth)
            for module in read.imports:
                self._imported(module)
        for variable, value in (values | (function.__kwdefaults__ or {})).items():
            if isinstance(value, ModuleType):
                self._global(f"{name}.{variable}", value, read, depth)
            self.visit(f"{way}:{function.__qualname__}.{variable}", value, into, depth)

    def _global(self, way: str, value: Any, read: _Code, depth: int) -> None:
        if not isinstance(value, ModuleType):
            self.visit(way, value, self.traits.constants, depth)
        elif depth < _DEEPEST and self._is_the_users(SimpleNamespace(__module__=value.__name__)):
            for name in sorted(read.attributes & vars(value).keys()):
                self._global(f"{way}.{name}", vars(value)[name], read, depth + 1)

    def _imported(self, module: str) -> None:
        """Within a function. It may not be loaded yet, so its file must stand for it."""
        with suppress(Exception):
            found = find_spec(module.partition(".")[0])
            file = Path(found.origin if found and found.origin else "")
            if "." in module:
                file = file.parent.joinpath(*module.split(".")[1:]).with_suffix(".py")
            if file.suffix == ".py" and not str(file).startswith(LIBRARIES):
                self.traits.code[f"the module {file.stem}"] = _digest(file.read_bytes())

    def _is_the_users(self, thing: Any) -> bool:
        package = _package_of(thing)
        if package in ("builtins", "functools", "idea_fast", "numba", "pymoo"):
            return False
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        is_a_library = package in sys.stdlib_module_names or file.startswith(LIBRARIES)
        return package in (self._package, "__main__") or not is_a_library


def _content_of(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # it is not set yet
        return None
