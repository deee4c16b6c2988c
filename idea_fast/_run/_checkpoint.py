"""A run's checkpoint file: when it is written, and whether it may be resumed."""

import zipfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from .._support import check_writable, replacing
from ._optimiser import IDEA
from ._snapshot import NewerFormatError, Snapshot, pack, unpack

_WORK_PER_WRITE = 40  # so writing takes about 2.5% of a run, however large or slow it is


class Checkpoint:
    def __init__(self, path: Path, optimiser: IDEA, *, problem: str | None) -> None:
        self._path, self._optimiser, self._problem = path, optimiser, problem
        self._saved_generation, self._due = 0, 0.0

    def resume(self, *, any_seed: bool) -> None:
        """Put the optimiser where the file left off, if there is a file."""
        if self._path.is_file():
            stored = self._read()
            if stored.format == 1 and self._optimiser._settings.unique is False:
                stored = stored._replace(
                    settings=replace(stored.settings, unique=False)
                )  # as it was
            self._check_same_run(stored, any_seed)
            self._optimiser._restore(stored)
            self._saved_generation = self._optimiser.n_gen
        if not self._optimiser.done:
            check_writable("checkpoint", self._path)

    def save_if_due(self) -> None:
        if perf_counter() >= self._due:
            self.save()

    def save(self) -> None:
        if self._optimiser.n_gen == self._saved_generation:
            return
        start = perf_counter()
        snapshot = self._optimiser._snapshot()._replace(problem=self._problem)
        with replacing(self._path) as file:
            np.savez(file, **pack(snapshot))  # type: ignore[arg-type]
        self._saved_generation = snapshot.state.n_gen
        end = perf_counter()
        self._due = end + (end - start) * _WORK_PER_WRITE

    def _read(self) -> Snapshot:
        with self._path.open("rb") as file:
            try:
                if not zipfile.is_zipfile(file):
                    raise ValueError("it is not a whole .npz archive")
                file.seek(0)
                with np.load(file, allow_pickle=False) as archive:
                    return unpack(dict(archive))
            except NewerFormatError as error:
                raise self._refusal(str(error)) from None
            except Exception as error:  # damage shows as almost any kind, in zipfile or NumPy
                raise self._refusal(f"it is damaged, or no checkpoint ({error})") from error

    def _check_same_run(self, stored: Snapshot, any_seed: bool) -> None:
        theirs = {"problem": stored.problem, **vars(stored.settings)}
        ours = {"problem": self._problem, **vars(self._optimiser._settings)}
        if any_seed:
            del ours["seed"]
        differences = [
            f"{name} differs"
            if np.ndim(value) or np.ndim(theirs[name])
            else f"{name} was {theirs[name]!r}, and is now {value!r}"
            for name, value in ours.items()
            if not np.array_equal(value, theirs[name])
        ]
        if differences:
            raise self._refusal(f"it is from other settings: {'; '.join(differences)}")

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"cannot resume from checkpoint {str(self._path)!r}: {cause}")
