"""The means to replace a Python function by LLVM instructions, and the vector type they use."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable

from ._types import Function, Kinds

WIDTH = 16  # lanes

INT32 = ir.IntType(32)
INT32S, SINGLES = ir.VectorType(INT32, WIDTH), ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, SINGLES)  # type: ignore[no-untyped-call]


LANES = _LanesType("Lanes")


@functools.cache
def stock_context() -> Any:
    """Return a Numba target context with Numba's own allocation and calling convention.

    It is a copy, because the root context would remember what is asked of it.
    """
    return cpu_target.target_context.subtarget(enable_nrt=True)


class Call:
    """One call being compiled: LLVM's builder, and the arguments in the forms it needs."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    def scalar(self, position: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[position], self.types[position], kind)

    def words(self) -> list[Any]:
        """Return all the arguments, which must be integers, as machine words."""
        return [self.scalar(position, types.intp) for position in range(len(self.values))]

    def c_function(self, name: str, result: Any, *values: Any) -> Any:
        """Emit a call to a function of LLVM, the C library or Python's C API."""
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, values)

    def propagate(self, status: Any) -> None:
        self.context.call_conv.return_status_propagate(self.builder, status)

    def lanes(self, position: int) -> Any:
        """Return argument `position` as a SIMD vector. A scalar is repeated in every lane."""
        if self.types[position] == LANES:
            return self.values[position]
        return self.broadcast(self.scalar(position, types.float32))

    def broadcast(self, scalar: Any) -> Any:
        return self.shuffle(self.builder.insert_element(SINGLES(None), scalar, INT32(0)), 0, 0)

    def shuffle(self, vector: Any, keep: int, flip: int) -> Any:
        """Return a vector in which each lane has the value of lane `lane & keep ^ flip`."""
        order = INT32S([lane & keep ^ flip for lane in range(WIDTH)])
        return self.builder.shuffle_vector(vector, vector, order)

    def pick(self, which: str, a: Any, b: Any) -> Any:
        # LLVM would turn a compare-and-select into masked stores, which are slow on AMD.
        name, kind = f"llvm.{which}num.v{WIDTH}f32", ir.FunctionType(SINGLES, [SINGLES] * 2)
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [a, b], fastmath=("nnan", "nsz"))

    def lanes_where(self, comparison: str, a: Any, b: Any) -> Any:
        bits = self.builder.bitcast(self.builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH))
        return self.builder.zext(bits, cgutils.intp_t)


def in_compiled_code(
    function: Callable[..., Any], typer: Callable[..., Any], emit: Callable[[Call], Any]
) -> None:
    """Compile calls of `function` to what `emit` builds, with the signature that `typer` gives."""

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, kinds: Kinds, keywords: dict[str, Any]) -> Any:
            plain: Any = types.unliteral  # Otherwise each constant would get its own copy.
            return typer(*map(plain, kinds), **{name: plain(keywords[name]) for name in keywords})

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lambda *call: emit(Call(*call)))


def instruction(emit: Callable[[Call], Any]) -> Callable[..., int]:
    """Turn `emit`, which builds LLVM code, into a function of integers for compiled code only."""
    in_compiled_code(emit, types.intp, emit)
    return emit


def compiled_as(
    result: Any, emit: Callable[[Call], Any], *, first: Any = _LanesType
) -> Callable[[Function], Function]:
    """Return a decorator that compiles a function as `emit`'s LLVM, if argument 0 is a `first`."""

    def register(function: Function) -> Function:
        def typer(
            a: Any, b: Any = None, c: Any = None, d: Any = None, e: Any = None, f: Any = None
        ) -> Any:
            return result if isinstance(a, first) else None

        type_callable(function)(lambda context: typer)
        for n_more in range(6):
            lower_builtin(function, first, *[types.Any] * n_more)(lambda *call: emit(Call(*call)))
        return function

    return register


@compiled_as(
    types.int64,
    lambda call: call.builder.bitcast(call.values[0], ir.IntType(64)),
    first=types.Float,
)
def bits_of(double: float) -> int:
    return int(np.float64(double).view(np.int64))


def _emit_prefetch(call: Call) -> Any:
    context, builder = call.context, call.builder
    array = context.make_array(call.types[0])(context, builder, call.values[0])
    offset = builder.mul(call.scalar(1, types.intp), builder.extract_value(array.strides, 0))
    address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
    call.c_function("llvm.prefetch.p0", ir.VoidType(), address, INT32(0), INT32(3), INT32(1))
    return context.get_dummy_value()


@compiled_as(types.none, _emit_prefetch, first=types.Array)
def prefetch(array: Any, row: int) -> None:
    """Hint to the CPU to load `array[row]` into its cache."""
