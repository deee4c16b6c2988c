"""Children that a short evolution on the model has found, as far as the model is trusted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import Box, Crossover, MatingRates, breed
from idea_kernels._metrics import distances
from idea_kernels._runtime import NOBODY, Floats, Ints
from idea_kernels._selection import Outcome, Pool, pool_of

from ._forecast import Forecast

MOST_VARIABLES = 100  # beyond which the rows that are kept cannot even fix a parabola in each
MOST_MEMBERS, _RECENT = 300, 200  # rows that are learned from, which bounds the cost

_ELITE = 10  # members whose children go unscreened
_ROUNDS, _MEMBERS, _CHILDREN = 10, 40, 100  # of the evolution on the model
_ODDS = MatingRates(moved=0.4)
_DOUBTS, _TRUSTS = (0.5, 1.0), (0.8, 0.4)  # and so the share of a batch that the model chooses
_SAME = 1e-4  # a distance within which a design has nothing new to tell
_RANGE = 0.9  # the quantile that stands for an objective's worst

_ALONE = RLock()


class Evaluated(NamedTuple):
    X: Floats
    F: Floats  # as minimised
    G: Floats  # the constraints' own values

    def followed_by(self, other: tuple[Floats, Floats, Floats]) -> "Evaluated":
        return Evaluated(*map(np.vstack, zip(self, other, strict=True)))

    def of(self, rows: Any) -> "Evaluated":
        return Evaluated(self.X[rows], self.F[rows], self.G[rows])

    def latest(self) -> "Evaluated":
        return self.of(slice(-_RECENT, None))

    def thinned(self) -> "Evaluated":
        n = len(self.X)
        return self.of(np.linspace(0, n - 1, min(n, MOST_MEMBERS)).astype(np.int64))


class Screen(NamedTuple):
    box: Box
    crossover: Crossover
    violations: Callable[[Floats], Floats]
    select: Callable[[Pool, int], Outcome]

    def __call__(self, known: Evaluated, out: Floats, n: int, key: int) -> Floats:
        """n children. The `known` designs are distinct, and those that are `out` have no values."""
        rng = np.random.default_rng(key)
        elite, mates = self._best(known, _ELITE)
        children = rng.permutation(self._bred(elite.X, mates, max(n, _ELITE), rng))[:n]
        with _one_thread():
            forecast = Forecast(self.box, *known)
            n_screened = int(n * np.interp(forecast.doubt, _DOUBTS, _TRUSTS) + rng.random())
            if n_screened and forecast.doubt < np.inf:
                candidates, front = self._evolved(known, forecast, rng)
                chosen = self._chosen(candidates, front, known, out, forecast, n_screened)
                children[: len(chosen)] = chosen
        return children

    def _evolved(
        self, known: Evaluated, forecast: Forecast, rng: np.random.Generator
    ) -> tuple[Evaluated, Evaluated]:
        """Every child that survived a round, and the last members, with their predicted values."""
        (members, mates), candidates = self._best(known, _MEMBERS), known.of(slice(0))
        for _ in range(_ROUNDS):
            X = self._bred(members.X, mates, _CHILDREN, rng)
            both = members.followed_by((X, *forecast(X)))
            survivors, mates, _memory = self.select(self._pool(both), _MEMBERS)
            candidates = candidates.followed_by(both.of(survivors[survivors >= len(members.X)]))
            members = both.of(survivors)
        return candidates, members

    def _chosen(
        self,
        candidates: Evaluated,
        front: Evaluated,
        known: Evaluated,
        out: Floats,
        forecast: Forecast,
        n: int,
    ) -> Floats:
        """Up to n that promise most beside what is known, and beside what is expected."""
        taken = np.hstack((forecast.evaluated, forecast.cube(out).T.copy()))
        gaps = distances(forecast.cube(candidates.X), taken, False)
        candidates = candidates.of(gaps.min(axis=1) > _SAME)
        held = self._feasible(known.followed_by((out, *forecast(out))))
        violation = self._pool(candidates).violation
        if not (violation == 0).any():
            return candidates.X[np.argsort(violation, kind="stable")[: 0 if len(held) else n]]
        X, F, _ = candidates.of(violation == 0)
        ends = self._feasible(front)
        ends = ends if len(ends) else F
        ranges = np.quantile(ends, _RANGE, axis=0) - ends.min(axis=0)
        ranges = np.where(ranges > 0, ranges, np.ptp(np.vstack((held, F)), axis=0) + 1e-300)
        with np.errstate(over="ignore", invalid="ignore"):
            return X[most_promising(F / ranges, held / ranges, n)]

    def _bred(self, X: Floats, mates: Ints, n: int, rng: np.random.Generator) -> Floats:
        mates = mates[mates >= NOBODY]  # The members that do not breed come last.
        brood = np.empty((n, X.shape[1])), np.empty(n, np.int64)
        breed(
            X[: len(mates)], mates, _ODDS, self.crossover, self.box, int(rng.integers(2**62)), brood
        )
        return brood[0]

    def _pool(self, rows: Evaluated) -> Pool:
        return pool_of(rows.F, self.violations(rows.G))

    def _feasible(self, rows: Evaluated) -> Floats:
        F, violation, *_ = self._pool(rows)
        return np.asarray(F[violation == 0])

    def _best(self, rows: Evaluated, n: int) -> tuple[Evaluated, Ints]:
        survivors, mates, _ = self.select(self._pool(rows), n)
        return rows.of(survivors), mates


def most_promising(F: Floats, held: Floats, n: int) -> Ints:
    """Up to n rows of F. Each in turn most lowers the IGD+ of the `held`, with F as the front."""
    offered, chosen = _shortfalls(F, F), list[int]()
    lack = _shortfalls(held, F).min(axis=0) if len(held) else offered.max(axis=0) + 1
    while len(chosen) < n and (gains := np.fmax(lack - offered, 0).sum(axis=1)).max() > 0:
        chosen.append(int(gains.argmax()))
        lack = np.fmin(lack, offered[chosen[-1]])
    return np.array(chosen, np.int64)


def _shortfalls(F: Floats, targets: Floats) -> Floats:
    """By how far each row of F is worse than each target."""
    squares = np.zeros((len(F), len(targets)))
    for values, aims in zip(F.T, targets.T, strict=True):
        squares += np.maximum(values[:, None] - aims, 0) ** 2
    return np.sqrt(squares)


@contextmanager
def _one_thread() -> Iterator[None]:
    """LAPACK's last bits depend on its threads, which at these sizes gain nothing."""
    with _ALONE, _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
