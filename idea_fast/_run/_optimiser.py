"""A run as ask and tell."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._runtime import clean_interrupts

from .._evaluation import Batch, Work
from .._evolution import Brood, Evolution, State, checked_settings
from .._problems import Constraints, Naming, Objectives, Reader, Variable, match
from .._results import History, Population, Result
from .._screening import MOST_MEMBERS
from .._support import Clock, PathLike, as_path, check, warn, warn_of_misses
from .._tables import columns_in_order
from ._extension import with_new_totals
from ._known import known_from
from ._reporting import Reporter, warn_if_short
from ._snapshot import Snapshot, pack, unpack
from ._stored import members_of


class _Stand(NamedTuple):
    """One record, so that an interrupt cannot come between the two."""

    state: State
    out: Batch | None = None


class IDEA:
    """IDEA as ask and tell, for those who evaluate their own members.

    The arguments are those of `Problem` and `minimize`. An optimiser can be pickled or copied at
    any point, and the copy goes on exactly as the original would.

    >>> opt = IDEA([0, 0], [1, 1], n_obj=2, pop_size=20, n_gen=10, seed=1)
    >>> while not opt.done:
    ...     X = opt.ask()
    ...     opt.tell(np.column_stack((X[:, 0], 1 - X[:, 0] + X[:, 1])))
    >>> opt.result().n_eval
    200
    """

    _naming: Naming | None = None
    _stand: _Stand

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
        naming, given = self._naming, {**locals(), "known": None}
        if isinstance(x0, str | os.PathLike):
            given["x0"] = members_of(as_path("x0", x0))
        if naming and x0 is not None:
            given["x0"] = naming.rows("x0", given["x0"])
        objectives = naming.legend.objectives if naming else None
        if ref_dirs is not None:
            names = objectives or [f"f{k + 1}" for k in range(check.objective_count(n_obj))]
            given["ref_dirs"] = columns_in_order("ref_dirs", ref_dirs, names)
        settings = checked_settings(given)
        if known is not None:
            known = known_from(known, settings, naming)
            settings = replace(settings, known=known and known.digest())
            if known and settings.screen and pop_size is None and ref_dirs is None:
                size = min(settings.pop_size + len(known.X), MOST_MEMBERS)  # for their front too
                settings = replace(settings, pop_size=size)
        if settings.max_evals and pop_size is None:
            warn_if_short(settings, settings.max_evals, "max_evals")
        self._restore(Snapshot(settings, State.blank(settings)))
        self._known_X = known.X if known else np.empty((0, len(settings.xl)))
        if known:
            self._stand = _Stand(self._evolution.with_the_known(self._stand.state, *known))

    @classmethod
    def from_variables(
        cls,
        variables: Mapping[str, Variable],
        *,
        objectives: Objectives,
        constraints: Constraints = (),
        outputs: Sequence[str] = (),
        **options: Any,
    ) -> "IDEA":
        """In a model's own names, as in `Problem.from_variables`, with the options of a run.

        `ask` then gives a list of designs, and `tell` takes a list of answers to them.

        >>> from idea_fast import Real
        >>> opt = IDEA.from_variables({"x": Real(0, 1)}, objectives={"cost": "min", "gain": "max"})
        >>> opt.tell([{"cost": d["x"] ** 2, "gain": d["x"]} for d in opt.ask()])
        >>> opt.result().designs[0].keys()
        dict_keys(['x'])
        """
        naming = Naming(variables, objectives, constraints, outputs)
        return cls._named(naming, dict(**naming.arguments(), **options))

    @classmethod
    def _named(cls, naming: Naming | None, arguments: dict[str, Any]) -> "IDEA":
        optimiser = cls.__new__(cls)
        optimiser._naming = naming
        optimiser.__init__(**arguments)  # type: ignore[misc]
        return optimiser

    def _restore(self, snapshot: Snapshot) -> None:
        settings, naming = snapshot.settings, self._naming
        reader = Reader(naming, settings.integrality, settings.maximize, settings.n_constr)
        self._evolution = Evolution(settings, reader.legend, naming)  # first, as it may refuse
        self._settings, self._reader = settings, reader
        self._reporter = Reporter(settings, self._evolution, reader.legend, is_named=bool(naming))
        self._ranges = np.where(settings.integrality, 0, settings.xu - settings.xl)
        self._stand, self._clock = (
            _Stand(snapshot.state, snapshot.out),
            Clock(snapshot.state.elapsed),
        )
        self._bred: tuple[State, Brood] | None = None
        if snapshot.out:
            self._clock.start()
            self._clock.catch_up((snapshot.source or {}).get("seconds", 0.0))

    @clean_interrupts()
    def ask(self, n: int | None = None) -> Any:
        """The rows to evaluate next, or with names their designs.

        `ask()` gives a generation; but while any designs await their `tell`, it gives those again.
        `ask(n)` gives n new ones, whatever is out; or fewer, if the budget has no room for them.
        """
        work = self._ask().work() if n is None else self._ask_more(check.count("n", n, least=0))
        return self._naming.legend.designs(work.X) if self._naming else work.X.copy()

    def _ask(self) -> Batch:
        state, out = self._stand
        if out is None:
            self._clock.start()
            if self._evolution.is_over(state) or not len((brood := self._next_brood()).X):
                raise RuntimeError(f"nothing is left to ask: {self._status()}")
            out = _batch(brood, state.n_eval, is_a_generation=not state.n_open)
            self._stand = _Stand(state, out)
        return out

    def _ask_more(self, n: int) -> Work:
        self._clock.start()
        self._take_in(self._stand.out, as_it_comes=True)
        state, out = self._stand
        return self._put_out(
            self._evolution.a_few(state, n, out.X if out else state.population.X[:0])
        )

    def _put_out(self, brood: Brood) -> Work:
        state, out = self._stand
        new = _batch(brood, state.n_eval + (len(out.X) if out else 0))
        if len(new.X):
            self._stand = _Stand(state, out.followed_by(new) if out else new)
        return new.work()

    def _next_brood(self) -> Brood:
        if self._bred is None or self._bred[0] is not self._stand.state:
            self._bred = self._stand.state, self._evolution.generation(self._stand.state)
        return self._bred[1]

    @clean_interrupts()
    def tell(self, F: Any, G: Any = None, *, designs: Any = None) -> None:
        """Give the objective values of the designs that are out, and any constraint values.

        They are in the order asked; or they belong to `designs`, which may be any of those that are
        out. A row with NaN or an infinity is a failed evaluation, unless its G is finite and
        violated. With names, F may list whole answers, as a problem's `fun` gives them. A table is
        read by its headings, and if it has the variables too, its rows may be in any order. If this
        raises, nothing has changed.
        """
        if (out := self._stand.out) is None:
            raise RuntimeError("tell needs an ask before it: no design is out")
        if designs is None:
            tickets, X = out.work()
        else:
            if (told := self._reader.designs(designs)).ndim == 1:  # one design, and so one answer
                told, F, G = told[None], [F], None if G is None else [G]
            if (rows := out.find(told)) is None:
                rows, every = out.missing(), np.arange(told.shape[1])
                rows = rows[match("designs", told, out.X[rows], every, self._ranges)]
            tickets, X = out.tickets[rows], out.X[rows]
        answers = self._reader.told(F, G, X, self._ranges, designs)
        if out.is_a_generation and out.n_finished + len(X) < len(out.X):
            out.add(tickets, answers)  # It waits for the rest, so that their order has no effect.
        else:
            (out := out.copy()).add(tickets, answers)
            self._take_in(out)

    def _take_in(self, out: Batch | None, *, as_it_comes: bool = False) -> None:
        """What has finished. The rest of a generation is given up, unless taken as it comes."""
        if out and as_it_comes and out.is_a_generation:
            self._stand = self._stand._replace(out=(out := out.without(np.arange(0))))
        if out and out.is_a_generation:
            self._move_on(self._with_the_finished(out), None)
        while out and not out.is_a_generation and (finished := out.finished()):
            state = self._stand.state
            due = slice(self._evolution.n_due(state))
            rows, answers, elapsed = (
                finished.rows[due],
                finished.answers.of(due),
                self._clock.read(),
            )
            brood = Brood(out.X[rows], out.kinds[rows])
            state = self._evolution.told(state, brood, answers, elapsed, is_a_generation=False)
            self._move_on(state, out := out.without(rows) if len(rows) < len(out.X) else None)

    def _move_on(self, state: State, out: Batch | None) -> None:
        old = self._stand.state
        if state.n_failed and not old.n_failed:
            self._reporter.warn_of_failures(state)
        if state is not old:
            self._stand = _Stand(state, out)

    def _run_out_of_time(self) -> None:
        """With nothing to tell, since what was running has been given up."""
        state = self._stand.state._replace(elapsed=self._clock.read(), progress=1.0)
        self._stand = self._stand._replace(state=state)

    def _with_the_finished(self, generation: Batch) -> State:
        """As if they were all of it."""
        state, X, kinds = self._stand.state, generation.X, generation.kinds
        if not (answers := generation.whole):
            if not (finished := generation.finished()):
                return state
            X, kinds, answers = X[finished.rows], kinds[finished.rows], finished.answers
        elapsed = self._clock.read()
        return self._evolution.told(state, Brood(X, kinds), answers, elapsed, is_a_generation=True)

    @property
    def _state(self) -> State:
        state, out = self._stand
        return self._with_the_finished(out) if out and out.is_a_generation else state

    def extend(
        self,
        *,
        n_gen: int | None = None,
        max_evals: int | None = None,
        max_time: float | None = None,
    ) -> None:
        """Go on to a larger total, finished or not. Another budget stays, unless it is spent.

        Rows that have been asked for still await their `tell`.
        """
        totals = {"n_gen": n_gen, "max_evals": max_evals, "max_time": max_time}
        self._restore(with_new_totals(self._snapshot(), totals))

    @property
    def done(self) -> bool:
        """Whether a budget is spent or `tol` met, the archive full, or no `unique` design left."""
        state, out = self._stand
        if self._evolution.is_over(state):
            return True
        return bool(self._settings.unique and not out and not len(self._next_brood().X))

    @property
    def progress(self) -> float:
        """The share used, 0 to 1, of the budget that is nearest its end."""
        return self._stand.state.progress

    @property
    def n_gen(self) -> int:
        """Generations told so far, the first population included, and one that is told in part."""
        return len(self._state.history)

    @property
    def n_eval(self) -> int:
        state, out = self._stand
        return state.n_eval + (out.n_finished if out else 0)

    @property
    def n_failed(self) -> int:
        state, out = self._stand
        finished = out.finished() if out else None
        return state.n_failed + (self._evolution.n_failed(finished.answers) if finished else 0)

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    @clean_interrupts()
    def population(self) -> Population:
        """A copy of every member."""
        return self._reporter.population(self._state)

    @property
    @clean_interrupts()
    def archive(self) -> Population | None:
        """A copy of what the option `archive` has kept so far."""
        return self._reporter.archive(self._state)

    @property
    def history(self) -> History:
        return self._reporter.history(self._state)

    @clean_interrupts()
    def result(self) -> Result:
        """The best members so far. It may be asked for at any point after the first `tell`."""
        return self._result(is_last=self.done)

    def _result(self, *, is_last: bool) -> Result:
        result = self._reporter.result(
            state := self._state, self._reporter.status(state, self.done)
        )
        legend = self._reader.legend
        exact = [name for name, (low, high) in legend.limits.items() if low == high]
        columns = result.population.G[:, [legend.constraints.index(name) for name in exact]]
        if is_last and (is_missed := (columns > 0).mean(axis=0) > 0.5).any():
            name = exact[is_missed.argmax()]
            warn(
                f"few designs or none meet the equality {name!r} exactly. Give it a tolerance, as "
                f'in "== {legend.limits[name].low:g} +- 0.01".'
            )
        if is_last and not result.feasible:
            warn_of_misses(legend.constraints, result.G[0])
        return result

    def _status(self) -> str:
        return self._reporter.status(self._stand.state, self.done)

    def _snapshot(self) -> Snapshot:
        state, out = self._stand
        state = state._replace(archive=self._evolution.archivist.sifted(state.archive))
        return Snapshot(
            self._settings, state, out, self._naming.described() if self._naming else None
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"run": pack(self._snapshot()), "naming": self._naming}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._naming = stored.get("naming")
        self._restore(unpack(stored["run"], asked=stored.get("asked", False)))


def _batch(brood: Brood, n_before: int, *, is_a_generation: bool = False) -> Batch:
    tickets = np.arange(n_before, n_before + len(brood.X))
    return Batch(*brood, tickets, is_a_generation=is_a_generation)
