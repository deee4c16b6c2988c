"""Who survives a generation: the feasible first, and among them the environmental selection."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._checks import as_points
from idea_kernels._conversion import as_floats
from idea_kernels._runtime import NOBODY, Floats, Ints, clean_interrupts, typed_once
from idea_kernels._selection import (
    Memory,
    Outcome,
    Pool,
    Progress,
    Rays,
    SelectionParams,
    pool_of,
    rays_through,
    relative_violation,
)

from .._analysis import on_simplex
from .._support import check
from ._variants import BARREN, VARIANTS

_FERTILE = 3  # In `plus` the best one in so many breeds, while fewer than that are feasible.


def _by_relative_violation(pooled: Pool) -> Ints:
    """On a tie the newer row comes first, so that the population can wander off a plateau."""
    violation = pooled.violation
    if pooled.G[0].shape[1] > 1:
        violation = relative_violation(np.vstack(pooled.G), violation)
    return len(violation) - 1 - np.argsort(violation[::-1], kind="stable")


class Survival:
    """Selects n members, generation after generation. It holds settings alone."""

    def __init__(
        self, n: int, n_obj: int, *, variant: str, refill: bool, ref_dirs: Floats | None
    ) -> None:
        self.n, self.n_obj, self._refill, self._ref_dirs = n, n_obj, refill, ref_dirs
        self.variant = VARIANTS[variant]
        self._select = typed_once(self.variant.select)
        self._everything = tuple(range(n_obj))
        self._goal = lru_cache(maxsize=2)(self._goal_in)

    def rays(self) -> Rays:
        return self._goal(self._everything).rays

    def _goal_in(self, objectives: tuple[int, ...]) -> SelectionParams:
        return SelectionParams(self.n, self._rays_in(objectives), self._refill)

    def _rays_in(self, objectives: tuple[int, ...]) -> Rays:
        if self._ref_dirs is None:
            return rays_through(self.variant.reference_points(len(objectives), self.n))
        directions = self._ref_dirs.take(objectives, axis=1)
        directions[~directions.any(axis=1)] = 1
        return rays_through(on_simplex(directions))

    def __call__(self, pooled: Pool, memory: Memory, moment: Progress) -> Outcome:
        F, violation, n_feasible, _, has_constant, _ = pooled
        among = self._by_those_that_vary if has_constant else self._by
        if n_feasible == len(F):
            return among(F, memory, moment)
        feasible = np.flatnonzero(violation == 0)
        if n_feasible > self.n:
            chosen, mates, memory = among(F.take(feasible, axis=0), memory, moment)
            return Outcome(feasible[chosen], mates, memory)

        if hastens := self.variant.hastens_to_feasibility:
            survivors = _by_relative_violation(pooled)[: self.n]
        else:
            survivors = np.argsort(violation, kind="stable")[: self.n]
        mates = np.full(len(survivors), NOBODY)
        ideal = np.vstack((memory.ideal, F[feasible])).min(axis=0)
        if hastens and _FERTILE * n_feasible < len(survivors):
            mates[max(len(mates) // _FERTILE, 2) :] = BARREN
            return Outcome(survivors, mates, memory._replace(ideal=ideal))

        survivors = np.sort(survivors)
        if len(evaluated := np.flatnonzero(np.isfinite(violation + F[:, 0])[survivors])):
            # These all survive. Their neighbours are wanted, but their ideal point is not.
            order, nearest, _ = self._by(F[survivors[evaluated]], memory, moment)
            places = evaluated[order]
            mates[places] = np.where(nearest == NOBODY, NOBODY, places[nearest])
        return Outcome(survivors, mates, memory._replace(ideal=ideal))

    def once(self, pooled: Pool) -> Outcome:
        """As in a last generation, with nothing remembered."""
        return self(pooled, self.variant.memory.blank(self.n_obj), Progress(1.0, 1, 0))

    def _by_those_that_vary(self, F: Floats, memory: Memory, moment: Progress) -> Outcome:
        """Leave out constant objectives: most rays would miss a front that is flat in one."""
        varying = np.flatnonzero((F[0] != F).any(axis=0))
        if len(varying) < 2:
            return self._by(F, memory, moment)
        part, *known = (array.take(varying, axis=-1) for array in (F, *memory))
        outcome = self._select(part, self._goal(tuple(varying)), type(memory)(*known), moment)
        widened = [np.full((*array.shape[:-1], F.shape[1]), np.nan) for array in outcome.memory]
        for wide, array in zip(widened, outcome.memory, strict=True):
            wide[..., varying] = array
        ideal = np.minimum(memory.ideal, F.min(axis=0))
        return outcome._replace(memory=type(memory)(*widened)._replace(ideal=ideal))

    def _by(self, F: Floats, memory: Memory, moment: Progress) -> Outcome:
        return self._select(F, self._goal(self._everything), memory, moment)


@clean_interrupts()
def select(
    F: ArrayLike,
    n: int,
    *,
    G: ArrayLike | None = None,
    maximize: ArrayLike | None = None,
    variant: str = "paper",
    ref_dirs: ArrayLike | None = None,
) -> Ints:
    """The indices, ascending, of the n rows of F that IDEA would keep in its last generation.

    With constraint values G, feasible rows come first and then the least violating, whatever their
    F. Other rows with NaN or an infinity come last. If F has no more than n rows, all are kept.
    Nothing is random.

    >>> select([[0, 4], [1, 1], [4, 0], [3, 3]], 3).tolist()
    [0, 1, 2]
    """
    F = as_points("F", F, finite=False)
    n_obj = check.objective_count(F.shape[1])
    n = check.member_count("n", n, width=n_obj)
    G = np.empty((len(F), 0)) if G is None else as_floats("G", G)
    G = check.shaped("G", G, (len(F), G.shape[1] if G.ndim == 2 else 1))
    F[:, check.flags("maximize", maximize, n_obj, "objective")] *= -1
    variant = check.choice("variant", variant, VARIANTS)
    directions = None if ref_dirs is None else check.directions(ref_dirs, n_obj)
    if len(F) <= n:
        return np.arange(len(F))
    survival = Survival(n, n_obj, variant=variant, refill=True, ref_dirs=directions)
    return np.sort(survival.once(pool_of(F, G)).survivors)
