"""The bookkeeping around a selection. It is compiled because NumPy's calls would cost more."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._basics import bounding_box, box_of, nth_least
from .._runtime import Floats, Ints, helper, linked, parallel_kernel, prefetch, vectorised
from ._frame import LARGEST

_AHEAD = 8  # rows to prefetch


class Pool(NamedTuple):
    """A selection's input: the objectives and violations of the parents, then of their children."""

    F: Floats  # cut to a size that is safe to subtract; all NaN in a row that lacks a value
    violation: Floats  # the total
    n_feasible: int
    n_failed: int  # among the children
    has_constant: bool  # whether an objective is constant over the feasible
    G: tuple[Floats, ...]  # in the parts that it came in, since it is seldom needed


def pool(F: Floats, G: Floats, new_F: Floats, new_G: Floats) -> Pool:
    return Pool._make((*_build_pool(new_F, new_G, F, G), (G, new_G)))


def pool_of(F: Floats, G: Floats) -> Pool:
    """Return a selection's `Pool` of these rows alone, as children with no parents."""
    return pool(F[:0], G[:0], F, G)


@helper
def _all_finite(values: Floats) -> bool:
    finite = True
    for k in range(len(values)):
        finite &= math.isfinite(values[k])
    return finite


@helper
def _violation(g: Floats, has_objectives: bool) -> float:
    """Return a row's total violation: 0 if feasible, and infinity for a failed evaluation.

    A row that violates a constraint needs no objectives: users spare themselves its simulation.
    """
    total = 0.0
    for k in range(len(g)):
        total += min(max(g[k], 0.0), LARGEST)
    return total if _all_finite(g) and (has_objectives or total > 0) else np.inf


@linked
def _build_pool(new_F: Floats, new_G: Floats, F: Floats, G: Floats) -> tuple[Any, ...]:
    n, m = len(F) + len(new_F), F.shape[1]
    safe, violation = np.empty((n, m)), np.empty(n)
    _pool_rows(n, 3 * m, F, G, new_F, new_G, safe, violation)
    n_feasible, n_failed = _count_of(violation, 0.0), _count_of(violation[len(F) :], np.inf)
    return safe, violation, n_feasible, n_failed, _has_constant_column(safe, violation)


@helper
@vectorised
def _count_of(values: Floats, value: float) -> int:
    total = 0
    for i in range(len(values)):
        total += values[i] == value
    return total


@parallel_kernel
def _pool_rows(
    start: int,
    stop: int,
    F: Floats,
    G: Floats,
    new_F: Floats,
    new_G: Floats,
    safe: Floats,
    violation: Floats,
) -> None:
    for i in range(start, stop):
        f, g = (F[i], G[i]) if i < len(F) else (new_F[i - len(F)], new_G[i - len(F)])
        has_objectives = _all_finite(f)
        violation[i] = _violation(g, has_objectives)
        for k in range(len(f)):
            safe[i, k] = min(max(f[k], -LARGEST), LARGEST) if has_objectives else np.nan


@helper
def _has_constant_column(F: Floats, violation: Floats) -> bool:
    """Return whether some objective is constant among the feasible rows."""
    for k in range(F.shape[1]):
        least, most, i = np.inf, -np.inf, 0
        while i < len(F) and least >= most:
            if violation[i] == 0:
                least, most = min(least, F[i, k]), max(most, F[i, k])
            i += 1
        if least == most:
            return True
    return False


Rows = tuple[Floats, Floats, Floats]  # X, F and G


@parallel_kernel
def _gather(
    start: int, stop: int, parents: Rows, children: Rows, survivors: Ints, rows: Rows
) -> None:
    n_parents = len(parents[0])
    for part in range(3):
        old, new, kept = parents[part], children[part], rows[part]
        for i in range(start, stop if kept.shape[1] else start):
            ahead = survivors[min(i + _AHEAD, stop - 1)]
            prefetch(old if ahead < n_parents else new, ahead - n_parents * (ahead >= n_parents))
            row = old[survivors[i]] if survivors[i] < n_parents else new[survivors[i] - n_parents]
            for k in range(len(row)):
                kept[i, k] = row[k]


@linked
def surviving_rows(parents: Rows, children: Rows, survivors: Ints) -> Rows:
    n, (X, F, G) = len(survivors), parents
    rows = np.empty((n, X.shape[1])), np.empty((n, F.shape[1])), np.empty((n, G.shape[1]))
    _gather(n, 2 * (X.shape[1] + F.shape[1]), parents, children, survivors, rows)
    return rows


@linked
def next_population(
    violation: Floats,
    old_X: Floats,
    old_F: Floats,
    old_G: Floats,
    new_X: Floats,
    new_F: Floats,
    new_G: Floats,
    survivors: Ints,
    n_eval: int,
    elapsed: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the survivors' X, F and G, and a record for the history.

    That holds `n_eval`, `elapsed`, the number feasible, the least violation, and the least and the
    greatest of each objective over the feasible.
    """
    n, m = len(survivors), new_F.shape[1]
    X, F, G = surviving_rows((old_X, old_F, old_G), (new_X, new_F, new_G), survivors)

    feasible, n_feasible, least_violation = np.empty(n + 1, np.int64), n, 0.0
    if _count_of(violation, 0.0) < len(violation):
        n_feasible, least_violation = 0, np.inf
        for i, member in enumerate(survivors):
            feasible[n_feasible] = i
            n_feasible += violation[member] == 0
            least_violation = min(least_violation, violation[member])
    box = bounding_box(F) if n_feasible == n else box_of(F, feasible[:n_feasible])
    record = np.empty(4 + 2 * m)
    record[0], record[1], record[2], record[3] = n_eval, elapsed, n_feasible, least_violation
    for k in range(m):
        record[4 + k], record[4 + m + k] = (
            (box[0, k], box[1, k]) if n_feasible else (np.nan, np.nan)
        )
    return X, F, G, record.reshape(1, len(record))


@linked
def relative_violation(G: Floats, violation: Floats) -> Floats:
    """Return each row's total violation, with each constraint divided by its median violation.

    So a constraint's own unit decides nothing, and a penalty value cannot stretch a median.
    Feasible and failed rows keep their `violation`.
    """
    n = len(G)
    totals, excess, missing = np.zeros(n), np.empty(n), np.empty(n + 1, np.int64)
    for k in range(G.shape[1]):
        n_missing = 0
        for i in range(n):
            excess[i], missing[n_missing] = G[i, k], i
            n_missing += (G[i, k] > 0) & (violation[i] > 0) & (violation[i] < np.inf)
        if n_missing:
            median = nth_least(excess, missing[:n_missing], n_missing // 2 + 1)
            for i in missing[:n_missing]:
                totals[i] += min(excess[i] / median, LARGEST)
    for i in range(n):
        totals[i] = totals[i] or violation[i]
    return totals
