"""The two variants, and who survives a generation: the feasible first, then by the variant."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._breeding import KINDS, Crossover, MatingRates, update_tally
from idea_kernels._checks import as_points
from idea_kernels._conversion import as_floats
from idea_kernels._ranking import non_dominated_rows
from idea_kernels._runtime import NOBODY, Floats, Ints, clean_interrupts, typed_once
from idea_kernels._selection import (
    Memory,
    Outcome,
    PaperMemory,
    PlusMemory,
    Pool,
    Progress,
    Rays,
    SelectionParams,
    pool,
    pool_of,
    rays_through,
    relative_violation,
    select_paper,
    select_plus,
    surviving_rows,
)

from .._support import checks
from .._support.tables import columns_in_order, columns_of, in_order
from .lattice import enriched_lattice, lattice, on_simplex
from .moves import weightings
from .rows import Rows

BARREN = NOBODY - 1  # The mate of a member that does not breed. Such members come last.
BY_SCOUTS = KINDS  # It is added to the kind of a child that the scouts have bred.

_FERTILE = 3  # In `plus` the best one in so many breeds, while fewer than that are feasible.
_LEAST_NEIGHBOURLY, _MOST_NEIGHBOURLY = 0.5, 0.9  # chances of mating with the neighbour
_LEAST_TRIED, _MOST_MOVED, _MOST_DRIFTED = 0.05, 0.8, 0.5  # shares of the children
_NEAR_WORTH = 0.8  # A neighbour's child counts for less, since it often only replaces its parent.
_WORTH = 0.6  # So does a moved or drifted one, since too many draw the population together.
_FEW = 3  # With more objectives than this, a moved child can survive just by being different.
_REMEMBERED = 0.9  # of the tally, from one generation to the next

_AS_PUBLISHED = MatingRates()

_AMPLE = 250  # There are more scouts than this only as a sixteenth of the members.
_MOST_CONTENDERS = 5  # children for each scout, in a large population
_LEAST_SCOUTED, _MOST_SCOUTED = 0.05, 0.9  # shares of the children
_DOUBT, _MOST_WORTH = 12, 30  # generations, and a factor: see `scouts_share`
_HOPE = 0.003  # Scouts are granted this rate of survival, since across a band they bring nothing.
_UNTIL = 0.9  # the share of the budget after which there are no scouts


class Variant(NamedTuple):
    select: Callable[[Floats, SelectionParams, Any, Progress], Outcome]
    memory: type[Memory]  # the kind that `select` takes
    reference_points: Callable[[int, int], Floats]
    crossover: Crossover = Crossover()
    learns_rates: bool = False
    has_scouts: bool = False
    hastens_to_feasibility: bool = False
    recalls_sparingly: bool = False
    favours_the_remote: bool = False  # as parents, out of turn
    has_leaders: bool = False  # among permutations, subsets and shares

    def rates(self, tally: Floats, n_obj: int, *, on_bits: bool = False) -> MatingRates:
        """Return how often to breed each kind of child, from a `tally` of those bred and kept."""
        if not self.learns_rates:
            return _AS_PUBLISHED
        near, far, moved, (n_drifted, n_kept), *_ = tally.tolist()
        crossed = near[0] + far[0], near[1] + far[1]
        n_others, n_others_kept = crossed[0] + moved[0], crossed[1] + moved[1]
        # The drift is best on a slope, where most children survive. Odds tell them apart there.
        drifted, others = (n_drifted - n_kept, n_kept), (n_others - n_others_kept, n_others_kept)
        worth = _WORTH * _FEW / n_obj if n_obj > _FEW else _WORTH
        # Mixing the bits of distant members gives children that are new, but seldom good.
        least = _MOST_NEIGHBOURLY if on_bits else _LEAST_NEIGHBOURLY
        return MatingRates(
            _share(near, far, _NEAR_WORTH, 4, least, _MOST_NEIGHBOURLY),
            _share(moved, crossed, worth, 2, _LEAST_TRIED, _MOST_MOVED),
            _share(drifted, others, _WORTH, 2, _LEAST_TRIED, _MOST_DRIFTED),
        )

    def crossover_for(self, mates: Ints) -> Crossover:
        """Return the crossover's settings, with `leap` on while few members breed, for variety."""
        return self.crossover._replace(leap=1) if _has_barren(mates) else self.crossover


def _share(
    own: Sequence[float],
    other: Sequence[float],
    worth: float,
    power: int,
    least: float,
    most: float,
) -> float:
    """Return the share of children due to kind `own`, from each kind's (bred, kept) counts."""
    ratio = (other[1] + 0.1) / (other[0] + 0.1) * (own[0] + 0.1) / (own[1] + 0.1)
    share = 1 / (1 + (ratio / worth) ** power)
    share = least if share < least else share
    return most if share > most else share


VARIANTS = {
    "paper": Variant(select_paper, PaperMemory, lattice),
    "plus": Variant(
        select_plus,
        PlusMemory,
        enriched_lattice,
        Crossover(gentle=1, exchange=0.5, jump=0.8),
        learns_rates=True,
        has_scouts=True,
        hastens_to_feasibility=True,
        recalls_sparingly=True,
        favours_the_remote=True,
        has_leaders=True,
    ),
}


def _has_barren(mates: Ints) -> bool:
    return bool(len(mates) and mates[-1] == BARREN)


def fertile(mates: Ints) -> Ints:
    """Return `mates` without the entries of the members that do not breed (`BARREN`)."""
    return mates[mates != BARREN] if _has_barren(mates) else mates


class Subpopulation(NamedTuple):
    """A population's rows and mates, and what its selection and breeding have learned."""

    rows: Rows
    mates: Ints  # each one's neighbour, or NOBODY, or `BARREN`
    memory: Memory
    tally: Floats  # fading counts of children bred and kept: by kind, the scouts', and others
    trend: Floats  # the centre of X and its last step, in the search's coordinates

    @classmethod
    def blank(cls, rows: Rows, variant: str, n_moves: int = 0) -> "Subpopulation":
        memory, n_var = VARIANTS[variant].memory.blank(rows.F.shape[1]), rows.X.shape[1]
        trend = np.vstack((np.full(n_var, np.nan), np.zeros(n_var)))
        return cls(rows, np.empty(0, np.int64), memory, np.zeros((KINDS + 2 + n_moves, 2)), trend)


class Step(NamedTuple):
    """The share of a generation that one selection takes in, and whether that completes it."""

    share: float = 1.0
    closes: bool = True


WHOLE = Step()


class Selector:
    """Selects n members, generation after generation. It holds settings alone."""

    def __init__(
        self, n: int, n_obj: int, variant: str, ref_dirs: Floats | None = None, refill: bool = True
    ) -> None:
        self.n, self.n_obj, self._refill, self._ref_dirs = n, n_obj, refill, ref_dirs
        self.variant, self._everything = VARIANTS[variant], tuple(range(n_obj))
        self._select = typed_once(self.variant.select)
        self.has_leaders = False
        self._params = lru_cache(maxsize=2)(self._params_for)

    def rays(self) -> Rays:
        return self._params(self._everything).rays

    def advance(
        self, old: Subpopulation, pooled: Pool, kinds: Ints, progress: Progress, step: Step = WHOLE
    ) -> tuple[Ints, Ints, Memory, Floats]:
        """Select survivors from `pooled`: the members, and then children of these `kinds`.

        Return their indices, and the subpopulation's new mates, memory and tally.
        """
        survivors, mates, memory = self.select(pooled, old.memory, progress)
        if not step.closes:  # Learning is paced by generations, however often it selects.
            memory = old.memory._replace(ideal=memory.ideal)
        tally, first_child = old.tally, len(pooled.F) - len(kinds)
        if self.variant.learns_rates and len(kinds):
            tally = update_tally(tally, kinds, survivors, first_child, _REMEMBERED**step.share)
        return survivors, mates, memory, tally

    def select_once(self, pooled: Pool) -> Outcome:
        """Select survivors as a run's last generation would, starting from a blank memory."""
        return self.select(pooled, self.variant.memory.blank(self.n_obj), Progress(1.0, 1, 0))

    def select(self, pooled: Pool, memory: Memory, progress: Progress) -> Outcome:
        F, violation, n_feasible, _, has_constant, _ = pooled
        among = self._by_those_that_vary if has_constant else self._by_all
        if n_feasible == len(F):
            return among(F, memory, progress)
        feasible = np.flatnonzero(violation == 0)
        if n_feasible > self.n:
            chosen, mates, memory = among(F.take(feasible, axis=0), memory, progress)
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
            order, nearest, _ = self._by_all(F[survivors[evaluated]], memory, progress)
            places = evaluated[order]
            mates[places] = np.where(nearest == NOBODY, NOBODY, places[nearest])
        return Outcome(survivors, mates, memory._replace(ideal=ideal))

    def _by_all(self, F: Floats, memory: Memory, progress: Progress) -> Outcome:
        return self._by(F, self._everything, memory, progress)

    def _by(
        self, F: Floats, objectives: tuple[int, ...], memory: Memory, progress: Progress
    ) -> Outcome:
        params = self._params(objectives)
        if self.has_leaders:
            params = params._replace(weights=weightings(len(objectives), self.n, progress.share)[0])
        return self._select(F, params, memory, progress)

    def _by_those_that_vary(self, F: Floats, memory: Memory, progress: Progress) -> Outcome:
        """Select without the constant objectives: most rays would miss a front that is flat."""
        varying = (F[0] != F).any(axis=0).nonzero()[0]
        if len(varying) < 2:
            return self._by_all(F, memory, progress)
        objectives = tuple(varying.tolist())
        known = type(memory)(*[array.take(varying, axis=-1) for array in memory])
        chosen, mates, learned = self._by(F.take(varying, axis=1), objectives, known, progress)
        ideal, *others = (np.empty((*array.shape[:-1], F.shape[1])) for array in learned)
        np.minimum(memory.ideal, F[0], out=ideal)[varying] = learned.ideal
        for wide, array in zip(others, learned[1:], strict=True):
            wide.fill(np.nan)
            wide.T[varying] = array.T
        return Outcome(chosen, mates, type(memory)(ideal, *others))

    def _params_for(self, objectives: tuple[int, ...]) -> SelectionParams:
        if self._ref_dirs is None:
            points = self.variant.reference_points(len(objectives), self.n)
        else:
            directions = self._ref_dirs.take(objectives, axis=1)
            directions[~directions.any(axis=1)] = 1
            points = on_simplex(directions)
        return SelectionParams(self.n, rays_through(points), self._refill)


def _by_relative_violation(pooled: Pool) -> Ints:
    """Return row indices by rising relative violation, the newer first so as to cross plateaus."""
    violation = pooled.violation
    if pooled.G[0].shape[1] > 1:
        violation = relative_violation(np.vstack(pooled.G), violation)
    return len(violation) - 1 - np.argsort(violation[::-1], kind="stable")


class Scouting:
    """Selects scouts, which ignore the constraints and so can cross infeasible ground.

    They are fewer than the members, so they converge sooner. The idea is CCMO's (Tian et al. 2021).
    """

    def __init__(self, pop_size: int, n_obj: int, variant: str) -> None:
        n = max(pop_size // 16, min(pop_size // 2, _AMPLE), 2)
        self._variant, self._selector = variant, Selector(n, n_obj, variant)

    def advance(
        self,
        old: Subpopulation,
        children: Rows,
        kinds: Ints,
        progress: Progress,
        step: Step = WHOLE,
    ) -> tuple[Ints, Subpopulation]:
        """Select the next scouts. Return their indices in old scouts + children, and the scouts."""
        if progress.share >= _UNTIL:
            return np.arange(0), Subpopulation.blank(old.rows.take(slice(0)), self._variant)
        n, n_own = self._selector.n, int(np.count_nonzero(kinds >= BY_SCOUTS))  # These come last.
        first = max(len(kinds) - max(n_own + n, 2 * _AMPLE), 0)
        places = slice(first, first + _MOST_CONTENDERS * max(n, _AMPLE))
        (X, F, G, _), parents = children.take(places), old.rows
        # What was never simulated has only its violation to go by.
        simulated = np.isfinite(F).all() or np.isfinite(F).all(axis=1, keepdims=True)
        G = np.where(simulated & np.isfinite(G), 0.0, G)
        pooled = pool(parents.F, parents.G, F, G)
        kinds = kinds[places] - BY_SCOUTS
        kept, *learned = self._selector.advance(old, pooled, kinds, progress, step)
        rows = Rows(*surviving_rows(parents[:3], (X, F, G), kept))
        new = Subpopulation._make((rows, *learned, old.trend))
        return np.where(kept < len(parents.F), kept, kept + first), new


def scouts_share(tally: Floats, n_gen: int) -> float:
    """Return the share of the children to breed from the scouts, who ignore the constraints.

    By the members' `tally`, it follows how often the scouts' children survive, against the members'
    own. The longer a run has gone on, the more such a child is worth: the quick gains are made.
    """
    (n_bred, n_kept), (n_theirs, n_theirs_kept) = tally.sum(axis=0).tolist(), tally[BY_SCOUTS]
    own = (n_kept - n_theirs_kept + 0.01) / (n_bred - n_theirs + 0.01)
    theirs = ((n_theirs_kept + 0.01) / (n_theirs + 0.01) + _HOPE) * min(n_gen / _DOUBT, _MOST_WORTH)
    return float(min(max(theirs**2 / (theirs**2 + own**2), _LEAST_SCOUTED), _MOST_SCOUTED))


def best_rows(F: Floats, violation: Floats) -> Ints:
    """Return the indices of the non-dominated least violating rows; all those if no F is finite."""
    best = np.flatnonzero(violation == violation.min())
    comparable = best[np.isfinite(F[best]).all(axis=1)]
    return comparable[non_dominated_rows(F[comparable])] if len(comparable) else best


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
    """Return the indices, ascending, of the n rows of F that a last generation would keep.

    With constraint values G, feasible rows come first and then the least violating, whatever their
    F. Other rows with NaN or an infinity come last. If F has no more than n rows, all are kept.
    Nothing is random.

    >>> select([[0, 4], [1, 1], [4, 0], [3, 3]], 3).tolist()
    [0, 1, 2]
    """
    names = table.names or None if (table := columns_of(F)) else None
    F = as_points("F", columns_in_order("F", F, None), finite=False)
    n_obj = checks.objective_count(F.shape[1])
    n = checks.member_count("n", n, width=n_obj)
    G = np.empty((len(F), 0)) if G is None else as_floats("G", G)
    G = checks.shaped("G", G, (len(F), G.shape[1] if G.ndim == 2 else 1))
    F[:, checks.flags("maximize", in_order("maximize", maximize, names), n_obj, "objective")] *= -1
    variant = checks.choice("variant", variant, VARIANTS)
    if ref_dirs is not None:
        ref_dirs = checks.directions(columns_in_order("ref_dirs", ref_dirs, names), n_obj)
    if len(F) <= n:
        return np.arange(len(F))
    return np.sort(Selector(n, n_obj, variant, ref_dirs).select_once(pool_of(F, G)).survivors)
