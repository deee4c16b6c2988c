"""Crossing infeasible ground, which a selection that puts the feasible first never does.

Scouts select from the children too, but ignore the constraints. They breed as many of the children
as they earn. The idea is CCMO's (Tian et al., 2021).
"""

import numpy as np

from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import Progress, pool, surviving_rows

from ._state import BY_SCOUTS, WHOLE, Brood, Colony, Stride
from ._survival import Survival

_AMPLE = 250  # scouts. More are had only as a sixteenth of the members
_MOST_CONTENDERS = 5  # of the children, for each scout, in a large population
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.9  # of the children
_DOUBT, _MOST_WORTH = 12, 30  # generations, and a factor: see `scouts_share`
_HOPE = 0.003  # a rate of survival that they are granted, since across a band they bring nothing
_UNTIL = 0.9  # the share of the budget after which the population is on its own


def scouts_share(tally: Floats, n_gen: int) -> float:
    """The share of the children that the scouts breed, given the tally of the main population.

    It follows how often their children survive there, against the members' own. The longer a run
    has gone on, the more such a child is worth: by then the quick gains have been made.
    """
    (n_bred, n_kept), (n_theirs, n_theirs_kept) = tally.sum(axis=0).tolist(), tally[BY_SCOUTS]
    own = (n_kept - n_theirs_kept + 0.01) / (n_bred - n_theirs + 0.01)
    theirs = ((n_theirs_kept + 0.01) / (n_theirs + 0.01) + _HOPE) * min(n_gen / _DOUBT, _MOST_WORTH)
    return float(min(max(theirs**2 / (theirs**2 + own**2), _LEAST_SHARE), _MOST_SHARE))


class Scouting:
    """Selects the scouts. They are fewer than the members, so they converge on less."""

    def __init__(self, pop_size: int, n_obj: int, variant: str) -> None:
        n, self._variant = max(pop_size // 16, min(pop_size // 2, _AMPLE), 2), variant
        self._survival = Survival(n, n_obj, variant=variant, refill=True, ref_dirs=None)

    def __call__(
        self,
        old: Colony,
        brood: Brood,
        F: Floats,
        G: Floats,
        moment: Progress,
        stride: Stride = WHOLE,
    ) -> tuple[Colony, Ints]:
        """The next scouts, and their places among the old ones and the brood."""
        if moment.share >= _UNTIL:
            nobody = Colony.blank(old.X.shape[1], F.shape[1], G.shape[1], self._variant)
            return nobody, np.empty(0, np.int64)
        n_own = int(np.count_nonzero(brood.kinds >= BY_SCOUTS))  # which come last
        first = max(len(F) - max(n_own + self._survival.n, 2 * _AMPLE), 0)
        rows = slice(first, first + _MOST_CONTENDERS * max(self._survival.n, _AMPLE))
        X, kinds, F, G = brood.X[rows], brood.kinds[rows], F[rows], G[rows]
        # What was never simulated has only its violation to go by.
        simulated = np.isfinite(F).all() or np.isfinite(F).all(axis=1, keepdims=True)
        G = np.where(simulated & np.isfinite(G), 0.0, G)
        pooled = pool(old.F, old.G, F, G)
        kept, *_ = outcome = self._survival(pooled, old.memory, moment)
        tally = self._survival.variant.update_tally(
            old.tally, kinds - BY_SCOUTS, kept, len(old.F), stride.share
        )
        survivors = surviving_rows(old[:3], (X, F, G), kept)
        places = np.where(kept < len(old.F), kept, kept + first)
        return old.followed_by(survivors, outcome, tally, old.course, stride), places
