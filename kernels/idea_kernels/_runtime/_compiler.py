"""The compiler of one function: Numba's pipeline with our changes, or failing that without them.

IDEA_FAST_WITHOUT names changes to leave out, or is "all". That is how they are tested and measured.
"""

import os
from collections.abc import Callable
from types import CodeType
from typing import Any

import numba

from ._types import Function, Kinds
from ._waiting import progress, warn_once

LEFT_OUT = frozenset(os.environ.get("IDEA_FAST_WITHOUT", "").replace(",", " ").split())
VECTORISED: set[CodeType] = set()

Options = dict[str, Any]  # those of `numba.njit`


def vectorised(function: Function) -> Function:
    """Let LLVM use SIMD in this function's loops, which are long and simple."""
    VECTORISED.add(function.__code__)
    return function


def compile_stock(function: Callable[..., Any], kinds: Kinds, options: Options) -> Any:
    dispatcher: Any = numba.njit(function, **options)
    dispatcher.compile(kinds)
    return dispatcher.overloads[kinds]


class _Compiler:
    """Compiles a function by our pipeline, or if that fails by Numba's. It needs Numba's lock."""

    def __init__(self) -> None:
        self.is_stock, self._depth = "all" in LEFT_OUT, 0

    def __call__(
        self, function: Callable[..., Any], kinds: Kinds, options: Options, *, inlined: bool
    ) -> Any:
        progress.count(function.__name__)
        if self.is_stock or options.get("parallel"):
            return compile_stock(function, kinds, options)
        self._depth += 1
        try:
            from ._pipeline import compile_custom

            return compile_custom(function, kinds, options, inlined=inlined)
        except Exception as error:
            if self._depth > 1:
                raise
            return self._fall_back(function, kinds, options, error)
        finally:
            self._depth -= 1

    def _fall_back(
        self, function: Callable[..., Any], kinds: Kinds, options: Options, error: Exception
    ) -> Any:
        self.is_stock = True
        try:
            compiled = compile_stock(function, kinds, options)
        except BaseException:  # Both pipelines failed, so the fault is the function's own.
            self.is_stock = False
            raise
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        warn_once(
            "pipeline",
            f"idea-fast's changes to the compiler do not fit Numba {numba.__version__} ({cause}). "
            "It uses Numba's own, which gives the same answers and takes longer to compile.",
        )
        return compiled


compile_function = _Compiler()
