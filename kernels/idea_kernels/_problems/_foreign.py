"""The runner of a user's `@njit` model: in a compiled loop over rows, and beside our own threads.

A callee inherits its caller's compiler flags, and keeps them in its own disk cache. So everything
here is compiled with Numba's defaults, and none of the kernels' settings.
"""

import functools
import operator
import random
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted, overload

from .._runtime import Floats, Ints, clean_interrupts, in_slices, lend_threads, on_stack, read_stack
from ._designs import Form, copy_row, form_of, new_scratch

_UNTRIED = 10**9  # nanoseconds for a row, until one has been timed
_BLOCK = 2 * 10**8  # nanoseconds of each thread's work

NO_SEEDS = np.empty(0, np.int64)


def evaluate_jitted(
    fun: Any,
    X: Floats,
    F: Floats,
    G: Floats | None,
    form: Form | None = None,
    args: tuple[Any, ...] = (),
    seeds: Ints = NO_SEEDS,
) -> Iterator[tuple[Iterable[tuple[int, bool]], int]]:
    """Fill F and G, a block at a time. Yield each block's rows left undone, and where it ends.

    With each row comes whether `fun` raised. If not, it gave the wrong length, or it cannot run in
    a compiled loop at all. If G is None, `fun` returns a design, whose row goes into F. If it draws
    random numbers, each row's come from its seed.
    """
    loop, n_constr = None, None if G is None else G.shape[1]
    if len(X) and is_jitted(fun):
        loop = _loop_for(fun, form or form_of((), types.Tuple(())), n_constr)
    if not (loop and loop.work):
        yield _one_by_one(len(X), seeds if loop and loop.draws else NO_SEEDS), len(X)
        return
    done, stop, seeds = np.zeros(len(X)), 0, seeds if loop.draws else NO_SEEDS
    arrays = np.require(X, requirements=["C", "W"]), F, F if G is None else G, done, seeds
    while stop < len(X):
        start, stop = stop, min(stop + loop.block(), len(X))
        loop.run((*[array[start:] for array in arrays], args), stop - start)
        left = start + (done[start:stop] <= 0).nonzero()[0]
        yield zip(left.tolist(), (done[left] < 0).tolist(), strict=True), stop


def _one_by_one(n: int, seeds: Ints) -> Iterator[tuple[int, bool]]:
    for i in range(n):
        if len(seeds):
            seed_compiled_code(seeds[i])
        yield i, False


@numba.njit
def seed_compiled_code(seed: int) -> None:
    """Seed this thread's generators in compiled code. Those that Python sees are others."""
    np.random.seed(seed & 0xFFFFFFFF)  # noqa: NPY002
    random.seed(~seed & 0xFFFFFFFF)


def calling(fun: Any) -> AbstractContextManager[None]:
    """Return a context for calling a model from Python: a parallel one is lent Numba's threads."""
    return lend_threads() if is_jitted(fun) and _is_parallel(fun) else nullcontext()


def _is_parallel(fun: Any) -> bool:
    compiled = fun.overloads.values()
    return bool(fun.targetoptions.get("parallel") or any(each.reload_init for each in compiled))


class _Loop:
    """A user's function in a compiled loop over rows. `work` is None if it cannot run in one."""

    def __init__(self, fun: Any, form: Form, n_constr: int | None) -> None:
        call = numba.njit(_with_constraints if n_constr else _without_constraints)
        self.work, self._row_cost = _compile_work(fun, call, form, n_constr is None), _UNTRIED
        self.draws = any("_random_state" in code for code in call.inspect_llvm().values())
        self.overloads = list(fun.overloads.values())

    def block(self) -> int:
        return int((_BLOCK // self._row_cost + 1) * numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]

    def run(self, job: tuple[Any, ...], n_rows: int) -> None:
        with clean_interrupts():
            spent = _launch(self.work.address, job, n_rows, self._row_cost)
        self._row_cost = spent // n_rows + 1


@numba.njit(nogil=True)
def _launch(work: int, job: Any, n_rows: int, row_cost: int) -> int:
    return in_slices(work, 0, on_stack(job), n_rows, row_cost)


def _loop_for(fun: Any, *key: Any) -> _Loop:
    """Return a model's cached loop, or a new one if `recompile` has outdated the code in it."""
    loop = _cached_loop(fun, *key)
    if all(map(operator.is_, loop.overloads, fun.overloads.values())):
        return loop
    _cached_loop.cache_clear()
    return _cached_loop(fun, *key)


_cached_loop = functools.lru_cache(maxsize=32)(_Loop)


def _compile_work(fun: Any, call: Any, form: Form, repairs: bool) -> Any:
    """Compile a worker, or return None if `fun` uses threads or only Python can read its answer."""
    arrays = *[types.float64[:, ::1]] * 3, types.float64[::1], types.int64[::1]
    job_type, unpack = types.Tuple((*arrays, form.arg_types)), form.unpack
    store = form.pack if repairs else _copy

    def work(job: int, start: int, stop: int) -> int:
        X, F, G, done, seeds, args = read_stack(job, job_type)
        scratch = new_scratch(X.shape[1])
        for i in range(start, stop):
            if len(seeds):
                seed_compiled_code(seeds[i])
            try:
                f, g = call(fun, unpack(X[i], scratch), args)
                done[i] = store(f, F[i]) and (repairs or _copy(g, G[i]))
            except Exception:  # A thread could not pass it on.
                done[i] = -1
        return 0

    try:
        compiled = numba.cfunc(types.intp(types.intp, types.intp, types.intp))(work)
    except numba.NumbaError:
        return None
    f, g = returned = call.nopython_signatures[0].return_type
    named: Any = [each for each in (returned, f, g) if isinstance(each, types.BaseNamedTuple)]
    if any(not repairs or each.fields != form.design._fields for each in named):
        return None
    parts: Any = g if isinstance(g, types.BaseTuple) else [getattr(g, "dtype", g)]
    if any(isinstance(part, types.Boolean) for part in parts):
        return None
    # Inside our threads, the workqueue layer would abort on a launch by `fun` or by a callee.
    return None if "numba_parallel_for" in compiled.inspect_llvm() else compiled


# As an argument `fun` is never inlined, which would cost it its own flags.
def _with_constraints(fun: Any, design: Any, args: Any) -> Any:
    return fun(design, *args)


def _without_constraints(fun: Any, design: Any, args: Any) -> Any:
    return fun(design, *args), ()


def _copy(values: Any, row: Floats) -> bool:
    """Copy a number, a tuple or an array into a row. Return whether it has the row's length."""
    raise NotImplementedError


@overload(_copy)
def _copy_for(values: Any, row: Any) -> Any:
    def from_a_number(values: Any, row: Any) -> bool:
        row[:] = values
        return len(row) == 1

    def from_a_mixed_tuple(values: Any, row: Any) -> bool:
        return _copy(values[0], row[:1]) and _copy(values[1:], row[1:])

    if isinstance(values, types.Number | types.Boolean):
        return from_a_number
    if isinstance(values, types.Tuple):
        is_flat = all(isinstance(each, types.Number | types.Boolean) for each in values)
        return (from_a_mixed_tuple if is_flat else None) if len(values) else _is_empty
    return copy_row.py_func


def _is_empty(values: Any, row: Any) -> bool:
    return len(row) == 0
