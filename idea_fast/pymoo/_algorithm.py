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
from pymoo.core.individual import Individual
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.termination.max_gen import MaximumGenerationTermination

from idea_kernels._runtime import clean_interrupts

from .._analysis import default_size
from .._evolution import DEFAULT_N_GEN
from .._problems import has_mixed_variables
from .._support import check, warn_of_misses
from ._budget import leave_out_compiling
from ._in_arrays import has_the_usual_parts, next_generation
from ._members import MadeOnDemand, named_excesses
from ._operators import CompiledMating, HashedDuplicates, NeighbourSelection, UniformSampling
from ._output import QuickOutput
from ._survival import IDEASurvival

_STEPS = "infill", "_infill", "advance", "_advance"  # which a generation in arrays stands in for
_RUN_OPTIONS = set(inspect.signature(Algorithm).parameters) - {"kwargs"}


class IDEA(GeneticAlgorithm):
    """IDEA as published. It stands where `NSGA3` stood, and takes its arguments in the same order.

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
        for name in options.keys() - _RUN_OPTIONS:
            raise TypeError(_unknown(name))
        self.ref_dirs = None if ref_dirs is None else check.directions(ref_dirs)
        if pop_size is None and self.ref_dirs is not None:
            pop_size = len(self.ref_dirs)
        variant = self._usual_variant if variant is None else variant
        ours = IDEASurvival(self.ref_dirs, variant=variant, refill=refill)
        super().__init__(
            pop_size=None
            if pop_size is None
            else check.member_count("pop_size", pop_size, width=1, least=2),
            n_offsprings=None
            if n_offsprings is None
            else check.member_count("n_offsprings", n_offsprings, width=1),
            sampling=sampling,
            selection=selection or NeighbourSelection(),
            crossover=crossover,
            mutation=mutation,
            mating=mating,
            survival=survival or ours,
            repair=repair,
            eliminate_duplicates=HashedDuplicates()
            if eliminate_duplicates is True
            else eliminate_duplicates or False,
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

        # Not in `_setup`, which pymoo's wrappers replace.
        n_obj = check.objective_count(problem.n_obj)
        if self.ref_dirs is not None:
            check.directions(self.ref_dirs, n_obj)
        self.pop_size: int = self.pop_size or default_size(n_obj)
        self.n_offsprings: int = self.n_offsprings or self.pop_size
        for name in "pop_size", "n_offsprings":
            check.member_count(name, getattr(self, name), width=max(problem.n_var, 0) + n_obj)
        self._complete_operators()  # which a format-1 pickle may still lack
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
        if not self.is_initialized or any(own) or not has_the_usual_parts(self):
            super().next()
        elif generation := next_generation(self):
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
            self.opt = vars(self.survival)["opt"]  # perhaps unmade; pymoo's own filter is quadratic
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
    """pymoo's mating for them, with any operators that the user gave by type of variable."""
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
