"""The slow evaluations that have ended since a checkpoint was written, in a file beside it."""

import json
import struct
import zlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, BinaryIO

import numpy as np

from idea_kernels._runtime import Floats

from .._core.breeding import Offspring
from .._core.rows import Pending, Rows
from .._support.files import create, flush_to_disk
from .format import read_notes

_FRAME = struct.Struct("<QI")  # a record's length, and its checksum
_WORK_PER_FLUSH = 100


class Journal:
    """A log of the evaluations since a checkpoint, valid only for the one with the same `mark`."""

    def __init__(self, checkpoint: Path, widths: tuple[int, int, int]) -> None:
        self._checkpoint, self._path = checkpoint, Path(f"{checkpoint}.journal")
        self._widths, self.mark, self._length, self._flush_at = widths, "", 0, 0.0
        self._file: BinaryIO | None = None
        # By generation, the records that a resumed run has yet to come to: designs asked, and rows.
        self.unclaimed: dict[int, list[tuple[Floats, Rows]]] = defaultdict(list)
        self._seconds: dict[int, float] = {}

    def read(self, mark: str) -> list[Offspring]:
        """Load the journal's intact records. Return the designs that `add_asked` has logged."""
        self.mark, asked, edges = mark, [], np.cumsum(self._widths)
        content = self._path.read_bytes() if mark and self._path.exists() else b""
        while len(content) >= (start := self._length + _FRAME.size):
            size, checksum = _FRAME.unpack_from(content, self._length)
            record = content[start : start + size]
            if len(record) < max(size, 1) or zlib.crc32(mark.encode() + record) != checksum:
                break
            self._length, (line, _, body) = start + size, record.partition(b"\n")
            head, numbers = json.loads(line), np.frombuffer(body, "<f8").astype(float)
            if "kinds" in head:
                asked.append(Offspring(numbers.reshape(-1, edges[0]), np.array(head["kinds"])))
                continue
            width = edges[-1] + edges[0] * head.get("repaired", False)
            X, F, G, repaired = np.hsplit(numbers.reshape(-1, width), edges)
            rows = Rows(repaired if repaired.size else X, F, G, read_notes(head["notes"]))
            self.unclaimed[head["n_gen"]].append((X, rows))
            self._seconds[head["n_gen"]] = head["seconds"]
        return asked

    def recall(self, n_gen: int, pending: Pending) -> float:
        """Give the pending designs their logged values. Return the run's seconds at that time.

        Another release, or another processor, may have bred other children. The logged designs
        then take the places of the new ones.
        """
        if records := self.unclaimed.get(n_gen):
            asked, (first, *others) = zip(*records, strict=True)
            X, rows, numbers = np.vstack(asked), first.join(*others), defaultdict(list)
            for number, x in enumerate(X):
                numbers[x.tobytes()].append(number)
            missing = np.flatnonzero(~pending.is_done)
            found = {k: own.pop(0) for k in missing if (own := numbers[pending.X[k].tobytes()])}
            if pending.is_generation:
                spare = (number for own in numbers.values() for number in own)
                found |= dict(zip([k for k in missing if k not in found], spare, strict=False))
            pending.X[list(found)] = X[list(found.values())]
            pending.add(pending.eval_ids[list(found)], rows.take(list(found.values())))
            del self.unclaimed[n_gen]
        return self._seconds.get(n_gen, 0.0)

    def add(self, n_gen: int, seconds: float, asked: Floats, rows: Rows) -> None:
        notes = None if rows.notes is None else rows.notes.tolist()
        repaired = [] if np.array_equal(rows.X, asked) else [rows.X]
        head = {"n_gen": n_gen, "seconds": seconds, "notes": notes, "repaired": bool(repaired)}
        self._write(head, np.hstack((asked, rows.F, rows.G, *repaired)))

    def add_asked(self, offspring: Offspring) -> None:
        """Log designs that were bred asynchronously, which a resumed run could not breed again."""
        self._write({"kinds": offspring.kinds.tolist()}, offspring.X)

    def start_anew(self, mark: str) -> None:
        """Drop all records, once a checkpoint with this mark holds what they had."""
        self.close()
        self.mark, self._length, self.unclaimed = mark, 0, defaultdict(list)
        with suppress(OSError):
            self._path.unlink()

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    def _write(self, head: dict[str, Any], rows: Floats) -> None:
        record = json.dumps(head).encode() + b"\n" + rows.astype("<f8").tobytes()
        try:
            file = self._file = self._file or self._open()
            file.write(_FRAME.pack(len(record), zlib.crc32(self.mark.encode() + record)) + record)
            file.flush()  # This outlasts a kill. Only a power cut needs the rest.
            if (start := perf_counter()) >= self._flush_at:
                flush_to_disk(file)
                self._flush_at = start + (perf_counter() - start) * _WORK_PER_FLUSH
        except BaseException:  # The next record then takes the place of a torn one.
            self.close()
            raise
        self._length += _FRAME.size + len(record)

    def _open(self) -> BinaryIO:
        if not self._length:
            self._path.unlink(missing_ok=True)
            return create(self._path, like=self._checkpoint)
        file = self._path.open("r+b")
        file.truncate(file.seek(self._length))
        return file
