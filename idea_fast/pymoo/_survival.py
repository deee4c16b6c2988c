"""The environmental selection, as a pymoo operator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.core.population import Population
from pymoo.core.survival import Survival as PymooSurvival

from idea_kernels import cosine_association, pbi
from idea_kernels._breeding import Crossover, choose_mates, kinds_of
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import (
    Memory,
    Moment,
    in_frame,
    pool_of,
    positive_frame,
)

from .._analysis import best_rows
from .._run import (
    BY_SCOUTS,
    VARIANTS,
    Brood,
    Scouting,
    Scouts,
    Survival,
    flat,
    memory_of_format_1,
    n_by_scouts,
    nested,
)
from .._support import check
from ._budget import progress_of

KIND = "idea_kind"  # of child, in its `data`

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
    _tally: Floats = np.zeros((2, 2))
    _scouts: dict[str, Any] | None = None
    _scout_members: Any = None
    _scouting: Scouting | None = None

    def __init__(
        self, ref_dirs: ArrayLike | None = None, *, variant: str = "paper", refill: bool = True
    ) -> None:
        super().__init__(filter_infeasible=False)  # ours does that, and ranks failures too
        self.ref_dirs = ref_dirs
        self._variant = check.choice("variant", variant, VARIANTS)
        self._refill = check.flag("refill", refill)
        self._memory: dict[str, Floats] | None = None
        self._mates: Ints = np.empty(0, np.int64)
        self.opt: Any = None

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
        return {**vars(self), "_engine": None, "_scouting": None}  # only plain data is stored

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self.__dict__.update(stored)
        if isinstance(stored["_memory"], tuple):
            self._memory = memory_of_format_1(self._variant, *stored["_memory"])._asdict()

    def _do(
        self, problem: Any, pop: Any, *_: Any, n_survive: int, random_state: Any, **context: Any
    ) -> Any:
        algorithm = context.get("algorithm")
        for host, reason in _UNSUITED.items():
            if isinstance(algorithm, host):
                raise TypeError(f"IDEASurvival cannot serve {host.__name__}, whose own {reason}")
        F, G = _values(problem, pop)
        pooled = pool_of(F, G)
        F, violation = pooled.F, pooled.violation

        # An archive brings a generator that no seed decides.
        moment = Moment(*progress_of(algorithm), 0 if algorithm is None else draw_key(random_state))
        engine = self._engine_for(n_survive, F.shape[1])
        chosen, self._mates, memory = engine(pooled, self._memory_for(pop, F.shape[1]), moment)
        self._memory = memory._asdict()
        if engine.variant.learns_to_mate and getattr(algorithm, "_mates_by_neighbour", False):
            self._learn_to_mate(algorithm, pop, chosen, (F, G), moment)

        survivors, F = pop[chosen], F[chosen]
        best = best_rows(F, violation[chosen])
        _annotate(survivors, best, *_niches(F, engine))
        self.opt = survivors[best]
        return survivors

    def _learn_to_mate(
        self, algorithm: Any, pop: Any, chosen: Ints, values: tuple[Floats, Floats], moment: Moment
    ) -> None:
        """From the children, who follow the parents in `pop`, and whom our mating has marked."""
        first = len(algorithm.pop) if algorithm.is_initialized else 0
        children, (F, G) = pop[first:], values
        kinds = np.array([child.data.get(KIND, NOBODY) for child in children], np.int64)
        self._tally = VARIANTS[self._variant].tallied(self._tally, kinds, chosen, first)
        if not (G.shape[1] and VARIANTS[self._variant].has_scouts):
            return
        scouts, members = self._scouts_for(F.shape[1]), self._scout_members
        self._scouting = self._scouting or Scouting(algorithm.pop_size, F.shape[1], self._variant)
        brood = Brood(np.empty((len(children), 0)), kinds)
        scouts, kept = self._scouting(scouts, brood, F[first:], G[first:], moment)
        self._scouts, self._scout_members = flat(scouts), Population.merge(members, children)[kept]

    def _scouts_for(self, n_obj: int) -> Scouts:
        blank = Scouts.blank(0, n_obj, 1, self._variant)
        return blank if self._scouts is None else nested(blank, self._scouts)

    def _parents(self, pop: Any, n: int, progress: float, key: int) -> tuple[Any, Ints, Ints]:
        """Members, the scouts among them; n pairs of those; and the kinds of their children."""
        variant, mates = VARIANTS[self._variant], np.array(self._mates, np.int64)
        if len(mates) != len(pop):  # a callback has changed it
            mates = np.full(len(pop), NOBODY)
        scouts = self._scouts_for(len(pop[0].F))
        n_theirs = n_by_scouts(scouts, n, progress)
        pairs = choose_mates(mates, n - n_theirs, variant.neighbour_rate(self._tally), key)
        if not n_theirs:
            return pop, pairs, kinds_of(pairs, mates)
        colony = scouts.colony
        theirs = choose_mates(colony.mates, n_theirs, variant.neighbour_rate(colony.tally), key + 1)
        kinds = kinds_of(pairs, mates), kinds_of(theirs, colony.mates) + BY_SCOUTS
        members = Population.merge(pop, self._scout_members)
        return members, np.vstack((pairs, theirs + len(pop))), np.concatenate(kinds)

    @property
    def _crossover(self) -> Crossover:
        return VARIANTS[self._variant].crossover

    def _memory_for(self, pop: Any, n_obj: int) -> Memory:
        """Blank among strangers: in another run, or once a dynamic problem has changed."""
        if self._memory is None or set(self.opt).isdisjoint(pop):
            self._tally, self._scouts, self._scout_members = np.zeros((2, 2)), None, None
            return VARIANTS[self._variant].memory.blank(n_obj)
        return VARIANTS[self._variant].memory._make(map(np.array, self._memory.values()))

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


def _values(problem: Any, pop: Any) -> tuple[Floats, Floats]:
    """F, and the violation as G. Members say what they have: an archive's problem is a blank."""
    first = pop[0]
    n_obj = check.count("n_obj, for IDEASurvival,", np.size(first.F), least=2)
    F = check.shaped("F", [member.F for member in pop], (len(pop), check.objective_count(n_obj)))
    if not (problem and problem.has_constraints()) and not _has_g_or_h(first):
        return F, np.empty((len(pop), 0))
    return F, np.array([member.CV - member.config.get("cv_eps", 0.0) for member in pop], float)


def _has_g_or_h(member: Any) -> bool:
    return any(values is not None and len(values) for values in (member.G, member.H))


def _niches(F: Floats, engine: Survival) -> tuple[Ints, Floats]:
    """Each row's nearest direction and its distance from it, with every range scaled to 1."""
    niche, distance = np.full(len(F), NOBODY), np.full(len(F), np.inf)
    if len(rows := np.flatnonzero(np.isfinite(F[:, 0]))):
        frame, rays = positive_frame(F[rows], F[rows[0]]), engine.rays()
        Z = in_frame(F[rows], frame._replace(unit=1e6 * frame.offset))
        niche[rows] = owner = cosine_association(Z, rays.units)
        distance[rows] = pbi(Z, rays.units, owner, theta=1) - pbi(Z, rays.units, owner, theta=0)
    return niche, distance


def _annotate(survivors: Any, best: Ints, niches: Ints, distances: Floats) -> None:
    """What the tournaments of NSGA-II, SPEA2 and U-NSGA-III ask of a member."""
    ranks = np.ones(len(survivors), np.int64)
    ranks[best] = 0
    for member, rank, niche, distance in zip(
        survivors, ranks.tolist(), niches.tolist(), distances.tolist(), strict=True
    ):
        member.data.update(
            rank=rank, crowding=0.0, SPEA_F=float(rank), niche=niche, dist_to_niche=distance
        )
