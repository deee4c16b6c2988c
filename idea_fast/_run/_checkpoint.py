"""A run's checkpoint file and its journal, and when each is written."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from idea_kernels._runtime import Ints

from .._evaluation import WORTH_A_RECORD, Evaluator, Journal
from .._evolution import Brood, marks_of
from .._problems import Answers, Problem
from .._support import check_writable, replacing, warn
from ._optimiser import IDEA
from ._recheck import recheck
from ._resuming import Resumption
from ._snapshot import pack
from ._stored import evaluated_in

_WORK_PER_WRITE = 40  # so writing takes about 2.5% of a run, however large or slow it is
_PER_NUMBER = 1e-6  # seconds of work that each number of a record must be worth besides


class _Position(NamedTuple):
    n_gen: int
    n_eval: int  # with those that have only finished
    n_asked: int | None  # None while designs go out by generations, which a run can breed again


class Checkpoint:
    def __init__(self, path: Path, optimiser: IDEA, problem: Problem) -> None:
        self._path, self._optimiser, self._problem = path, optimiser, problem
        self._is_discarded = False
        self._journal = Journal(path.resolve(), problem.n_var, problem.n_obj, problem.n_constr)
        self._saved: _Position | None = None
        self._n_noted, self._due, self._fault = 0, 0.0, ""  # designs that the files know of

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs from the file. The system lifts the lock if this process is killed."""
        from filelock import FileLock, Timeout

        try:
            check_writable("checkpoint", self._path)
        except OSError:  # Nothing can be lost where nothing can be written.
            yield
            return
        path = Path(f"{self._path.resolve()}.lock")
        try:
            (lock := FileLock(path, blocking=False)).acquire()
        except Timeout:
            raise RuntimeError(
                f"checkpoint {str(self._path)!r} is in use by another run: wait until that has "
                f"ended, or name another file"
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
            lock.release()

    def resume(self, evaluator: Evaluator | None, *, any_of: list[str]) -> None:
        """Put the optimiser where the file left off, once the evaluator has checked the model."""
        optimiser = self._optimiser
        if self._path.is_file():
            resumption = Resumption(self._path, optimiser, self._problem, any_of=any_of)
            snapshot = resumption.carried_on()
            mark = (snapshot.source or {}).get("mark")
            asked = self._journal.read(mark) if mark else []
            if evaluator:
                X, answers = evaluated_in(resumption.stored, self._journal)
                is_ours = ~np.isin(marks_of(X), marks_of(optimiser._known_X))
                n_eval = snapshot.state.n_eval + len(self._journal.evaluations()[0])
                seconds = (snapshot.source or {}).get("seconds", snapshot.state.elapsed)
                rows = X[is_ours], answers.of(is_ours)
                recheck(self._path, self._problem, evaluator, *rows, n_eval, seconds)
            optimiser._restore(snapshot)
            self._saved = self._position()
            for X, kinds in asked:
                if not optimiser.done:
                    optimiser._put_out(Brood(X, kinds))
            self._n_noted = self._position().n_asked or 0
            self.recall()
        if not optimiser.done:
            check_writable("checkpoint", self._path)

    @property
    def is_ahead(self) -> bool:
        """Whether the journal has generations that the run has yet to come to again."""
        return self._journal.is_ahead

    def recall(self) -> None:
        state, out = self._optimiser._stand
        if out and self._journal.is_ahead:
            self._optimiser._clock.catch_up(self._journal.recall(state.n_gen, out))

    def record(self, tickets: Ints, answers: Answers, seconds: float) -> None:
        out = self._optimiser._stand.out
        if not out or seconds < WORTH_A_RECORD + _PER_NUMBER * len(tickets) * out.X.shape[1]:
            return
        now, saved = self._position(), self._saved
        # The journal can follow a checkpoint in one of the two ways alone.
        is_alike = (
            saved and self._journal.has_a_mark and (saved.n_asked is None) == out.is_a_generation
        )
        if not (is_alike or self._fault) and self._save():
            return
        if (self._fault or not saved or saved.n_gen != now.n_gen) and self.save_if_due():
            return
        if saved and is_alike:
            with self._or_a_warning():
                if now.n_asked and (is_new := out.tickets >= self._n_noted).any():
                    self._journal.add_asked(out.X[is_new], out.kinds[is_new])
                    self._n_noted = now.n_asked
                n_gen, X = (
                    (now if out.is_a_generation else saved).n_gen,
                    out.X[out.rows_of(tickets)],
                )
                self._journal.add(n_gen, self._optimiser._clock.read(), X, answers)

    def save_if_due(self) -> bool:
        return perf_counter() >= self._due and self._save()

    def close(self) -> None:
        try:
            if not self._is_discarded:
                self._save()
        finally:
            self._journal.close()

    def discard(self) -> None:
        self._is_discarded = True
        self._journal.start_anew("")
        self._path.resolve().unlink(missing_ok=True)

    def _position(self) -> _Position:
        state, out = self._optimiser._stand
        n_asked = state.n_eval + len(out.X) if out and not out.is_a_generation else None
        return _Position(state.n_gen, self._optimiser.n_eval, n_asked)

    def _save(self) -> bool:
        position, optimiser = self._position(), self._optimiser
        if position == self._saved or not position.n_eval or (self.is_ahead and not optimiser.done):
            return False
        start, mark = perf_counter(), secrets.token_hex(8)
        with self._or_a_warning():
            snapshot = optimiser._snapshot()
            if position.n_asked is None and position.n_eval == snapshot.state.n_eval:
                snapshot = snapshot._replace(out=None)  # it is bred again, to suit any new budget
            snapshot = snapshot._replace(problem=self._problem._name, source=self._source(mark))
            with replacing(self._path) as file:
                np.savez(file, **pack(snapshot))  # type: ignore[arg-type]
            self._journal.start_anew(mark)
            self._saved, self._n_noted, self._fault = position, position.n_asked or 0, ""
        self._due = (end := perf_counter()) + (end - start) * _WORK_PER_WRITE
        return self._saved == position

    def _source(self, mark: str) -> dict[str, object]:
        naming = self._problem._naming
        return {
            "mark": mark,
            "seconds": self._optimiser._clock.read(),
            "names": naming.described(as_made=False) if naming else None,
        }

    @contextmanager
    def _or_a_warning(self) -> Iterator[None]:
        """The run goes on, and an exception that is on its way stays the user's own."""
        on_its_way = sys.exception()
        try:
            yield
        except (MemoryError, OSError) as error:
            cause = getattr(error, "strerror", None) or repr(error)
            message = (
                f"cannot write checkpoint {str(self._path)!r}: {cause}. The run goes on, but "
                f"WHAT IT FINDS IS NOT SAVED until the file can be written again."
            )
            is_new, self._fault = cause != self._fault, cause
            if isinstance(on_its_way, Exception):
                on_its_way.add_note(
                    f"Besides, checkpoint {str(self._path)!r} is not saved: {cause}"
                )
            try:
                if is_new:
                    warn(message)
            except Warning:  # a filter has made it an error, which would cost the result
                print(message, file=sys.stderr)
