"""Screening: a short evolution on a surrogate chooses children, as far as that is trusted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from idea_kernels._breeding import Box, Crossover, MatingRates, breed
from idea_kernels._metrics import distances
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import Pool, pool_of

from .rows import Rows
from .selection import Selector, fertile
from .surrogate import Surrogate

MOST_VARIABLES = 100  # beyond which the rows that are kept cannot even fix a parabola in each
MOST_MEMBERS, RECENT = 300, 200  # rows that are learned from, which bounds the cost

_ELITE = 10  # members whose children go unscreened
_ROUNDS, _MEMBERS, _CHILDREN = 10, 40, 100  # of the evolution on the model
_RATES = MatingRates(moved=0.4)
_DOUBTS, _TRUSTS = (0.5, 1.0), (0.8, 0.4)  # and so the share of a batch that the model chooses
_SAME = 1e-4  # a distance within which a design has nothing new to tell
_RANGE = 0.9  # the quantile that stands for an objective's worst

_ALONE = RLock()


class Screen(NamedTuple):
    box: Box
    crossover: Crossover
    violations: Callable[[Floats], Floats]
    selector: Callable[[int], Selector]

    def learned_from(self, members: Rows, recent: Rows) -> Rows:
        """Return the rows to which the surrogate is fitted."""
        n = len(members.X)
        places = np.linspace(0, n - 1, min(n, MOST_MEMBERS)).astype(np.int64)
        return Rows(*members[:3]).take(places).join(recent)

    def choose(self, known: Rows, out: Floats, n: int, key: int) -> Floats:
        """Breed n children, some of them chosen by a surrogate that is fitted to `known`.

        The `known` designs must be distinct. `out` holds the pending designs, which have no values.
        """
        rng = np.random.default_rng(key)
        elite, mates = self._best(known, _ELITE)
        children = rng.permutation(self._breed(elite.X, mates, max(n, _ELITE), rng))[:n]
        with _one_thread():
            surrogate = Surrogate(self.box, *known[:3])
            n_screened = int(n * np.interp(surrogate.doubt, _DOUBTS, _TRUSTS) + rng.random())
            if n_screened and surrogate.doubt < np.inf:
                candidates, front = self._evolve(known, surrogate, rng)
                chosen = self._pick(candidates, front, known, out, surrogate, n_screened)
                children[: len(chosen)] = chosen
        return children

    def _evolve(
        self, known: Rows, surrogate: Surrogate, rng: np.random.Generator
    ) -> tuple[Rows, Rows]:
        """Evolve on the surrogate. Return every child that survived, and the last members."""
        (members, mates), candidates = self._best(known, _MEMBERS), known.take(slice(0))
        for _ in range(_ROUNDS):
            X = self._breed(members.X, mates, _CHILDREN, rng)
            both = members.join(Rows(X, *surrogate(X)))
            survivors, mates, _memory = self.selector(_MEMBERS).select_once(self._pool(both))
            candidates = candidates.join(both.take(survivors[survivors >= len(members.X)]))
            members = both.take(survivors)
        return candidates, members

    def _pick(
        self,
        candidates: Rows,
        front: Rows,
        known: Rows,
        out: Floats,
        surrogate: Surrogate,
        n: int,
    ) -> Floats:
        """Return up to n candidates predicted to add most to the known and the pending designs."""
        taken = np.hstack((surrogate.evaluated, surrogate.cube(out).T.copy()))
        gaps = distances(surrogate.cube(candidates.X), taken, False)
        candidates = candidates.take(gaps.min(axis=1) > _SAME)
        held = self._feasible(known.join(Rows(out, *surrogate(out))))
        violation = self._pool(candidates).violation
        if not (violation == 0).any():
            return candidates.X[np.argsort(violation, kind="stable")[: 0 if len(held) else n]]
        X, F, *_ = candidates.take(violation == 0)
        ends = self._feasible(front)
        ends = ends if len(ends) else F
        ranges = np.quantile(ends, _RANGE, axis=0) - ends.min(axis=0)
        ranges = np.where(ranges > 0, ranges, np.ptp(np.vstack((held, F)), axis=0) + 1e-300)
        with np.errstate(over="ignore", invalid="ignore"):
            return X[most_promising(F / ranges, held / ranges, n)]

    def _breed(self, X: Floats, mates: Ints, n: int, rng: np.random.Generator) -> Floats:
        mates = fertile(mates)
        offspring = np.empty((n, X.shape[1])), np.empty(n, np.int64)
        breed(
            X[: len(mates)],
            mates,
            _RATES,
            self.crossover,
            self.box,
            int(rng.integers(2**62)),
            offspring,
        )
        return offspring[0]

    def _pool(self, rows: Rows) -> Pool:
        return pool_of(rows.F, self.violations(rows.G))

    def _feasible(self, rows: Rows) -> Floats:
        F, violation, *_ = self._pool(rows)
        return np.asarray(F[violation == 0])

    def _best(self, rows: Rows, n: int) -> tuple[Rows, Ints]:
        survivors, mates, _ = self.selector(n).select_once(self._pool(rows))
        return rows.take(survivors), mates


def most_promising(F: Floats, held: Floats, n: int) -> Ints:
    """Return up to n indices of F, each the row that most lowers the IGD+ of `held` against F."""
    offered, chosen = _shortfalls(F, F), list[int]()
    lack = _shortfalls(held, F).min(axis=0) if len(held) else offered.max(axis=0) + 1
    while len(chosen) < n and (gains := np.fmax(lack - offered, 0).sum(axis=1)).max() > 0:
        chosen.append(int(gains.argmax()))
        lack = np.fmin(lack, offered[chosen[-1]])
    return np.array(chosen, np.int64)


def _shortfalls(F: Floats, targets: Floats) -> Floats:
    """Return the IGD+ distance of each row of F to each target: only worse objectives count."""
    squares = np.zeros((len(F), len(targets)))
    for values, aims in zip(F.T, targets.T, strict=True):
        squares += np.maximum(values[:, None] - aims, 0) ** 2
    return np.sqrt(squares)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep LAPACK to one thread, since more would change its last bits and gain nothing here."""
    with _ALONE, _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
