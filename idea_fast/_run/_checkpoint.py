"""A run's checkpoint file and its journal, and when each is written."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

import numpy as np

from .._evaluation import Batch, Evaluator, Finished, Journal
from .._problems import Problem
from .._support import check_writable, replacing, warn
from ._optimiser import IDEA
from ._resuming import Resumption
from ._snapshot import pack

_WORK_PER_WRITE = 40  # so writing takes about 2.5% of a run, however large or slow it is
_SLOW, _SLOW_PER_NUMBER = 0.002, 1e-6  # seconds of work that are worth a record


class Checkpoint:
    def __init__(self, path: Path, optimiser: IDEA, problem: Problem) -> None:
        self._path, self._optimiser, self._problem = path, optimiser, problem
        self._traits = problem._traits()
        self._journal = Journal(path.resolve(), problem.n_var, problem.n_obj, problem.n_constr)
        self._saved: tuple[int, int] | None = None  # generations, and evaluations of the next
        self._has_a_mark, self._due, self._fault = False, 0.0, ""

    def resume(self, evaluate: Evaluator, *, any_seed: bool) -> None:
        """Put the optimiser where the file left off, if there is a file."""
        if self._path.is_file():
            stored = Resumption(self._path, self._optimiser, any_seed=any_seed)
            stored.check_the_model(self._problem, self._traits, evaluate)
            self._optimiser._restore(snapshot := stored.carried_on())
            self._saved = self._position()
            if mark := (snapshot.source or {}).get("mark"):
                self._journal.read(mark)
                self._has_a_mark = True
        if not self._optimiser.done:
            check_writable("checkpoint", self._path)

    def recall(self, batch: Batch) -> None:
        if self._journal.is_ahead:
            self._optimiser._clock.catch_up(self._journal.recall(self._optimiser.n_gen, batch))

    def record(self, batch: Batch, finished: Finished, seconds: float) -> None:
        if seconds < _SLOW + _SLOW_PER_NUMBER * len(finished.rows) * batch.X.shape[1]:
            return
        n_gen = self._optimiser.n_gen
        is_behind = self._fault or not (
            self._has_a_mark and self._saved and self._saved[0] == n_gen
        )
        if is_behind and self.save_if_due():
            return
        if self._has_a_mark:
            with self._or_a_warning():
                self._journal.add(n_gen, self._optimiser._clock.read(), batch.X, finished)

    def save_if_due(self) -> bool:
        return perf_counter() >= self._due and self._save()

    def close(self) -> None:
        try:
            self._save(is_last=True)
        finally:
            self._journal.close()

    def _position(self) -> tuple[int, int]:
        batch = self._optimiser._batch()
        return self._optimiser.n_gen, batch.n_finished if batch else 0

    def _save(self, *, is_last: bool = False) -> bool:
        position = self._position()
        if position in (self._saved, (0, 0)) or (
            self._journal.is_ahead and not self._optimiser.done
        ):
            return False
        if is_last or not self._due:
            self._leave_out_the_state()
        start, mark = perf_counter(), secrets.token_hex(8)
        with self._or_a_warning():
            snapshot = self._optimiser._snapshot(with_the_asked=position[1] > 0)
            snapshot = snapshot._replace(problem=self._problem._name, source=self._source(mark))
            with replacing(self._path) as file:
                np.savez(file, **pack(snapshot))  # type: ignore[arg-type]
            self._journal.start_anew(mark)
            self._saved, self._has_a_mark, self._fault = position, True, ""
        self._due = (end := perf_counter()) + (end - start) * _WORK_PER_WRITE
        return self._saved == position

    def _leave_out_the_state(self) -> None:
        """What the model changes as it runs does not make it another model."""
        first, now = self._traits, self._problem._traits()
        self._traits = first._replace(
            parameters=dict(first.parameters.items() & now.parameters.items()),
            constants=dict(first.constants.items() & now.constants.items()),
        )

    def _source(self, mark: str) -> dict[str, object]:
        naming, traits = self._problem._naming, self._traits
        return {
            "mark": mark,
            "seconds": self._optimiser._clock.read(),
            "names": naming.described(as_made=False) if naming else None,
            **{kind: getattr(traits, kind) for kind in ("parameters", "constants", "code")},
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
