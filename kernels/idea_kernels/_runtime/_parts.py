"""Compiled functions as parts of others.

Numba optimises each callee, and makes machine code and a Python wrapper of it, and then does most
of that again for every caller up the chain. A part stops at LLVM's intermediate form. The rest is
done once, for the kernel that Python calls.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from ._compiler import PlainCompiler

Kinds = tuple[Any, ...]  # Numba's types of a call's arguments

_APART: dict[str, Any] = {}  # Numba's dispatchers, by name


class _Definitions:
    """A module, less the functions that it merely declares. Numba sets up its passes for each."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _Unfinished(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        JITCodeLibrary._optimize_functions(self, _Definitions(module))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Part:
    """A function, compiled once for each set of argument types."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options = function, options
        self.compiled = functools.cache(self._compile)

    def _compile(self, kinds: Kinds) -> Any:
        target: Any = cpu_target
        flags = target.options.parse_as_flags(Flags(), {"nopython": True, **self._options})
        flags.no_compile = flags.no_cpython_wrapper = True
        contexts = target.typing_context, target.target_context
        library = _Unfinished(target.target_context.codegen(), self._function.__name__)  # type: ignore[no-untyped-call]
        return compile_extra(
            *contexts, self._function, kinds, None, flags, {}, library, PlainCompiler
        )

    def result(self, kinds: Kinds) -> Any:
        return self.compiled(kinds).signature.return_type

    def call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compiled = self.compiled(signature.args)
        include(context, compiled)
        return context.call_internal(builder, compiled.fndesc, signature, values)


def include(context: Any, compiled: Any) -> None:
    """Make a part's code, and all that it needs loaded, belong to the function being compiled."""
    context.add_linking_libs([compiled.library])
    context.to_load.extend(load for load in compiled.reload_init if load not in context.to_load)


class Apart:
    """A function that is compiled and cached by itself, and that its callers know by name alone."""

    def __init__(self, dispatcher: Any) -> None:
        self._name = f"{dispatcher.__module__}.{dispatcher.__name__}"
        _APART[self._name] = dispatcher

    def result(self, kinds: Kinds) -> Any:
        return _load(self._name, kinds)[0]

    def call(self, context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result, symbol, load = _load(self._name, signature.args)
        if load not in context.to_load:
            context.to_load.append(load)
        convention = context.call_conv
        kind = convention.get_function_type(result, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        status, value = convention.call_function(builder, callee, result, signature.args, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value


@functools.cache
def _load(name: str, kinds: Kinds) -> tuple[Any, str, Callable[[], Any]]:
    """Its result's type, its symbol, and what a cached caller must run before it is linked."""
    dispatcher = _APART[name]
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    symbol = f"{name}.{hashlib.sha256(str(kinds).encode()).hexdigest()[:12]}"
    binding.add_symbol(
        symbol, compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
    )
    return compiled.signature.return_type, symbol, functools.partial(_load, name, kinds)


def in_compiled_code(
    function: Callable[..., Any], result: Callable[[Kinds], Any], emit: Callable[..., Any]
) -> None:
    """Say what a call of `function` returns there, and what it becomes."""

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, kinds: Kinds, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, kinds))  # or each constant would get its own copy
            return None if keywords else result(kinds)(*kinds)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(emit)
