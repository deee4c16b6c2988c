"""The bookkeeping around a selection. It is compiled because NumPy's calls would cost more."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._runtime import Floats, Ints, helper, kernel
from ._frame import LARGEST


class Pool(NamedTuple):
    """The parents, then their children."""

    F: Floats  # cut to a size that is safe to subtract; all NaN in a row that lacks a value
    violation: Floats  # the total
    n_feasible: int
    n_failed: int  # of the children
    has_constant: bool  # whether an objective is constant over the feasible


def pool(F: Floats, G: Floats, new_F: Floats, new_G: Floats) -> Pool:
    return Pool._make(_pooled(F, G, new_F, new_G))  # quicker than a kernel can name it


def pool_of(F: Floats, G: Floats) -> Pool:
    """Rows that have no parents."""
    return pool(F[:0], G[:0], F, G)


@helper
def _all_finite(values: Floats) -> bool:
    finite = True
    for k in range(len(values)):
        finite &= math.isfinite(values[k])
    return finite


@helper
def _violation(g: Floats, has_objectives: bool) -> float:
    """The total: 0 if feasible, and infinity for a failed evaluation.

    A row that violates a constraint needs no objectives: users spare themselves its simulation.
    """
    total = 0.0
    for k in range(len(g)):
        total += min(max(g[k], 0.0), LARGEST)
    return total if _all_finite(g) and (has_objectives or total > 0) else np.inf


@kernel
def _pooled(F: Floats, G: Floats, new_F: Floats, new_G: Floats) -> tuple[Any, ...]:
    n, m = len(F) + len(new_F), F.shape[1]
    safe, violation = np.empty((n, m)), np.empty(n)
    n_feasible = n_failed = 0
    for i in range(n):
        f, g = (F[i], G[i]) if i < len(F) else (new_F[i - len(F)], new_G[i - len(F)])
        has_objectives = _all_finite(f)
        violation[i] = _violation(g, has_objectives)
        n_feasible += violation[i] == 0
        n_failed += i >= len(F) and violation[i] == np.inf
        for k in range(m):
            safe[i, k] = min(max(f[k], -LARGEST), LARGEST) if has_objectives else np.nan
    return safe, violation, n_feasible, n_failed, _has_constant_column(safe, violation)


@helper
def _has_constant_column(F: Floats, violation: Floats) -> bool:
    """Among the feasible rows."""
    for k in range(F.shape[1]):
        least, most, i = np.inf, -np.inf, 0
        while i < len(F) and least >= most:
            if violation[i] == 0:
                least, most = min(least, F[i, k]), max(most, F[i, k])
            i += 1
        if least == most:
            return True
    return False


@helper
def _gather(parents: Floats, children: Floats, survivors: Ints, rows: Floats) -> None:
    for i in range(len(survivors)):
        member = survivors[i]
        row = parents[member] if member < len(parents) else children[member - len(parents)]
        for k in range(len(row)):
            rows[i, k] = row[k]


@kernel
def next_population(
    parents: tuple[Floats, Floats, Floats],
    children: tuple[Floats, Floats, Floats],
    survivors: Ints,
    violation: Floats,
    n_eval: int,
    elapsed: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The survivors' X, F and G, and a record for the history.

    That holds `n_eval`, `elapsed`, the number feasible, the least violation, and the least and the
    greatest of each objective over the feasible.
    """
    n, m = len(survivors), parents[1].shape[1]
    X, F, G = (
        np.empty((n, parents[0].shape[1])),
        np.empty((n, m)),
        np.empty((n, parents[2].shape[1])),
    )
    for part, rows in enumerate((X, F, G)):
        _gather(parents[part], children[part], survivors, rows)

    record = np.empty(4 + 2 * m)
    n_feasible, least_violation = 0, np.inf
    for member in survivors:
        n_feasible += violation[member] == 0
        least_violation = min(least_violation, violation[member])
    record[0], record[1], record[2], record[3] = n_eval, elapsed, n_feasible, least_violation
    for k in range(m):
        least, most = np.inf, -np.inf
        for i in range(n):
            if violation[survivors[i]] == 0:
                least, most = min(least, F[i, k]), max(most, F[i, k])
        record[4 + k], record[4 + m + k] = (least, most) if n_feasible else (np.nan, np.nan)
    return X, F, G, record
