"""A run's checkpoint file: when it is written, and whether it may be resumed."""

import zipfile
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np

from .._support import check_writable, replacing
from ._extension import carried_on, is_extension, shortfalls
from ._optimiser import IDEA
from ._settings import BUDGETS, Settings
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
            wanted = self._optimiser._settings
            if stored.format == 1 and wanted.unique is False:  # as it was, in effect
                stored = stored._replace(settings=replace(stored.settings, unique=False))
            if any_seed:
                wanted = replace(wanted, seed=stored.settings.seed)
            self._check_same_run(stored, wanted)
            self._optimiser._restore(carried_on(stored, wanted))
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

    def _check_same_run(self, stored: Snapshot, wanted: Settings) -> None:
        if differences := _other_names(stored.names, self._optimiser._snapshot().names):
            raise self._refusal(f"it is from another model: {'; '.join(differences)}")
        theirs = {"problem": stored.problem, **vars(stored.settings)}
        ours = {"problem": self._problem, **vars(wanted)}
        if extends := is_extension(stored.settings, wanted):
            ours = {name: value for name, value in ours.items() if name not in BUDGETS}
        differences = [
            f"{name} differs"
            if np.ndim(value) or np.ndim(theirs[name])
            else f"{name} was {theirs[name]!r}, and is now {value!r}"
            for name, value in ours.items()
            if not np.array_equal(value, theirs[name])
        ]
        if differences := differences + (shortfalls(stored, wanted) if extends else []):
            raise self._refusal(f"it is from other settings: {'; '.join(differences)}")

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"cannot resume from checkpoint {str(self._path)!r}: {cause}")


def _other_names(theirs: dict[str, str] | None, ours: dict[str, str] | None) -> list[str]:
    theirs, ours = theirs or {}, ours or {}
    differences = [
        f"{name!r} was {theirs.get(name, 'not there')}, and is now {ours.get(name, 'gone')}"
        for name in theirs | ours
        if theirs.get(name) != ours.get(name)
    ]
    if differences or list(theirs) == list(ours):
        return differences
    return [f"its names were in the order {', '.join(map(repr, theirs))}"]
