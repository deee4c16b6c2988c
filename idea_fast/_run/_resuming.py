"""Whether a checkpoint is whole, and is this run's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._evolution import BUDGETS
from .._problems import Problem
from ._extension import carried_on, is_extension, shortfalls
from ._optimiser import IDEA
from ._snapshot import Snapshot
from ._stored import read_snapshot


class Resumption:
    """Refuses, as it is made, a file that is damaged or from other settings."""

    def __init__(self, path: Path, optimiser: IDEA, problem: Problem, *, any_of: list[str]) -> None:
        self._path = path
        stored, wanted = self._read(), optimiser._settings
        if stored.format == 1 and wanted.unique is False:  # as it was, in effect
            stored = stored._replace(settings=replace(stored.settings, unique=False))
        self.stored = stored
        self._wanted = replace(wanted, **{name: getattr(stored.settings, name) for name in any_of})
        # As when a script that ran, and then carried on, is run again.
        haste = stored.state.settling.haste * (wanted.tol == stored.settings.tol)
        self._is_past = max(wanted.shares_used(*stored.state.spent, haste)) >= 1
        self._check_the_names(optimiser._snapshot().names)
        self._check_the_settings()
        if problem._name != stored.problem:
            raise self._refusal(f"the problem was {stored.problem!r}, and is now {problem._name!r}")

    def carried_on(self) -> Snapshot:
        stored = self.stored
        if self._is_past:
            stored = stored._replace(out=None)
        return carried_on(stored, self._wanted)

    def _read(self) -> Snapshot:
        try:
            return read_snapshot(self._path)
        except ValueError as error:
            raise self._refusal(str(error)) from error.__cause__

    def _check_the_names(self, ours: dict[str, str] | None) -> None:
        theirs, ours = self.stored.names or {}, ours or {}
        as_left = (self.stored.source or {}).get("names") or {}  # if the model changed an option
        differences = [
            f"{name!r} was {theirs.get(name, 'not there')}, and is now {ours.get(name, 'gone')}"
            for name in theirs | ours
            if ours.get(name, "") not in (theirs.get(name), as_left.get(name))
        ]
        if not differences and list(theirs) != list(ours):
            differences = [f"its names were in the order {', '.join(map(repr, theirs))}"]
        if differences:
            raise self._refusal(f"it is from another model: {'; '.join(differences)}")

    def _check_the_settings(self) -> None:
        theirs = vars(self.stored.settings)
        ours = {**vars(self._wanted), "tol": theirs["tol"]}  # which may be changed at will
        extends = not self._is_past and is_extension(self.stored.settings, self._wanted)
        if extends or self._is_past:
            ours = {name: value for name, value in ours.items() if name not in BUDGETS}
        differences = [
            f"{name} differs"
            if np.ndim(value) or np.ndim(theirs[name]) or name == "known"
            else f"{name} was {theirs[name]!r}, and is now {value!r}"
            for name, value in ours.items()
            if not np.array_equal(value, theirs[name])
        ]
        if differences := differences + (shortfalls(self.stored, self._wanted) if extends else []):
            raise self._refusal(
                f"it is from other settings: {'; '.join(differences)}. To keep what it holds, "
                f"repeat the old call, and give its result to a new run as `known`"
            )

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"cannot resume from checkpoint {str(self._path)!r}: {cause}")
