"""A run as ask and tell."""

import hashlib
import os
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any
from zipfile import is_zipfile

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._runtime import clean_interrupts

from ._core.engine import Engine
from ._core.matching import match
from ._core.problem import Repairer, repair_by
from ._core.reader import Reader, has_no_rows
from ._core.result import History, Population, Result, population_of
from ._core.rows import Rows, distinct_designs
from ._core.screening import MOST_MEMBERS
from ._core.settings import OPTIONS, Settings, advise_screening, check_settings
from ._core.space import Names, Schema
from ._core.variables import Variable
from ._csv.read import read_as
from ._storage import legacy
from ._storage.checkpoint import designs_in
from ._storage.format import pack, unpack
from ._support import checks
from ._support.files import PathLike, as_path
from ._support.messages import warn
from ._support.tables import Columns, OwnTable, columns_of, fields_of

_FEW = 10  # generations


class IDEA:
    """IDEA as ask and tell, for those who evaluate their own members.

    The arguments are those of `Problem` and `minimize`. An optimiser can be pickled or copied at
    any point, and the copy goes on exactly as the original would.

    >>> import numpy as np
    >>> opt = IDEA([0, 0], [1, 1], n_obj=2, pop_size=20, n_gen=10, seed=1)
    >>> while not opt.done:
    ...     X = opt.ask()
    ...     opt.tell(np.column_stack((X[:, 0], 1 - X[:, 0] + X[:, 1])))
    >>> opt.result().n_eval
    200
    """

    def __init__(
        self,
        xl: ArrayLike,
        xu: ArrayLike,
        *,
        n_obj: int,
        n_constr: int = 0,
        integrality: ArrayLike | None = None,
        maximize: ArrayLike | None = None,
        pop_size: int | None = None,
        n_gen: int | None = None,
        max_evals: int | None = None,
        max_time: float | None = None,
        seed: int | None = None,
        variant: str | None = None,
        refill: bool = True,
        ref_dirs: ArrayLike | None = None,
        x0: ArrayLike | PathLike | None = None,
        unique: bool | None = None,
        grow: bool = False,
        archive: str | None = None,
        known: Any = None,
        tol: float | None = None,
        screen: bool = False,
    ) -> None:
        schema = Schema.numbered(xl, xu, integrality, n_obj, n_constr, maximize)
        self._engine, _ = new_engine(schema, locals())

    @classmethod
    def from_variables(
        cls,
        variables: Mapping[str, Variable],
        *,
        objectives: Names,
        constraints: Names = (),
        outputs: Sequence[str] = (),
        repair: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> "IDEA":
        """Make an optimiser with named variables, as in `Problem.from_variables`, and run options.

        `ask` then gives a list of designs, and `tell` takes a list of answers to them.

        >>> from idea_fast import Real
        >>> opt = IDEA.from_variables({"x": Real(0, 1)}, objectives={"cost": "min", "gain": "max"})
        >>> opt.tell([{"cost": d["x"] ** 2, "gain": d["x"]} for d in opt.ask()])
        >>> opt.result().designs[0].keys()
        dict_keys(['x'])
        """
        defaults = IDEA.__init__.__kwdefaults__ or {}
        if unknown := sorted(options.keys() - OPTIONS):
            raise TypeError(f"from_variables got an unexpected keyword argument {unknown[0]!r}")
        schema = Schema.named(variables, objectives, constraints, outputs)
        return cls._around(new_engine(schema, defaults | options, repair_by(repair, schema))[0])

    @classmethod
    def _around(cls, engine: Engine) -> "IDEA":
        (optimiser := cls.__new__(cls))._engine = engine
        return optimiser

    @clean_interrupts()
    def ask(self, n: int | None = None) -> Any:
        """Return the designs to evaluate next: rows of X, or dicts if the variables have names.

        `ask()` gives a generation; but while any designs await their `tell`, it gives those again.
        `ask(n)` gives n new ones, whatever is out; or fewer, if the budget has no room for them.
        """
        engine, n = self._engine, n if n is None else checks.count("n", n, least=0)
        X = (engine.ask().request() if n is None else engine.ask_more(n)).X
        return engine.schema.space.designs(X) if engine.schema.is_named else X.copy()

    @clean_interrupts()
    def tell(self, F: Any, G: Any = None, *, designs: Any = None) -> None:
        """Give the objective values of the designs asked for, and any constraint values.

        They are in the order asked; or they belong to `designs`, which may be any of those that are
        out. A row with NaN or an infinity is a failed evaluation, unless its G is finite and
        violated. With names, F may list whole answers, as a problem's `fun` gives them. A table is
        read by its headings, and if it has the variables too, its rows may be in any order. If this
        raises, nothing has changed.
        """
        schema, pending = self._engine.schema, self._engine.pending
        if pending is None:
            raise RuntimeError("tell needs an ask before it: no design is out")
        if designs is None or has_no_rows(designs):
            eval_ids, X = pending.request() if designs is None else pending.request().take([])
        else:
            told = Reader(schema).designs("designs", designs, validate=schema.is_named)
            if told.ndim == 1:  # One design takes one answer.
                told, F, G = told[None], [F], None if G is None else [G]
            if (places := pending.find(told)) is None:
                places = np.flatnonzero(~pending.is_done)
                places = places[
                    match("designs", told, pending.X[places], slice(None), schema.space.box)
                ]
            eval_ids, X = pending.eval_ids[places], pending.X[places]
        self._engine.tell(eval_ids, Reader(schema).told(F, G, X, designs))

    def extend(
        self,
        *,
        n_gen: int | None = None,
        max_evals: int | None = None,
        max_time: float | None = None,
    ) -> None:
        """Raise the run's total budgets, finished or not. One not given stays, unless it is spent.

        Rows that have been asked for still await their `tell`.
        """
        self._engine.extend({"n_gen": n_gen, "max_evals": max_evals, "max_time": max_time})

    @property
    def done(self) -> bool:
        """Whether the run is over: budget spent, `tol` met, archive full, or no design left."""
        return self._engine.done

    @property
    def progress(self) -> float:
        """The share used, 0 to 1, of the budget that is nearest its end."""
        return self._engine.state.progress

    @property
    def n_gen(self) -> int:
        """Generations told so far, the first population included, and one that is told in part."""
        return len(self._engine.view().history)

    @property
    def n_eval(self) -> int:
        return self._engine.n_eval

    @property
    def n_failed(self) -> int:
        return self._engine.n_failed

    @property
    def seed(self) -> int:
        return self._engine.settings.seed

    @property
    @clean_interrupts()
    def population(self) -> Population:
        """A copy of every member."""
        return self._engine.population(self._engine.view())

    @property
    @clean_interrupts()
    def archive(self) -> Population | None:
        """A copy of what the option `archive` has kept so far."""
        return self._engine.archive(self._engine.view())

    @property
    def history(self) -> History:
        return self._engine.history(self._engine.view())

    @clean_interrupts()
    def result(self) -> Result:
        """Return the best members so far. It may be called at any point after the first `tell`."""
        return self._engine.result(is_last=self.done)

    def __getstate__(self) -> dict[str, Any]:
        schema, repair = self._engine.schema, self._engine.repair
        return {
            "run": pack(self._engine, {}),
            "naming": schema.to_plain() if schema.is_named else None,
            "repair": (repair.fun, repair.args) if isinstance(repair, Repairer) else None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        engine = unpack(
            state["run"], state.get("naming") and Schema.from_plain(state["naming"])
        ).engine
        if repair := state.get("repair"):
            repair = Repairer(repair[0], engine.schema, repair[1])
            engine = Engine(engine.schema, engine.settings, engine.state, engine.pending, repair)
        self._engine = legacy.ask_as_format_1(engine) if state.get("asked") else engine


def new_engine(
    schema: Schema, options: Mapping[str, Any], repair: Repairer | None = None
) -> tuple[Engine, Rows | None]:
    """Check a run's options. Return its engine, and the `known` rows from which that starts."""
    x0, has_usual_size = options["x0"], options["pop_size"] is None
    if isinstance(x0, str | os.PathLike):
        if not is_zipfile(path := as_path("x0", x0)):
            advice = f"read designs with read_csv({str(x0)!r}, problem=...)"
            raise ValueError(f"x0 takes designs or a checkpoint, which that is not: {advice}")
        x0 = designs_in(path, members_only=True)
    settings, known = check_settings(schema, {**options, "x0": x0, "known": None}), None
    tables = [] if options["known"] is None else _tables_of(options["known"], schema)
    if parts := [Reader(schema).evaluated("known", own) for own in tables if len(own.values[0])]:
        # A row that stands twice, values and all, counts once.
        known = parts[0].join(*parts[1:])
        figures = np.nan_to_num(np.hstack(known[:3]) + 0.0, nan=np.finfo(float).max)
        known = known.take(distinct := distinct_designs(figures))
        settings = replace(settings, known=hashlib.sha256(figures[distinct]).hexdigest()[:16])
        if settings.screen and has_usual_size and settings.ref_dirs is None:
            settings = replace(
                settings, pop_size=min(settings.pop_size + len(known.X), MOST_MEMBERS)
            )
    if settings.max_evals and has_usual_size:
        warn_if_short(schema, settings, settings.max_evals, "max_evals")
    engine = Engine(schema, settings, repair=repair)
    if known:
        engine.start_from(known)
    return engine, known


def _tables_of(known: Any, schema: Schema) -> list[Columns]:
    """Return the option `known` as a list of tables, whichever of its forms was given."""
    if isinstance(known, str | os.PathLike):
        known = read_as(as_path("known", known), schema)
    if isinstance(known, Result):
        known = [part for part in (known.archive, known.population, _failed_in(known)) if part]
    if table := columns_of(known):
        return [table]
    is_a_list, sources = isinstance(known, list | tuple), str | os.PathLike | OwnTable
    if is_a_list and all(isinstance(each, sources) or hasattr(each, "columns") for each in known):
        return [table for part in known for table in _tables_of(part, schema)]
    if is_a_list and len(records := list(filter(None, map(fields_of, known)))) == len(known):
        needed = [name for name in schema.names if name not in schema.outputs]
        for i, record in enumerate(records):
            record.require(needed, f"known[{i}]")
        rows = [record.find(schema.names, "known") for record in records]
        return [Columns(schema.names, [[row.get(name) for row in rows] for name in schema.names])]
    kinds = "a Result, a Population, a table with headings or the path of a CSV file"
    raise TypeError(f"known must be {kinds}, not {reprlib.repr(known)}")


def _failed_in(result: Result) -> Population | None:
    """Return a result's failed designs that are in neither its population nor its archive."""
    if not result._failures:
        return None
    listed = {x.tobytes() for rows in (result.archive, result.population) if rows for x in rows.X}
    X = result._failures[0][[x.tobytes() not in listed for x in result._failures[0]]]
    F, G = (np.full((len(X), values.shape[1]), np.nan) for values in (result.F, result.G))
    return population_of(result._schema(), Rows(X, F, G))


def warn_if_short(schema: Schema, settings: Settings, n_evals: int, budget: str) -> None:
    """Warn if so many evaluations leave a population of the default size too few generations."""
    if n_evals < _FEW * settings.pop_size and settings.pop_size > 20 and not settings.screen:
        warn(
            f"{budget}={getattr(settings, budget)} leaves the default population of "
            f"{settings.pop_size} under {_FEW} generations, too few to find a good front. Ask for "
            f"a smaller one, as with pop_size=20"
            f"{advise_screening(schema.space, grow=settings.grow)}.",
            UserWarning,
        )
