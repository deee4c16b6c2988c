"""Runs a user's `@njit` function over a population, in a parallel compiled loop.

A callee inherits its caller's compiler flags, and keeps them in its own disk cache. So everything
here is compiled with Numba's defaults, and none of the kernels' settings.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from ._crew import in_turn
from ._types import Floats, Mask

_FEW = 15  # rows that are not worth a launch, if the function is cheap
_BLOCKS_PER_THREAD = 16

_njit: Any = functools.partial(numba.njit, nogil=True)


def evaluate_jitted(fun: Any, X: Floats, F: Floats, G: Floats) -> Iterable[int]:
    """Fill F and G. Returns the rows left undone, where `fun` raised or gave the wrong length."""
    done = np.zeros(len(X), np.bool_)
    if loop := _compile_loop(fun, constrained=G.shape[1] > 0):
        loop(X.copy(), F, G, done)
    return np.flatnonzero(~done)


@functools.lru_cache(maxsize=32)
def _compile_loop(fun: Any, *, constrained: bool) -> Callable[..., None] | None:
    """None if `fun` has threads of its own, or returns what compiled code cannot index."""
    call = _with_constraints if constrained else _without_constraints

    def worker(start: int, stop: int, X: Floats, F: Floats, G: Floats, done: Mask) -> None:
        for i in range(start, stop):
            try:
                f, g = call(fun, X[i])
                done[i] = _copy(f, F[i]) and _copy(g, G[i])
            except Exception:  # which a thread could not pass on
                done[i] = False

    serial, nothing = _njit(worker), np.empty((0, 0))
    try:
        serial(0, 0, nothing, nothing, nothing, np.empty(0, np.bool_))
    except NumbaError:
        return None
    return None if _starts_threads(serial) else _on_threads(serial)


def _on_threads(serial: Any) -> Callable[..., None]:
    def owner(X: Floats, F: Floats, G: Floats, done: Mask) -> None:
        # Blocks are dealt out in turn, since neighbouring rows tend to cost alike.
        n_threads = numba.get_num_threads()
        block = len(X) // (n_threads * _BLOCKS_PER_THREAD) + 1
        for thread in numba.prange(n_threads):
            for start in range(thread * block, len(X), n_threads * block):
                serial(start, min(start + block, len(X)), X, F, G, done)

    def alone(X: Floats, *answers: Any) -> None:
        serial(0, len(X), X, *answers)

    parallel = _njit(owner, parallel=True)
    return lambda X, *answers: (
        in_turn(parallel, alone, X, *answers) if len(X) > _FEW else alone(X, *answers)
    )


def _starts_threads(dispatcher: Any) -> bool:
    """Itself or through a callee. Inside our threads, the workqueue layer would abort on that."""
    return is_jitted(dispatcher) and any(
        "numba_parallel_for" in code for code in dispatcher.inspect_llvm().values()
    )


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
