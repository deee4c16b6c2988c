"""The environmental selection, as a pymoo operator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.survival import Survival as PymooSurvival

from idea_kernels._generation import pool
from idea_kernels._types import Floats, Ints

from .. import _checks as check
from .._dominance import best_rows
from .._settings import DEFAULT_N_GEN
from .._survival import VARIANTS, Memory, Survival


class IDEASurvival(PymooSurvival):
    """IDEA's selection, for the `survival=` of any of pymoo's genetic algorithms.

    It remembers the ideal point and what it has learned, so each run needs its own. Afterwards
    `opt` holds the non-dominated among the least violating survivors.
    """

    def __init__(
        self, ref_dirs: ArrayLike | None = None, *, variant: str = "paper", refill: bool = True
    ) -> None:
        super().__init__(filter_infeasible=False)  # ours does that, and ranks failures too
        self._ref_dirs = None if ref_dirs is None else check.directions(ref_dirs)
        self._variant = check.choice("variant", variant, VARIANTS)
        self._refill = check.flag("refill", refill)
        self._memory: tuple[Floats, ...] | None = None
        self._mates: Ints = np.empty(0, np.int64)
        self._engine: Survival | None = None
        self.opt: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engine": None}  # only plain data is stored

    def _do(
        self, problem: Any, pop: Any, *_: Any, n_survive: int, random_state: Any, **context: Any
    ) -> Any:
        F = check.shaped("F", [member.F for member in pop], (len(pop), problem.n_obj))
        G = np.empty((len(pop), 0))
        if problem.has_constraints():
            G = np.array([member.CV - member.config.get("cv_eps", 0.0) for member in pop], float)
        F, violation, *_counts = pooled = pool(F[:0], G[:0], F, G)

        memory = Memory(*map(np.array, self._memory or Memory.blank(problem.n_obj)))
        moment = *_progress(context.get("algorithm")), draw_key(random_state)
        engine = self._engine_for(n_survive, problem.n_obj)
        chosen, self._mates, memory = engine(pooled, memory, moment)
        self._memory = tuple(memory)

        survivors, F, violation = pop[chosen], F[chosen], violation[chosen]
        best = np.isin(np.arange(len(F)), best_rows(F, violation))
        for member, is_best in zip(survivors, best.tolist(), strict=True):
            member.data.update(rank=int(not is_best), crowding=0.0)  # NSGA-II's tournament asks
        self.opt = survivors[best]
        return survivors

    def _engine_for(self, n: int, n_obj: int) -> Survival:
        if self._engine is None or self._engine.n != n:
            n_obj = check.objective_count(n_obj)
            ref_dirs = None if self._ref_dirs is None else check.directions(self._ref_dirs, n_obj)
            self._engine = Survival(
                n, n_obj, variant=self._variant, refill=self._refill, ref_dirs=ref_dirs
            )
        return self._engine


def draw_key(random_state: np.random.Generator) -> int:
    """The key of one of the kernels' random streams. So pymoo's generator decides everything."""
    return int(random_state.integers(2**62))


def _progress(algorithm: Any) -> tuple[float, int]:
    """The share of the budget used, and the generation."""
    if algorithm is None:
        return 1.0, 1
    # A termination that reports nothing would hold theta at 0 for good.
    generation = int(algorithm.n_gen or 1)
    return float(min(algorithm.termination.perc or generation / DEFAULT_N_GEN, 1.0)), generation
