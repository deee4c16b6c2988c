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

from ._intrinsics import INT32, INT32S, LANES, SINGLES, WIDTH, Call, compiled_as
from ._types import Singles

N_TAGS = 1024  # see `tagged`

Lanes = Singles


def _arithmetic(instruction: str) -> Callable[[Call], Any]:
    # Lanes only ever bound a value, so a product may fuse with a sum.
    return lambda call: getattr(call.builder, instruction)(
        call.lanes(0), call.lanes(1), flags=("contract",)
    )


compiled_as(LANES, _arithmetic("fadd"))(operator.add)
compiled_as(LANES, _arithmetic("fsub"))(operator.sub)
compiled_as(LANES, _arithmetic("fmul"))(operator.mul)


@compiled_as(LANES, lambda call: call.lanes(0), first=types.Float)
def repeat(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


def _row_address(call: Call) -> Any:
    context, builder = call.context, call.builder
    tile = context.make_array(call.types[0])(context, builder, call.values[0])
    row = call.scalar(1, types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, row, builder.extract_value(tile.shape, 0), 0)
    first = builder.gep(tile.data, [builder.mul(row, cgutils.intp_t(WIDTH))])
    return builder.bitcast(first, SINGLES.as_pointer())


@compiled_as(LANES, lambda call: call.builder.load(_row_address(call), align=4), first=types.Array)
def load(tile: Singles, row: int) -> Lanes:
    return np.array(tile[row])


def _emit_load_one(call: Call) -> Any:
    first = call.builder.bitcast(_row_address(call), SINGLES.element.as_pointer())
    return call.broadcast(call.builder.load(call.builder.gep(first, [call.scalar(2, types.intp)])))


@compiled_as(LANES, _emit_load_one, first=types.Array)
def load_one(tile: Singles, row: int, lane: int) -> Lanes:
    """One lane of a row, in every lane."""
    return np.full(WIDTH, tile[row, lane])


def _emit_column(call: Call) -> Any:
    context, builder = call.context, call.builder
    tile = context.make_array(call.types[0])(context, builder, call.values[0])
    top, column = builder.gep(tile.data, [call.scalar(1, types.intp)]), SINGLES(None)
    for row in range(WIDTH):
        entry = builder.load(builder.gep(top, [INT32(row * WIDTH)]))
        column = builder.insert_element(column, entry, INT32(row))
    return column


@compiled_as(LANES, _emit_column, first=types.Array)
def load_column(square: Singles, lane: int) -> Lanes:
    """One lane of each of `WIDTH` rows."""
    return np.array(square[:, lane])


def _emit_store(call: Call) -> Any:
    call.builder.store(call.lanes(2), _row_address(call), align=4)
    return call.context.get_dummy_value()


@compiled_as(types.none, _emit_store, first=types.Array)
def store(tile: Singles, row: int, values: Lanes | float) -> None:
    tile[row] = values


@compiled_as(LANES, lambda call: call.pick("max", call.lanes(0), call.lanes(1)))
def larger(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a > b, a, b)


@compiled_as(LANES, lambda call: call.pick("min", call.lanes(0), call.lanes(1)))
def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    return np.where(a < b, a, b)


def _emit_if_above(call: Call) -> Any:
    above = call.builder.fcmp_ordered(">", call.lanes(0), call.lanes(1))
    return call.builder.select(above, call.lanes(2), call.lanes(3))


@compiled_as(LANES, _emit_if_above)
def if_above(
    a: Lanes, threshold: Lanes | float, then: Lanes | float, otherwise: Lanes | float
) -> Lanes:
    return np.where(a > threshold, then, otherwise)


def _emit_magnitude(call: Call) -> Any:
    bits = call.builder.bitcast(call.lanes(0), INT32S)
    return call.builder.bitcast(call.builder.and_(bits, INT32S(0x7FFFFFFF)), SINGLES)


@compiled_as(LANES, _emit_magnitude)
def magnitude(a: Lanes) -> Lanes:
    return np.abs(a)


@compiled_as(
    LANES, lambda call: call.builder.sitofp(call.builder.bitcast(call.lanes(0), INT32S), SINGLES)
)
def bit_pattern(a: Lanes) -> Lanes:
    """The integer that each number's bits spell."""
    return a.view(np.int32).astype(np.float32)


def _emit_tagged(call: Call) -> Any:
    builder = call.builder
    bits = builder.and_(builder.bitcast(call.lanes(0), INT32S), INT32S(-N_TAGS))
    tag = call.broadcast(builder.bitcast(call.scalar(1, types.int32), SINGLES.element))
    return builder.bitcast(builder.or_(bits, builder.bitcast(tag, INT32S)), SINGLES)


@compiled_as(LANES, _emit_tagged)
def tagged(a: Lanes, tag: int) -> Lanes:
    """Finite numbers with their last bits replaced by `tag`, which then follows them in a sort."""
    return (a.view(np.int32) & -N_TAGS | np.int32(tag)).view(np.float32)


def _emit_tag_of(call: Call) -> Any:
    bits = call.builder.and_(call.builder.bitcast(call.values[0], INT32), INT32(N_TAGS - 1))
    return call.builder.zext(bits, cgutils.intp_t)


@compiled_as(types.int64, _emit_tag_of, first=types.Float)
def tag_of(single: np.float32) -> int:
    return int(single.view(np.int32)) % N_TAGS


@compiled_as(types.int64, lambda call: call.lanes_where("<=", call.lanes(0), call.lanes(1)))
def at_most(a: Lanes, limit: Lanes | float) -> int:
    """The set of lanes that do not exceed `limit`, a bit for each."""
    return int((a <= limit) @ (1 << np.arange(WIDTH)))


def _emit_least(call: Call) -> Any:
    vector = call.lanes(0)
    for step in reversed(range(WIDTH.bit_length() - 1)):
        vector = call.pick("min", vector, call.shuffle(vector, -1, 1 << step))
    return call.builder.extract_element(vector, INT32(0))


@compiled_as(types.float32, _emit_least)
def least_of(a: Lanes) -> float:
    return float(a.min())


def _emit_only(call: Call) -> Any:
    bits = call.builder.trunc(call.values[1], ir.IntType(WIDTH))
    chosen = call.builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
    return call.builder.select(chosen, call.lanes(0), call.lanes(2))


@compiled_as(LANES, _emit_only)
def only(a: Lanes, lanes: int, otherwise: float) -> Lanes:
    """`a` in a set of lanes, and `otherwise` in the rest."""
    return np.where(lanes >> np.arange(WIDTH) & 1, a, otherwise)


@compiled_as(
    types.int64,
    lambda call: call.builder.cttz(call.values[0], cgutils.true_bit),
    first=types.Integer,
)
def first_lane(lanes: int) -> int:
    """The lowest of a set of lanes, which must not be empty."""
    return int(lanes & -lanes).bit_length() - 1
