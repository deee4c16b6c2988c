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
from ._types import Floats, Ints, Mask, Singles

Lanes = Singles


def _arithmetic(instruction: str) -> Callable[[Call], Any]:
    # A product may fuse with a sum, which does no harm in a bound.
    return lambda call: getattr(call.builder, instruction)(
        call.lanes(0), call.lanes(1), flags=("contract",)
    )


compiled_as(LANES, _arithmetic("fadd"))(operator.add)
compiled_as(LANES, _arithmetic("fsub"))(operator.sub)
compiled_as(LANES, _arithmetic("fmul"))(operator.mul)


@compiled_as(LANES, lambda call: call.lanes(0), first=types.Float)
def repeat(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


def _unfused(call: Call) -> Any:
    return call.builder.fadd(call.lanes(0), call.builder.fmul(call.lanes(1), call.lanes(2)))


@compiled_as(LANES, _unfused)
def plus_product(total: Lanes, a: Lanes, b: Lanes | float) -> Lanes:
    """Return total + a * b with no fused multiply-add, so that every processor rounds alike.

    Use it for values that decide a selection. The operator `+` may fuse with a product.
    """
    return total + a * np.float32(b)


@compiled_as(LANES, lambda call: SINGLES(list(map(float, range(WIDTH)))))
def lane_numbers(like: Lanes) -> Lanes:
    return np.arange(WIDTH, dtype=like.dtype)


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
    """Return one lane of a row, repeated in every lane."""
    return np.full(WIDTH, tile[row, lane])


def _emit_transpose(call: Call) -> Any:
    builder = call.builder
    tile = call.context.make_array(call.types[0])(call.context, builder, call.values[0])
    top = builder.bitcast(tile.data, SINGLES.as_pointer())
    places = [builder.gep(top, [INT32(row)]) for row in range(WIDTH)]
    rows, half = [builder.load(place, align=4) for place in places], WIDTH // 2
    zipped = [lane // 2 + lane % 2 * WIDTH for lane in range(2 * WIDTH)]
    for _ in range(WIDTH.bit_length() - 1):  # This many perfect shuffles swap rows and lanes.
        rows = [
            builder.shuffle_vector(rows[row], rows[row + half], INT32S(order))
            for row in range(half)
            for order in (zipped[:WIDTH], zipped[WIDTH:])
        ]
    target = call.context.make_array(call.types[1])(call.context, builder, call.values[1])
    top = builder.bitcast(target.data, SINGLES.as_pointer())
    for row in range(WIDTH):
        builder.store(rows[row], builder.gep(top, [INT32(row)]), align=4)
    return call.context.get_dummy_value()


@compiled_as(types.none, _emit_transpose, first=types.Array)
def transpose(square: Singles, into: Singles) -> None:
    """Write the transpose of `square` to `into`. Both have `WIDTH` rows."""
    into[:] = square.T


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


def _emit_square_root(call: Call) -> Any:
    name, kind = f"llvm.sqrt.v{WIDTH}f32", ir.FunctionType(SINGLES, [SINGLES])
    function = cgutils.get_or_insert_function(call.builder.module, kind, name)
    return call.builder.call(function, [call.lanes(0)])


@compiled_as(LANES, _emit_square_root)
def square_root(a: Lanes) -> Lanes:
    return np.sqrt(a)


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
    """Return each number's bits, read as an integer."""
    return a.view(np.int32).astype(np.float32)


def _emit_gap_pattern(call: Call) -> Any:
    builder, doubles = call.builder, ir.VectorType(ir.DoubleType(), WIDTH)
    row = builder.load(builder.bitcast(_row_address(call), doubles.as_pointer()), align=8)
    value = builder.insert_element(doubles(None), call.scalar(2, types.float64), INT32(0))
    gaps, words = builder.fsub(row, call.shuffle(value, 0, 0)), ir.VectorType(ir.IntType(64), WIDTH)
    upper = builder.trunc(builder.lshr(builder.bitcast(gaps, words), words(32)), INT32S)
    return builder.sitofp(builder.and_(upper, INT32S(0x7FFFFFFF)), SINGLES)


@compiled_as(LANES, _emit_gap_pattern, first=types.Array)
def gap_pattern(doubles: Floats, row: int, value: float) -> Lanes:
    """Return the leading 32 bits of each gap between a value and a row of doubles, as a number."""
    return np.array(np.abs(doubles[row] - value).view(np.int64) >> 32, np.float32)


@compiled_as(types.int64, lambda call: call.lanes_where("<=", call.lanes(0), call.lanes(1)))
def at_most(a: Lanes, limit: Lanes | float) -> int:
    """Return a bit mask of the SIMD lanes in which `a` is at most `limit`."""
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
    """Return `a` in the lanes whose bits are set in `lanes`, and `otherwise` in the rest."""
    return np.where(lanes >> np.arange(WIDTH) & 1, a, otherwise)


@compiled_as(
    types.int64,
    lambda call: call.builder.cttz(call.values[0], cgutils.true_bit),
    first=types.Integer,
)
def first_lane(lanes: int) -> int:
    """Return the index of the lowest set bit of `lanes`, which must not be 0."""
    return (int(lanes) & -int(lanes)).bit_length() - 1


def _emit_true_lanes(call: Call) -> Any:
    context, builder = call.context, call.builder
    flags = ir.VectorType(ir.IntType(getattr(call.types[0].dtype, "bitwidth", 8)), WIDTH)
    mask = context.make_array(call.types[0])(context, builder, call.values[0])
    first = builder.bitcast(
        builder.gep(mask.data, [call.scalar(1, types.intp)]), flags.as_pointer()
    )
    is_set = builder.icmp_unsigned("!=", builder.load(first, align=1), flags(None))
    return builder.zext(builder.bitcast(is_set, ir.IntType(WIDTH)), cgutils.intp_t)


@compiled_as(types.int64, _emit_true_lanes, first=types.Array)
def true_lanes(mask: Mask | Floats, first: int) -> int:
    """Return `mask[first : first + WIDTH]` as the bits of an integer."""
    return int((mask[first : first + WIDTH] != 0) @ (1 << np.arange(WIDTH)))


_BYTE = 8
_LANES_OF_BYTE = np.array(
    [sorted(range(_BYTE), key=lambda lane: not byte >> lane & 1) for byte in range(256)], np.uint8
)


def _emit_list_lanes(call: Call) -> Any:
    context, builder, word = call.context, call.builder, cgutils.intp_t
    words, octet = ir.VectorType(word, _BYTE), ir.VectorType(ir.IntType(8), _BYTE)
    out = context.make_array(call.types[0])(context, builder, call.values[0])
    size, lanes, base = (call.scalar(position, types.intp) for position in (1, 2, 3))
    if context.enable_boundscheck:
        last = builder.add(size, word(WIDTH - 1))
        cgutils.do_boundscheck(context, builder, last, builder.extract_value(out.shape, 0), 0)
    table = context.insert_const_bytes(builder.module, _LANES_OF_BYTE.tobytes(), "lanes_of_byte")
    table = builder.bitcast(table, word.as_pointer())
    bases = builder.insert_element(words(None), base, INT32(0))
    bases = builder.shuffle_vector(bases, bases, ir.VectorType(INT32, _BYTE)(0))
    for first in range(0, WIDTH, _BYTE):
        byte = builder.and_(builder.lshr(lanes, word(first)), word(255))
        listed = builder.bitcast(builder.load(builder.gep(table, [byte]), align=1), octet)
        listed = builder.add(builder.zext(listed, words), builder.add(bases, words(first)))
        place = builder.bitcast(builder.gep(out.data, [size]), words.as_pointer())
        builder.store(listed, place, align=8)
        size = builder.add(size, builder.ctpop(byte))
    return size


@compiled_as(types.int64, _emit_list_lanes, first=types.Array)
def list_lanes(out: Ints, size: int, lanes: int, base: int) -> int:
    """Write `base + i` for each set bit i of `lanes` to `out[size:]`. Return the new size.

    It needs room for `WIDTH` more, and may overwrite all of that.
    """
    listed = base + np.flatnonzero(lanes >> np.arange(WIDTH) & 1)
    out[size : size + len(listed)] = listed
    return size + len(listed)


@compiled_as(types.int64, lambda call: call.builder.ctpop(call.values[0]), first=types.Integer)
def count_bits(lanes: int) -> int:
    return (int(lanes) % 2**64).bit_count()
