"""A radix sort, 33 bits at a time. An entry carries its original place in the bits below those."""

import numpy as np

from .._runtime import (
    Floats,
    Ints,
    bits_of,
    compiled_form,
    helper,
    parallel_kernel,
    stack_ints,
    step,
)

_DIGIT, _KEY, _PLACE = 11, 33, 30  # bits
_SIGN = -(2**63)
_SHORT = 96  # entries, up to which insertion is quicker
_FEW = 1000  # values, up to which NumPy is as quick


@step
def _by_radix(columns: Floats) -> Ints:
    m, n = columns.shape
    orders, spare = np.empty((m, n), np.int64), np.empty((m, n), np.int64)
    _order_columns(m, 12 * n, columns, spare, orders)
    return orders


@compiled_form(_by_radix)
def argsort_rows(columns: Floats) -> Ints:
    """Return the ascending order of each row of `columns`. Equal values may come in any order."""
    if _FEW < columns.shape[1] <= 1 << _PLACE:
        return _by_radix(columns)
    return np.argsort(columns, axis=1)


@parallel_kernel
def _order_columns(start: int, stop: int, columns: Floats, spare: Ints, orders: Ints) -> None:
    """Write to `orders` the argsort of each row: by radix on the leading bits, then on the rest."""
    for k in range(start, stop):
        values, order, begin = columns[k], orders[k], 0
        for i in range(len(order)):
            order[i] = i
        _sort_by_bits(values, order, spare[k], 64 - _KEY)
        for end in range(1, len(order) + 1):
            if end == len(order) or order[end] >> _PLACE != order[begin] >> _PLACE:
                if end - begin > 1:
                    _sort_by_bits(values, order[begin:end], spare[k], 0)
                begin = end
        for i in range(len(order)):
            order[i] &= (1 << _PLACE) - 1


@helper
def _sort_by_bits(values: Floats, entries: Ints, spare: Ints, lowest_bit: int) -> None:
    for i in range(len(entries)):
        place = entries[i] & (1 << _PLACE) - 1
        bits = bits_of(values[place])
        key = bits ^ (bits >> 63 | _SIGN)  # As an unsigned number, it compares as the value does.
        spare[i] = (key >> lowest_bit & (1 << _KEY) - 1) << _PLACE | place
    if len(entries) > _SHORT:
        sort_by_radix(spare[: len(entries)], entries, _PLACE)
        return
    for size in range(len(entries)):
        entry = spare[size]
        for i in range(size):
            entries[i], entry = min(entries[i], entry), max(entries[i], entry)
        entries[size] = entry


@helper
def sort_by_radix(entries: Ints, out: Ints, lowest_bit: int) -> None:
    """Radix-sort `entries` stably into `out` by 33 bits from `lowest_bit`, spoiling `entries`."""
    starts = stack_ints(1 << _DIGIT)
    for shift in range(lowest_bit, lowest_bit + _KEY, _DIGIT):
        for digit in range(len(starts)):
            starts[digit] = 0
        for entry in entries:
            starts[entry >> shift & len(starts) - 1] += 1
        total = 0
        for digit in range(len(starts)):
            starts[digit], total = total, total + starts[digit]
        for entry in entries:
            digit = entry >> shift & len(starts) - 1
            out[starts[digit]], starts[digit] = entry, starts[digit] + 1
        entries, out = out, entries
