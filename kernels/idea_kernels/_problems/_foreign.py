"""The runner of a user's `@njit` model: in a compiled loop over rows, and beside our own threads.

A callee inherits its caller's compiler flags, and keeps them in its own disk cache. So everything
here is compiled with Numba's defaults, and none of the kernels' settings.
"""

import functools
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from .._runtime import Floats, in_slices, lend_threads

_UNTRIED = 10**9  # nanoseconds for a row, until one has been timed
_BLOCK = 2 * 10**8  # nanoseconds of each thread's work

# A worker's job is the addresses of X, F, G and `done`.
_WORK = types.intp(types.CPointer(types.CPointer(types.float64)), types.intp, types.intp)


def evaluate_jitted(
    fun: Any, X: Floats, F: Floats, G: Floats
) -> Iterator[tuple[Iterable[tuple[int, bool]], int]]:
    """Evaluate a Numba `fun` into F and G by blocks. Yield each block's undone rows, and its end.

    With each row comes whether `fun` raised. If not, it gave the wrong length, or it cannot run in
    a compiled loop at all.
    """
    loop = _loop_for(fun, X.shape[1], F.shape[1], G.shape[1]) if len(X) and is_jitted(fun) else None
    if not (loop and loop.work):
        yield ((i, False) for i in range(len(X))), len(X)
        return
    arrays, stop = (X.copy(), F, G, done := np.zeros(len(X))), 0
    while stop < len(X):
        start, stop = stop, min(stop + loop.block(), len(X))
        loop.run(np.array([array[start:].ctypes.data for array in arrays], np.uintp), stop - start)
        left = start + np.flatnonzero(done[start:stop] <= 0)
        yield zip(left.tolist(), (done[left] < 0).tolist(), strict=True), stop


def calling(fun: Any) -> AbstractContextManager[None]:
    """Return a context for calling a model from Python: a parallel one is lent Numba's threads."""
    return lend_threads() if is_jitted(fun) and _is_parallel(fun) else nullcontext()


def _is_parallel(fun: Any) -> bool:
    compiled = fun.overloads.values()
    return bool(fun.targetoptions.get("parallel") or any(each.reload_init for each in compiled))


class _Loop:
    def __init__(self, fun: Any, *sizes: int) -> None:
        self.work, self._row_cost = _compile_work(fun, *sizes), _UNTRIED
        self.overloads = dict(fun.overloads)

    def block(self) -> int:
        return int((_BLOCK // self._row_cost + 1) * numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]

    def run(self, job: Any, n_rows: int) -> None:
        spent = in_slices(self.work.address, 0, job.ctypes.data, n_rows, self._row_cost)
        self._row_cost = spent // n_rows + 1


def _loop_for(fun: Any, *sizes: int) -> _Loop:
    """Return the cached compiled loop over a model, or a new one if the model was recompiled."""
    if any(
        fun.overloads.get(k) is not code for k, code in _cached_loop(fun, *sizes).overloads.items()
    ):
        _cached_loop.cache_clear()
    return _cached_loop(fun, *sizes)


_cached_loop = functools.lru_cache(maxsize=32)(_Loop)


def _compile_work(fun: Any, n_var: int, n_obj: int, n_constr: int) -> Any:
    """Compile a C loop of `fun` over rows; None if `fun` is parallel or its answer needs Python."""
    call = numba.njit(_with_constraints if n_constr else _without_constraints)
    rows = numba.carray  # type: ignore[attr-defined]

    def work(job: Any, start: int, stop: int) -> int:
        X, F = rows(job[0], (stop, n_var)), rows(job[1], (stop, n_obj))
        G, done = rows(job[2], (stop, n_constr)), rows(job[3], stop)
        for i in range(start, stop):
            try:
                f, g = call(fun, X[i])
                done[i] = _copy(f, F[i]) and _copy(g, G[i])
            except Exception:  # A thread could not pass it on.
                done[i] = -1
        return 0

    try:
        compiled = numba.cfunc(_WORK)(work)
    except numba.NumbaError:
        return None
    f, g = returned = call.nopython_signatures[0].return_type
    has_names = any(isinstance(each, types.BaseNamedTuple) for each in (returned, f, g))
    if has_names or isinstance(getattr(g, "dtype", g), types.Boolean):
        return None
    # Inside our threads, the workqueue layer would abort on a launch by `fun` or by a callee.
    return None if "numba_parallel_for" in compiled.inspect_llvm() else compiled


# As an argument `fun` is never inlined, which would cost it its own flags.
def _with_constraints(fun: Any, x: Floats) -> Any:
    return fun(x)


def _without_constraints(fun: Any, x: Floats) -> Any:
    return fun(x), x[:0]


@numba.njit
def _copy(values: Any, row: Floats) -> bool:
    if isinstance(values, (float, int)):
        row[:] = values
        return len(row) == 1
    for k in range(min(len(values), len(row))):
        row[k] = values[k]
    return len(values) == len(row)
