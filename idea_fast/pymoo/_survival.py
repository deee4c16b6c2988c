"""The environmental selection as a pymoo operator, and how much of its budget a run has used."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.cv import UntilFeasibleTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination

from idea_kernels._breeding import Box, MatingRates, choose_mates, drift, update_drift, vary
from idea_kernels._runtime import NOBODY, Floats, Ints, Stopwatch, compile_time
from idea_kernels._selection import Pool, Progress

from .._core.rows import Rows
from .._core.selection import (
    BY_SCOUTS,
    VARIANTS,
    Scouting,
    Selector,
    Subpopulation,
    best_rows,
    fertile,
    scouts_share,
)
from .._core.settings import DEFAULT_N_GEN
from .._problems.from_pymoo import has_whole_variables
from .._storage.format import flatten, unflatten
from .._storage.legacy import upgrade_survival
from .._support import checks
from ._members import (
    KIND,
    MadeOnDemand,
    annotate,
    as_typed,
    has_bits,
    pool_of_members,
    values_of,
    variables_of,
)

_UNMARKED_BY_SCOUTS = 2 * BY_SCOUTS  # a child of theirs, of no kind that they count
_UNSUITED = {
    CTAEA: "keeps two populations",
    BRKGA: "marks an elite",
    NicheGA: "clears niches of one objective",
}
_GOALS = DeltaToleranceTermination, MinimumFunctionValueTermination, UntilFeasibleTermination

_compiled: WeakKeyDictionary[Any, tuple[Stopwatch, float]] = WeakKeyDictionary()


class IDEASurvival(Survival):
    """IDEA's selection, for the `survival=` of pymoo's genetic algorithms, or for an archive.

    It remembers the ideal point and what it has learned, for as long as it is given some of its
    last survivors again. Afterwards `opt` holds the non-dominated among the least violating ones.
    """

    _scout_members: Any = None  # a population, or only its X
    _knows_its_drift = False  # whether that has been updated since the last selection
    _is_scouts_turn: bool | None = None  # with operators that do not say whose child is whose

    opt = MadeOnDemand()

    def __init__(
        self, ref_dirs: ArrayLike | None = None, *, variant: str = "paper", refill: bool = True
    ) -> None:
        super().__init__(filter_infeasible=False)  # Ours does that, and ranks failures too.
        self.ref_dirs, self.opt = ref_dirs, None
        self._variant = checks.choice("variant", variant, VARIANTS)
        self._refill = checks.flag("refill", refill)
        self._members, self._scouts = self._blank(0), self._blank(0)  # pymoo holds their X.

    @property
    def ref_dirs(self) -> Any:
        return self._ref_dirs

    @ref_dirs.setter
    def ref_dirs(self, ref_dirs: ArrayLike | None) -> None:
        self._ref_dirs = None if ref_dirs is None else checks.directions(ref_dirs)
        self._selectors: tuple[Selector, Scouting] | None = None

    def adapt(self) -> None:
        """Do nothing. RVEA calls this to rescale directions, which every selection here does."""

    def __getstate__(self) -> dict[str, Any]:
        groups = {"_members": flatten(self._members), "_scouts": flatten(self._scouts)}
        return {**vars(self), "opt": self.opt, "_selectors": None, **groups}

    def __setstate__(self, state: dict[str, Any]) -> None:
        groups = upgrade_survival(state) if "_memory" in state else state
        self.__dict__.update(state, _selectors=None)
        for name in "_members", "_scouts":
            fields: Any = groups[name] or {}
            blank = self._blank(len(fields.get("ideal", ())), len(fields.get("trend", [()])[0]))
            setattr(self, name, unflatten(blank, flatten(blank) | fields))

    def _do(
        self, problem: Any, pop: Any, *_: Any, n_survive: int, random_state: Any, **context: Any
    ) -> Any:
        algorithm: Any = context.get("algorithm")
        for host, reason in _UNSUITED.items():
            if isinstance(algorithm, host):
                raise TypeError(f"IDEASurvival cannot serve {host.__name__}, whose own {reason}")
        leave_out_compiling(algorithm)
        F, G = values_of(problem, pop)
        first, kinds = 0, None
        if getattr(algorithm, "_mates_by_neighbour", False):  # The children follow the parents.
            first = len(algorithm.pop) if algorithm.is_initialized else 0
            unmarked = _UNMARKED_BY_SCOUTS if self._is_scouts_turn else NOBODY
            kinds = np.array([child.data.get(KIND, unmarked) for child in pop[first:]], np.int64)
        self._forget_among_strangers(pop)
        chosen, pooled, scouts = self._select(algorithm, F, G, n_survive, kinds, random_state)
        if scouts is not None:
            contenders = Population.merge(self._scouts_as_members(problem), pop[first:])
            self._scout_members = contenders[scouts]

        survivors, F = pop[chosen], pooled.F[chosen]
        best = best_rows(F, pooled.violation[chosen])
        annotate(survivors, F, best, self._selector(algorithm, n_survive, F.shape[1]))
        self.opt = survivors[best]
        leave_out_compiling(algorithm)
        return survivors

    def _select(
        self, algorithm: Any, F: Floats, G: Floats, n: int, kinds: Ints | None, random_state: Any
    ) -> tuple[Ints, Pool, Ints | None]:
        """Return the survivors' indices, the `Pool` they came from, and any new scouts' indices.

        `kinds` are those of the children, who come last, if our own mating bred them.
        """
        # An archive brings a generator that no seed decides.
        progress = Progress(
            *progress_of(algorithm), 0 if algorithm is None else draw_key(random_state)
        )
        pooled, selector = pool_of_members(F, G), self._selector(algorithm, n, F.shape[1])
        if not len(self._members.memory.ideal):
            self._members, self._scouts = self._blank(F.shape[1]), self._blank(F.shape[1])
        counted = np.arange(0) if kinds is None else kinds
        chosen, mates, memory, tally = selector.advance(self._members, pooled, counted, progress)
        self._members = self._members._replace(mates=mates, memory=memory, tally=tally)
        self._knows_its_drift, self._is_scouts_turn = False, None
        if kinds is None or not (G.shape[1] and selector.variant.has_scouts):
            return chosen, pooled, None
        assert self._selectors
        first, scouting = len(F) - len(kinds), self._selectors[1]
        children = Rows(np.empty((len(kinds), 0)), pooled.F[first:], G[first:, :1].copy())
        scouts = self._scouts if len(self._scouts.memory.ideal) else self._blank(F.shape[1])
        kept, self._scouts = scouting.advance(scouts, children, kinds, progress)
        return chosen, pooled, kept

    def _blank(self, n_obj: int, n_var: int = 0) -> Subpopulation:
        blank = Subpopulation.blank(Rows.empty(0, (n_var, n_obj, 1)), self._variant)
        return blank._replace(rows=Rows.empty(0, (0, n_obj, 1)))

    def _forget_among_strangers(self, pop: Any) -> None:
        """Reset what was learned if `pop` has none of the last `opt`, as in a new run."""
        if self.opt is None or set(self.opt).isdisjoint(pop):
            self._members, self._scouts, self._scout_members = self._blank(0), self._blank(0), None

    def _scouts_as_members(self, problem: Any) -> Any:
        if self._scout_members is None or isinstance(self._scout_members, Population):
            return self._scout_members
        return Population.new(X=as_typed(self._scout_members, problem))

    def _scouts_as_rows(self, problem: Any) -> Floats:
        if self._scout_members is None or not len(self._scout_members):
            return np.empty((0, problem.n_var))
        if isinstance(self._scout_members, Population):
            return variables_of(problem, self._scout_members)
        rows: Floats = self._scout_members
        return rows

    def _matings(
        self, problem: Any, algorithm: Any, size: int, n: int, key: int, *, is_marked: bool = True
    ) -> tuple[Ints, Ints]:
        """Choose n pairs of parents. Return rows of (parent, mate, way to breed), and child kinds.

        Indices from `size` on are scouts, which ignore the constraints. Unless each child will be
        labelled with its kind (`is_marked`), a whole generation is bred by members or by scouts.
        """
        members, scouts, n_theirs = self._members, self._scouts, 0
        # A callback may have changed the population.
        mates = members.mates if len(members.mates) == size else np.full(size, NOBODY)
        if len(scouts.mates):
            share, draw = scouts_share(members.tally, progress_of(algorithm)[1]), key % 1000 / 1000
            if self._is_scouts_turn is None and not is_marked:
                self._is_scouts_turn = draw < share
            n_theirs = int(n * share + draw) if is_marked else n * bool(self._is_scouts_turn)
        ours = choose_mates(fertile(mates), n - n_theirs, self._rates(problem, members), key)
        if not n_theirs:
            return ours, ours[:, 2].copy()
        theirs = choose_mates(
            fertile(scouts.mates), n_theirs, self._rates(problem, scouts), key + 1
        )
        theirs[:, :2] += size
        return np.vstack((ours, theirs)), np.concatenate((ours[:, 2], theirs[:, 2] + BY_SCOUTS))

    def _rates(self, problem: Any, group: Subpopulation) -> MatingRates:
        return VARIANTS[self._variant].rates(group.tally, problem.n_obj, on_bits=has_bits(problem))

    def _breed(
        self, problem: Any, X: Floats, size: int, matings: Ints, kinds: Ints | None, key: int
    ) -> Floats:
        """Return a child for each mating among the rows of X: `size` members, then the scouts.

        If `kinds` is given, some children are moved along the population's trend, and change kind.
        """
        variant, box = VARIANTS[self._variant], box_of(problem)
        X = X.clip(box.xl, box.xu)
        children = vary(X, matings, variant.crossover_for(self._members.mates), box, key)
        if kinds is None or not variant.learns_rates:
            return children
        if not self._knows_its_drift:
            self._members = self._with_drift(self._members, X[:size])
            self._scouts, self._knows_its_drift = self._with_drift(self._scouts, X[size:]), True
        n = np.count_nonzero(kinds < BY_SCOUTS)
        kinds[n:] -= BY_SCOUTS
        for k, (group, own) in enumerate(
            ((self._members, slice(n)), (self._scouts, slice(n, None)))
        ):
            drift(
                group.trend,
                self._rates(problem, group).drifted,
                box,
                key + k,
                (children[own], kinds[own]),
            )
        kinds[n:] += BY_SCOUTS
        return children

    def _with_drift(self, group: Subpopulation, X: Floats) -> Subpopulation:
        trend = group.trend if group.trend.size else self._blank(0, X.shape[1]).trend
        return group._replace(trend=update_drift(trend, X) if len(X) else trend)

    def _selector(self, algorithm: Any, n: int, n_obj: int) -> Selector:
        if not self._selectors or (self._selectors[0].n, self._selectors[0].n_obj) != (n, n_obj):
            ref_dirs = None if self._ref_dirs is None else checks.directions(self._ref_dirs, n_obj)
            scouting = Scouting(getattr(algorithm, "pop_size", None) or n, n_obj, self._variant)
            self._selectors = Selector(n, n_obj, self._variant, ref_dirs, self._refill), scouting
        return self._selectors[0]


def box_of(problem: Any) -> Box:
    return checks.box(problem.xl, problem.xu, has_whole_variables(problem))


def draw_key(random_state: np.random.Generator) -> int:
    """Draw the key of a kernel's random stream, so that pymoo's generator decides everything."""
    return int(random_state.integers(2**62))


def leave_out_compiling(algorithm: Any) -> None:
    """Move a run's `start_time` on by the time compiled since the last call, to leave that out."""
    if getattr(algorithm, "start_time", None) is None:
        return
    stopwatch = compile_time()
    reader, before = _compiled.get(algorithm, (None, 0.0))
    _compiled[algorithm] = stopwatch, (seconds := stopwatch.read())
    if reader is stopwatch:
        algorithm.start_time += seconds - before


def progress_of(algorithm: Any) -> tuple[float, int]:
    """Return the share of the budget used, and the generation.

    `termination.perc` will not do: under a tolerance it says how little the front has changed.
    """
    if algorithm is None:
        return 1.0, 1
    # With no budget theta would stay at 0 for good.
    generation = int(algorithm.n_gen or 1)
    return float(min(_share(algorithm.termination) or generation / DEFAULT_N_GEN, 1.0)), generation


def _share(termination: Any) -> float:
    """Return the share used of a pymoo termination's budget, or 0 if it sets no budget."""
    if isinstance(termination, _GOALS):
        return 0.0
    parts = [
        part
        for field in vars(termination).values()
        for part in (field if type(field) in (list, tuple) else [field])
        if isinstance(part, Termination)
    ]
    if not parts:
        return float(termination.perc)
    nearest = min if isinstance(termination, TerminateIfAll) else max
    return nearest(filter(None, map(_share, parts)), default=0.0)
