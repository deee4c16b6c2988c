"""Crossing infeasible ground, which a selection that puts the feasible first never does.

Scouts select from the children too, but ignore the constraints, and breed most of the children
while they advance. The idea is CCMO's (Tian et al., 2021).
"""

import numpy as np

from idea_kernels._runtime import Floats, Ints
from idea_kernels._selection import Moment, pool, surviving_rows

from ._state import BY_SCOUTS, WHOLE, Brood, Scouts, Stride
from ._survival import Survival

_AMPLE = 250  # scouts. More are had only as a sixteenth of the members
_MOST_CONTENDERS = 5  # of the children, for each scout, in a large population
_SHARE, _IDLE_SHARE = 0.9, 0.05  # of the children
_ADVANCE = 0.05  # of the scouts' own range, by which their centre must move
_PATIENCE = 0.05  # the share of the budget for which an advance counts
_UNTIL = 0.9  # the share of the budget after which the population is on its own


def n_by_scouts(scouts: Scouts, n_children: int, progress: float, n_before: int = 0) -> int:
    """Counted on from `n_before` children, so that they get their share one by one too."""
    if not len(scouts.colony.F):
        return 0
    share = _SHARE if progress - scouts.advanced_at < _PATIENCE else _IDLE_SHARE
    return int((n_before + n_children) * share) - int(n_before * share)


class Scouting:
    """Selects the scouts. They are fewer than the members, so they converge on less."""

    def __init__(self, pop_size: int, n_obj: int, variant: str) -> None:
        n, self._variant = max(pop_size // 16, min(pop_size // 2, _AMPLE), 2), variant
        self._survival = Survival(n, n_obj, variant=variant, refill=True, ref_dirs=None)

    def __call__(
        self,
        scouts: Scouts,
        brood: Brood,
        F: Floats,
        G: Floats,
        moment: Moment,
        stride: Stride = WHOLE,
    ) -> tuple[Scouts, Ints]:
        """The next scouts, and their places among the old ones and the brood."""
        old, progress = scouts.colony, moment.progress
        if progress >= _UNTIL:
            nobody = Scouts.blank(old.X.shape[1], F.shape[1], G.shape[1], self._variant)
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
        tally = self._survival.variant.tallied(
            old.tally, kinds - BY_SCOUTS, kept, len(old.F), stride.share
        )
        survivors = surviving_rows(old[:3], (X, F, G), kept)
        new = scouts._replace(colony=old.followed_by(survivors, outcome, tally, stride))

        if len(members := kept[pooled.violation[kept] == 0]):
            values = pooled.F.take(members, axis=0).T.copy()  # NumPy is quick only along rows
            centre, ranges = values.mean(axis=1), np.ptp(values, axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                moves = (scouts.centre - centre)[ranges > 0] / ranges[ranges > 0]
                if moves.sum() > _ADVANCE * len(moves):
                    new = new._replace(centre=centre, advanced_at=progress)
        return new, np.where(kept < len(old.F), kept, kept + first)
