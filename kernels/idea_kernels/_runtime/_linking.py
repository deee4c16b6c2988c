"""The two ways in which one compiled function calls another.

An inlined function is merged into its caller. A cached one is compiled and stored once, however
many call it. They find it at their first call, so a caller that comes from a cache, even a user's,
needs nothing else.
"""

import functools
import hashlib
import pickle
from collections.abc import Callable
from typing import Any, Protocol

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._cache import load_or_compile
from ._compiler import compile_function
from ._intrinsics import Call, stock_context
from ._system import WORD, call_python
from ._types import Kinds
from ._waiting import wait_for

# Nothing that decides uses `fastmath`: kernels round as NumPy does, and so choose the same members.
# The last three would otherwise be inherited from whichever caller is compiled first.
_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,
    "forceinline": False,
    "_nrt": True,
}
_CACHED: dict[str, "CachedFunction"] = {}  # every cached function, by name


Failure = Callable[[Call, Any], Any]  # what to emit on an error, given Numba's status


def _check_status(call: Call, fail: Failure, status: Any, value: Any) -> Any:
    with cgutils.if_unlikely(call.builder, status.is_error):
        fail(call, status)
    return value


class Callee(Protocol):
    def signature(self, *kinds: Any) -> Any: ...

    def emit(self, call: Call, fail: Failure = Call.propagate) -> Any:
        """Emit an LLVM call to this function, and return its result. `fail` handles errors."""


class InlinedFunction:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        options = {**_OPTIONS, "no_cpython_wrapper": True, **options}
        self.compiled = functools.cache(
            lambda kinds: compile_function(function, kinds, options, inlined=True)
        )

    def signature(self, *kinds: Any) -> Any:
        return self.compiled(kinds).signature

    def emit(self, call: Call, fail: Failure = Call.propagate) -> Any:
        compiled = self.compiled(call.types)
        call.context.add_linking_libs([compiled.library])
        outcome = compiled.target_context.call_internal_no_propagate(
            call.builder, compiled.fndesc, compiled.signature, call.values
        )
        return _check_status(call, fail, *outcome)


class CachedFunction:
    """A function compiled once and cached on disk. Given its `result` type, it compiles lazily."""

    def __init__(
        self, function: Callable[..., Any], name: str, result: Any = None, **options: Any
    ) -> None:
        self._function, self._name, self._result = function, name, result
        self._options = {**_OPTIONS, "nogil": True, **options}
        self.dispatcher: Any = numba.njit(function)  # It only picks among what we give it.
        self.dispatcher.compile = lambda kinds: self.compiled(tuple(kinds)).entry_point
        _CACHED[name] = self

    def compiled(self, kinds: Kinds) -> Any:
        def provide() -> None:
            if kinds not in self.dispatcher.overloads:
                self.dispatcher.add_overload(load_or_compile(self._name, kinds, compile_it))

        def compile_it() -> Any:
            return compile_function(self._function, kinds, self._options, inlined=False)

        if kinds not in self.dispatcher.overloads:
            wait_for(provide)
        return self.dispatcher.overloads[kinds]

    def signature(self, *kinds: Any) -> Any:
        return self.compiled(kinds).signature if self._result is None else self._result(*kinds)

    def emit(self, call: Call, fail: Failure = Call.propagate) -> Any:
        builder, convention = call.builder, stock_context().call_conv
        finder = _define_finder(call, self._name)
        known = builder.module.globals[f"{finder.name}.address"]
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
            _check_status(
                call, fail, *convention.call_function(builder, finder, types.none, (), ())
            )
        kind = convention.get_function_type(call.result, call.types)
        callee = builder.inttoptr(builder.load(known), kind.as_pointer())
        outcome = convention.call_function(builder, callee, call.result, call.types, call.values)
        return _check_status(call, fail, *outcome)


def _define_finder(call: Call, name: str) -> Any:
    """Define an LLVM function that gets cached function `name`'s address from Python, once."""
    module, kinds = call.builder.module, (call.result, *call.types)
    symbol = f"find.{name}.{hashlib.sha256(str(kinds).encode()).hexdigest()[:12]}"
    if symbol not in module.globals:
        known = cgutils.add_global_variable(module, WORD, f"{symbol}.address")
        known.linkage, known.initializer = "internal", WORD(0)
        kind = stock_context().call_conv.get_function_type(types.none, ())
        finder = ir.Function(module, kind, symbol)
        finder.linkage = "internal"
        finder.attributes.add("noinline")
        inside = Call(call.context, ir.IRBuilder(finder.append_basic_block()), types.none(), ())
        address = call_python(inside, address_of, name, pickle.dumps(kinds).hex())
        inside.builder.store(address, known)
        call.context.call_conv.return_native_none(inside.builder)
    return module.globals[symbol]


def address_of(name: str, signature: str) -> int:
    """Return a cached function's address. Users' caches name this function, so it cannot move."""
    result, *kinds = pickle.loads(bytes.fromhex(signature))
    compiled = _CACHED[name].compiled(tuple(kinds))
    if compiled.signature.return_type != result:
        raise TypeError(f"{name} returns {compiled.signature.return_type}, not {result}")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))
