"""Explicit SIMD: `WIDTH` single-precision numbers handled as one value.

LLVM does not vectorise the searches' minima, maxima and masks by itself. Each operation here is a
NumPy function, which says what it means and runs when the JIT is off, under the LLVM instructions
that replace it in compiled code. They use generic vector types, so they suit any CPU. No lane may
hold NaN.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ._jit import Function
from ._types import Floats, Ints, Singles

WIDTH = 16
N_TAGS = 1024

Lanes = Singles

_INT32 = ir.IntType(32)
_INT32S, _SINGLES = ir.VectorType(_INT32, WIDTH), ir.VectorType(ir.FloatType(), WIDTH)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _SINGLES)


_LANES = _LanesType("Lanes")


class _Call:
    """One call being compiled: LLVM's builder, and the arguments in the forms it needs."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.types, self.result = signature.args, signature.return_type

    def scalar(self, position: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[position], self.types[position], kind)

    def lanes(self, position: int) -> Any:
        """An argument as a vector; a scalar is repeated in every lane."""
        if self.types[position] == _LANES:
            return self.values[position]
        return self.broadcast(self.scalar(position, types.float32))

    def broadcast(self, scalar: Any) -> Any:
        return self.shuffle(self.builder.insert_element(_SINGLES(None), scalar, _INT32(0)), 0, 0)

    def shuffle(self, vector: Any, keep: int, flip: int) -> Any:
        order = _INT32S([lane & keep ^ flip for lane in range(WIDTH)])
        return self.builder.shuffle_vector(vector, vector, order)

    def pick(self, which: str, a: Any, b: Any) -> Any:
        # Not compare-and-select, which LLVM turns into masked stores: slow on AMD.
        name, kind = f"llvm.{which}num.v{WIDTH}f32", ir.FunctionType(_SINGLES, [_SINGLES] * 2)
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [a, b], fastmath=("nnan", "nsz"))

    def lanes_where(self, comparison: str, a: Any, b: Any) -> Any:
        bits = self.builder.bitcast(self.builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH))
        return self.builder.zext(bits, cgutils.intp_t)


def _compiled_as(
    result: Any, emit: Callable[[_Call], Any], *, first: Any = _LanesType
) -> Callable[[Function], Function]:
    """Have Numba replace a function, whose first argument is a `first`, by what `emit` builds."""

    def register(function: Function) -> Function:
        def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
            return result if isinstance(a, first) else None

        type_callable(function)(lambda context: typer)
        for n_more in range(4):
            lower_builtin(function, first, *[types.Any] * n_more)(lambda *call: emit(_Call(*call)))
        return function

    return register


def _arithmetic(instruction: str) -> Callable[[_Call], Any]:
    # Lanes only ever bound a value, so a product may fuse with a sum.
    return lambda call: getattr(call.builder, instruction)(
        call.lanes(0), call.lanes(1), flags=("contract",)
    )


_compiled_as(_LANES, _arithmetic("fadd"))(operator.add)
_compiled_as(_LANES, _arithmetic("fsub"))(operator.sub)
_compiled_as(_LANES, _arithmetic("fmul"))(operator.mul)


@_compiled_as(_LANES, lambda call: call.lanes(0), first=types.Float)
def repeat(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


def _row_address(call: _Call) -> Any:
    context, builder = call.context, call.builder
    tile = context.make_array(call.types[0])(context, builder, call.values[0])
    row = call.scalar(1, types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(tile.shape, 0), 0)
    first = builder.gep(tile.data, [builder.mul(row, cgutils.intp_t(WIDTH))])
    return builder.bitcast(first, _SINGLES.as_pointer())


@_compiled_as(
    _LANES, lambda call: call.builder.load(_row_address(call), align=4), first=types.Array
)
def load(tile: Singles, row: int) -> Lanes:
    return np.array(tile[row])


def _emit_load_one(call: _Call) -> Any:
    first = call.builder.bitcast(_row_address(call), _SINGLES.element.as_pointer())
    return call.broadcast(call.builder.load(call.builder.gep(first, [call.scalar(2, types.intp)])))


@_compiled_as(_LANES, _emit_load_one, first=types.Array)
def load_one(tile: Singles, row: int, lane: int) -> Lanes:
    """One lane of a row, in every lane."""
    return np.full(WIDTH, tile[row, lane])


def _emit_column(call: _Call) -> Any:
    context, builder = call.context, call.builder
    tile = context.make_array(call.types[0])(context, builder, call.values[0])
    top, column = builder.gep(tile.data, [call.scalar(1, types.intp)]), _SINGLES(None)
    for row in range(WIDTH):
        entry = builder.load(builder.gep(top, [_INT32(row * WIDTH)]))
        column = builder.insert_element(column, entry, _INT32(row))
    return column


@_compiled_as(_LANES, _emit_column, first=types.Array)
def load_column(square: Singles, lane: int) -> Lanes:
    """One lane of each of `WIDTH` rows."""
    return np.array(square[:, lane])


def _emit_store(call: _Call) -> Any:
    call.builder.store(call.lanes(2), _row_address(call), align=4)
    return call.context.get_dummy_value()


@_compiled_as(types.none, _emit_store, first=types.Array)
def store(tile: Singles, row: int, values: Lanes | float) -> None:
    tile[row] = values


@_compiled_as(_LANES, lambda call: call.pick("max", call.lanes(0), call.lanes(1)))
def larger(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a > b, a, b)


@_compiled_as(_LANES, lambda call: call.pick("min", call.lanes(0), call.lanes(1)))
def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a < b, a, b)


def _emit_if_above(call: _Call) -> Any:
    above = call.builder.fcmp_ordered(">", call.lanes(0), call.lanes(1))
    return call.builder.select(above, call.lanes(2), call.lanes(3))


@_compiled_as(_LANES, _emit_if_above)
def if_above(
    a: Lanes, threshold: Lanes | float, then: Lanes | float, otherwise: Lanes | float
) -> Lanes:
    return np.where(a > threshold, then, otherwise)


def _emit_magnitude(call: _Call) -> Any:
    bits = call.builder.bitcast(call.lanes(0), _INT32S)
    return call.builder.bitcast(call.builder.and_(bits, _INT32S(0x7FFFFFFF)), _SINGLES)


@_compiled_as(_LANES, _emit_magnitude)
def magnitude(a: Lanes) -> Lanes:
    return np.abs(a)


@_compiled_as(
    _LANES, lambda call: call.builder.sitofp(call.builder.bitcast(call.lanes(0), _INT32S), _SINGLES)
)
def bit_pattern(a: Lanes) -> Lanes:
    """The integer that each number's bits spell."""
    return a.view(np.int32).astype(np.float32)


def _emit_tagged(call: _Call) -> Any:
    builder = call.builder
    bits = builder.and_(builder.bitcast(call.lanes(0), _INT32S), _INT32S(-N_TAGS))
    tag = call.broadcast(builder.bitcast(call.scalar(1, types.int32), _SINGLES.element))
    return builder.bitcast(builder.or_(bits, builder.bitcast(tag, _INT32S)), _SINGLES)


@_compiled_as(_LANES, _emit_tagged)
def tagged(a: Lanes, tag: int) -> Lanes:
    """Finite numbers with their last bits replaced by `tag`, which then follows them in a sort."""
    return (a.view(np.int32) & -N_TAGS | np.int32(tag)).view(np.float32)


def _emit_tag_of(call: _Call) -> Any:
    bits = call.builder.and_(call.builder.bitcast(call.values[0], _INT32), _INT32(N_TAGS - 1))
    return call.builder.zext(bits, cgutils.intp_t)


@_compiled_as(types.int64, _emit_tag_of, first=types.Float)
def tag_of(single: np.float32) -> int:
    return int(single.view(np.int32)) % N_TAGS


@_compiled_as(types.int64, lambda call: call.lanes_where("<=", call.lanes(0), call.lanes(1)))
def at_most(a: Lanes, limit: Lanes | float) -> int:
    """The set of lanes that do not exceed `limit`, a bit for each."""
    return int((a <= limit) @ (1 << np.arange(WIDTH)))


def _emit_least(call: _Call) -> Any:
    vector = call.lanes(0)
    for step in reversed(range(WIDTH.bit_length() - 1)):
        vector = call.pick("min", vector, call.shuffle(vector, -1, 1 << step))
    return call.builder.extract_element(vector, _INT32(0))


@_compiled_as(types.float32, _emit_least)
def least_of(a: Lanes) -> float:
    return float(a.min())


def _emit_only(call: _Call) -> Any:
    bits = call.builder.trunc(call.values[1], ir.IntType(WIDTH))
    chosen = call.builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
    return call.builder.select(chosen, call.lanes(0), call.lanes(2))


@_compiled_as(_LANES, _emit_only)
def only(a: Lanes, lanes: int, otherwise: float) -> Lanes:
    """`a` in a set of lanes, and `otherwise` in the rest."""
    return np.where(lanes >> np.arange(WIDTH) & 1, a, otherwise)


@_compiled_as(
    types.int64,
    lambda call: call.builder.cttz(call.values[0], cgutils.true_bit),
    first=types.Integer,
)
def first_lane(lanes: int) -> int:
    """The lowest of a set of lanes, which must not be empty."""
    return int(lanes & -lanes).bit_length() - 1


@_compiled_as(
    types.int64,
    lambda call: call.builder.bitcast(call.values[0], ir.IntType(64)),
    first=types.Float,
)
def bits_of(double: float) -> int:
    return int(np.float64(double).view(np.int64))


def _emit_on_stack(call: _Call) -> Any:
    context, builder, kind = call.context, call.builder, call.result
    shape = [call.scalar(axis, types.intp) for axis in range(len(call.values))]
    if kind.ndim > len(shape):
        shape.append(cgutils.intp_t(WIDTH))
    strides = [cgutils.intp_t(kind.dtype.bitwidth // 8)]
    for length in reversed(shape):
        strides.insert(0, builder.mul(length, strides[0]))
    memory = builder.alloca(ir.IntType(8), size=strides.pop(0))
    memory.align = 64
    data = builder.bitcast(memory, context.get_data_type(kind.dtype).as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@_compiled_as(types.float64[::1], _emit_on_stack, first=types.Integer)
def stack_floats(size: int) -> Floats:
    """Scratch space that lasts until the calling function returns. Not for use in a loop."""
    return np.empty(size)


@_compiled_as(types.float64[:, ::1], _emit_on_stack, first=types.Integer)
def stack_rows(n_rows: int, n_columns: int) -> Floats:
    return np.empty((n_rows, n_columns))


@_compiled_as(types.int64[::1], _emit_on_stack, first=types.Integer)
def stack_ints(size: int) -> Ints:
    return np.empty(size, np.int64)


@_compiled_as(types.float32[:, :, ::1], _emit_on_stack, first=types.Integer)
def stack_tiles(n_tiles: int, n_rows: int) -> Singles:
    return np.zeros((n_tiles, n_rows, WIDTH), np.float32)
