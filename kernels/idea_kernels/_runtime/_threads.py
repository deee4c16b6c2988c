"""Kernels whose rows are shared among threads if that pays, in slices so that Ctrl-C is heard.

A worker is a loop over the rows `start:stop`. It writes only those rows' results, so the bits never
depend on the number of threads. A launch gets it as the address of `work(job, start, stop)`, which
says if it failed. `own` is the same with a `prange` of its own, or 0. Times are in nanoseconds.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any, Concatenate, ParamSpec, cast

import numba
import numpy as np
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils

from ._governor import review
from ._interrupts import run_handlers, shield
from ._intrinsics import Call, in_compiled_code
from ._jit import check_signals, helper, linked, name_of
from ._linking import CachedFunction, Callee, InlinedFunction
from ._stack import stack_ints
from ._system import (
    AWAKE_UNTIL,
    BARRED,
    REVIEW_AT,
    STALL,
    TEAM,
    TURN,
    WORD,
    add_at,
    atomic_add,
    atomic_load,
    atomic_store,
    call_at,
    get_num_threads,
    now,
    set_num_threads,
    thread_time,
)
from ._types import Ints

_WORTH_A_BLOCK, _WORTH_A_LAUNCH, _WORTH_WAKING = 3_000, 30_000, 100_000  # of serial work
_AWAKE = 5_000_000  # how long after large work the threads are taken to be ready
_FIRST_SLICE, _SLICE = 10_000_000, 200_000_000  # by the caller's estimate, and then as measured
_STALLED = 300_000  # a wait that no thread with a core of its own would cause

# Each thread has a cache line for its next row, and the time that it has worked.
_LINE, _NEXT, _WORKED, _FAILED = 16, 0, 1, 2

Arguments = ParamSpec("Arguments")
_kernel: Callable[..., None]  # Each copy of `_entry` is given its own.


def share_out(work: int, own: int, job: int, n_rows: int, row_cost: int) -> None:
    if n_rows * row_cost > _WORTH_A_LAUNCH:
        in_slices(work, own, job, n_rows, row_cost)
    elif call_at(work, job, 0, n_rows):
        raise IndexError("a worker went out of bounds")


_SHARE_OUT = InlinedFunction(share_out, _nrt=False, forceinline=True)


@linked
def in_slices(work: int, own: int, job: int, n_rows: int, row_cost: int) -> int:
    """Run a loop over all rows, in slices between which Ctrl-C is heard. Return its total work.

    `work` and `own` are the addresses of its serial and `prange` forms, and `job` that of its
    arguments. `row_cost` and the result are in nanoseconds on one thread.
    """
    start, size, spent = 0, _FIRST_SLICE // row_cost + 1, 0
    while start < n_rows:
        team = _team_for(n_rows - start, row_cost)
        began, stop = now(), min(start + size * team, n_rows)
        if team > 1:
            failed = _on_threads(work, own, job, start, stop, _WORTH_A_BLOCK // row_cost + 1, team)
        else:
            failed = call_at(work, job, start, stop)
        took = now() - began + 1
        if failed:
            run_handlers()  # This passes on an exception of Python's. Any other is a bounds check.
            raise IndexError("a worker went out of bounds")
        check_signals()
        start, spent = stop, spent + took * min(team, stop - start)
        size = min(size * _SLICE // took + 1, 8 * size)
    return spent


@helper
def _team_for(n_rows: int, row_cost: int) -> int:
    if n_rows == 1 or atomic_load(TURN) or atomic_load(BARRED):
        return 1
    time, cost = now(), n_rows * row_cost
    if cost > _WORTH_WAKING:
        atomic_store(AWAKE_UNTIL, time + cost + _AWAKE)
    elif cost <= _WORTH_A_LAUNCH or time > atomic_load(AWAKE_UNTIL):
        return 1
    if time >= atomic_load(REVIEW_AT):
        review(time)
    return atomic_load(TEAM)


@partial(linked, result=types.intp, parallel=True, no_cpython_wrapper=True)
def _on_threads(work: int, own: int, job: int, start: int, stop: int, least: int, team: int) -> int:
    """Run `work` on rows `start:stop` on `team` threads, or serially if they are in use.

    It returns nonzero if any part failed. Numba's workqueue would abort on two launches at once.
    """
    if atomic_add(TURN, 1) or atomic_load(BARRED):
        atomic_add(TURN, -1)
        return call_at(work, job, start, stop)
    usual = get_num_threads()
    team = min(team, usual)
    set_num_threads(team)

    # A loop with its own `prange` cannot say how long it waited, so an empty launch is timed first.
    n_rows = 0 if own else stop - start
    n_shares = min(team, n_rows // least + 1)
    lines = _deal_rows(stack_ints(team * _LINE), start, n_rows, n_shares)
    began, first = now(), int(np.intp(lines.ctypes.data))
    for thread in prange(n_shares):
        _work_through(work, job, first, int(np.intp(thread)), n_shares, start, n_rows, least)
    failed = _report_stall(lines, now() - began)
    if own:
        failed = call_at(own, job, start, stop)

    set_num_threads(usual)
    atomic_add(TURN, -1)
    return failed


@helper
def _deal_rows(lines: Ints, start: int, n_rows: int, n_shares: int) -> Ints:
    for share, line in enumerate(range(0, len(lines), _LINE)):
        lines[line + _NEXT] = start + share * n_rows // n_shares
        lines[line + _WORKED] = lines[line + _FAILED] = 0
    return lines


@helper
def _work_through(
    work: int, job: int, lines: int, thread: int, n_shares: int, first: int, n_rows: int, least: int
) -> None:
    # Each thread has its own share of the rows, the same in every launch, so that they stay in its
    # cache. It draws blocks that shrink towards the end, and then helps with the others' shares.
    own_line, began, clock = lines + thread * _LINE * 8, now(), thread_time()
    for turn in range(n_shares):
        share = (thread + turn) % n_shares
        counter, end = lines + (share * _LINE + _NEXT) * 8, first + (share + 1) * n_rows // n_shares
        start = add_at(counter, 0)
        while start < end:
            size = (end - start) // 4 + least
            start = add_at(counter, size)
            stop = min(start + size, end)
            if start < stop and call_at(work, job, start, stop):
                add_at(own_line + _FAILED * 8, 1)
            start = stop
    took = now() - began
    add_at(own_line + _WORKED * 8, took if took < _STALLED else thread_time() - clock)


@helper
def _report_stall(lines: Ints, took: int) -> int:
    """Report any time that a parallel run `took` beyond its threads' work. Count their failures."""
    longest = n_failed = 0
    for line in range(0, len(lines), _LINE):
        longest, n_failed = max(longest, lines[line + _WORKED]), n_failed + lines[line + _FAILED]
    if took - longest > _STALLED:
        atomic_add(STALL, took - longest)
        atomic_store(REVIEW_AT, 0)
    return n_failed


def _entry(n_rows: int, row_cost: int, arguments: tuple[Any, ...]) -> None:
    _kernel(n_rows, row_cost, *arguments)  # noqa: F821


def parallel_kernel(
    worker: Callable[Concatenate[int, int, Arguments], None],
) -> Callable[Concatenate[int, int, Arguments], None]:
    """Turn `worker(start, stop, ...)` into `kernel(n_rows, row_cost, ...)`, which does all rows.

    `row_cost` is a rough time for one, in nanoseconds. The worker may not allocate. If it is an
    `@njit(parallel=True)` function, its own `prange` shares out the rows, whenever threads are both
    safe and worth their while.
    """
    loop: Any = getattr(worker, "py_func", worker)
    name = name_of(loop)

    def from_python(n_rows: int, row_cost: int, *arguments: Any) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            loop(0, n_rows, *arguments)
        else:
            cached.dispatcher(n_rows, row_cost, arguments)

    proxy = shield(loop, from_python)
    # The kernel is a global rather than a closure or an argument: either would defeat the cache.
    entry = FunctionType(_entry.__code__, {**globals(), "_kernel": proxy})
    entry.__qualname__ = entry.__name__ = loop.__name__
    cached = CachedFunction(entry, name, _nrt=False)

    forms: dict[str, Callee] = {"serial": InlinedFunction(loop, _nrt=False)}
    if loop is not worker:
        options = {"parallel": True, "no_cpython_wrapper": True}
        forms["own"] = CachedFunction(loop, f"{name}_on_threads", types.none, **options)
    in_compiled_code(proxy, types.none, lambda call: _emit_launch(call, name, forms))
    return cast(Any, proxy)  # type: ignore[no-any-return]


def _emit_launch(call: Call, name: str, forms: dict[str, Callee]) -> Any:
    """Emit a parallel kernel's call: pack its arguments on the stack, and call `share_out`."""
    builder, arguments = call.builder, call.values[2:]
    job = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, arguments))
    works = [_define_work(call, f"{form}.{name}", forms[form], job.type) for form in forms]
    serial, own = [*(builder.ptrtoint(work, WORD) for work in works), WORD(0)][:2]
    words = [
        serial,
        own,
        builder.ptrtoint(job, WORD),
        *(call.scalar(i, types.intp) for i in (0, 1)),
    ]
    signature = _SHARE_OUT.signature(*[types.intp] * len(words))
    return _SHARE_OUT.emit(Call(call.context, builder, signature, words))


def _define_work(call: Call, name: str, worker: Callee, job_type: Any) -> Any:
    """Define the C function `work(job, start, stop)`. It calls the worker and says if it raised."""
    module, kinds = call.builder.module, call.types[2:]
    symbol = f"{name}.{hashlib.sha256(str(kinds).encode()).hexdigest()[:12]}"
    if symbol not in module.globals:
        work = ir.Function(module, ir.FunctionType(WORD, [WORD] * 3), symbol)
        builder = ir.IRBuilder(work.append_basic_block())
        work.linkage, (job, *rows) = "linkonce_odr", work.args
        job = builder.load(builder.inttoptr(job, job_type))
        values = [*rows, *cgutils.unpack_tuple(builder, job, len(kinds))]
        signature = worker.signature(types.intp, types.intp, *kinds)
        worker.emit(Call(call.context, builder, signature, values), lambda *_: builder.ret(WORD(1)))
        builder.ret(WORD(0))
    return module.globals[symbol]
