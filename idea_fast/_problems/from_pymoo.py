"""pymoo's problems, as ours. Nothing of pymoo is imported."""

import copy
import traceback
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np

from idea_kernels._problems import NO_SEEDS
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import LARGEST

from .._core.problem import Model, Problem
from .._core.rows import Rows
from .._core.space import Schema
from .._support import checks

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_BLOCK = 0.003  # seconds


class _PymooModel(Model):
    """A pymoo problem. Each equality h = 0 becomes a further inequality |h| - tolerance <= 0."""

    def __init__(self, problem: Any) -> None:
        if has_mixed_variables(problem):
            raise TypeError("a pymoo problem with mixed variables needs idea_fast.pymoo.IDEA")
        sizes = problem.n_obj, problem.n_ieq_constr + problem.n_eq_constr
        schema = Schema.numbered(problem.xl, problem.xu, has_whole_variables(problem), *sizes, None)
        super().__init__(self.evaluate, schema, vectorized=True)
        self._problem, self.name, self._block = problem, type(problem).__name__, 1

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the problem's own runner, whose pool cannot go to a worker."""
        if not (getattr(self._problem, "elementwise", False) and not self._only_loops):
            return vars(self)
        (problem := copy.copy(self._problem)).elementwise_runner = _evaluate_in_turn
        return {**vars(self), "_problem": problem}

    @property
    def _only_loops(self) -> bool:
        runner = type(getattr(self._problem, "elementwise_runner", None)).__name__
        return getattr(self._problem, "elementwise", False) and runner.startswith("Looped")

    @property
    def takes_whole_batches(self) -> bool:
        return not self._only_loops or self._problem.callback is not None

    def blank_rows(self, X: Floats, *, skips: bool) -> Rows:
        return super().blank_rows(X.copy(), skips=skips)  # The problem may repair them.

    def fill(self, rows: Rows, *, skips: bool, seeds: Ints = NO_SEEDS) -> Iterator[int]:
        """Evaluate as `Model.fill` does, but in blocks of rows, since each pymoo call is costly."""
        stop, n = 0, len(rows.X)
        while stop < n:
            size, began = n if self.takes_whole_batches else self._block, perf_counter()
            start, stop = stop, min(stop + size, n)
            try:
                yield from self._fill_together(rows, start, stop, skips, seeds)
            except Exception as error:
                for frame, _ in traceback.walk_tb(error.__traceback__):
                    if frame.f_code.co_qualname == "ElementwiseEvaluationFunction.__call__":
                        error.add_note(f"while evaluating {self.describe(frame.f_locals['x'])}")
                raise
            self._block = min(int(_BLOCK * (stop - start) / (perf_counter() - began)) + 1, 4 * size)

    def evaluate(self, X: Floats, seeds: Ints = NO_SEEDS) -> Rows:
        typed = X.astype(self._problem.vtype if self.schema.space.box.integer.all() else float)
        out = self._problem.evaluate(typed, return_values_of=[*"FGH"], return_as_dictionary=True)
        values = out["F"]
        if self.schema.constraints:
            G, H = (out.get(name, X[:, :0]) for name in "GH")  # A wrapper may take either away.
            G = np.hstack((G, np.abs(H) - _EQUALITY_TOLERANCE))
            G = G if out.get("CV") is None else _with_violation(G, out["CV"])
            values = out["F"], make_finite(G, out["F"])
        elif np.any(out.get("CV", 0)):
            raise ValueError('a problem that gives its own "CV" needs n_ieq_constr=1, and a "G"')
        rows = self.reader.answers(values, X)
        if out.get("X") is None:
            return rows
        repaired = checks.shaped('the problem\'s out["X"]', out["X"], X.shape)
        lost = np.flatnonzero(~np.isfinite(repaired).all(axis=1))
        rows.F[lost], rows.G[lost], repaired[lost] = np.nan, np.nan, X[lost]
        return rows._replace(X=repaired)


def _evaluate_in_turn(evaluate: Callable[[Floats], Any], X: Floats) -> list[Any]:
    return [evaluate(x) for x in X]


def make_finite(G: Floats, F: Floats) -> Floats:
    """Return G with infinities clipped, but for +inf where F is not finite: a failed row."""
    has_values = np.isfinite(F).all(axis=1, keepdims=True)
    return np.where(has_values | (G < 0), G.clip(-LARGEST, LARGEST), G) if np.isinf(G).any() else G


def _with_violation(G: Floats, violation: Any) -> Floats:
    """Amend G so that each row's total violation equals the problem's own `violation` (CV)."""
    total = checks.shaped("CV", violation, (len(G), 1))[:, 0].clip(0)
    differs = ~np.isclose(G.clip(0).sum(axis=1), total, rtol=1e-9, atol=0)
    G[differs] = G[differs].clip(max=0)
    G[differs, 0] = total[differs]
    return G


def has_mixed_variables(pymoo_problem: Any) -> bool:
    """Return whether a pymoo problem declares mixed variables: pymoo's own kinds, in `vars`."""
    variables = getattr(pymoo_problem, "vars", None)
    kinds = map(type, variables.values()) if isinstance(variables, Mapping) else ()
    return any(base.__module__ == "pymoo.core.variable" for kind in kinds for base in kind.__mro__)


def has_whole_variables(pymoo_problem: Any) -> bool:
    return np.dtype(pymoo_problem.vtype).kind in "biu"


def model_of(problem: object) -> Model:
    if isinstance(problem, Problem):
        return problem._model
    if hasattr(problem, "n_ieq_constr") and hasattr(problem, "evaluate"):
        return _PymooModel(problem)
    raise TypeError(
        f"problem must be a Problem, from Problem(...) or get_problem(...), or one of pymoo's; "
        f"not {problem!r}"
    )
