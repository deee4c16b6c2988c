"""The environmental selection, as a pymoo operator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.core.population import Population
from pymoo.core.survival import Survival as PymooSurvival

from idea_kernels._breeding import Box, MatingRates, choose_mates, drift, update_drift, vary
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import (
    Pool,
    Progress,
)

from .._analysis import best_rows
from .._evolution import (
    BY_SCOUTS,
    VARIANTS,
    Brood,
    Colony,
    Scouting,
    Survival,
    blank_course,
    blank_tally,
    fertile,
    scouts_share,
)
from .._run import colony_of_format_4, flat, memory_of_format_1, nested, with_every_kind
from .._support import check
from ._budget import leave_out_compiling, progress_of
from ._members import (
    KIND,
    MadeOnDemand,
    annotate,
    has_bits,
    pool_of_members,
    typed,
    values_of,
    variables_of,
)

_UNMARKED_BY_SCOUTS = 2 * BY_SCOUTS  # a child of theirs, of no kind that they count
_UNSUITED = {
    CTAEA: "keeps two populations",
    BRKGA: "marks an elite",
    NicheGA: "clears niches of one objective",
}


class IDEASurvival(PymooSurvival):
    """IDEA's selection, for the `survival=` of pymoo's genetic algorithms, or for an archive.

    It remembers the ideal point and what it has learned, for as long as it is given some of its
    last survivors again. Afterwards `opt` holds the non-dominated among the least violating ones.
    """

    # Plain data, and the defaults for a pickle of format 1, which has none of it.
    _tally: Floats = blank_tally()
    _scouts: dict[str, Any] | None = None
    _scout_members: Any = None  # a population, or only its X
    _scouting: Scouting | None = None
    _courses: tuple[Floats, ...] = ()  # of the members and the scouts, when they last bred
    _is_steered = False  # whether that was since the last selection
    _is_scouts_turn: bool | None = None  # with operators that do not say whose child is whose

    opt = MadeOnDemand()

    def __init__(
        self, ref_dirs: ArrayLike | None = None, *, variant: str = "paper", refill: bool = True
    ) -> None:
        super().__init__(filter_infeasible=False)  # ours does that, and ranks failures too
        self.ref_dirs = ref_dirs
        self._variant = check.choice("variant", variant, VARIANTS)
        self._refill = check.flag("refill", refill)
        self._memory: dict[str, Floats] | None = None
        self._mates: Ints = np.empty(0, np.int64)
        self.opt = None

    @property
    def ref_dirs(self) -> Any:
        return self._ref_dirs

    @ref_dirs.setter
    def ref_dirs(self, ref_dirs: ArrayLike | None) -> None:
        self._ref_dirs = None if ref_dirs is None else check.directions(ref_dirs)
        self._engine: Survival | None = None

    def adapt(self) -> None:
        """RVEA asks for its directions to be scaled anew. Ours are, in every generation."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "opt": self.opt, "_engine": None, "_scouting": None}  # plain data

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self.__dict__.update(stored)
        if isinstance(stored["_memory"], tuple):
            self._memory = memory_of_format_1(self._variant, *stored["_memory"])._asdict()
        self._tally = with_every_kind(self._tally)
        if self._scouts:
            self._scouts = colony_of_format_4(self._scouts, 0)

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
        if getattr(algorithm, "_mates_by_neighbour", False):  # the children follow the parents
            first = len(algorithm.pop) if algorithm.is_initialized else 0
            unmarked = _UNMARKED_BY_SCOUTS if self._is_scouts_turn else NOBODY
            kinds = np.array([child.data.get(KIND, unmarked) for child in pop[first:]], np.int64)
        self._forget_among_strangers(pop)
        chosen, pooled, scouts = self._select(algorithm, F, G, n_survive, kinds, random_state)
        if scouts is not None:
            self._scout_members = Population.merge(self._scouts_as_members(problem), pop[first:])[
                scouts
            ]

        survivors, F = pop[chosen], pooled.F[chosen]
        best = best_rows(F, pooled.violation[chosen])
        annotate(survivors, F, best, self._engine_for(n_survive, F.shape[1]))
        self.opt = survivors[best]
        leave_out_compiling(algorithm)
        return survivors

    def _select(
        self, algorithm: Any, F: Floats, G: Floats, n: int, kinds: Ints | None, random_state: Any
    ) -> tuple[Ints, Pool, Ints | None]:
        """The survivors, the values by which they were chosen, and any new scouts.

        `kinds` are those of the children, who come last, if our own mating bred them.
        """
        # An archive brings a generator that no seed decides.
        moment = Progress(
            *progress_of(algorithm), 0 if algorithm is None else draw_key(random_state)
        )
        pooled, engine = pool_of_members(F, G), self._engine_for(n, F.shape[1])
        variant, n_obj = engine.variant, F.shape[1]
        memory = variant.memory.blank(n_obj)
        if self._memory is not None:
            memory = variant.memory._make(map(np.array, self._memory.values()))
        chosen, self._mates, memory = engine(pooled, memory, moment)
        self._memory, self._is_steered, self._is_scouts_turn = memory._asdict(), False, None
        if kinds is None:
            return chosen, pooled, None

        first = len(F) - len(kinds)
        self._tally = variant.update_tally(self._tally, kinds, chosen, first)
        if not (G.shape[1] and variant.has_scouts):
            return chosen, pooled, None
        self._scouting = self._scouting or Scouting(algorithm.pop_size, n_obj, self._variant)
        brood = Brood(np.empty((len(kinds), 0)), kinds)
        scouts, kept = self._scouting(
            self._scouts_for(n_obj), brood, pooled.F[first:], G[first:, :1].copy(), moment
        )
        self._scouts = flat(scouts)
        return chosen, pooled, kept

    def _forget_among_strangers(self, pop: Any) -> None:
        """In another run, or once a dynamic problem has changed."""
        if self._memory is None or set(self.opt).isdisjoint(pop):
            self._memory = self._scouts = self._scout_members = None
            self._tally, self._courses = blank_tally(), ()

    def _scouts_as_members(self, problem: Any) -> Any:
        if self._scout_members is None or isinstance(self._scout_members, Population):
            return self._scout_members
        return Population.new(X=typed(self._scout_members, problem))

    def _scouts_as_rows(self, problem: Any) -> Floats:
        if self._scout_members is None or not len(self._scout_members):
            return np.empty((0, problem.n_var))
        if isinstance(self._scout_members, Population):
            return variables_of(problem, self._scout_members)
        rows: Floats = self._scout_members
        return rows

    def _scouts_for(self, n_obj: int) -> Colony:
        blank = Colony.blank(0, n_obj, 1, self._variant)
        return blank if self._scouts is None else nested(blank, self._scouts)

    def _matings(
        self, problem: Any, algorithm: Any, size: int, n: int, key: int, *, is_marked: bool = True
    ) -> tuple[Ints, Ints]:
        """n matings of the members, and after them the scouts; and the kinds of their children.

        Unless the children will be marked with those, a whole generation is of one or the other.
        """
        mates = np.array(self._mates, np.int64)
        if len(mates) != size:  # a callback has changed the population
            mates = np.full(size, NOBODY)
        n_theirs = 0
        if self._scouts is not None and len((scouts := self._scouts_for(problem.n_obj)).F):
            share, draw = scouts_share(self._tally, progress_of(algorithm)[1]), key % 1000 / 1000
            if self._is_scouts_turn is None and not is_marked:
                self._is_scouts_turn = draw < share
            n_theirs = int(n * share + draw) if is_marked else n * bool(self._is_scouts_turn)
        ours = choose_mates(fertile(mates), n - n_theirs, self._odds(problem, self._tally), key)
        if not n_theirs:
            return ours, ours[:, 2].copy()
        odds = self._odds(problem, scouts.tally)
        theirs = choose_mates(fertile(scouts.mates), n_theirs, odds, key + 1)
        theirs[:, :2] += size
        return np.vstack((ours, theirs)), np.concatenate((ours[:, 2], theirs[:, 2] + BY_SCOUTS))

    def _odds(self, problem: Any, tally: Floats) -> MatingRates:
        return VARIANTS[self._variant].odds(tally, problem.n_obj, on_bits=has_bits(problem))

    def _vary(self, X: Floats, matings: Ints, box: Box, key: int) -> Floats:
        return vary(X, matings, VARIANTS[self._variant].crossing(self._mates), box, key)

    def _drift(self, problem: Any, X: Floats, size: int, brood: Brood, box: Box, key: int) -> None:
        """Move some of the children of X: of `size` members, and after them the scouts."""
        if not VARIANTS[self._variant].learns_odds:
            return
        if not self._is_steered:
            old = self._courses or [blank_course(X.shape[1])] * 2
            courses = zip(old, (X[:size], X[size:]), strict=True)
            self._courses = tuple(
                update_drift(c.copy(), rows) if len(rows) else c for c, rows in courses
            )
            self._is_steered = True
        n, (own, theirs) = np.count_nonzero(brood.kinds < BY_SCOUTS), self._courses
        share = self._odds(problem, self._tally).drifted
        drift(own, share, box, key, (brood.X[:n], brood.kinds[:n]))
        if len(kinds := brood.kinds[n:] - BY_SCOUTS):
            share = self._odds(problem, self._scouts_for(problem.n_obj).tally).drifted
            drift(theirs, share, box, key + 1, (brood.X[n:], kinds))
            brood.kinds[n:] = kinds + BY_SCOUTS

    def _engine_for(self, n: int, n_obj: int) -> Survival:
        if self._engine is None or (self._engine.n, self._engine.n_obj) != (n, n_obj):
            ref_dirs = None if self._ref_dirs is None else check.directions(self._ref_dirs, n_obj)
            self._scouting = None
            self._engine = Survival(
                n, n_obj, variant=self._variant, refill=self._refill, ref_dirs=ref_dirs
            )
        return self._engine


def draw_key(random_state: np.random.Generator) -> int:
    """The key of one of the kernels' random streams. So pymoo's generator decides everything."""
    return int(random_state.integers(2**62))
