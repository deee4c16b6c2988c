"""Runs a user's `@njit` function over a population, in a parallel compiled loop."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from idea_kernels._threads import parallel_kernel
from idea_kernels._types import Floats, Mask

_UNKNOWN_COST = 10_000  # nanoseconds a call: high enough that a dear function always gets threads


def evaluate_jitted(fun: Any, X: Floats, F: Floats, G: Floats) -> Iterable[int]:
    """Fill F and G. Returns the rows left undone, where `fun` raised or gave the wrong length."""
    done = np.zeros(len(X), np.bool_)
    if loop := _compile_loop(fun, constrained=G.shape[1] > 0):
        loop(len(X), _UNKNOWN_COST, X.copy(), F, G, done)
    return np.flatnonzero(~done)


@functools.lru_cache(maxsize=32)
def _compile_loop(fun: Any, *, constrained: bool) -> Callable[..., None] | None:
    """None if `fun` has threads of its own, or returns what compiled code cannot index."""
    if fun.targetoptions.get("parallel"):
        return None
    both = fun if constrained else numba.njit(lambda x: (fun(x), x[:0]))

    def worker(start: int, stop: int, X: Floats, F: Floats, G: Floats, done: Mask) -> None:
        for i in range(start, stop):
            try:
                f, g = both(X[i])
                done[i] = _copy(f, F[i]) and _copy(g, G[i])
            except Exception:  # which a thread could not pass on
                done[i] = False

    loop = parallel_kernel(worker, ours=False)
    nothing = np.empty((0, 0))
    try:
        loop(0, 0, nothing, nothing, nothing, np.empty(0, np.bool_))
    except NumbaError:
        return None
    return loop


@numba.njit
def _copy(values: Any, row: Floats) -> bool:
    if isinstance(values, (float, int)):
        row[:] = values
        return len(row) == 1
    for k in range(min(len(values), len(row))):
        row[k] = values[k]
    return len(values) == len(row)
