"""A problem: a function, its bounds, and what its numbers mean."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._problems import calling, evaluate_jitted
from idea_kernels._runtime import Floats

from .._support import Fault, check, fault_of
from .._tables import aligned, columns_in_order, senses
from ._answers import Answers
from ._legend import Design, Legend
from ._naming import Constraints, Naming, Objectives
from ._reader import Reader
from ._variables import Variable

# A compiled loop cannot see an exception's text, and a second call to learn it leaks its arrays.
_MOST_EXPLAINED = 20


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
    _usual_variant: str | None = None
    _naming: Naming | None = None
    _explained: tuple[str, ...] = ()  # why the compiled model has raised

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
        self.xl, self.xu, self.integrality, _ = check.box(*aligned(xl, xu, integrality))
        self.n_var = len(self.xl)
        self.n_obj = check.objective_count(n_obj)
        self.n_constr = check.count("n_constr", n_constr, least=0)
        self.maximize = senses(maximize, self.n_obj)

    @staticmethod
    def from_variables(
        fun: Callable[[Design], Any],
        variables: Mapping[str, Variable],
        *,
        objectives: Objectives,
        constraints: Constraints = (),
        outputs: Sequence[str] = (),
    ) -> "Problem":
        """A problem in the model's own names.

        `fun(design)` gets a dict, with a value for each of the `variables`. It returns f, or with
        `constraints` the pair `(f, g)`: sequences in order, or dicts by name. One dict with all the
        names will do too. `objectives` gives "min" or "max" for each name, or lists names
        to minimise. `constraints` gives each a limit, such as "<= 250", ">= 0" or "== 2 +- 0.01",
        or lists names whose values must be at most 0. `outputs` lists further names in the answer,
        of numbers or texts, which results keep as columns.

        >>> from idea_fast import Choice, Integer
        >>> problem = Problem.from_variables(
        ...     lambda d: {"mass": d["ribs"] * len(d["metal"]), "stiffness": d["ribs"] ** 2},
        ...     {"ribs": Integer(1, 9), "metal": Choice(["steel", "titanium"])},
        ...     objectives={"mass": "min", "stiffness": "max"},
        ... )
        >>> problem.evaluate({"ribs": 3, "metal": "steel"}).tolist()
        [15.0, 9.0]
        """
        return _NamedProblem(fun, Naming(variables, objectives, constraints, outputs))

    def __repr__(self) -> str:
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_constr={self.n_constr}"
        return f"<Problem {self._name}: {sizes}>" if self._name else f"<Problem: {sizes}>"

    def evaluate(self, X: ArrayLike) -> Any:
        """F for the rows of X, or `(F, G)` if there are constraints. One row gives one row."""
        X = check.variables("X", columns_in_order("X", X, self._legend.variables), self.n_var)
        F, G, *_ = self._evaluate(np.atleast_2d(X))
        G = self._legend.violations(G)
        if X.ndim == 1:
            F, G = F[0], G[0]
        return (F, G) if self.n_constr else F

    def pareto_front(self, *, n: int | None = None) -> Floats | None:
        """About n points on the true front, or None if it is not known."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_reader", "_explained")
        }

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._naming, self.integrality, self.maximize, self.n_constr)

    @property
    def _legend(self) -> Legend:
        return self._reader.legend

    @property
    def _takes_whole_batches(self) -> bool:
        return self._vectorized

    def _evaluate(self, X: Floats) -> Answers:
        """Evaluate a clean X. G has the constraints' own values."""
        if self._vectorized:
            with calling(self._fun):
                return Answers(*self._reader.answers("fun's", self._fun(X.copy()), len(X)))
        for _ in self._fill(X, answers := self._blank(X, skips=False), skips=False):
            pass
        return answers

    def _blank(self, X: Floats, *, skips: bool) -> Answers:
        notes = np.empty(len(X), object) if skips or self._legend.outputs else None
        return Answers(np.empty((len(X), self.n_obj)), np.empty((len(X), self.n_constr)), notes)

    def _fill(self, X: Floats, answers: Answers, *, skips: bool) -> Iterator[int]:
        """In order. Whenever more rows are done, it gives their number.

        If it `skips`, an exception only fails its design.
        """
        if self._vectorized:
            yield from self._fill_together(X, answers, range(len(X)), skips)
            return
        # What the compiled loop cannot do is done here, where a fault is reported as it should be.
        fun, read, arguments = self._fun, self._reader.answer, self._arguments(X)
        (F, G, notes, _), has_outputs = answers, bool(self._legend.outputs)
        for left, stop in evaluate_jitted(None if self._naming else fun, X, F, G):
            with calling(fun):
                for i, has_raised in left:
                    if has_raised and skips and len(self._explained) >= _MOST_EXPLAINED:
                        reason = f"an exception in compiled code, such as {self._explained[-1]}"
                        answers.fail(i, Fault(reason, ""))
                        continue
                    try:
                        values = read("fun's answer", answer := fun(arguments[i]))
                        F[i], G[i] = values[: self.n_obj], values[self.n_obj :]
                        if has_outputs and notes is not None:
                            notes[i] = self._reader.outputs("fun's answer", answer, values)
                    except (Exception, SystemExit) as error:
                        if not skips:
                            error.add_note(f"while evaluating {self._described(X[i])}")
                            raise
                        answers.fail(i, fault := fault_of(error))
                        self._explained += (fault.reason,) if has_raised else ()
                    yield i + 1
            yield stop

    def _fill_together(
        self, X: Floats, answers: Answers, rows: range, skips: bool
    ) -> Iterator[int]:
        """In one call. If that fails, a call for each row shows whose fault it is."""
        own, fault = slice(rows.start, rows.stop), None
        try:
            answers.put(own, self._evaluate(X[own]))
        except (Exception, SystemExit) as error:
            if not skips:
                raise
            fault = fault_of(error)
        if fault and len(rows) == 1:
            answers.fail(rows.start, fault)
        elif fault:
            for i in rows:
                yield from self._fill_together(X, answers, range(i, i + 1), skips)
        yield rows.stop

    def _arguments(self, X: Floats) -> Any:
        return X.copy()  # `fun` is free to overwrite its argument

    def _described(self, x: Floats) -> str:
        return f"x = {x.tolist()}"


class _NamedProblem(Problem):
    _naming: Naming

    def __init__(self, fun: Callable[[Any], Any], naming: Naming) -> None:
        super().__init__(fun, **naming.arguments())
        self._naming = naming

    def evaluate(self, X: Any) -> Any:
        return super().evaluate(self._naming.rows("X", X))

    def _arguments(self, X: Floats) -> Any:
        return self._legend.designs(X)

    def _described(self, x: Floats) -> str:
        return str(self._legend.printable().designs(x[None])[0])
