"""The bookkeeping around a selection. It is compiled because NumPy's calls would cost more."""

import math

import numpy as np

from ._frame import LARGEST
from ._jit import inline, kernel
from ._types import Floats, Ints

# Objective values cut to a size that is safe to subtract, all NaN in a row that lacks one; total
# violations; how many rows are feasible; how many of the children failed; whether an objective is
# constant over the feasible. A plain tuple, which is quicker to return than a named one.
Pool = tuple[Floats, Floats, int, int, bool]


@inline
def _all_finite(values: Floats) -> bool:
    finite = True
    for k in range(len(values)):
        finite &= math.isfinite(values[k])
    return finite


@inline
def _violation(g: Floats, has_objectives: bool) -> float:
    """The total: 0 if feasible, and infinity for a failed evaluation.

    A row that violates a constraint needs no objectives: users spare themselves its simulation.
    """
    total = 0.0
    for k in range(len(g)):
        total += min(max(g[k], 0.0), LARGEST)
    return total if _all_finite(g) and (has_objectives or total > 0) else np.inf


@kernel
def pool(F: Floats, G: Floats, new_F: Floats, new_G: Floats) -> Pool:
    """The parents, then their children."""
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


@inline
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


@inline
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
