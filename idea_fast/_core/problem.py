"""A problem, and the model within it that evaluates designs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._problems import calling, evaluate_jitted
from idea_kernels._runtime import Floats

from .._support import checks
from .._support.faults import Fault, fault_of
from .reader import Reader
from .rows import Rows
from .space import Design, Names, Schema
from .variables import Variable

# A compiled loop cannot see an exception's text, and a second call to learn it leaks its arrays.
_MOST_EXPLAINED = 20


class Model:
    """A function with its schema. It turns rows of X into evaluated rows."""

    name: str | None = None  # by which a checkpoint knows it
    usual: Mapping[str, Any] = {}  # the options with which a built-in problem is run

    def __init__(self, fun: Callable[..., Any], schema: Schema, *, vectorized: bool) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {fun!r}")
        self.fun, self.schema, self.reader = fun, schema, Reader(schema)
        self.vectorized = checks.flag("vectorized", vectorized)
        self._explained: list[str] = []  # why the compiled function has raised

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_explained": []}

    @property
    def takes_whole_batches(self) -> bool:
        return self.vectorized

    def evaluate(self, X: Floats) -> Rows:
        """Evaluate designs that are checked already. The function's exceptions are passed on."""
        if self.vectorized:
            with calling(self.fun):
                return self.reader.answers(self.fun(X.copy()), X)
        for _ in self.fill(rows := self.blank_rows(X, skips=False), skips=False):
            pass
        return rows

    def blank_rows(self, X: Floats, *, skips: bool) -> Rows:
        with_notes = skips or bool(self.schema.outputs)
        return Rows.empty(len(X), self.schema.widths, with_notes=with_notes)._replace(X=X)

    def fill(self, rows: Rows, *, skips: bool) -> Iterator[int]:
        """Evaluate `rows.X` in order into `rows`, and yield the count done as it grows.

        If it `skips`, an exception only fails its design.
        """
        if self.vectorized:
            yield from self._fill_together(rows, 0, len(rows.X), skips)
            return
        (X, F, G, notes), schema, fun, n_obj = rows, self.schema, self.fun, rows.F.shape[1]
        designs: Any = schema.space.designs(X) if schema.is_named else X.copy()
        # What the compiled loop cannot do is done here, where a fault is reported as it should be.
        for left, stop in evaluate_jitted(None if schema.is_named else fun, X, F, G):
            with calling(fun):
                for i, has_raised in left:
                    if has_raised and skips and len(self._explained) >= _MOST_EXPLAINED:
                        reason = f"an exception in compiled code, such as {self._explained[-1]}"
                        fail(rows, i, Fault(reason, ""))
                        continue
                    try:
                        values = self.reader.answer("fun's answer", answer := fun(designs[i]))
                        F[i], G[i] = values[:n_obj], values[n_obj:]
                        if schema.outputs and notes is not None:
                            notes[i] = self.reader.outputs("fun's answer", answer, values)
                    except (Exception, SystemExit) as error:
                        if not skips:
                            error.add_note(f"while evaluating {self.describe(X[i])}")
                            raise
                        fail(rows, i, fault := fault_of(error))
                        self._explained += [fault.reason] * has_raised
                    yield i + 1
            yield stop

    def describe(self, x: Floats) -> str:
        """Return a design in words, for a message."""
        if self.schema.is_named:
            return str(self.schema.space.designs(x[None], printable=True)[0])
        return f"x = {x.tolist()}"

    def _fill_together(self, rows: Rows, start: int, stop: int, skips: bool) -> Iterator[int]:
        """Evaluate rows `start:stop` in one call. If it fails and `skips`, try them one by one."""
        fault = None
        try:
            rows.put(slice(start, stop), self.evaluate(rows.X[start:stop]))
        except (Exception, SystemExit) as error:
            if not skips:
                raise
            fault = fault_of(error)
        if fault and stop - start == 1:
            fail(rows, start, fault)
        elif fault:
            for i in range(start, stop):
                yield from self._fill_together(rows, i, i + 1, skips)
        yield stop


def fail(rows: Rows, place: int, fault: Fault) -> None:
    """Mark a row, which must have a place for notes, as a failed evaluation."""
    assert rows.notes is not None
    rows.F[place], rows.G[place], rows.notes[place] = np.nan, np.nan, fault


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
        schema = Schema.numbered(xl, xu, integrality, n_obj, n_constr, maximize)
        self._set_model(Model(fun, schema, vectorized=vectorized))

    @staticmethod
    def from_variables(
        fun: Callable[[Design], Any],
        variables: Mapping[str, Variable],
        *,
        objectives: Names,
        constraints: Names = (),
        outputs: Sequence[str] = (),
    ) -> "Problem":
        """Make a problem in the model's own names.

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
        schema = Schema.named(variables, objectives, constraints, outputs)
        problem = object.__new__(Problem)
        problem._set_model(Model(fun, schema, vectorized=False))
        return problem

    def evaluate(self, X: Any) -> Any:
        """Return the designs' F, or `(F, G)` with constraints. A single design gives 1-D arrays."""
        model = self._model
        X = model.reader.designs("X", X, validate=model.schema.is_named)
        _, F, G, _ = model.evaluate(np.atleast_2d(X))
        F, G = (array[0] if X.ndim == 1 else array for array in (F, model.schema.violations(G)))
        return (F, G) if self.n_constr else F

    def pareto_front(self, *, n: int | None = None) -> Floats | None:
        """Return about n points on the true front, or None if it is not known."""
        return None

    def __repr__(self) -> str:
        sizes = f"n_var={self.n_var}, n_obj={self.n_obj}, n_constr={self.n_constr}"
        return f"<Problem{f' {self._model.name}' * bool(self._model.name)}: {sizes}>"

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        model = state.pop("_model")
        plain = model.schema.to_plain() if model.schema.is_named else None
        return state | {"_fun": model.fun, "_vectorized": model.vectorized, "_naming": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fun, vectorized = state.pop("_fun"), state.pop("_vectorized")
        plain = state.pop("_naming", None)
        vars(self).update(state)
        sizes = self.xl, self.xu, self.integrality, self.n_obj, self.n_constr, self.maximize
        schema = Schema.from_plain(plain) if plain else Schema.numbered(*sizes)
        self._set_model(Model(fun, schema, vectorized=vectorized))

    def _set_model(self, model: Model) -> None:
        self._model, self.maximize = model, model.schema.maximize
        self.xl, self.xu, self.integrality, _ = model.schema.space.box
        self.n_var, self.n_obj, self.n_constr = model.schema.widths
