"""A few numbers about each generation."""

from dataclasses import dataclass

import numpy as np

from idea_kernels._runtime import Floats, Ints, Mask

N_SCALARS = 4  # in a record from `next_population`, before each objective's least and greatest


@dataclass(frozen=True, eq=False)
class History:
    """A row for each generation, about the population that it left."""

    n_eval: Ints
    """Evaluations so far."""
    elapsed: Floats
    """Seconds so far."""
    n_feasible: Ints
    violation: Floats
    """The least total violation: 0 once a member is feasible."""
    best: Floats
    """Each objective's best value over the feasible members; NaN while there are none."""
    worst: Floats
    """And its worst."""


def history_from(records: Floats, maximize: Mask) -> History:
    n_eval, elapsed, n_feasible, violation = records[:, :N_SCALARS].T
    best, worst = (np.where(maximize, -F, F) for F in np.hsplit(records[:, N_SCALARS:], 2))
    return History(
        n_eval.astype(np.int64), elapsed, n_feasible.astype(np.int64), violation, best, worst
    )
