"""Whether a checkpoint is whole, and is this run's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from idea_kernels._runtime import Floats

from .._evaluation import Batch, Caller, Evaluator
from .._evolution import BUDGETS
from .._problems import Problem, Traits, changes
from .._support import warn
from ._extension import carried_on, is_extension, shortfalls
from ._optimiser import IDEA
from ._snapshot import Snapshot
from ._stored import read_snapshot

_SAME = 1e-6  # the relative difference that another machine's last bits may grow to
_TRIED = 16  # designs, if the model takes them all in one call


class Resumption:
    """Refuses, as it is made, a file that is damaged or from other settings."""

    def __init__(self, path: Path, optimiser: IDEA, *, any_of: list[str]) -> None:
        self._path = path
        stored, wanted = self._read(), optimiser._settings
        if stored.format == 1 and wanted.unique is False:  # as it was, in effect
            stored = stored._replace(settings=replace(stored.settings, unique=False))
        self._stored = stored
        self._wanted = replace(wanted, **{name: getattr(stored.settings, name) for name in any_of})
        # As when a script that ran, and then carried on, is run again.
        haste = stored.state.settling.haste * (wanted.tol == stored.settings.tol)
        self._is_past = max(wanted.shares_used(*stored.state.spent, haste)) >= 1
        self._check_the_names(optimiser._snapshot().names)
        self._check_the_settings()

    def carried_on(self) -> Snapshot:
        stored = self._stored
        if self._is_past:
            stored = stored._replace(out=None)
        return carried_on(stored, self._wanted)

    def _read(self) -> Snapshot:
        try:
            return read_snapshot(self._path)
        except ValueError as error:
            raise self._refusal(str(error)) from error.__cause__

    def _check_the_names(self, ours: dict[str, str] | None) -> None:
        theirs, ours = self._stored.names or {}, ours or {}
        as_left = (self._stored.source or {}).get("names") or {}  # if the model changed an option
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
        theirs = vars(self._stored.settings)
        ours = {**vars(self._wanted), "tol": theirs["tol"]}  # which may be changed at will
        extends = not self._is_past and is_extension(self._stored.settings, self._wanted)
        if extends or self._is_past:
            ours = {name: value for name, value in ours.items() if name not in BUDGETS}
        differences = [
            f"{name} differs"
            if np.ndim(value) or np.ndim(theirs[name]) or name == "known"
            else f"{name} was {theirs[name]!r}, and is now {value!r}"
            for name, value in ours.items()
            if not np.array_equal(value, theirs[name])
        ]
        if differences := differences + (shortfalls(self._stored, self._wanted) if extends else []):
            raise self._refusal(
                f"it is from other settings: {'; '.join(differences)}. To keep what it holds, "
                f"repeat the old call, and give its result to a new run as `known`"
            )

    def check_the_model(self, problem: Problem, traits: Traits, evaluate: Evaluator) -> None:
        """If it looks like another, a stored design is evaluated again, which may show that."""
        if problem._name != (name := self._stored.problem):
            raise self._refusal(f"the problem was {name!r}, and is now {problem._name!r}")
        if not (source := self._stored.source):
            return
        differences = changes(source["parameters"], traits.parameters)
        differences += changes(source["code"], traits.code)
        theirs, ours = source["code"].keys(), traits.code.keys()
        is_another = bool(theirs and ours and next(iter(theirs)) != next(iter(ours)))
        # Another wrapper around the same functions is seldom another model, so it is not tried.
        is_suspect = bool(differences) or (is_another and not theirs & ours)
        differences += ["its function is another"] * is_another
        if is_suspect and self._disagrees(_TRIED if problem._takes_whole_batches else 1, evaluate):
            raise self._refusal(
                f"it is from another problem: {'; '.join(differences)}; and a design that it holds "
                f"now gives other values. Name another file, or delete this one to start afresh"
            )
        doubts = differences + changes(source["constants"], traits.constants)
        if doubts:
            warn(
                f"checkpoint {str(self._path)!r} may be from another model: {'; '.join(doubts)}. "
                f"Its values are kept. If they no longer hold, delete it to start afresh.",
                UserWarning,
            )

    def _disagrees(self, n: int, evaluate: Evaluator) -> bool:
        """Beyond doubt, which a noisy model never does."""
        X, stored = self._known(n)
        try:
            if not len(X) or _alike(stored, first := _values(X, evaluate)):
                return False
            return _alike(first, _values(X, evaluate))
        except KeyboardInterrupt:
            raise
        except BaseException:  # if the run needs the model, it will meet this again
            return False

    def _known(self, n: int) -> tuple[Floats, Floats]:
        """Some designs that did not fail, and the values that the model gave."""
        stored = self._stored
        X, F, G, *_ = stored.state.population
        F = np.where(stored.settings.maximize, -F, F)
        if not len(X) and stored.out and (finished := stored.out.finished()):
            X, (F, G, _) = stored.out.X[finished.rows], finished.answers
        rows = np.flatnonzero(np.isfinite(values := np.hstack((F, G))).all(axis=1))
        rows = rows[len(rows) // (2 * n) :: max(len(rows) // n, 1)][:n]
        return X[rows], values[rows]

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"cannot resume from checkpoint {str(self._path)!r}: {cause}")


def _values(X: Floats, evaluate: Evaluator) -> Floats:
    batch = Batch(X, tickets := np.arange(len(X)), tickets, is_a_generation=True)
    evaluate(batch.work(), Caller(batch), len(X))
    finished = batch.finished()
    assert finished is not None
    return np.hstack(finished.answers[:2])


def _alike(a: Floats, b: Floats) -> bool:
    return bool(np.allclose(a, b, rtol=_SAME, atol=1e-12 * np.abs(a).max()))
