"""What paces a run: its clock, the growth of its population, and the test of convergence."""

from bisect import bisect, bisect_left
from functools import lru_cache
from itertools import accumulate
from time import perf_counter
from typing import NamedTuple

import numpy as np

from idea_kernels import truncate
from idea_kernels._runtime import Floats, Stopwatch, compile_time

from .lattice import default_size, lattice, on_simplex
from .settings import Settings
from .space import Schema
from .state import N_STALLS, Convergence, State

WINDOW = 20  # generations between two looks at the front

_ANSWERED = 0.25  # the least share of a window's evaluations on which to judge
_TARGETS, _MOST_MEMBERS = 200, 2000
_RANGE = 0.95  # This quantile stands for an objective's worst, so that no outlier does.

_targets = lru_cache(maxsize=4)(lattice)


class Clock:
    """A run's seconds. It starts when first read, and stands still while its thread compiles."""

    def __init__(self, elapsed: float) -> None:
        self._elapsed = elapsed
        self._last: tuple[float, Stopwatch, float] | None = None

    def start(self) -> None:
        if self._last is None:
            self.read()

    def catch_up(self, elapsed: float) -> None:
        self._elapsed = max(self._elapsed, elapsed)

    def read(self) -> float:
        now, stopwatch = perf_counter(), compile_time()
        compiled = stopwatch.read()
        if self._last is not None:
            then, reader, before = self._last
            compiling = (compiled if reader is stopwatch else reader.read()) - before
            self._elapsed += now - then - compiling if now - then > compiling else 0.0
        self._last = now, stopwatch, compiled
        return self._elapsed


class Stage(NamedTuple):
    fraction: int  # of `pop_size`, as a divisor
    fertility: int  # children a member
    generations: int  # in proportion to the other stages'


# Several children a member share the cost of a selection. No generation has more than `pop_size`.
STAGES = Stage(50, 4, 80), Stage(10, 4, 10), Stage(3, 3, 3), Stage(1, 1, 11)


def _shares(amounts: list[float]) -> list[float]:
    return [total / sum(amounts) for total in accumulate(amounts)]


# Where each stage ends, as a share of the generations and as one of the evaluations.
_IN_GENERATIONS = _shares([stage.generations for stage in STAGES])
_IN_EVALUATIONS = _shares([s.generations * s.fertility / s.fraction for s in STAGES])


class Growth:
    """The schedule of population and offspring sizes: all `pop_size` without `grow` or `screen`.

    A small population converges on far fewer evaluations, and then soon spreads.
    """

    def __init__(self, schema: Schema, settings: Settings) -> None:
        self._settings, (self._n_var, n_obj, _), n = settings, schema.widths, settings.pop_size
        least = max(default_size(n_obj), 0 if settings.x0 is None else len(settings.x0))
        self._sizes = [min(max(n // stage.fraction, least), n) for stage in STAGES]
        self.grows = settings.grow and self._sizes[0] < n

    def sizes(self, state: State) -> tuple[int, int]:
        """Return the numbers of members and of children in the next generation."""
        settings, n = self._settings, self._settings.pop_size
        if settings.screen:
            batch = min(max(n // 10, 5), 20)
            return n, batch if state.n_gen else max(self.n_founders(state) - state.n_known, batch)
        if not self.grows:
            return n, n
        n_gen, n_eval = state.n_gen, state.n_eval - state.n_open
        by_generations, *by_work = settings.shares_used(n_gen, n_eval, *state.spent[2:])
        stage = max(bisect(_IN_GENERATIONS, by_generations), bisect(_IN_EVALUATIONS, max(by_work)))
        # A larger budget sets no stage back.
        stage = min(
            max(stage, bisect_left(self._sizes, len(state.population.mates))), len(STAGES) - 1
        )
        size = self._sizes[stage]
        n_children = min(size * STAGES[stage].fertility, n) if n_gen else size
        leaves_too_few = settings.max_evals and settings.max_evals - n_eval - n_children < n
        return (n, n) if n_gen + 1 == settings.n_gen or leaves_too_few else (size, n_children)

    def n_children_later(self, state: State) -> int:
        """Return the fewest children that any generation after the next will have."""
        return self.sizes(state._replace(n_gen=1) if self._settings.screen else state)[1]

    def n_founders(self, state: State) -> int:
        """Return how many designs are drawn, given or known before any is bred."""
        if not self._settings.screen:
            return self.sizes(state)[0]
        n = max(2 * self._n_var + 2, 40)  # These fix a parabola in each variable.
        return min(n, max((self._settings.max_evals or 3 * n) // 3, 6))

    def share_of_generations(self, shares: tuple[float, float, float]) -> float:
        """Return the share of the run's generations gone by, from the share used of each budget."""
        by_generations, by_work = shares[0], max(shares[1:])
        by_work = float(np.interp(by_work, [0, *_IN_EVALUATIONS], [0, *_IN_GENERATIONS]))
        return min(max(by_generations, by_work), 1.0)

    def directions(self, size: int) -> Floats | None:
        """Return up to `size` well-spread reference directions of the user's, or None if none."""
        directions = self._settings.ref_dirs
        if directions is None or size == self._settings.pop_size or len(directions) <= size:
            return directions
        return directions[truncate(on_simplex(directions), size, metric="euclidean")]


def judge_convergence(
    old: Convergence, F: Floats, tol: float, n_answered: int, n_children: int
) -> Convergence:
    """Count a stall if the feasible members F have improved by less than `tol` since the last look.

    A population never stands still, so the measure is a ratchet: the best point yet towards each
    of a fixed set of targets. The front has improved by the mean distance that those have gained.
    """
    if not len(F) or n_answered - old.n_answered < _ANSWERED * WINDOW * n_children:
        return old
    n_old, F = len(old.champions), F[:: len(F) // _MOST_MEMBERS + 1]
    points = np.vstack((old.champions, F))
    ideal = points.min(axis=0)
    ranges = np.quantile(F, _RANGE, axis=0) - ideal
    ranges = np.where(ranges > 0, ranges, points.max(axis=0) - ideal)
    with np.errstate(over="ignore"):
        Z = (points - ideal) / np.where(ranges > 0, ranges, 1.0)

    targets = _targets(F.shape[1], _TARGETS)
    distances = np.full((len(points), len(targets)), -np.inf)  # the additive epsilon
    for z, aims in zip(Z.T, targets.T, strict=True):
        np.maximum(distances, z[:, None] - aims, out=distances)
    gain = distances[:n_old].min(axis=0, initial=np.inf) - distances.min(axis=0)
    n_stalls = min(old.n_stalls + bool(gain.mean() < tol), N_STALLS)
    # Former ones stay too, or each swing of the ranges would win back what the last had lost.
    best = np.unique(distances.argmin(axis=0))
    rows = np.append(best, np.setdiff1d(np.arange(n_old), best))
    return Convergence(points[rows[:_MOST_MEMBERS]], n_stalls, n_answered)
