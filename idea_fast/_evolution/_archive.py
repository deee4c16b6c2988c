"""Keeping what a run has evaluated: all of it, or the front.

Rows for a front are only appended, and sifted once they far outnumber those that the last sifting
left, or when they are read. So a row meets the filter a few times on average, however long the run.
"""

import math
from typing import NamedTuple

import numpy as np

from idea_kernels._basics import pick_rows
from idea_kernels._memory import usable_memory
from idea_kernels._ranking import hopeful_children, non_dominated_rows
from idea_kernels._runtime import NOBODY, Floats, Ints, Mask
from idea_kernels._search import distinct_rows

from .._support import Log
from ._settings import Settings

_UNSIFTED_BYTES = 1 << 29  # that may always gather
_GROWTH = 4  # of the rows, between two siftings
_SHARE_OF_MEMORY = 4  # the rest is for the result's copy, a checkpoint's, and the filter


class Archive(NamedTuple):
    """In the order of evaluation."""

    X: Floats
    F: Floats  # as minimised
    G: Floats
    n_sifted: int = 0  # the first rows, which were once the whole front


class Archivist:
    """Refuses, as it is made, an archive that the run's budget could make too large."""

    def __init__(self, settings: Settings) -> None:
        self._kind = settings.archive
        row_bytes = 8 * (len(settings.xl) + settings.n_obj + settings.n_constr)
        limit = usable_memory() // _SHARE_OF_MEMORY
        self._capacity, self._batch = limit // row_bytes, _UNSIFTED_BYTES // row_bytes
        planned = settings.planned
        if self._kind and self._capacity < planned < math.inf:
            raise ValueError(
                f"archive={self._kind!r} may have to hold {planned:,} evaluations, in "
                f"{planned * row_bytes // 10**6:,} MB; the limit is {limit // 10**6:,} MB, a "
                f"quarter of the memory there is, or {self._capacity:,} evaluations"
            )
        room = min(planned, min(self._batch, self._capacity) + settings.pop_size)
        self._logs = [Log(int(room)) for _ in "XFG"]
        self._last_sifting: tuple[Archive, Ints] | None = None

    def is_full(self, archive: Archive) -> bool:
        """As it can become under a budget of time alone."""
        return len(archive.X) > self._capacity

    def extended(
        self,
        archive: Archive,
        X: Floats,
        F: Floats,
        G: Floats,
        parents_F: Floats,
        violation: Floats,
    ) -> Archive:
        """With a brood's rows. `violation` is that of the parents, then that of the brood."""
        if self._last_sifting and self._last_sifting[0] is archive:
            archive = self.sifted(archive)
        if self._kind == "front":
            hopeful = hopeful_children(F, parents_F, violation)
            X, F, G = (rows.take(hopeful, axis=0) for rows in (X, F, G))
        X, F, G = map(Log.extended, self._logs, archive[:3], (X, F, G))
        archive, self._last_sifting = Archive(X, F, G, archive.n_sifted), None
        is_due = len(X) > min(max(_GROWTH * archive.n_sifted, self._batch), self._capacity)
        return self.sifted(archive) if is_due else archive

    def sifted(self, archive: Archive) -> Archive:
        if self._kind != "front" or archive.n_sifted == len(archive.X):
            return archive
        X, F, G = self.copied(archive)
        return Archive(X, F, G, len(X))

    def copied(self, archive: Archive) -> tuple[Floats, Floats, Floats]:
        """X, F and G. A front lists a design once, unless it gave other values another time."""
        X, F, G, n_sifted = archive
        if self._kind != "front" or n_sifted == len(X):
            return X.copy(), F.copy(), G.copy()
        if not self._last_sifting or self._last_sifting[0] is not archive:
            kept = np.flatnonzero(non_dominated_rows(F))
            self._last_sifting = archive, kept[_first_copies(X, pick_rows(F, kept), kept)]
        kept = self._last_sifting[1]
        return pick_rows(X, kept), pick_rows(F, kept), pick_rows(G, kept)


def _first_copies(X: Floats, F: Floats, kept: Ints) -> Mask:
    """Of the `kept` rows of X, whose values are F. Only those that share values need be read."""
    later = distinct_rows(F + 0.0)[1]  # which compares bits, and adding 0 makes -0 into 0
    is_alone: Mask = later == NOBODY
    is_alone[later[~is_alone]] = False
    shared = np.flatnonzero(~is_alone)
    is_alone[shared[distinct_rows(np.hstack((X[kept[shared]], F[shared])) + 0.0)[0]]] = True
    return is_alone
