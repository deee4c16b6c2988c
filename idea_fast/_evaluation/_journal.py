"""The slow evaluations that have ended since a checkpoint was written, in a file beside it."""

import json
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from time import perf_counter
from typing import Any, BinaryIO

import numpy as np

from idea_kernels._runtime import Floats, Ints

from .._problems import Answers, as_notes
from .._support import created, to_disk
from ._batch import Batch

WORTH_A_RECORD = 0.002  # seconds of work

_FRAME = struct.Struct("<QI")  # a record's length, and its checksum
_WORK_PER_FLUSH = 100


class Journal:
    """Its records hold for the one checkpoint that has its `mark`.

    So it cannot bring old values into a run whose checkpoint was deleted or replaced.
    """

    def __init__(self, checkpoint: Path, n_var: int, n_obj: int, n_constr: int) -> None:
        self._checkpoint = checkpoint
        self._path = checkpoint.with_name(f"{checkpoint.name}.journal")
        self._edges = n_var, n_var + n_obj, n_var + n_obj + n_constr
        self._mark, self._length, self._flush_at = b"", 0, 0.0
        self._file: BinaryIO | None = None
        self._unclaimed: dict[int, dict[bytes, list[tuple[Floats, Any]]]] = {}
        self._seconds: dict[int, float] = {}

    def read(self, mark: str) -> list[tuple[Floats, Ints]]:
        """Returns the designs that were asked for out of turn, and their kinds."""
        self._mark, content, asked = mark.encode(), b"", []
        with suppress(FileNotFoundError):
            content = self._path.read_bytes()
        for record in self._records(content):
            line, _, body = record.partition(b"\n")
            head, numbers = json.loads(line), np.frombuffer(body, "<f8").astype(float)
            if "kinds" in head:
                asked.append((numbers.reshape(-1, self._edges[0]), np.array(head["kinds"])))
                continue
            rows = numbers.reshape(-1, self._edges[-1] + self._edges[0] * head.get("repaired", 0))
            rows = rows if head.get("repaired") else np.hstack((rows, rows[:, : self._edges[0]]))
            designs = self._unclaimed.setdefault(head["n_gen"], defaultdict(list))
            for row, note in zip(rows, head["notes"] or [None] * len(rows), strict=True):
                designs[row[: self._edges[0]].tobytes()].append((row, note))
            self._seconds[head["n_gen"]] = head["seconds"]
        return asked

    def _records(self, content: bytes) -> Iterator[bytes]:
        """Up to one that was cut short."""
        while len(content) >= (start := self._length + _FRAME.size):
            size, checksum = _FRAME.unpack_from(content, self._length)
            record = content[start : start + size]
            if len(record) < max(size, 1) or zlib.crc32(self._mark + record) != checksum:
                return
            self._length = start + size
            yield record

    @property
    def has_a_mark(self) -> bool:
        return bool(self._mark)

    @property
    def is_ahead(self) -> bool:
        """Whether it has generations that the run has yet to come to again."""
        return bool(self._unclaimed)

    def recall(self, n_gen: int, batch: Batch) -> float:
        """Give the batch what was paid for. Returns the run's seconds then.

        Another release, or another processor, may have bred other children. Those that were paid
        for then take the places of the new.
        """
        if designs := self._unclaimed.get(n_gen):
            known = {
                i: own.pop(0) for i in batch.missing() if (own := designs[batch.X[i].tobytes()])
            }
            if batch.is_a_generation:
                free = (i for i in batch.missing() if i not in known)
                known |= dict(zip(free, chain(*designs.values()), strict=False))
            if known:
                batch.X[list(known)], answers = self._split(list(known.values()))
                batch.add(batch.tickets[list(known)], answers)
            del self._unclaimed[n_gen]
        return self._seconds.get(n_gen, 0.0)

    def evaluations(self) -> tuple[Floats, Answers]:
        """Return the designs that have been read and not yet recalled, and their answers."""
        generations = self._unclaimed.values()
        return self._split([each for own in generations for each in chain(*own.values())])

    def _split(self, entries: list[tuple[Floats, Any]]) -> tuple[Floats, Answers]:
        rows = np.reshape([row for row, _ in entries], (-1, self._edges[-1] + self._edges[0]))
        asked, F, G, X = np.hsplit(rows, self._edges)
        return asked, Answers(F, G, as_notes([note for _, note in entries]), X)

    def add(self, n_gen: int, seconds: float, X: Floats, answers: Answers) -> None:
        notes = None if answers.notes is None else answers.notes.tolist()
        repaired = [] if answers.X is None or np.array_equal(answers.X, X) else [answers.X]
        head = {"n_gen": n_gen, "seconds": seconds, "notes": notes, "repaired": bool(repaired)}
        self._write(head, np.hstack((X, answers.F, answers.G, *repaired)))

    def add_asked(self, X: Floats, kinds: Ints) -> None:
        """Designs that a resumed run would not come to again by itself."""
        self._write({"kinds": kinds.tolist()}, X)

    def _write(self, head: dict[str, Any], rows: Floats) -> None:
        record = json.dumps(head).encode() + b"\n" + rows.astype("<f8").tobytes()
        try:
            file = self._file = self._file or self._opened()
            file.write(_FRAME.pack(len(record), zlib.crc32(self._mark + record)) + record)
            file.flush()  # which outlasts a kill. Only a power cut needs the rest
            if (start := perf_counter()) >= self._flush_at:
                to_disk(file)
                self._flush_at = start + (perf_counter() - start) * _WORK_PER_FLUSH
        except BaseException:  # the next record then takes the place of a torn one
            self.close()
            raise
        self._length += _FRAME.size + len(record)

    def _opened(self) -> BinaryIO:
        if not self._length:
            self._path.unlink(missing_ok=True)
            return created(self._path, like=self._checkpoint)
        file = self._path.open("r+b")
        file.truncate(file.seek(self._length))
        return file

    def start_anew(self, mark: str) -> None:
        """Once a checkpoint with this mark holds all that was recorded."""
        self.close()
        self._mark, self._length, self._unclaimed = mark.encode(), 0, {}
        with suppress(OSError):
            self._path.unlink()

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()
