"""A whole run in one call."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from idea_kernels._runtime import clean_interrupts

from ._core.engine import Engine
from ._core.result import Result
from ._core.rows import Request
from ._core.settings import BUDGETS
from ._core.space import Design
from ._optimiser import IDEA, new_engine, warn_if_short
from ._problems.from_pymoo import model_of
from ._storage.checkpoint import Checkpoint
from ._support import checks
from ._support.faults import Fault
from ._support.files import PathLike, as_path
from ._support.messages import progress_bar, warn
from ._workers.backends import backend_for
from ._workers.evaluators import Completed, Evaluator, ParallelEvaluator

# Failures in a row that stop a run: from its start, and later. If nine designs in ten fail, one run
# in fourteen starts with the first number, and the second is met once in 400,000 evaluations.
_HOPELESS, _OUTAGE = 25, 100


def minimize(
    problem: Any,
    *,
    pop_size: int | None = None,
    n_gen: int | None = None,
    seed: int | None = None,
    variant: str | None = None,
    refill: bool = True,
    ref_dirs: ArrayLike | None = None,
    x0: ArrayLike | Design | Sequence[Design] | PathLike | None = None,
    unique: bool | None = None,
    grow: bool = False,
    archive: str | None = None,
    known: Any = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    tol: float | None = None,
    screen: bool = False,
    callback: Callable[[IDEA], object] | None = None,
    verbose: bool = False,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    on_error: str = "raise",
    asynchronous: bool = False,
    checkpoint: PathLike | None = None,
    recheck: bool = True,
) -> Result:
    """Optimise a `Problem`, or one of pymoo's, until the first budget is spent.

    Ctrl-C ends the run with a warning, and returns the best of all that has been evaluated.

    Args:
        problem: What to optimise.
        pop_size: The number of members. By default that of `ref_dirs`, or a lattice of up to 160.
            With `screen`, a third of `max_evals`, from 100 to 300.
        n_gen: A budget of generations, the first population included. With no budget at all it is
            the paper's for a built-in problem, and otherwise 500.
        seed: The same seed gives the same bits on one machine, with any number of threads.
        variant: "plus" for our stronger one, or "paper" for IDEA as published. By default "plus",
            unless the problem is built in and there is no `screen`.
        refill: Whether to fill the population up when the reference points select too few.
        ref_dirs: Reference directions, a row each, to use instead of the lattice.
        x0: Rows or designs to start from, or the path of a checkpoint. Random ones make up a
            shortfall; a surplus is evaluated, then cut.
        unique: True evaluates no design twice, and ends the run when none is left. False allows
            repeats. By default they are avoided, while new designs last, if any variable is whole.
        grow: Whether to start small, and end with `pop_size` members. A large population then needs
            about a quarter of the evaluations.
        archive: "front" keeps every non-dominated feasible design evaluated, and "all" every
            evaluation, as `result.archive`.
        known: Designs with their values, as a result, a population, a table or a CSV file's path.
            They join the run at no cost, and are not evaluated again.
        max_evals: A budget of evaluations, which is never exceeded.
        max_time: A budget of seconds, compilation aside. No evaluation starts after it.
        tol: Finish early, once the front has stopped improving by this share of its range.
        screen: Whether to choose the children by a model of the evaluations so far, for budgets of
            up to a few thousand. A generation then has 5 to 20 children.
        callback: Called with the optimiser after each generation. A true answer stops the run.
        verbose: Whether to show a progress bar on standard error.
        workers: The number of processes on which to evaluate. They take any function.
        executor: Or else a `concurrent.futures.Executor` or a Dask `Client` of your own.
        timeout: Seconds after which an evaluation is ended, and has failed.
        on_error: With "skip", an exception or a crash is a failed evaluation, in `result.errors`.
        asynchronous: Whether a worker gets a new design as soon as it is free. The order in which
            evaluations end then steers the run.
        checkpoint: A file that is written as the run goes, and resumed from if it is there.
            A slow evaluation is safe once it ends. With a larger budget, a finished run goes on.
        recheck: Whether a resumed run first evaluates some stored designs again, and refuses a
            model that has changed. They cost no budget.

    >>> from idea_fast import get_problem
    >>> minimize(get_problem("dtlz2", n_obj=5), n_gen=100, seed=1).F.shape
    (126, 5)
    """
    options, model = dict(locals()), model_of(problem)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    for name in "verbose", "asynchronous", "recheck":
        checks.flag(name, options[name])
    skips = checks.choice("on_error", on_error, ("raise", "skip")) == "skip"
    timeout = None if timeout is None else checks.seconds("timeout", timeout)
    backend = backend_for(executor, workers, timeout)
    if asynchronous and backend is None:
        raise ValueError("asynchronous=True needs workers, or an executor")
    # A checkpoint may decide these. With `screen`, the size followed the budget that it had then.
    left_open = [k for k in ("seed", "pop_size" if screen else "variant") if options[k] is None]
    if all(options[budget] is None for budget in BUDGETS):
        options["n_gen"] = model.usual.get("n_gen")
    if variant is None and not screen:
        options["variant"] = model.usual.get("variant")
    engine, known = new_engine(model.schema, options, model.repair)
    path = None if checkpoint is None else as_path("checkpoint", checkpoint)
    file = Checkpoint(path, engine, model) if path else None
    evaluator = (
        ParallelEvaluator(model, backend, skips, timeout) if backend else Evaluator(model, skips)
    )

    try:
        with clean_interrupts(), closing(evaluator), ExitStack() as stack:
            if file:
                stack.enter_context(file.locked())
                engine = file.resume(evaluator if recheck else None, known, left_open)
                stack.callback(file.close)
            evaluator.key = engine.settings.key(0)  # The check above needs fresh random numbers.
            show = stack.enter_context(progress_bar(verbose, start=engine.state.progress))
            cause = _Loop(engine, evaluator, file, callback, show, asynchronous).run()
    except KeyboardInterrupt:
        message = f"interrupted {engine.status()}"
        with warnings.catch_warnings(action="ignore"):
            engine.select()  # This comes only now, so that the checkpoint awaits the rest.
        if engine.n_eval == engine.n_failed:
            raise
        warn(message)
        return replace(engine.result(is_last=engine.done), message=message, interrupted=True)

    if not (engine.state.n_eval or engine.state.n_known):
        raise RuntimeError(f"no evaluation ended within max_time={engine.settings.max_time}")
    try:
        result = engine.result(is_last=True)
    except RuntimeError as error:
        advice = f". To try again, delete the checkpoint {str(path)!r}, which holds them."
        raise RuntimeError(f"{error}{advice if path else ''}") from None
    if max_time and result.elapsed >= max_time and pop_size is None and max_evals is None:
        warn_if_short(engine.schema, engine.settings, result.n_eval, "max_time")
    return replace(result, message=f"{cause} {result.message}") if cause else result


@dataclass
class _Loop:
    """Breeds, evaluates and selects until the run is done."""

    engine: Engine
    evaluator: Evaluator
    file: Checkpoint | None
    callback: Callable[[IDEA], object] | None
    show: Callable[[float, str], None] | None
    asynchronous: bool

    def __post_init__(self) -> None:
        self._cause, self._n_gen, self._is_late = "", self.engine.state.n_gen, False
        # The failures since the last answer, by id. They count in the order asked, since failures
        # are often the first to end.
        self._faults, self._last_answered = dict[int, Fault](), -1

    def run(self) -> str:
        """Run the main loop (the paper's Algorithm 1). Return why it stopped early, or ""."""
        engine = self.engine
        while not (self._cause or engine.done):
            # A resumed run first goes through the generations that its journal has.
            if self.asynchronous and not (self.file and self.file.is_ahead):
                self._evaluate_out_of_turn()
            else:
                self._evaluate(*self._breed())
            engine.select()
            if self._is_late and not engine.done:
                engine.run_out_of_time()
            if self._faults:
                self._stop_on_failures(has_selected=True)
            if self.file or self.callback or self.show:
                self._after_a_generation()
        return self._cause

    def _breed(self) -> tuple[Request, int]:
        """Return the next generation's unevaluated designs, and the size of that generation."""
        engine, is_replaying = self.engine, self.file and self.file.is_ahead
        n_workers = self.evaluator.n_workers() if engine.settings.screen else 1
        if n_workers > 1 and not (engine.pending or is_replaying):
            # A screened generation is small, so it is rounded up to leave no worker idle.
            engine.ask_more(math.ceil(engine.evolution.n_due(engine.state) / n_workers) * n_workers)
        pending = engine.ask()
        if self.file:
            self.file.recall()
        return pending.request(), len(pending.X)

    def _evaluate_out_of_turn(self) -> None:
        """Give each worker new designs as soon as it is free, until the run ends."""
        engine = self.engine
        batch_size = 1 if engine.settings.screen else engine.settings.pop_size

        def feed_idle_workers() -> None:
            while n := self.evaluator.n_wanted():
                engine.select()
                self._after_a_generation()
                self._stop_on_failures(has_selected=True)
                if self._cause or not len((request := engine.ask_more(n)).X):
                    return
                self.evaluator.submit(request, batch_size)

        first = engine.ask_more(0)
        self._evaluate(
            engine.pending.request() if engine.pending else first, batch_size, feed_idle_workers
        )

    def _evaluate(
        self, request: Request, batch_size: int, feed: Callable[[], None] | None = None
    ) -> None:
        """Evaluate these designs, and whatever `feed` submits meanwhile."""
        evaluator, limit = self.evaluator, self.engine.settings.max_time
        evaluator.submit(request, batch_size)
        try:
            if feed:
                feed()
            for completed in evaluator.completed():
                if completed:
                    self._take(completed)
                if self._faults:
                    self._stop_on_failures(has_selected=False)
                if self.show:
                    self._show_progress()
                self._is_late = bool(limit and self.engine.clock.read() >= limit)
                if self._is_late or self._cause:
                    evaluator.withdraw()
                elif feed:
                    feed()
        except Exception:
            for completed in evaluator.salvage() if self.file else ():
                self._take(completed)
            raise

    def _take(self, completed: Completed) -> None:
        (eval_ids, rows, _), pending = completed, self.engine.pending
        assert pending is not None
        pending.add(eval_ids, rows)
        if self.file:
            self.file.record(completed)
        if rows.notes is None and not self._faults:
            self._last_answered = max(self._last_answered, eval_ids.item(-1))
            return
        notes = [None] * len(eval_ids) if rows.notes is None else rows.notes.tolist()
        for eval_id, note in zip(eval_ids.tolist(), notes, strict=True):
            if isinstance(note, Fault):
                self._faults[eval_id] = note
            else:
                self._last_answered = max(self._last_answered, eval_id)
        self._faults = {k: fault for k, fault in self._faults.items() if k > self._last_answered}

    def _stop_on_failures(self, *, has_selected: bool) -> None:
        """Raise if the first evaluations all fail. Stop the run after a long streak of failures."""
        if not self._faults:
            return
        engine, state = self.engine, self.engine.state
        first_out = min(
            engine.pending.request().eval_ids if engine.pending else (), default=math.inf
        )
        n = sum(eval_id < first_out for eval_id in self._faults)
        if self._last_answered < 0 and (
            n >= _HOPELESS or (state.progress >= 1 and not state.has_parents)
        ):
            if self.file and engine.n_eval == engine.n_failed:
                self.file.discard()  # Or the mended model would start with these failures.
            reason, trace = self._faults[min(self._faults)]
            advice = "If the model works for few designs, give one of those as x0."
            advice = "Is the timeout too short?" if reason.startswith("timeout") else advice
            first = f"all of the first {len(self._faults)} evaluations failed"
            raise RuntimeError(f"{first}, the first with {reason}. {advice}\n\n{trace}".strip())
        is_out = has_selected and n >= max(_OUTAGE, engine.settings.pop_size)
        if is_out and not (self._cause or engine.done):
            self._cause = f"stopped by {n:,} failures in a row"
            warn(
                f"the run was {self._cause}, the last with {self._faults[max(self._faults)].reason}"
                f". With a checkpoint, the same call goes on from here."
            )

    def _after_a_generation(self) -> None:
        n_before, self._n_gen = self._n_gen, self.engine.state.n_gen
        self._show_progress()
        if self._n_gen == n_before or self._cause:
            return
        if self.file:
            self.file.save_if_due()
        if self.callback:
            if self.callback(IDEA._around(self.engine)) and not self.engine.done:
                self._cause = "stopped by the callback"
            self.evaluator.reload()

    def _show_progress(self) -> None:
        if not self.show:
            return
        engine, state, n_eval = self.engine, self.engine.state, self.engine.n_eval
        part = (state.n_open + n_eval - state.n_eval) / (
            state.n_open + engine.evolution.n_due(state)
        )
        shares = engine.settings.shares_used(state.n_gen + part, n_eval, engine.clock.read())
        counts = f"{n_eval:,} evaluations, {engine.n_failed:,} failed"
        words = f"generation {state.n_gen + bool(engine.pending)}, {counts}"
        self.show(min(max(*shares, state.progress), 1.0), words)
