"""IDEA as a pymoo algorithm."""

import difflib
import inspect
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.termination.max_gen import MaximumGenerationTermination

from idea_kernels._runtime import Floats, Ints, clean_interrupts

from .._core.lattice import default_size
from .._core.rows import distinct_designs
from .._core.settings import DEFAULT_N_GEN
from .._problems.from_pymoo import has_mixed_variables
from .._support import checks
from .._support.messages import warn_of_misses
from ._members import Generation, MadeOnDemand, Members, as_typed, named_excesses, unread
from ._operators import CompiledMating, HashedDuplicates, NeighbourSelection, UniformSampling
from ._output import QuickOutput
from ._survival import IDEASurvival, draw_key, leave_out_compiling

_STEPS = "infill", "_infill", "advance", "_advance"  # A generation in arrays replaces these.
_RUN_OPTIONS = set(inspect.signature(Algorithm).parameters) - {"kwargs"}


class IDEA(GeneticAlgorithm):
    """IDEA as published, as a pymoo algorithm. It replaces `NSGA3`, with the same arguments.

    Every operator that is given is used. Given neither `crossover` nor `mutation`, the children
    come from our kernel, until either is changed in `mating`; given one, the other is NSGA-III's.
    Without `ref_dirs` it uses the lattice for `pop_size`, and without a termination it runs for 500
    generations. `refill` is as for `idea_fast.minimize`, and so is a `variant` that is named.
    Other options are those of pymoo's `Algorithm`, such as `seed`.

    With the usual operators and evaluator a run stays in arrays, and `pop`, `off` and `opt` are
    made when they are read. That never changes its result.
    """

    pop, off, opt = MadeOnDemand(), MadeOnDemand(), MadeOnDemand()
    _usual_variant = "paper"
    _free: Sequence[Any] = ()  # of those asked for, the ones that came evaluated
    _n_in_flight = _n_told = 0  # since the last ask at which none was in flight

    def __init__(
        self,
        ref_dirs: ArrayLike | None = None,
        pop_size: int | None = None,
        sampling: Any = None,
        selection: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        eliminate_duplicates: Any = True,
        n_offsprings: int | None = None,
        output: Any = None,
        *,
        variant: str | None = None,
        refill: bool = True,
        repair: Any = None,
        mating: Any = None,
        survival: Any = None,
        **options: Any,
    ) -> None:
        if unknown := sorted(options.keys() - _RUN_OPTIONS):
            raise TypeError(_unknown(unknown[0]))
        self.ref_dirs = None if ref_dirs is None else checks.directions(ref_dirs)
        if pop_size is None and self.ref_dirs is not None:
            pop_size = len(self.ref_dirs)
        variant = self._usual_variant if variant is None else variant
        ours = IDEASurvival(self.ref_dirs, variant=variant, refill=refill)
        sizes = {"pop_size": (pop_size, 2), "n_offsprings": (n_offsprings, 1)}
        for name, (n, least) in sizes.items():
            options[name] = n if n is None else checks.member_count(name, n, width=1, least=least)
        duplicates = HashedDuplicates() if eliminate_duplicates is True else eliminate_duplicates
        super().__init__(
            sampling=sampling,
            selection=selection or NeighbourSelection(),
            crossover=crossover,
            mutation=mutation,
            mating=mating,
            survival=survival or ours,
            repair=repair,
            eliminate_duplicates=duplicates or False,
            output=output or QuickOutput(),
            advance_after_initial_infill=True,
            **options,
        )
        self._has_own_mating = mating is not None
        self._count_at_ask = 0
        self._complete_operators()

    def setup(self, problem: Any, **options: Any) -> Any:
        # pymoo would take any name without a word. Scripts often pass `pf`, which it never reads.
        for name in options.keys() - vars(self).keys() - {"progress", "pf"}:
            warnings.warn(f"{_unknown(name)}; it has no effect here", stacklevel=3)
        if self.termination is None and options.get("termination") is None:
            # pymoo's default stops at 100,000 evaluations: 10 generations of 10,000 members.
            options["termination"] = MaximumGenerationTermination(DEFAULT_N_GEN)
        super().setup(problem, **options)

        # This is not in `_setup`, which pymoo's wrappers replace.
        n_obj = checks.objective_count(problem.n_obj)
        if self.ref_dirs is not None:
            checks.directions(self.ref_dirs, n_obj)
        self.pop_size: int = self.pop_size or default_size(n_obj)
        self.n_offsprings: int = self.n_offsprings or self.pop_size
        for name in "pop_size", "n_offsprings":
            checks.member_count(name, getattr(self, name), width=max(problem.n_var, 0) + n_obj)
        self._complete_operators()  # A pickle of format 1 may still lack them.
        if has_mixed_variables(problem) and not self._has_own_mating:
            self.mating: Any = _for_mixed_variables(self.mating)
        return self

    @property
    def _mates_by_neighbour(self) -> bool:
        return isinstance(getattr(self.mating, "selection", None), NeighbourSelection)

    def _complete_operators(self) -> None:
        if self.initialization.sampling is None:
            self.initialization.sampling = UniformSampling()
        mating = self.mating
        if self._has_own_mating or type(mating) is not Mating:
            return
        if mating.crossover is None and mating.mutation is None:
            self.mating = CompiledMating(mating.selection, **_filters(mating))
        else:
            mating.crossover = mating.crossover or SBX(eta=30, prob=1.0)
            mating.mutation = mating.mutation or PM(eta=20)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "pop": self.pop, "off": self.off, "opt": self.opt}

    @clean_interrupts()
    def next(self) -> None:
        own = (
            name in vars(self) or getattr(type(self), name) is not getattr(IDEA, name)
            for name in _STEPS
        )
        if not self.is_initialized or any(own) or not _has_the_usual_parts(self):
            super().next()
        elif generation := _next_generation(self):
            self.pop = self.off = self.survival.opt = generation
            self._post_advance()
            if self.termination.has_terminated():
                self.finalize()
        else:
            self.termination.force_termination = True
            self.advance()

    @clean_interrupts()
    def infill(self) -> Any:
        infills = super().infill()
        if not self._n_in_flight:
            self._count_at_ask, self._n_told, self._free = self.evaluator.n_eval, 0, []
        members = [] if infills is None else infills
        self._free = [*self._free, *(member for member in members if member.evaluated)]
        self._n_in_flight += len(members)
        return infills

    @clean_interrupts()
    def advance(self, infills: Any = None, **options: Any) -> Any:
        # Those who evaluate by themselves pass the counter by, and its budget would never end.
        told = [] if infills is None else [infills] if isinstance(infills, Individual) else infills
        free = set(map(id, self._free))
        self._n_told += sum(id(member) not in free for member in told)
        self._n_in_flight = max(self._n_in_flight - len(told), 0)
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._count_at_ask + self._n_told)
        return super().advance(infills, **options)

    def _initialize(self) -> None:
        super()._initialize()
        leave_out_compiling(self)

    def _post_advance(self) -> None:
        leave_out_compiling(self)
        super()._post_advance()

    def _initialize_advance(self, infills: Any = None, **options: Any) -> None:
        self.pop = self.survival.do(
            self.problem,
            infills,
            n_survive=self.pop_size,
            random_state=self.random_state,
            algorithm=self,
            **options,
        )

    def _set_optimum(self) -> None:
        if isinstance(self.survival, IDEASurvival):
            self.opt = vars(self.survival)["opt"]  # pymoo's own filter takes quadratic time.
        else:
            super()._set_optimum()

    def result(self) -> Any:
        if self.opt is not None and _has_failed(self.opt[0]):
            raise RuntimeError("all evaluations failed, with NaN or an infinity")
        if self.opt is not None and not self.opt[0].feas and self.termination.has_terminated():
            warn_of_misses(*named_excesses(self.opt[0]))
        return super().result()


class IDEAPlus(IDEA):
    """Our stronger variant of `IDEA`, with the same arguments. It suits most problems better."""

    _usual_variant = "plus"


def _has_failed(member: Any) -> bool:
    return not (np.isfinite(member.F).all() or 0 < member.cv < np.inf)


def _filters(mating: Any) -> dict[str, Any]:
    return {"repair": mating.repair, "eliminate_duplicates": mating.eliminate_duplicates}


def _for_mixed_variables(mating: Any) -> Any:
    """Return pymoo's mating for mixed variables, with any operators that were given by type."""
    if type(mating) not in (Mating, CompiledMating):
        return mating
    by_type = [op if isinstance(op, dict) else None for op in (mating.crossover, mating.mutation)]
    if any(by_type) or (isinstance(mating, CompiledMating) and mating.is_untouched()):
        return MixedVariableMating(mating.selection, *by_type, **_filters(mating))
    return mating


def _unknown(name: str) -> str:
    known = _RUN_OPTIONS | set(inspect.signature(IDEA).parameters)
    nearest = difflib.get_close_matches(name, known - {name})
    return f"unknown option {name!r}" + (f" (the nearest: {', '.join(nearest)})" if nearest else "")


def _is_plainly(part: Any, *kinds: type) -> bool:
    """Return whether `part`'s exact type is among `kinds`, with no method replaced on it."""
    kind = type(part)
    return kind in kinds and not any(callable(getattr(kind, name, None)) for name in vars(part))


def _has_the_usual_parts(algorithm: Any) -> bool:
    mating, evaluator = algorithm.mating, algorithm.evaluator
    return (
        algorithm.archive is None
        and _is_plainly(algorithm.survival, IDEASurvival)
        and not algorithm.survival.filter_infeasible
        and _is_plainly(mating, CompiledMating)
        and mating.is_untouched()
        and _is_plainly(mating.selection, NeighbourSelection)
        and _is_plainly(mating.repair, NoRepair)
        and _is_plainly(mating.eliminate_duplicates, HashedDuplicates, NoDuplicateElimination)
        and _is_plainly(evaluator, Evaluator)
        and evaluator.callback is None
        and "F" in evaluator.evaluate_values_of
        and Individual.default_config is default_config
    )


def _next_generation(algorithm: Any) -> Generation | None:
    """Make a generation without pymoo's objects, or return None if no new child could be bred.

    It draws the same numbers as the usual parts would, and so has the same outcome.
    """
    problem, survival, evaluator = algorithm.problem, algorithm.survival, algorithm.evaluator
    last = unread(algorithm, "pop")
    parents = last.survivors if last else Members.of(problem, algorithm.pop)
    X, kinds = _children(algorithm, parents)
    if not len(X):
        return None

    wanted = {"return_values_of": evaluator.evaluate_values_of, "return_as_dictionary": True}
    outputs = problem.evaluate(as_typed(X, problem).copy(), **wanted, algorithm=algorithm)
    evaluator.n_eval += len(X)
    origins = np.column_stack((np.full(len(X), algorithm.n_iter), kinds))
    outputs = {name: values for name, values in outputs.items() if values is not None}
    pool, first = parents.with_children(problem, X, origins, outputs), len(parents.X)

    if last is None or last is not unread(survival, "opt"):
        survival._forget_among_strangers(algorithm.pop)
    n = min(algorithm.pop_size, len(pool.X))
    chosen, _, scouts = survival._select(
        algorithm, pool.F, pool.G, n, kinds, algorithm.random_state
    )
    if scouts is not None:
        contenders = np.vstack((survival._scouts_as_rows(problem), pool.X[first:]))
        survival._scout_members = contenders[scouts]
    return Generation(
        problem, pool, first, chosen, survival._selector(algorithm, n, pool.F.shape[1])
    )


def _children(algorithm: Any, parents: Members) -> tuple[Floats, Ints]:
    """Breed X and the kinds of a generation's children. As in pymoo, repeats are bred again."""
    problem, survival, mating = algorithm.problem, algorithm.survival, algorithm.mating
    size, breeders = len(parents.X), np.vstack((parents.X, survival._scouts_as_rows(problem)))
    X, kinds = parents.X[:0], np.empty(0, np.int64)
    for _ in range(max(mating.n_max_iterations, 1)):
        key, n = draw_key(algorithm.random_state), algorithm.n_offsprings - len(X)
        matings, new_kinds = survival._matings(problem, algorithm, size, n, key)
        key = draw_key(algorithm.random_state)
        new = survival._breed(problem, breeders, size, matings, new_kinds, key)
        X, kinds = np.vstack((X, new)), np.concatenate((kinds, new_kinds))
        if type(mating.eliminate_duplicates) is HashedDuplicates:
            distinct = distinct_designs(np.vstack((parents.X, X)))
            kept = distinct[distinct >= size] - size
            X, kinds = (X, kinds) if len(kept) == len(X) else (X[kept], kinds[kept])
        if len(X) == algorithm.n_offsprings:
            break
    return X, kinds
