"""Where a run stands, and the two records in it that grow: the archive, and the designs seen."""

import math
from typing import NamedTuple

import numpy as np

from idea_kernels._breeding import (
    HashTable,
    digests,
    empty_table,
    first_of_each,
    insert_hashes,
    look_up,
)
from idea_kernels._memory import usable_memory
from idea_kernels._ranking import hopeful_children, non_dominated_rows
from idea_kernels._runtime import NOBODY, Floats, Ints, Mask
from idea_kernels._search import distinct_rows

from .moves import moves_of
from .rows import GrowingArray, GrowingRows, Rows, distinct_designs
from .selection import Subpopulation
from .settings import Settings
from .space import Schema

N_SCALARS = 4  # in a row of the history, before each objective's least and greatest value
N_STALLS = 20  # looks without improvement, after which `tol` ends a run

_MOST_EXPECTED = 2**21  # designs seen, for which room is set aside at once
_UNSIFTED_BYTES = 1 << 29  # that may always gather in an archive
_GROWTH = 4  # of an archive's rows, between two siftings
_SHARE_OF_MEMORY = 4  # The rest is for the result's copy, a checkpoint's, and the filter.


class Seen(NamedTuple):
    """The hash of each design evaluated so far, and a row with its values but no X."""

    hashes: Ints
    rows: Rows


class Archive(NamedTuple):
    rows: Rows  # in the order of evaluation
    n_sifted: int = 0  # the first rows, which were once the whole front


class Convergence(NamedTuple):
    """The state of the `tol` test: the best points so far, and the checks without improvement."""

    champions: Floats  # F of the best yet for each target, and then of former ones
    n_stalls: int = 0
    n_answered: int = 0  # evaluations that had not failed, at the last look

    @property
    def stalled_fraction(self) -> float:
        """The checks that found no improvement, over the number at which `tol` ends a run."""
        return self.n_stalls / N_STALLS


class State(NamedTuple):
    """All but the settings that the rest of a run depends on. It is only ever replaced whole."""

    population: Subpopulation
    scouts: Subpopulation  # empty unless `plus` has constraints to cross
    seen: Seen  # empty unless repeats are avoided
    archive: Archive  # empty unless one is kept
    failures: Rows
    recent: Rows  # empty without `screen`
    history: Floats  # a row for each generation, and one for any that is open
    convergence: Convergence  # idle without `tol`
    n_gen: int = 0  # that have closed
    n_eval: int = 0
    n_failed: int = 0
    elapsed: float = 0.0
    progress: float = 0.0  # the share used of the budget that is nearest its end
    n_open: int = 0  # evaluations told of a generation that has yet to close
    n_known: int = 0  # designs that came with their values, and had not failed

    @classmethod
    def blank(cls, schema: Schema, variant: str) -> "State":
        bare = Rows.empty(0, schema.widths)
        noted = bare._replace(notes=np.empty(0, object))
        rows = noted if schema.outputs else bare
        return cls(
            Subpopulation.blank(rows, variant, len(moves_of(schema.space))),
            Subpopulation.blank(bare, variant),
            Seen(np.empty(0, np.int64), rows._replace(X=np.empty((0, 0)))),
            Archive(rows),
            noted,
            bare,
            np.empty((0, N_SCALARS + 2 * bare.F.shape[1])),
            Convergence(bare.F),
        )

    @property
    def has_parents(self) -> bool:
        """Whether any design, evaluated or known, has not failed, so that breeding can start."""
        return self.n_eval + self.n_known > self.n_failed

    @property
    def spent(self) -> tuple[int, int, float, float]:
        """The generations, evaluations, seconds and stalls used, for `Settings.shares_used`."""
        return self.n_gen, self.n_eval, self.elapsed, self.convergence.stalled_fraction


def hashes_of(X: Floats) -> Ints:
    return look_up(X, empty_table(np.empty(0, np.int64)))[0]


class DuplicateIndex:
    """A hash table of the designs that one run has seen, which grows with them."""

    def __init__(self, expected: float, *, has_arrays: bool = False) -> None:
        self.keys = digests if has_arrays else np.asarray  # what is hashed in place of X
        room = int(min(expected, _MOST_EXPECTED))
        self._hashes, self._rows = GrowingArray(room), GrowingRows(room)
        self._slots, self._n_entered = np.empty(0, np.int64), NOBODY

    def table(self, seen: Seen, n_more: int = 0) -> HashTable:
        n = len(seen.hashes)
        if n != self._n_entered or 2 * (n + n_more) >= len(self._slots):
            slots = empty_table(np.empty(n + n_more, np.int64)).slots
            insert_hashes(HashTable(slots, seen.hashes), 0)
            self._slots, self._n_entered = slots, n
        return HashTable(self._slots, seen.hashes)

    def extend(self, seen: Seen, rows: Rows) -> Seen:
        n, slots = len(seen.hashes), self.table(seen, len(rows.X)).slots
        hashes = self._hashes.extend(seen.hashes, hashes_of(self.keys(rows.X)))
        self._n_entered = NOBODY  # If Ctrl-C comes now, the table is built again.
        new = insert_hashes(HashTable(slots, hashes), n)
        self._n_entered, rows = n + len(new), rows._replace(X=rows.X[:, :0])
        rows = self._rows.extend(seen.rows, rows if len(new) == len(rows.X) else rows.take(new))
        return Seen(hashes[: len(rows.X)], rows)

    def count_seen(self, seen: Seen, X: Floats) -> int:
        return int(np.count_nonzero(look_up(self.keys(X), self.table(seen))[1] != NOBODY))

    def recall(self, seen: Seen, X: Floats, *present: Floats) -> Rows:
        """Return the stored rows of the designs in X that were seen and are not `present`, once."""
        hashes, numbers = look_up(self.keys(X), self.table(seen))
        places, table = first_of_each(hashes, np.flatnonzero(numbers != NOBODY))
        is_absent = np.ones(len(places) + 1, np.bool_)  # The last stands for NOBODY.
        for others in present:
            is_absent[look_up(self.keys(others), table)[1]] = False
        places = places[is_absent[:-1]]
        return seen.rows.take(numbers[places])._replace(X=X.take(places, axis=0))


class Archivist:
    """Keeps the archive: all evaluations, or their front. It raises if that could outgrow memory.

    Rows for a front are only appended, and sifted once they far outnumber those that the last
    sifting left, or when they are read. So a row meets the filter only a few times on average.
    """

    def __init__(self, schema: Schema, settings: Settings) -> None:
        self._kind, planned = settings.archive, settings.most_evals
        row_bytes = 8 * sum(schema.widths)
        limit = usable_memory() // _SHARE_OF_MEMORY if self._kind else 0
        self.capacity, self._batch = limit // row_bytes, _UNSIFTED_BYTES // row_bytes
        if self._kind and self.capacity < planned < math.inf:
            raise ValueError(
                f"archive={self._kind!r} may have to hold {planned:,} evaluations, in "
                f"{planned * row_bytes // 10**6:,} MB; the limit is {limit // 10**6:,} MB, a "
                f"quarter of the memory there is, or {self.capacity:,} evaluations"
            )
        room = min(planned, min(self._batch, self.capacity) + settings.pop_size)
        self._rows, self._last_sifting = GrowingRows(int(room)), tuple[Archive, ...]()

    def extend(self, archive: Archive, rows: Rows, parents_F: Floats, violation: Floats) -> Archive:
        """Return the archive with children `rows` added. `violation` lists the parents first."""
        if self._last_sifting and self._last_sifting[0] is archive:
            archive = self._last_sifting[1]
        if self._kind == "front":
            rows = rows.take(hopeful_children(rows.F, parents_F, violation))
        archive = Archive(self._rows.extend(archive.rows, rows), archive.n_sifted)
        self._last_sifting, most = (), max(_GROWTH * archive.n_sifted, self._batch)
        return self.sift(archive) if len(archive.rows.X) > min(most, self.capacity) else archive

    def sift(self, archive: Archive) -> Archive:
        """Return a "front" archive less its dominated and repeated rows; any other as it is."""
        rows, n_sifted = archive
        if self._kind != "front" or n_sifted == len(rows.X):
            return archive
        if not (self._last_sifting and self._last_sifting[0] is archive):
            kept = np.flatnonzero(non_dominated_rows(rows.F))
            kept = kept[_first_copies(rows.X, rows.F[kept], kept)]
            self._last_sifting = archive, Archive(rows.take(kept), len(kept))
        return self._last_sifting[1]


def _first_copies(X: Floats, F: Floats, kept: Ints) -> Mask:
    """Mark the `kept` rows of X that repeat no earlier one in X and F. F has only those rows."""
    later = distinct_rows(F + 0.0)[1]
    is_alone: Mask = later == NOBODY
    is_alone[later[~is_alone]] = False
    shared = np.flatnonzero(~is_alone)
    is_alone[shared[distinct_designs(np.hstack((X[kept[shared]], F[shared])))]] = True
    return is_alone
