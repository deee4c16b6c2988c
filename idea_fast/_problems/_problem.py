"""A problem: a function, its bounds, and what its numbers mean."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._problems import calling, evaluate_jitted
from idea_kernels._runtime import Floats

from .._support import check
from ._legend import Design
from ._naming import Naming, Objectives
from ._variables import Variable

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own


class Problem:
    """Objectives to optimise over a box.

    `fun(x)` returns the `n_obj` objective values f, or `(f, g)` if there are `n_constr`
    constraints; g <= 0 is feasible. NaN or an infinity marks an evaluation as failed, except in f
    where g is violated. With `vectorized`, `fun` takes and returns a row for each member. An
    `@njit` function of one member runs in a parallel compiled loop.

    `integrality` has a boolean for each variable, and `maximize` for each objective.

    >>> problem = Problem(lambda x: [x[0], 1 - x[0] + x[1]], [0, 0], [1, 1], n_obj=2)
    >>> problem.evaluate([[0.25, 0.5]]).tolist()
    [[0.25, 1.25]]
    """

    _name: str | None = None  # where it has one, by which a checkpoint knows it
    _usual_n_gen: int | None = None
    _naming: Naming | None = None

    def __init__(
        self,
        fun: Callable[[Floats], Any],
        xl: ArrayLike,
        xu: ArrayLike,
        *,
        n_obj: int,
        n_constr: int = 0,
        vectorized: bool = False,
        integrality: ArrayLike | None = None,
        maximize: ArrayLike | None = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {fun!r}")
        self._fun = fun
        self._vectorized = check.flag("vectorized", vectorized)
        self.xl, self.xu, self.integrality, _ = check.box(xl, xu, integrality)
        self.n_var = len(self.xl)
        self.n_obj = check.objective_count(n_obj)
        self.n_constr = check.count("n_constr", n_constr, least=0)
        self.maximize = check.flags("maximize", maximize, self.n_obj, "objective")

    @staticmethod
    def from_variables(
        fun: Callable[[Design], Any],
        variables: Mapping[str, Variable],
        *,
        objectives: Objectives,
        constraints: Sequence[str] = (),
    ) -> "Problem":
        """A problem in the model's own names.

        `fun(design)` gets a dict, with a value for each of the `variables`. It returns f, or with
        `constraints` the pair `(f, g)`: sequences in order, or dicts by name. One dict with all the
        names will do too. `objectives` gives "min" or "max" for each name, or lists names
        to minimise.

        >>> from idea_fast import Choice, Integer
        >>> problem = Problem.from_variables(
        ...     lambda d: {"mass": d["ribs"] * len(d["metal"]), "stiffness": d["ribs"] ** 2},
        ...     {"ribs": Integer(1, 9), "metal": Choice(["steel", "titanium"])},
        ...     objectives={"mass": "min", "stiffness": "max"},
        ... )
        >>> problem.evaluate({"ribs": 3, "metal": "steel"}).tolist()
        [15.0, 9.0]
        """
        return _NamedProblem(fun, Naming(variables, objectives, constraints))

    def __repr__(self) -> str:
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_constr={self.n_constr}"
        return f"<Problem {self._name}: {sizes}>" if self._name else f"<Problem: {sizes}>"

    def evaluate(self, X: ArrayLike) -> Any:
        """F for the rows of X, or `(F, G)` if there are constraints. One row gives one row."""
        X = check.variables("X", X, self.n_var)
        F, G = self._evaluate(np.atleast_2d(X))
        if X.ndim == 1:
            F, G = F[0], G[0]
        return (F, G) if self.n_constr else F

    def pareto_front(self, *, n: int | None = None) -> Floats | None:
        """About n points on the true front, or None if it is not known."""
        return None

    def _evaluate(self, X: Floats) -> tuple[Floats, Floats]:
        """F and G, as clean arrays, for a clean X."""
        X = X.copy()  # `fun` is free to overwrite its argument
        if self._vectorized:
            with calling(self._fun):
                return self._checked(self._fun(X), (len(X),))
        F, G = np.empty((len(X), self.n_obj)), np.empty((len(X), self.n_constr))
        # What the compiled loop cannot do is done here, where a fault is reported as it should be.
        left = evaluate_jitted(self._fun, X, F, G)
        with calling(self._fun):
            for i in left:
                F[i], G[i] = self._checked(self._fun(X[i]), ())
        return F, G

    def _checked(self, answer: Any, rows: tuple[int, ...]) -> tuple[Floats, Floats]:
        f, g = answer, np.empty((*rows, 0))
        if self.n_constr:
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise ValueError(f"with n_constr={self.n_constr}, fun must return a pair (f, g)")
            f, g = answer[0], check.shaped("fun's constraints", answer[1], (*rows, self.n_constr))
        return check.shaped("fun's objectives", f, (*rows, self.n_obj)), g


class _NamedProblem(Problem):
    _naming: Naming

    def __init__(self, fun: Callable[[Any], Any], naming: Naming) -> None:
        super().__init__(fun, **naming.arguments())
        self._naming = naming

    def evaluate(self, X: Any) -> Any:
        return super().evaluate(self._naming.rows("X", X))

    def _evaluate(self, X: Floats) -> tuple[Floats, Floats]:
        designs: list[Any] = self._naming.legend.designs(X)
        return self._naming.values("fun's answer", (self._fun(design) for design in designs))


class _PymooProblem(Problem):
    """An equality h = 0 becomes the inequality |h| - tolerance <= 0, after the problem's own."""

    def __init__(self, problem: Any) -> None:
        if has_mixed_variables(problem):
            raise TypeError("a pymoo problem with mixed variables needs idea_fast.pymoo.IDEA")
        self._problem = problem
        self._name = type(problem).__name__
        super().__init__(
            self._objectives_and_constraints,
            problem.xl,
            problem.xu,
            n_obj=problem.n_obj,
            n_constr=problem.n_ieq_constr + problem.n_eq_constr,
            vectorized=True,
            integrality=has_whole_variables(problem),
        )

    def _objectives_and_constraints(self, X: Floats) -> Any:
        typed = X.astype(self._problem.vtype) if self.integrality.all() else X
        out = self._problem.evaluate(typed, return_values_of=[*"FGH"], return_as_dictionary=True)
        if not self.n_constr:
            return out["F"]
        G, H = (out.get(name, X[:, :0]) for name in "GH")  # a wrapper may take either away
        return out["F"], np.hstack((G, np.abs(H) - _EQUALITY_TOLERANCE))


def has_mixed_variables(pymoo_problem: Any) -> bool:
    return getattr(pymoo_problem, "vars", None) is not None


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
