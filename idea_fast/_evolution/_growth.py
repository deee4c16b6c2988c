"""How a population grows. A small one converges on far fewer evaluations, and then soon spreads."""

from bisect import bisect, bisect_left
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from idea_kernels import truncate
from idea_kernels._runtime import Floats

from .._analysis import default_size, on_simplex
from ._settings import Settings
from ._state import State


class Stage(NamedTuple):
    fraction: int  # of `pop_size`, as a divisor
    fertility: int  # children a member
    generations: int  # in proportion to the other stages'


# Several children a member share the cost of a selection. No generation has more than `pop_size`.
STAGES = Stage(50, 4, 80), Stage(10, 4, 10), Stage(3, 3, 3), Stage(1, 1, 11)


class Growth:
    """A run's sizes. Without `grow` or `screen` they are all `pop_size`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, n = settings, settings.pop_size
        least = max(default_size(settings.n_obj), 0 if settings.x0 is None else len(settings.x0))
        self._sizes = [min(max(n // stage.fraction, least), n) for stage in STAGES]
        self._grows = settings.grow and self._sizes[0] < n
        # Where each stage ends, as a share of the generations and as one of the evaluations.
        self._in_generations = _shares([stage.generations for stage in STAGES])
        self._in_evaluations = _shares([s.generations * s.fertility / s.fraction for s in STAGES])

    def sizes(self, state: State) -> tuple[int, int]:
        """The members and the children of the next generation."""
        settings, n = self._settings, self._settings.pop_size
        if settings.screen:
            batch = min(max(n // 10, 5), 20)
            return n, batch if state.n_gen else max(self.n_founders(state) - state.n_known, batch)
        if not self._grows:
            return n, n
        n_gen, n_eval, haste = state.n_gen, state.n_eval - state.n_open, state.settling.haste
        by_generations, *by_work = settings.shares_used(n_gen, n_eval, state.elapsed, haste)
        stage = max(
            bisect(self._in_generations, by_generations), bisect(self._in_evaluations, max(by_work))
        )
        reached = bisect_left(
            self._sizes, len(state.population.X)
        )  # a larger budget sets none back
        stage = min(max(stage, reached), len(STAGES) - 1)
        size = self._sizes[stage]
        n_children = min(size * STAGES[stage].fertility, n) if n_gen else size
        is_last = n_gen + 1 == settings.n_gen
        leaves_too_few = settings.max_evals and settings.max_evals - n_eval - n_children < n
        return (n, n) if is_last or leaves_too_few else (size, n_children)

    def n_children_later(self, state: State) -> int:
        """Return the fewest children that any generation after the next will have."""
        return self.sizes(state._replace(n_gen=1) if self._settings.screen else state)[1]

    def n_founders(self, state: State) -> int:
        """The designs that are drawn, given or known before any is bred."""
        settings = self._settings
        if settings.screen:  # enough for a parabola in each variable
            n = max(2 * len(settings.xl) + 2, 40)
            return min(n, max((settings.max_evals or 3 * n) // 3, 6))
        return self.sizes(state)[0]

    def moment(self, shares: tuple[float, float, float]) -> float:
        """The share of the generations gone by, which is what the selection follows."""
        by_generations, by_work = shares[0], max(shares[1:])
        if self._grows:
            by_work = float(
                np.interp(by_work, [0, *self._in_evaluations], [0, *self._in_generations])
            )
        return min(max(by_generations, by_work), 1.0)

    def directions(self, size: int) -> Floats | None:
        """A well-spread share of the user's own, if there are any."""
        directions, n = self._settings.ref_dirs, self._settings.pop_size
        if directions is None or size == n or len(directions) <= size:
            return directions
        return directions[truncate(on_simplex(directions), size, metric="euclidean")]


def _shares(amounts: list[float]) -> list[float]:
    return [total / sum(amounts) for total in accumulate(amounts)]
