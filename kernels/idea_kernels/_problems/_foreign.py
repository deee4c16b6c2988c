"""Runs a user's `@njit` model: over a population in a compiled loop, and beside our own threads.

A callee inherits its caller's compiler flags, and keeps them in its own disk cache. So everything
here is compiled with Numba's defaults, and none of the kernels' settings.
"""

import functools
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from .._runtime import Floats, in_slices, lending_threads

_UNTRIED = 10**9  # nanoseconds for a row, until one has been timed

# Its job is the addresses of X, F, G and `done`.
_WORK = types.intp(types.CPointer(types.CPointer(types.float64)), types.intp, types.intp)


def evaluate_jitted(fun: Any, X: Floats, F: Floats, G: Floats) -> Iterable[int]:
    """Fill F and G. Returns the rows left undone, where `fun` raised or gave the wrong length."""
    if not (
        len(X) and is_jitted(fun) and (loop := _loop_over(fun, X.shape[1], F.shape[1], G.shape[1]))
    ):
        return range(len(X))
    arrays = X.copy(), F, G, (done := np.zeros(len(X)))
    loop.run(np.array([array.ctypes.data for array in arrays], np.uintp), len(X))
    return np.flatnonzero(done == 0)


def calling(fun: Any) -> AbstractContextManager[None]:
    """The context in which Python may call a model."""
    return lending_threads() if is_jitted(fun) and _is_parallel(fun) else nullcontext()


def _is_parallel(fun: Any) -> bool:
    compiled = fun.overloads.values()
    return bool(fun.targetoptions.get("parallel") or any(each.reload_init for each in compiled))


class _Loop:
    def __init__(self, work: Any) -> None:
        self._work, self._row_cost = work, _UNTRIED

    def run(self, job: Any, n_rows: int) -> None:
        spent = in_slices(self._work.address, 0, job.ctypes.data, n_rows, self._row_cost)
        self._row_cost = spent // n_rows + 1


@functools.lru_cache(maxsize=32)
def _loop_over(fun: Any, n_var: int, n_obj: int, n_constr: int) -> _Loop | None:
    """None if `fun` has threads of its own, or returns what compiled code cannot index."""
    call = _with_constraints if n_constr else _without_constraints
    rows = numba.carray  # type: ignore[attr-defined]

    def work(job: Any, start: int, stop: int) -> int:
        X, F = rows(job[0], (stop, n_var)), rows(job[1], (stop, n_obj))
        G, done = rows(job[2], (stop, n_constr)), rows(job[3], stop)
        for i in range(start, stop):
            try:
                f, g = call(fun, X[i])
                done[i] = _copy(f, F[i]) and _copy(g, G[i])
            except Exception:  # which a thread could not pass on
                done[i] = False
        return 0

    try:
        compiled = numba.cfunc(_WORK)(work)
    except numba.NumbaError:
        return None
    # Inside our threads, the workqueue layer would abort on a launch by `fun` or by a callee.
    return None if "numba_parallel_for" in compiled.inspect_llvm() else _Loop(compiled)


# As an argument `fun` is never inlined, which would cost it its own flags.
@numba.njit
def _with_constraints(fun: Any, x: Floats) -> Any:
    return fun(x)


@numba.njit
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
