"""A problem, and the model within it that evaluates designs."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from keyword import iskeyword
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from idea_kernels._problems import (
    NO_SEEDS,
    Field,
    Form,
    calling,
    evaluate_jitted,
    form_of,
    seed_compiled_code,
)
from idea_kernels._runtime import Floats, Ints

from .._support import checks
from .._support.faults import Fault, fault_of
from .reader import Reader
from .rows import Rows
from .space import Names, Schema, Space
from .variables import Variable

# A compiled loop cannot see an exception's text, and a second call to learn it leaks its arrays.
_MOST_EXPLAINED = 20
_LONGEST_TUPLE = 1000  # that Numba takes


class UserFunction:
    """A user's function of a design, with its further `args`, and the form in which it gets one."""

    def __init__(self, arg_name: str, fun: Any, schema: Schema, args: Any) -> None:
        if not callable(fun):
            raise TypeError(f"{arg_name} must be callable, not {fun!r}")
        if not isinstance(args, tuple):
            raise TypeError(f"args must be a tuple, such as (distances,), not {reprlib.repr(args)}")
        self.fun, self.schema, self.args, self.reader = fun, schema, tuple(args), Reader(schema)
        self.is_compiled = is_jitted(fun)
        self._fields = _fields_of(schema.space) if self.is_compiled and schema.is_named else ()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_form"}

    @cached_property
    def _form(self) -> Form:
        try:
            return form_of(self._fields, numba.typeof(self.args))
        except (ValueError, numba.NumbaError):
            kinds = ", ".join(type(each).__name__ for each in self.args)
            advice = "give arrays, numbers, strings or tuples of those"
            raise TypeError(f"compiled code cannot take these args ({kinds}): {advice}") from None

    def _in_blocks(self, X: Floats, F: Floats, G: Floats | None, seeds: Ints) -> Any:
        """Run the compiled loop, if there is one. See `evaluate_jitted`."""
        form = self._form if self.is_compiled else None
        return evaluate_jitted(self.fun, X, F, G, form, self.args, seeds)

    def _designs(self, X: Floats) -> Any:
        """Return the rows of X as the function gets them from Python."""
        if not self.schema.is_named:
            return X.copy()
        designs = self.schema.space.designs(X)
        return [self._form.design(**design) for design in designs] if self._fields else designs

    def describe(self, x: Floats) -> str:
        """Return a design in words, for a message."""
        return self.schema.space.describe(x) if self.schema.is_named else f"x = {x.tolist()}"


def _fields_of(space: Space) -> tuple[Field, ...]:
    """Describe the variables as fields of a named tuple, or raise if compiled code cannot."""
    fields: list[Field] = []
    for name, variable in space.variables.items():
        own, options = space.slices[name], getattr(variable, "options", ())
        column = variable._column(np.zeros((1, own.stop - own.start)))
        if not name.isidentifier() or iskeyword(name) or name.startswith("_"):
            raise ValueError(f"compiled code reads a variable as d.name, so {name!r} cannot be one")
        if column.dtype == object or len(options) > _LONGEST_TUPLE or len(fields) == _LONGEST_TUPLE:
            raise TypeError(
                f"compiled code cannot take {name!r}: it takes up to {_LONGEST_TUPLE:,} variables, "
                f"and as many options of a Choice, all numbers or all strings, of one type"
            )
        columns = (own.start, own.stop) if column.ndim == 2 else own.start
        fields.append(Field(name, columns, column.dtype.name, tuple(options)))
    return tuple(fields)


def seeds_for(key: int, numbers: Ints) -> Ints:
    """Return a seed of 32 bits for each of these numbers. No two are equal or lie side by side."""
    return (key % 2**32 + numbers * 0x9E3779B1) % 2**32


class Repairer(UserFunction):
    """Applies a user's `repair` to rows of X, and checks what it returns."""

    def __init__(self, fun: Any, schema: Schema, args: Any = ()) -> None:
        super().__init__("repair", fun, schema, args)

    def __call__(self, X: Floats, key: int) -> Floats:
        repaired, seeds = X.copy(), seeds_for(~key, np.arange(len(X)))
        for left, _ in self._in_blocks(X, repaired, None, seeds):
            with calling(self.fun):
                for i, _ in left:
                    repaired[i] = self._repair(X[i])
        return self.reader.designs("repair's answer", repaired)

    def _repair(self, x: Floats) -> Floats:
        try:
            design = self.fun(self._designs(x[None])[0], *self.args)
            if design is None:
                raise TypeError("repair must return the design, but returned None")
            if self.schema.is_named and type(design) is tuple:
                design = dict(zip(self.schema.space.names, design, strict=True))
            row = self.reader.designs("repair's answer", [design], validate=False)
            return checks.shaped("repair's answer", row.ravel(), x.shape)
        except Exception as error:
            error.add_note(f"while repairing {self.describe(x)}")
            raise


def repair_by(fun: Any, schema: Schema, args: Any = ()) -> Repairer | None:
    return None if fun is None else Repairer(fun, schema, args)


class Model(UserFunction):
    """Evaluates rows of X with a user's function, whose answers it reads by the schema."""

    name: str | None = None  # by which a checkpoint knows it
    usual: Mapping[str, Any] = {}  # the options with which a built-in problem is run

    def __init__(
        self, fun: Any, schema: Schema, *, vectorized: bool, args: Any = (), repair: Any = None
    ) -> None:
        super().__init__("fun", fun, schema, args)
        self.vectorized = checks.flag("vectorized", vectorized)
        self.repair = repair_by(repair, schema, args)
        self._explained: list[str] = []  # why the compiled function has raised

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the repair, which is no work for the workers that get this."""
        return super().__getstate__() | {"_explained": [], "repair": None}

    @property
    def takes_whole_batches(self) -> bool:
        return self.vectorized

    def evaluate(self, X: Floats, seeds: Ints = NO_SEEDS) -> Rows:
        """Evaluate designs that are checked already. The function's exceptions are passed on."""
        if not self.vectorized:
            for _ in self.fill(rows := self.blank_rows(X, skips=False), skips=False, seeds=seeds):
                pass
            return rows
        if len(seeds):
            seed_compiled_code(seeds[0])
        with calling(self.fun):
            if not self.schema.is_named:
                return self.reader.answers(self.fun(X.copy(), *self.args), X)
            space = self.schema.space
            columns = {k: v._column(X[:, space.slices[k]]) for k, v in space.variables.items()}
            given = self._form.design(**columns) if self._fields else columns
            return self.reader.columns(self.fun(given, *self.args), X)

    def blank_rows(self, X: Floats, *, skips: bool) -> Rows:
        with_notes = skips or bool(self.schema.outputs)
        return Rows.empty(len(X), self.schema.widths, with_notes=with_notes)._replace(X=X)

    def fill(self, rows: Rows, *, skips: bool, seeds: Ints = NO_SEEDS) -> Iterator[int]:
        """Evaluate `rows.X` in order into `rows`, and yield the count done as it grows.

        If it `skips`, an exception only fails its design.
        """
        if self.vectorized:
            yield from self._fill_together(rows, 0, len(rows.X), skips, seeds)
            return
        (X, F, G, notes), schema, fun, n_obj = rows, self.schema, self.fun, rows.F.shape[1]
        designs, args = None if self.is_compiled else self._designs(X), self.args
        # What the compiled loop cannot do is done here, where a fault is reported as it should be.
        for left, stop in self._in_blocks(X, F, G, seeds):
            with calling(fun):
                for i, has_raised in left:
                    if has_raised and skips and len(self._explained) >= _MOST_EXPLAINED:
                        reason = f"an exception in compiled code, such as {self._explained[-1]}"
                        fail(rows, i, Fault(reason, ""))
                        continue
                    try:
                        design = self._designs(X[i : i + 1])[0] if designs is None else designs[i]
                        values = self.reader.answer("fun's answer", answer := fun(design, *args))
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

    def _fill_together(
        self, rows: Rows, start: int, stop: int, skips: bool, seeds: Ints
    ) -> Iterator[int]:
        """Evaluate rows `start:stop` in one call. If it fails and `skips`, try them one by one."""
        fault = None
        try:
            rows.put(slice(start, stop), self.evaluate(rows.X[start:stop], seeds[start:stop]))
        except (Exception, SystemExit) as error:
            if not skips:
                raise
            fault = fault_of(error)
        if fault and stop - start == 1:
            fail(rows, start, fault)
        elif fault:
            for i in range(start, stop):
                yield from self._fill_together(rows, i, i + 1, skips, seeds)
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

    `integrality` has a boolean for each variable, and `maximize` for each objective. `args` are
    passed to `fun` after x. `repair(x, *args)` returns the design to evaluate and keep instead.

    >>> problem = Problem(lambda x: [x[0], 1 - x[0] + x[1]], [0, 0], [1, 1], n_obj=2)
    >>> problem.evaluate([[0.25, 0.5]]).tolist()
    [[0.25, 1.25]]
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        xl: ArrayLike,
        xu: ArrayLike,
        *,
        n_obj: int,
        n_constr: int = 0,
        vectorized: bool = False,
        integrality: ArrayLike | None = None,
        maximize: ArrayLike | None = None,
        args: tuple[Any, ...] = (),
        repair: Callable[..., Any] | None = None,
    ) -> None:
        schema = Schema.numbered(xl, xu, integrality, n_obj, n_constr, maximize)
        self._set_model(Model(fun, schema, vectorized=vectorized, args=args, repair=repair))

    @staticmethod
    def from_variables(
        fun: Callable[..., Any],
        variables: Mapping[str, Variable],
        *,
        objectives: Names,
        constraints: Names = (),
        outputs: Sequence[str] = (),
        args: tuple[Any, ...] = (),
        repair: Callable[..., Any] | None = None,
        vectorized: bool = False,
    ) -> "Problem":
        """Make a problem in the model's own names.

        `fun(design)` gets a dict, with a value for each of the `variables`. It returns f, or with
        `constraints` the pair `(f, g)`: sequences in order, or dicts by name. One dict with all the
        names will do too. `objectives` gives "min" or "max" for each name, or lists names
        to minimise. `constraints` gives each a limit, such as "<= 250", ">= 0" or "== 2 +- 0.01",
        or lists names whose values must be at most 0. `outputs` lists further names in the answer,
        of numbers or texts, which results keep as columns.

        An `@njit` function gets a named tuple in place of the dict. With `vectorized`, each name
        has an array with a row for each design, and the answer has columns. `args` and `repair` are
        as in `Problem`.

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
        problem._set_model(Model(fun, schema, vectorized=vectorized, args=args, repair=repair))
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
        state |= {"_args": model.args, "_repair": model.repair and model.repair.fun}
        return state | {"_fun": model.fun, "_vectorized": model.vectorized, "_naming": plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fun, vectorized = state.pop("_fun"), state.pop("_vectorized")
        plain, args = state.pop("_naming", None), state.pop("_args", ())
        repair = state.pop("_repair", None)
        vars(self).update(state)
        sizes = self.xl, self.xu, self.integrality, self.n_obj, self.n_constr, self.maximize
        schema = Schema.from_plain(plain) if plain else Schema.numbered(*sizes)
        self._set_model(Model(fun, schema, vectorized=vectorized, args=args, repair=repair))

    def _set_model(self, model: Model) -> None:
        self._model, self.maximize = model, model.schema.maximize
        self.xl, self.xu, self.integrality, _ = model.schema.space.box
        self.n_var, self.n_obj, self.n_constr = model.schema.widths
