"""Help in choosing a few designs from many."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from idea_kernels._checks import require
from idea_kernels._runtime import Floats, Ints

from .._analysis import WAYS, scored, shortlist
from .._support import check
from .._tables import in_order
from ._result import Population, Result


def pick(
    F: Result | Population | ArrayLike,
    n: int = 1,
    *,
    by: str = "hypervolume",
    maximize: ArrayLike | None = None,
    weights: ArrayLike | Mapping[str, float] | None = None,
) -> Ints:
    """The indices of n rows, best first. Nothing is random, and units make no difference.

    Objectives are scaled so that the non-dominated rows span 0 to 1. An outlier, such as a penalty,
    sets no scale. Those rows are picked first, then outliers, then copies and dominated rows, then
    the infeasible by their violation, and failures last.

    Args:
        F: Objective values, or a `Result` or a `Population`, with its senses and constraints.
        n: How many. A single one is always the compromise: on a concave front the largest volume
            belongs to a design at an edge.
        by: "hypervolume" takes in turn the row that adds most, up to 1.1 in each objective.
            "spread" takes rows that stand for the whole front, the largest share of it first.
            "compromise" takes those nearest the ideal point, by their worst weighted objective.
        maximize: A boolean for each objective.
        weights: For a compromise, how much each objective matters: in order, or by name.

    >>> pick([[0, 90], [1, 40], [2, 30], [9, 0]], 2).tolist()
    [2, 1]
    """
    given = scored("F", F, maximize, finite=False)
    F, violation = given.F * given.signs, given.violation
    if (n := check.count("n", n)) > len(F):
        raise ValueError(f"n is {n}, but there are only {len(F):,} rows to pick from")
    by = check.choice("by", by, WAYS)
    if weights is not None and by != "compromise" and n > 1:
        raise ValueError(f'weights are for by="compromise", not for by={by!r}')
    if isinstance(weights, Mapping) and len(weights) > F.shape[1]:
        raise ValueError(f"weights has more names than there are objectives: {list(weights)}")
    weights = _checked_weights(in_order("weights", weights, given.names), F.shape[1])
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
