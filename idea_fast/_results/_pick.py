"""Help in choosing a few designs from many."""

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._checks import as_points, require
from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import pool_of

from .._analysis import WAYS, shortlist
from .._support import check
from ._result import Population, Result


def pick(
    F: Result | Population | ArrayLike,
    n: int = 1,
    *,
    by: str = "hypervolume",
    maximize: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Ints:
    """The indices of n rows, best first. Nothing is random, and units make no difference.

    Objectives are scaled so that the non-dominated rows span 0 to 1. Those are picked first, then
    copies and dominated rows, then the infeasible by their violation, and failures last.

    Args:
        F: Objective values, or a `Result` or a `Population`, with its senses and constraints.
        n: How many. A single one is always the compromise: on a concave front the largest volume
            belongs to a design at an edge.
        by: "hypervolume" takes in turn the row that adds most, up to 1.1 in each objective.
            "spread" takes rows that stand for the whole front, the largest share of it first.
            "compromise" takes those nearest the ideal point, by their worst weighted objective.
        maximize: A boolean for each objective.
        weights: For a compromise, how much each objective matters.

    >>> pick([[0, 90], [1, 40], [2, 30], [9, 0]], 2).tolist()
    [2, 1]
    """
    given = F if isinstance(F, Result | Population) else None
    F = as_points("F", F.F if isinstance(F, Result | Population) else F, finite=False)
    if (n := check.count("n", n)) > len(F):
        raise ValueError(f"n is {n}, but there are only {len(F):,} rows to pick from")
    by = check.choice("by", by, WAYS)
    if weights is not None and by != "compromise" and n > 1:
        raise ValueError(f'weights are for by="compromise", not for by={by!r}')
    weights = _checked_weights(weights, F.shape[1])
    if maximize is None and given:
        maximize = given._legend().maximize
    F[:, check.flags("maximize", maximize, F.shape[1], "objective")] *= -1

    G = (
        np.empty((len(F), 0))
        if given is None
        else check.shaped("G", given.G, (len(F), *given.G.shape[1:]))
    )
    violation = pool_of(F, G).violation
    if not violation.any():
        return shortlist(F, n, by, weights)
    picked = np.argsort(violation, kind="stable")
    if len(feasible := np.flatnonzero(violation == 0)):
        picked[: min(n, len(feasible))] = feasible[
            shortlist(F[feasible], min(n, len(feasible)), by, weights)
        ]
    return picked[:n]


def _checked_weights(value: ArrayLike | None, n_obj: int) -> Floats:
    if value is None:
        return np.ones(n_obj)
    weights = check.shaped("weights", value, (n_obj,))
    require("weights", weights, (weights >= 0) & (weights < np.inf), "finite and non-negative")
    if not weights.any():
        raise ValueError("weights are all 0")
    weights /= weights.max()
    return weights
