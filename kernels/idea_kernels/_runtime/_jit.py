"""The kinds of compiled function. docs/internals.md says when to choose which."""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.core.sigutils import normalize_signature

from ._compiler import compile_stock
from ._interrupts import clean_interrupts, poll, shield
from ._intrinsics import Call, in_compiled_code
from ._linking import CachedFunction, Callee, Failure, InlinedFunction
from ._types import Function

_PUBLIC: dict[str, Callable[..., Any]] = {}
_LINKED: dict[Callable[..., Any], CachedFunction] = {}
_config: Any = numba.config


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _make_positional(function: Any) -> Callable[..., Any]:
    """Return the function with its keyword-only parameters made positional, as Numba needs."""
    code = function.__code__
    if not code.co_kwonlyargcount:
        return cast(Callable[..., Any], function)
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__)


def _redirect(proxy: Function, callee: Callee) -> Function:
    """Have compiled code that calls `proxy`, with its keywords and defaults, call the `callee`."""

    def signature(*kinds: Any, **keywords: Any) -> Any:
        given = inspect.signature(proxy).bind(*kinds, **keywords).arguments
        declared = inspect.signature(proxy).parameters.values()
        parameters = inspect.Signature([p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in declared])
        every = [given[p.name] if p.name in given else numba.typeof(p.default) for p in declared]
        return callee.signature(*every).replace(pysig=parameters)

    in_compiled_code(proxy, signature, callee.emit)
    return proxy


def helper(function: Function) -> Function:
    """Compile a piece of a loop, which is inlined into its callers.

    It may not allocate, and in return counts no references: those are atomic operations on
    arrays that all threads share.
    """
    return _redirect(function, InlinedFunction(function, _nrt=False, forceinline=True))


def step(function: Function) -> Function:
    """Compile a function that only strings kernels together. From Python it runs as written."""
    return _redirect(function, InlinedFunction(_make_positional(function)))


def compiled_form(form: Callable[..., Any]) -> Callable[[Function], Function]:
    """Have compiled code call `form` in place of a function that only Python can run."""
    return lambda function: _redirect(function, InlinedFunction(form))


def kernel(function: Function) -> Function:
    """Compile a serial loop, which is cached for Python and inlined into compiled callers."""
    cached = CachedFunction(function, name_of(function))
    return _redirect(shield(function, cached.dispatcher), InlinedFunction(function))


def linked(function: Function, **options: Any) -> Function:
    """Compile a large function once and cache it. Compiled callers call it without inlining."""
    cached = CachedFunction(function, name_of(function), **options)
    _LINKED[proxy := shield(function, cached.dispatcher)] = cached
    return _redirect(proxy, cached)


def typed_once(function: Function) -> Function:
    """Return a `linked` function that skips dispatch, and assumes the types of its first call.

    Nothing checks that. Numba would take 2 µs over each named tuple, a tenth of a small generation.
    """
    if function not in _LINKED or _config.DISABLE_JIT:
        return function
    entry = None

    def enter(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = _LINKED[function].compiled(tuple(map(numba.typeof, arguments))).entry_point
        return entry(*arguments)

    return shield(function, enter)


def on_demand(function: Function) -> Function:
    """As `linked`, but compiled only when first run. It must return its first argument's type."""
    return linked(function, result=lambda first, *rest: first(first, *rest))


@compiled_form(poll)
def check_signals() -> None:
    """Let Ctrl-C end a long loop. It costs a look at the clock."""


def public(signature: str) -> Callable[[Function], Function]:
    """Compile a step that users may call, from Python or from their own compiled code.

    Python runs it as written. Compiled code converts its arguments to those of the `signature`, and
    calls the one cached function that is compiled for that. The step must not write to them.
    """

    def decorate(function: Function) -> Function:
        proxy = clean_interrupts()(function)
        return _redirect(proxy, _PublicEntry(_make_positional(function), signature))

    return decorate


def _propagate_error(call: Call, status: Any) -> None:
    """Emit code to pass on a callee's error: input errors stay catchable, but not Ctrl-C."""
    with call.builder.if_then(status.is_python_exc):
        call.context.call_conv.return_exc(call.builder)
    call.propagate(status)


def call_public(name: str, arguments: tuple[Any, ...]) -> Any:
    """Call a public kernel from Python. Users' cached functions may hold this by its name."""
    return _PUBLIC[name](*arguments)


class _PublicEntry:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self._function, (self._kinds, self._result) = function, normalize_signature(signature)
        _PUBLIC[function.__name__] = clean_interrupts()(function)
        self._cached = CachedFunction(
            function, function.__name__, self._result, no_cpython_wrapper=True
        )
        # It is kept for good, as machine code does not keep alive the Python objects that it uses.
        self._asking_python = functools.cache(self._compile_asking_python)

    def signature(self, *kinds: Any) -> Any:
        return self._result(*kinds)

    def emit(self, call: Call, fail: Failure = _propagate_error) -> Any:
        context, builder = call.context, call.builder
        if not all(map(_can_convert, call.types, self._kinds)):
            return self._through_python(call)
        values, copies = [], []
        for value, kind, wanted in zip(call.values, call.types, self._kinds, strict=True):
            if kind != wanted and isinstance(wanted, types.Array):
                values.append(context.compile_internal(builder, _as_doubles, wanted(kind), [value]))
                copies.append((wanted, values[-1]))
            else:
                values.append(context.cast(builder, value, kind, wanted))
        inner = Call(context, builder, self._result(*self._kinds), values)
        answer = self._cached.emit(inner, fail)
        for copy in copies:
            context.nrt.decref(builder, *copy)
        return answer

    def _through_python(self, call: Call) -> Any:
        """Emit a call to the kernel via Python, for arguments that Numba cannot convert."""
        together = types.BaseTuple.from_types(call.types)
        compiled = self._asking_python(together)
        call.context.add_linking_libs([compiled.library])
        arguments = call.context.make_tuple(call.builder, together, call.values)
        return call.context.call_internal(
            call.builder, compiled.fndesc, compiled.signature, [arguments]
        )

    def _compile_asking_python(self, together: Any) -> Any:
        name, result = self._function.__name__, self._result

        def ask_python(arguments: tuple[Any, ...]) -> Any:
            with numba.objmode(answer=result):
                answer = call_public(name, arguments)
            return answer  # noqa: RET504  (Numba needs the name)

        return compile_stock(ask_python, (together,), {})


def _can_convert(kind: Any, wanted: Any) -> bool:
    if isinstance(wanted, types.Array):
        numbers = types.Integer, types.Float, types.Boolean
        is_array = isinstance(kind, types.Array)
        return is_array and kind.ndim == wanted.ndim and isinstance(kind.dtype, numbers)
    if isinstance(wanted, types.Number):
        return isinstance(kind, types.Integer | type(wanted)) and kind != types.uint64
    return bool(kind == wanted)


def _as_doubles(array: Any) -> Any:
    copy = np.empty(array.shape)
    for place in np.ndindex(array.shape):
        copy[place] = array[place]
    return copy
