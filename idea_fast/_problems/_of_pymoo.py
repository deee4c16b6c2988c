"""pymoo's problems, as ours. Nothing of pymoo is imported."""

import copy
import traceback
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from idea_kernels._runtime import Floats
from idea_kernels._selection import LARGEST

from .._support import check
from ._answers import Answers
from ._problem import Problem

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_BLOCK = 0.003  # seconds


class _PymooProblem(Problem):
    """An equality h = 0 becomes the inequality |h| - tolerance <= 0, after the problem's own."""

    _block = 1

    def __init__(self, problem: Any) -> None:
        if has_mixed_variables(problem):
            raise TypeError("a pymoo problem with mixed variables needs idea_fast.pymoo.IDEA")
        self._problem = problem
        self._name = type(problem).__name__
        super().__init__(
            problem.evaluate,
            problem.xl,
            problem.xu,
            n_obj=problem.n_obj,
            n_constr=problem.n_ieq_constr + problem.n_eq_constr,
            vectorized=True,
            integrality=has_whole_variables(problem),
        )

    @property
    def _takes_whole_batches(self) -> bool:
        """Unless it only loops over the members."""
        runner = type(getattr(self._problem, "elementwise_runner", None)).__name__
        loops = getattr(self._problem, "elementwise", False) and runner.startswith("Looped")
        return not loops or self._problem.callback is not None

    def _fill(self, X: Floats, answers: Answers, *, skips: bool) -> Iterator[int]:
        """A few rows at a time, since each call of pymoo's has a cost of its own."""
        stop = 0
        while stop < len(X):
            size = len(X) if self._takes_whole_batches else self._block
            rows, start = range(stop, stop := min(stop + size, len(X))), perf_counter()
            try:
                yield from self._fill_together(X, answers, rows, skips)
            except Exception as error:
                for frame, _ in traceback.walk_tb(error.__traceback__):
                    if frame.f_code.co_qualname == "ElementwiseEvaluationFunction.__call__":
                        error.add_note(f"while evaluating {self._described(frame.f_locals['x'])}")
                raise
            member_seconds = (perf_counter() - start) / len(rows)
            self._block = min(int(_BLOCK / member_seconds) + 1, 4 * size)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the problem's own runner, whose pool cannot go to a worker."""
        state = super().__getstate__()
        runner = getattr(self._problem, "elementwise_runner", None)
        if getattr(self._problem, "elementwise", False) and "Looped" not in type(runner).__name__:
            state["_problem"] = problem = copy.copy(self._problem)
            problem.elementwise_runner, state["_fun"] = _evaluate_in_turn, problem.evaluate
        return state

    def _blank(self, X: Floats, *, skips: bool) -> Answers:
        return super()._blank(X, skips=skips)._replace(X=X.copy())

    def _evaluate(self, X: Floats) -> Answers:
        typed = X.astype(self._problem.vtype if self.integrality.all() else float)
        out = self._problem.evaluate(typed, return_values_of=[*"FGH"], return_as_dictionary=True)
        values = out["F"]
        if self.n_constr:
            G, H = (out.get(name, X[:, :0]) for name in "GH")  # A wrapper may take either away.
            G = np.hstack((G, np.abs(H) - _EQUALITY_TOLERANCE))
            G = G if out.get("CV") is None else _with_violation(G, out["CV"])
            values = out["F"], made_finite(G, out["F"])
        elif np.any(out.get("CV", 0)):
            raise ValueError('a problem that gives its own "CV" needs n_ieq_constr=1, and a "G"')
        F, G = self._reader.answers("fun's", values, len(X))
        if out.get("X") is None:
            return Answers(F, G)
        repaired = check.shaped('the problem\'s out["X"]', out["X"], X.shape)
        lost = np.flatnonzero(~np.isfinite(repaired).all(axis=1))
        F[lost], G[lost], repaired[lost] = np.nan, np.nan, X[lost]
        return Answers(F, G, X=repaired)


def _evaluate_in_turn(evaluate: Callable[[Floats], Any], X: Floats) -> list[Any]:
    return [evaluate(x) for x in X]


def made_finite(G: Floats, F: Floats) -> Floats:
    """To pymoo an infinite constraint is merely the best or the worst, if there are objectives."""
    has_values = np.isfinite(F).all(axis=1, keepdims=True)
    return np.where(has_values | (G < 0), G.clip(-LARGEST, LARGEST), G) if np.isinf(G).any() else G


def _with_violation(G: Floats, violation: Any) -> Floats:
    """G, amended where its total is not the one that the problem itself gives."""
    total = check.shaped("CV", violation, (len(G), 1))[:, 0].clip(0)
    differs = ~np.isclose(G.clip(0).sum(axis=1), total, rtol=1e-9, atol=0)
    G[differs] = G[differs].clip(max=0)
    G[differs, 0] = total[differs]
    return G


def has_mixed_variables(pymoo_problem: Any) -> bool:
    """A problem may have a `vars` of its own, which is none of pymoo's business."""
    variables = getattr(pymoo_problem, "vars", None)
    kinds = map(type, variables.values()) if isinstance(variables, Mapping) else ()
    return any(base.__module__ == "pymoo.core.variable" for kind in kinds for base in kind.__mro__)


def has_whole_variables(pymoo_problem: Any) -> bool:
    return np.dtype(pymoo_problem.vtype).kind in "biu"


def as_problem(problem: object) -> Problem:
    if isinstance(problem, Problem):
        return problem
    if hasattr(problem, "n_ieq_constr") and hasattr(problem, "evaluate"):
        return _PymooProblem(problem)
    raise TypeError(
        f"problem must be a Problem, from Problem(...) or get_problem(...), or one of pymoo's; "
        f"not {problem!r}"
    )
