"""A run's checkpoint and its journal: resuming from them, and when each is written."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .._core.breeding import Offspring
from .._core.engine import Engine
from .._core.problem import Model
from .._core.result import Population, population_of
from .._core.rows import Rows
from .._core.settings import BUDGETS, Settings
from .._core.space import Schema
from .._core.state import hashes_of
from .._support.files import check_writable, replacing
from .._support.messages import warn
from .._workers.evaluators import SLOW_ENOUGH_TO_KEEP, Completed, Evaluator
from .format import Stored, pack, read_file
from .journal import Journal
from .recheck import recheck

_WORK_PER_WRITE = 40  # So writing takes about 2.5% of a run, however large or slow it is.
_SAMPLE, _SAMPLED_NUMBERS = 200, 100_000  # at most, of the first evaluations
_PER_NUMBER = 1e-6  # seconds of work that each number of a record must be worth besides


class _Position(NamedTuple):
    n_gen: int
    n_eval: int  # with those that are still pending
    n_asked: int | None  # None while designs go out by generations, which a run can breed again


class Checkpoint:
    def __init__(self, path: Path, engine: Engine, model: Model) -> None:
        self._path, self._engine, self._model = path, engine, model
        self._journal = Journal(path.resolve(), engine.schema.widths)
        self._saved: _Position | None = None
        # The first evaluations, as X, F and G. Unlike the members, they owe nothing to luck.
        self._sample: Any = np.empty((0, width := sum(engine.schema.widths)))
        self._sample_size = min(_SAMPLE, _SAMPLED_NUMBERS // width)
        self._n_recorded, self._due, self._fault, self._is_discarded = 0, 0.0, "", False

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the checkpoint against other runs. The system unlocks it if this process dies."""
        from filelock import FileLock, Timeout

        lock = FileLock(path := Path(f"{self._path.resolve()}.lock"), blocking=False)
        try:
            check_writable("checkpoint", self._path)
            lock.acquire()
        except Timeout:
            advice = "wait until that has ended, or name another file"
            raise RuntimeError(
                f"checkpoint '{self._path}' is in use by another run: {advice}"
            ) from None
        except OSError:  # Nothing can be lost where nothing can be written.
            pass
        try:
            yield
        finally:
            if lock.is_locked:
                with suppress(OSError):
                    path.unlink()
                lock.release()

    def resume(
        self, evaluator: Evaluator | None, known: Rows | None, left_open: list[str]
    ) -> Engine:
        """Return the engine where the file left off, once the evaluator has checked the model.

        The options that are `left_open` are taken from the file.
        """
        if self._path.is_file():
            try:
                stored = read_file(self._path)
                engine = _under_new_settings(stored, self._engine, self._model.name, left_open)
            except ValueError as error:
                raise ValueError(f"{self._refusal}: {error}") from error.__cause__
            asked = self._journal.read(stored.source.get("mark", ""))
            self._sample = stored.source.get("sample", self._sample)
            if evaluator:
                self._recheck(stored, evaluator, known)
            self._engine, self._saved = engine, _position_of(engine)
            for offspring in () if engine.done else asked:
                engine.put_out(offspring)
            self._n_recorded = _position_of(engine).n_asked or 0
            self.recall()
        if not self._engine.done:
            check_writable("checkpoint", self._path)
        return self._engine

    @property
    def is_ahead(self) -> bool:
        """Whether the journal holds evaluations that the resumed run has not yet replayed."""
        return bool(self._journal.unclaimed)

    def recall(self) -> None:
        """Give the pending designs any answers that the journal has."""
        if (engine := self._engine).pending and self.is_ahead:
            engine.clock.catch_up(self._journal.recall(engine.state.n_gen, engine.pending))

    def record(self, completed: Completed) -> None:
        """Save finished evaluations to the journal or checkpoint, if slow enough to be worth it."""
        (eval_ids, rows, seconds), pending = completed, self._engine.pending
        if (room := self._sample_size - len(self._sample)) > 0:
            self._sample = np.vstack((self._sample, np.hstack(rows.take(slice(room))[:3])))
        if not pending or seconds < SLOW_ENOUGH_TO_KEEP + _PER_NUMBER * rows.X.size:
            return
        now, saved = _position_of(self._engine), self._saved
        # A journal can follow a checkpoint by generations or out of turn, but not in both ways.
        can_follow = (
            saved and self._journal.mark and (saved.n_asked is None) == pending.is_generation
        )
        if not (can_follow or self._fault) and self._save():
            return
        if (self._fault or not saved or saved.n_gen != now.n_gen) and self.save_if_due():
            return
        if saved and can_follow:
            with self._or_a_warning():
                if now.n_asked and (is_new := pending.eval_ids >= self._n_recorded).any():
                    self._journal.add_asked(Offspring(pending.X[is_new], pending.kinds[is_new]))
                    self._n_recorded = now.n_asked
                n_gen = (now if pending.is_generation else saved).n_gen
                asked = pending.X[np.searchsorted(pending.eval_ids, eval_ids)]
                self._journal.add(n_gen, self._engine.clock.read(), asked, rows)

    def save_if_due(self) -> bool:
        return perf_counter() >= self._due and self._save()

    def close(self) -> None:
        try:
            self._save()
        finally:
            self._journal.close()

    def discard(self) -> None:
        self._is_discarded = True
        self._journal.start_anew("")
        self._path.resolve().unlink(missing_ok=True)

    @property
    def _refusal(self) -> str:
        return f"cannot resume from checkpoint {str(self._path)!r}"

    def _recheck(self, stored: Stored, evaluator: Evaluator, known: Rows | None) -> None:
        state, flip = stored.engine.state, stored.engine.schema.flip
        rows = state.population.rows.join(state.recent, state.archive.rows)
        newer = _unselected(stored.engine, self._journal)
        X, F, G = np.hsplit(self._sample, np.cumsum(stored.engine.schema.widths[:2]))
        rows = Rows(X, F, G).join(rows._replace(F=flip(rows.F)), *newer)
        if known:  # Their values may come from elsewhere, such as from measurements.
            rows.F[is_known := np.isin(hashes_of(rows.X), hashes_of(known.X))] = np.nan
            rows.G[is_known] = np.nan
        n_eval = state.n_eval + sum(len(each.X) for each in newer)
        seconds = stored.source.get("seconds", state.elapsed)
        recheck(self._path, self._model, evaluator, rows, len(X), n_eval, seconds)

    def _save(self) -> bool:
        """Write the checkpoint, if the run has moved on. Return whether it was written."""
        engine, position = self._engine, _position_of(self._engine)
        is_behind = self.is_ahead and not engine.done
        if position == self._saved or not position.n_eval or is_behind or self._is_discarded:
            return False
        start, mark, variables = perf_counter(), secrets.token_hex(8), engine.schema.space.variables
        source = {"mark": mark, "seconds": engine.clock.read(), "problem": self._model.name}
        source |= {"sample": self._sample, "repair": engine.repair is not None}
        # A model may have changed an option, which a later call would then find so.
        source["names"] = {name: repr(v) for name, v in variables.items() if v._is_text}
        with self._or_a_warning():
            with replacing(self._path) as file:
                np.savez(file, **pack(engine, source))  # type: ignore[arg-type]
            self._journal.start_anew(mark)
            self._saved, self._n_recorded, self._fault = position, position.n_asked or 0, ""
        self._due = (end := perf_counter()) + (end - start) * _WORK_PER_WRITE
        return self._saved == position

    @contextmanager
    def _or_a_warning(self) -> Iterator[None]:
        """Turn a failed write in the block into a warning, and a note on any active exception."""
        on_its_way, name = sys.exception(), f"checkpoint {str(self._path)!r}"
        try:
            yield
        except (MemoryError, OSError) as error:
            cause = getattr(error, "strerror", None) or repr(error)
            is_new, self._fault = cause != self._fault, cause
            if isinstance(on_its_way, Exception):
                on_its_way.add_note(f"Besides, {name} is not saved: {cause}")
            try:
                if is_new:
                    warn(
                        f"cannot write {name}: {cause}. The run goes on, but WHAT IT FINDS IS NOT "
                        f"SAVED until the file can be written again."
                    )
            except Warning as warning:  # A filter made it an error, which would cost the result.
                print(warning, file=sys.stderr)


def _position_of(engine: Engine) -> _Position:
    state, pending = engine.state, engine.pending
    n_asked = state.n_eval + len(pending.X) if pending and not pending.is_generation else None
    return _Position(state.n_gen, engine.n_eval, n_asked)


def _under_new_settings(
    stored: Stored, new: Engine, name: str | None, left_open: list[str]
) -> Engine:
    """Return the stored run under the new settings. Raise if its model or options differ."""
    old, had = stored.engine, stored.engine.settings
    wanted = replace(new.settings, **{option: getattr(had, option) for option in left_open})
    if stored.format == 1 and wanted.unique is False:  # It allowed repeats, in effect.
        had = replace(had, unique=False)
    stalled = old.state.convergence.stalled_fraction * (wanted.tol == had.tol)
    # The budget may be spent already, as when a script that ran and then went on is run again.
    is_spent = max(wanted.shares_used(*old.state.spent[:3], stalled)) >= 1
    budgets = ((getattr(had, budget), getattr(wanted, budget)) for budget in BUDGETS)
    extends = not is_spent and any(was and (now is None or now > was) for was, now in budgets)
    if differences := _changed_names(stored, new):
        raise ValueError(f"it is from another model: {'; '.join(differences)}")
    ignored = ("tol", *BUDGETS) if extends or is_spent else ("tol",)
    differences = _changes(_arguments(old.schema, had), _arguments(new.schema, wanted), ignored)
    if differences := differences + (old.shortfalls(wanted) if extends else []):
        raise ValueError(
            f"it is from other settings: {'; '.join(differences)}. To keep what it holds, repeat "
            f"the old call, and give its result to a new run as `known`"
        )
    if name != stored.source["problem"]:
        raise ValueError(f"the problem was {stored.source['problem']!r}, and is now {name!r}")
    if new.repair and not stored.source.get("repair"):
        raise ValueError("its designs had no repair: give its path as `x0` to a new run")
    engine = Engine(new.schema, had, old.state, None if is_spent else old.pending, new.repair)
    engine.change_settings(wanted)
    engine.clock.catch_up(stored.source.get("seconds", 0.0) if engine.pending else 0.0)
    return engine


def _changed_names(stored: Stored, new: Engine) -> list[str]:
    theirs, ours = (e.schema.in_words() if e.schema.is_named else {} for e in (stored.engine, new))
    as_left = stored.source.get("names") or {}
    differences = [
        f"{name!r} was {theirs.get(name, 'not there')}, and is now {ours.get(name, 'gone')}"
        for name in theirs | ours
        if ours.get(name, "") not in (theirs.get(name), as_left.get(name))
    ]
    order = f"its names were in the order {', '.join(map(repr, theirs))}"
    return differences or [order] * (list(theirs) != list(ours))


def _arguments(schema: Schema, settings: Settings) -> dict[str, Any]:
    names = "xl", "xu", "integrality", "n_obj", "n_constr", "maximize"
    values = *schema.space.box[:3], *schema.widths[1:], schema.maximize
    return dict(zip(names, values, strict=True)) | settings.as_dict()


def _changes(theirs: dict[str, Any], ours: dict[str, Any], ignored: tuple[str, ...]) -> list[str]:
    return [
        f"{name} differs"
        if np.ndim(value) or np.ndim(theirs[name]) or name == "known"
        else f"{name} was {theirs[name]!r}, and is now {value!r}"
        for name, value in ours.items()
        if name not in ignored and not np.array_equal(value, theirs[name])
    ]


def _unselected(engine: Engine, journal: Journal) -> list[Rows]:
    """Return the finished evaluations, pending or in the journal, that no selection has seen."""
    done = engine.pending and engine.pending.done()
    recorded = [rows for records in journal.unclaimed.values() for _, rows in records]
    return [done[1], *recorded] if done else recorded


def designs_in(path: Path, *, members_only: bool = False) -> Population:
    """Return a checkpoint's archive, or else its population, and what was evaluated since.

    Options come back as texts and numbers.
    """
    engine, source, _ = read_file(path)
    (journal := Journal(path.resolve(), engine.schema.widths)).read(source.get("mark", ""))
    table = None if members_only else engine.archive(engine.state)
    table = table if table and len(table.X) else engine.population(engine.state)
    if members_only and len(table.X):
        return table
    return population_of(engine.schema, table._rows().join(*_unselected(engine, journal)))
