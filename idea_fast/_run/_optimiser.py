"""The generational loop (the paper's Algorithm 1), as ask and tell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._runtime import Floats, clean_interrupts
from idea_kernels._selection import Moment, next_population, pool, pool_of

from .._analysis import best_rows
from .._evaluation import Batch
from .._problems import Constraints, Legend, Naming, Objectives, Reader, Variable
from .._results import N_SCALARS, History, Population, Result, history_from, population_of
from .._support import Clock, warn
from ._archive import Archivist
from ._breeding import Breeder, distinct_designs
from ._extension import with_new_totals
from ._growth import Growth
from ._scouting import Scouting
from ._settings import BUDGETS, Settings, checked_settings
from ._snapshot import Snapshot, pack, unpack
from ._state import Brood, Colony, State
from ._survival import Survival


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
        variant: str = "paper",
        refill: bool = True,
        ref_dirs: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        unique: bool | None = None,
        grow: bool = False,
        archive: str | None = None,
    ) -> None:
        settings = checked_settings(locals())
        no_records = np.empty((0, N_SCALARS + 2 * settings.n_obj))
        self._restore(Snapshot(settings, State.blank(settings), no_records))

    @classmethod
    def from_variables(
        cls,
        variables: Mapping[str, Variable],
        *,
        objectives: Objectives,
        constraints: Constraints = (),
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
        naming = Naming(variables, objectives, constraints)
        return cls._named(naming, dict(**naming.arguments(), **options))

    @classmethod
    def _named(cls, naming: Naming | None, arguments: dict[str, Any]) -> "IDEA":
        if naming and arguments.get("x0") is not None:
            arguments = {**arguments, "x0": naming.rows("x0", arguments["x0"])}
        optimiser = cls(**arguments)
        if naming:
            optimiser._naming = naming
            optimiser._restore(optimiser._snapshot())
        return optimiser

    def _restore(self, snapshot: Snapshot) -> None:
        settings = snapshot.settings
        self._archivist = Archivist(settings)  # first, as it may refuse
        self._settings: Settings = settings
        self._state: State = snapshot.state
        self._records = list(snapshot.records)
        self._breeder = Breeder(settings, self._naming.legend.scale if self._naming else None)
        self._reader = Reader(
            self._naming, settings.integrality, settings.maximize, settings.n_constr
        )
        self._ranges = np.where(settings.integrality, 0, settings.xu - settings.xl)
        self._signs = np.where(settings.maximize, -1.0, 1.0)
        self._maximises = bool(settings.maximize.any())
        self._growth = Growth(settings)
        self._stage: tuple[Survival, Scouting | None] | None = None
        self._clock = Clock(snapshot.state.elapsed)
        # Each names the state that it is true of, so a `tell` outdates both in one step.
        self._bred: tuple[State, Brood] | None = None
        self._out: tuple[State, Batch] | None = None
        if snapshot.asked is not None:
            self._bred = self._state, snapshot.asked
            self._out = self._state, Batch(snapshot.asked.X)
            self._clock.read()
            if snapshot.answered is not None:
                self._out[1].add(*snapshot.answered)
                self._clock.catch_up((snapshot.source or {}).get("seconds", 0.0))

    def _selectors(self, size: int) -> tuple[Survival, Scouting | None]:
        if self._stage is None or self._stage[0].n != size:
            settings, directions = self._settings, self._growth.directions(size)
            n_obj, variant = settings.n_obj, settings.variant
            survival = Survival(
                size, n_obj, variant=variant, refill=settings.refill, ref_dirs=directions
            )
            has_scouts = settings.n_constr and survival.variant.has_scouts
            self._stage = survival, Scouting(size, n_obj, variant) if has_scouts else None
        return self._stage

    @clean_interrupts()
    def ask(self) -> Any:
        """The rows to evaluate next, or with names their designs. Until `tell`, the same again."""
        X = self._ask().X
        return self._naming.legend.designs(X) if self._naming else X.copy()

    def _ask(self) -> Batch:
        if self.done:
            raise RuntimeError(f"nothing is left to ask: {self._status()}")
        self._clock.read()
        self._out = self._state, self._batch() or Batch(self._next_brood().X)
        return self._out[1]

    def _next_brood(self) -> Brood:
        if self._bred is None or self._bred[0] is not self._state:
            self._bred = self._state, self._breeder(self._state)
        return self._bred[1]

    def _batch(self) -> Batch | None:
        """The rows that are out."""
        return self._out[1] if self._out and self._out[0] is self._state else None

    @clean_interrupts()
    def tell(self, F: Any, G: Any = None) -> None:
        """Give the objective values of the rows last asked for, and any constraint values.

        A row with NaN or an infinity is a failed evaluation, unless its G is finite and violated.
        With names, F may list whole answers, as a problem's `fun` gives them. A table is read by
        its headings, and if it has the variables too, its rows may be in any order. If this raises,
        nothing has changed.
        """
        if (batch := self._batch()) is None:
            raise RuntimeError("tell needs an ask before it")
        self._tell(self._next_brood(), *self._reader.told(F, G, batch.X, self._ranges))

    def _tell_the_finished(self) -> None:
        """As a short generation, if some are not."""
        if not (batch := self._batch()):
            return
        brood = self._next_brood()
        if batch.whole:
            self._tell(brood, *batch.whole)
        elif finished := batch.finished():
            rows, F, G = finished
            self._tell(Brood(brood.X[rows], brood.kinds[rows]), F, G)

    def _tell(self, brood: Brood, F: Floats, G: Floats) -> None:
        old, settings, X = self._state, self._settings, brood.X
        if self._maximises:
            F = F * self._signs
        parents = self._breeder.contenders(old, X)
        as_G = self._legend.violations
        pooled = pool(parents[1], as_G(parents[2]), F, as_G(G))
        violation, n_failed = pooled.violation, pooled.n_failed
        if n_failed and not old.n_failed:
            warn(
                f"{n_failed} of {len(X)} evaluations failed, with NaN or an infinity. "
                f"Such members rank last; n_failed counts them, and this warning is not repeated."
            )
        n_gen, n_eval = old.n_gen + 1, old.n_eval + len(X)
        elapsed = self._clock.read()
        shares = settings.shares_used(n_gen, n_eval, elapsed)
        progress = min(max(shares), 1.0)

        survival, scouting = self._selectors(self._growth.sizes(old)[0])
        moment = Moment(self._growth.moment(shares), n_gen, settings.key(n_gen) - 1)
        survivors, mates, memory = survival(pooled, old.population.memory, moment)
        tally = survival.variant.tallied(
            old.population.tally, brood.kinds, survivors, len(parents[0])
        )
        scouts = old.scouts
        if scouting:
            scouts, _ = scouting(scouts, brood, F, as_G(G), moment)
        seen = self._breeder.seen_with(old.seen, X, F, G)
        archive = self._archivist.extended(old.archive, X, F, G, parents[1], violation)
        X, F, G, record = next_population(
            pooled.F, violation, parents, (X, F, G), survivors, n_eval, elapsed
        )
        self._records[old.n_gen :] = [record]
        population, n_failed = Colony(X, F, G, mates, memory, tally), old.n_failed + int(n_failed)
        self._state = State(
            population, scouts, seen, archive, n_gen, n_eval, n_failed, elapsed, progress
        )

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
        self._restore(with_new_totals(self._snapshot(with_the_asked=True), totals))

    @property
    def done(self) -> bool:
        """Whether a budget is spent, the archive full, or with `unique=True` no design left."""
        if self._state.progress >= 1 or self._archivist.is_full(self._state.archive):
            return True
        return bool(self._settings.unique and not len(self._next_brood().X))

    @property
    def progress(self) -> float:
        """The share used, 0 to 1, of the budget that is nearest its end."""
        return self._state.progress

    @property
    def n_gen(self) -> int:
        """Generations told so far, the first population included."""
        return self._state.n_gen

    @property
    def n_eval(self) -> int:
        return self._state.n_eval

    @property
    def n_failed(self) -> int:
        return self._state.n_failed

    @property
    def seed(self) -> int:
        return self._settings.seed

    @property
    def population(self) -> Population:
        """A copy of every member."""
        X, F, G, *_ = self._state.population
        return self._for_the_user(X.copy(), F.copy(), G.copy())

    @property
    @clean_interrupts()
    def archive(self) -> Population | None:
        """A copy of what the option `archive` has kept so far."""
        if self._settings.archive is None:
            return None
        return self._for_the_user(*self._archivist.copied(self._state.archive))

    def _for_the_user(self, X: Floats, F: Floats, G: Floats) -> Population:
        if self._maximises:
            F *= self._signs
        return population_of(X, F, G, self._legend)

    @property
    def _legend(self) -> Legend:
        return self._reader.legend

    @property
    def history(self) -> History:
        return history_from(self._recorded(), self._settings.maximize)

    @clean_interrupts()
    def result(self) -> Result:
        """The best members so far. It may be asked for at any point after the first `tell`."""
        state, population = self._state, self.population
        if state.n_gen == 0:
            raise RuntimeError("there is no result before the first tell")
        if state.n_failed == state.n_eval:
            raise RuntimeError(f"all {state.n_eval} evaluations failed, with NaN or an infinity")
        X, F, own, *_ = state.population
        violation = pool_of(F, population.G).violation
        least, best = violation.min(), best_rows(F, violation)
        best = best[distinct_designs(X[best])]
        message = self._status()
        if least > 0:
            message += f"; no member is feasible, and the least total violation is {least:.6g}"
        return Result(
            X=population.X[best],
            F=population.F[best],
            G=population.G[best],
            population=population,
            history=self.history,
            n_gen=state.n_gen,
            n_eval=state.n_eval,
            n_failed=state.n_failed,
            elapsed=state.elapsed,
            seed=self.seed,
            feasible=bool(least == 0),
            message=message,
            archive=self.archive,
            _own=own[best] if self._legend.limits else None,
        )

    def _status(self) -> str:
        state = self._state
        if state.progress >= 1:
            shares = self._settings.shares_used(*state.spent)
            budget = BUDGETS[shares.index(max(shares))]
            further = max(shares[:2]) > 1  # as a checkpoint may have gone
            reached = f"reached {budget}={getattr(self._settings, budget)}"
            return f"{reached}, and had gone on to generation {state.n_gen}" if further else reached
        if self._archivist.is_full(state.archive):
            return f"the archive is full, with {len(state.archive.X):,} rows"
        if self.done:
            return f"no new design is left: all {len(state.seen.marks):,} have been evaluated"
        return f"at generation {state.n_gen}, with {state.progress:.0%} of the budget used"

    def _recorded(self) -> Floats:
        n_gen, width = self._state.n_gen, N_SCALARS + 2 * self._settings.n_obj
        return np.array(self._records[:n_gen]).reshape(n_gen, width)

    def _snapshot(self, *, with_the_asked: bool = False) -> Snapshot:
        state = self._state._replace(archive=self._archivist.sifted(self._state.archive))
        names = self._naming.described() if self._naming else None
        snapshot = Snapshot(self._settings, state, self._recorded(), names=names)
        if with_the_asked and (batch := self._batch()):
            return snapshot._replace(asked=self._next_brood(), answered=batch.finished())
        return snapshot

    def __getstate__(self) -> dict[str, Any]:
        return {"run": pack(self._snapshot(with_the_asked=True)), "naming": self._naming}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._naming = stored.get("naming")
        self._restore(unpack(stored["run"], asked=stored.get("asked", False)))
