"""The designs that are out, and what has come back of them."""

from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Floats, Ints, Mask


class Finished(NamedTuple):
    rows: Ints  # of a batch
    F: Floats  # as the model gave them
    G: Floats


class Batch:
    """Answers may come in any order. A row is marked last, so an interrupt leaves it whole."""

    def __init__(self, X: Floats) -> None:
        self.X = X
        self.whole: tuple[Floats, Floats] | None = None  # F and G, if they came all at once
        self._parts: tuple[Mask, Floats, Floats] | None = None

    @property
    def n_finished(self) -> int:
        if self.whole:
            return len(self.X)
        return int(np.count_nonzero(self._parts[0])) if self._parts else 0

    def missing(self) -> Ints:
        if self._parts and not self.whole:
            return np.flatnonzero(~self._parts[0])
        return np.arange(0 if self.whole else len(self.X))

    def add(self, rows: Ints, F: Floats, G: Floats) -> None:
        n = len(self.X)
        self._parts = is_done, all_F, all_G = self._parts or (
            np.zeros(n, np.bool_),
            np.empty((n, F.shape[1])),
            np.empty((n, G.shape[1])),
        )
        all_F[rows], all_G[rows] = F, G
        is_done[rows] = True

    def finished(self) -> Finished | None:
        if self.whole:
            return Finished(np.arange(len(self.X)), *self.whole)
        if not (self._parts and len(rows := np.flatnonzero(self._parts[0]))):
            return None
        return Finished(rows, self._parts[1][rows], self._parts[2][rows])
