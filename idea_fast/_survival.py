"""Who survives a generation: the feasible first, and among them the environmental selection."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._association import Rays, rays_through
from idea_kernels._checks import as_floats, as_points
from idea_kernels._generation import Pool, pool
from idea_kernels._types import NOBODY, Floats, Ints

from . import _checks as check
from ._interrupts import clean_interrupts
from ._lattice import on_simplex
from ._variants import VARIANTS


class Memory(NamedTuple):
    """What one selection hands to the next."""

    ideal: Floats  # the least feasible value of each objective so far
    learned: Floats  # rows of objective values; what they mean is up to the variant

    @classmethod
    def blank(cls, n_obj: int) -> "Memory":
        return cls(np.full(n_obj, np.inf), np.empty((0, n_obj)))


# The share of the budget used; the number of the generation; the key of its random draws.
Moment = tuple[float, int, int]

# The survivors, ascending; each one's neighbour among them, or NOBODY; the new memory.
Outcome = tuple[Ints, Ints, Memory]


class Survival:
    """Selects n members, generation after generation. It holds settings alone."""

    def __init__(
        self, n: int, n_obj: int, *, variant: str, refill: bool, ref_dirs: Floats | None
    ) -> None:
        self.n, self.n_obj, self._refill, self._ref_dirs = n, n_obj, refill, ref_dirs
        self.variant = VARIANTS[variant]
        self._everything = tuple(range(n_obj))
        self._rays = lru_cache(maxsize=2)(self._rays_in)

    def rays(self) -> Rays:
        return self._rays(self._everything)

    def _rays_in(self, objectives: tuple[int, ...]) -> Rays:
        if self._ref_dirs is None:
            return rays_through(self.variant.reference_points(len(objectives), self.n))
        directions = self._ref_dirs.take(objectives, axis=1)
        directions[~directions.any(axis=1)] = 1
        return rays_through(on_simplex(directions))

    def __call__(self, pooled: Pool, memory: Memory, moment: Moment) -> Outcome:
        F, violation, n_feasible, _, has_constant = pooled
        among = self._by_those_that_vary if has_constant else self._by
        if n_feasible == len(F):
            return among(F, memory, moment)
        feasible = np.flatnonzero(violation == 0)
        if n_feasible > self.n:
            chosen, mates, memory = among(F[feasible], memory, moment)
            return feasible[chosen], mates, memory

        survivors = np.sort(np.argsort(violation, kind="stable")[: self.n])
        mates = np.full(len(survivors), NOBODY)
        if len(evaluated := np.flatnonzero(np.isfinite(violation + F[:, 0])[survivors])):
            # These all survive. Their neighbours are wanted, but their ideal point is not.
            _, nearest, _ = self._by(F[survivors[evaluated]], memory, moment)
            mates[evaluated] = np.where(nearest == NOBODY, NOBODY, evaluated[nearest])
        ideal = np.vstack((memory.ideal, F[feasible])).min(axis=0)
        return survivors, mates, memory._replace(ideal=ideal)

    def _by_those_that_vary(self, F: Floats, memory: Memory, moment: Moment) -> Outcome:
        """Leave out constant objectives: most rays would miss a front that is flat in one."""
        varying = np.flatnonzero((F[0] != F).any(axis=0))
        if len(varying) < 2:
            return self._by(F, memory, moment)
        part, *known = (array.take(varying, axis=-1) for array in (F, *memory))
        survivors, mates, new = self._by(part, Memory(*known), moment, tuple(varying))
        learned = np.full((len(new.learned), F.shape[1]), np.nan)
        learned[:, varying] = new.learned
        return survivors, mates, Memory(np.minimum(memory.ideal, F.min(axis=0)), learned)

    def _by(
        self, F: Floats, memory: Memory, moment: Moment, objectives: tuple[int, ...] = ()
    ) -> Outcome:
        """The variant's own selection. F has just these `objectives`, by default all."""
        (ideal, learned), (progress, generation, key) = memory, moment
        if len(learned) and math.isnan(sum(learned[0].tolist())):  # an objective has begun to vary
            learned = learned[:0]
        rays = self._rays(objectives or self._everything)
        survivors, mates, ideal, learned = self.variant.select(
            F, self.n, ideal, rays, learned, progress, generation, self._refill, key
        )
        return survivors, mates, Memory(ideal, learned)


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
    return survival(pool(F[:0], G[:0], F, G), Memory.blank(n_obj), (1.0, 1, 0))[0]
