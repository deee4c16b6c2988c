"""How much of its budget a pymoo run has used.

`termination.perc` will not do: under a tolerance it says how little the last generations changed.
"""

from typing import Any
from weakref import WeakKeyDictionary

from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.cv import UntilFeasibleTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination

from idea_kernels._runtime import Stopwatch, compile_time

from .._evolution import DEFAULT_N_GEN

_GOALS = DeltaToleranceTermination, MinimumFunctionValueTermination, UntilFeasibleTermination
_compiled: WeakKeyDictionary[Any, tuple[Stopwatch, float]] = WeakKeyDictionary()


def leave_out_compiling(algorithm: Any) -> None:
    """Move a run's start on by what its thread has spent on compiling since the last such call."""
    if getattr(algorithm, "start_time", None) is None:
        return
    stopwatch = compile_time()
    reader, before = _compiled.get(algorithm, (None, 0.0))
    _compiled[algorithm] = stopwatch, (seconds := stopwatch.read())
    if reader is stopwatch:
        algorithm.start_time += seconds - before


def progress_of(algorithm: Any) -> tuple[float, int]:
    """The share of the budget used, and the generation."""
    if algorithm is None:
        return 1.0, 1
    # With no budget theta would stay at 0 for good.
    generation = int(algorithm.n_gen or 1)
    return float(min(_share(algorithm.termination) or generation / DEFAULT_N_GEN, 1.0)), generation


def _share(termination: Any) -> float:
    """0 if it has no budget. A criterion of the user's own is taken at its word."""
    if isinstance(termination, _GOALS):
        return 0.0
    parts = [
        part
        for field in vars(termination).values()
        for part in (field if type(field) in (list, tuple) else [field])
        if isinstance(part, Termination)
    ]
    if not parts:
        return float(termination.perc)
    nearest = min if isinstance(termination, TerminateIfAll) else max
    return nearest(filter(None, map(_share, parts)), default=0.0)
