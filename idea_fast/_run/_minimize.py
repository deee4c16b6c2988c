"""A whole run in one call."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from idea_kernels._runtime import clean_interrupts

from .._evaluation import Evaluator, ParallelEvaluator, SerialEvaluator, backend_for
from .._evolution import NAMES
from .._problems import Design, as_problem
from .._results import Result
from .._support import PathLike, as_path, check, holding_warnings, progress_bar, warn
from ._checkpoint import Checkpoint
from ._loop import Loop
from ._optimiser import IDEA
from ._reporting import warn_if_short
from ._streak import HopelessError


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
    arguments = locals().copy()
    problem = as_problem(problem)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    verbose, asynchronous = check.flag("verbose", verbose), check.flag("asynchronous", asynchronous)
    recheck = check.flag("recheck", recheck)
    skips = check.choice("on_error", on_error, ("raise", "skip")) == "skip"
    timeout = None if timeout is None else check.seconds("timeout", timeout)
    backend = backend_for(executor, workers, timeout)
    if asynchronous and backend is None:
        raise ValueError("asynchronous=True needs workers, or an executor")
    if n_gen is None and max_evals is None and max_time is None:
        arguments.update(n_gen=problem._usual_n_gen)
    # Each setting is an argument, or else the problem's.
    given = {
        name: arguments[name] if name in arguments else getattr(problem, name) for name in NAMES
    }
    if variant is None and not screen:
        given.update(variant=problem._usual_variant)
    optimiser = IDEA._named(problem._naming, given)
    path = None if checkpoint is None else as_path("checkpoint", checkpoint)
    file = Checkpoint(path, optimiser, problem) if path else None

    try:
        with ExitStack() as stack:
            stack.enter_context(clean_interrupts())
            evaluator: Evaluator = SerialEvaluator(problem, skips=skips)
            if backend is not None:
                evaluator = ParallelEvaluator(problem, backend, skips=skips, timeout=timeout)
            stack.enter_context(closing(evaluator))
            if file:
                stack.enter_context(file.locked())
                file.resume(evaluator if recheck else None, any_of=_left_open(arguments))
                stack.callback(file.close)
            show = stack.enter_context(progress_bar(verbose, start=optimiser.progress))
            loop = Loop(
                optimiser,
                evaluator,
                file=file,
                callback=callback,
                show=show if verbose else None,
                asynchronous=asynchronous,
            )
            try:
                loop.run()
            except HopelessError:
                if file and optimiser.n_eval == optimiser.n_failed:
                    file.discard()  # Or the mended model would start with these failures.
                raise
    except KeyboardInterrupt:
        message = f"interrupted {optimiser._status()}"
        with holding_warnings():  # only now, so that the checkpoint awaits the rest
            optimiser._take_in(optimiser._stand.out)
        if optimiser.n_eval == optimiser.n_failed:
            raise
        warn(message)
        return replace(optimiser.result(), message=message, interrupted=True)
    result, settings = _result_of(optimiser, path, loop.cause), optimiser._settings
    is_late = settings.max_time and result.elapsed >= settings.max_time
    if is_late and pop_size is None and max_evals is None:
        warn_if_short(settings, result.n_eval, "max_time")
    return result


def _left_open(arguments: dict[str, Any]) -> list[str]:
    """The settings that a checkpoint may decide. With `screen` the size followed its budget."""
    names = ("seed", "pop_size") if arguments["screen"] else ("seed", "variant")
    return [name for name in names if arguments[name] is None]


def _result_of(optimiser: IDEA, checkpoint: Path | None, cause: str) -> Result:
    state = optimiser._stand.state
    if not (state.n_eval or state.n_known):
        raise RuntimeError(f"no evaluation ended within max_time={optimiser._settings.max_time}")
    try:
        result = optimiser._result(is_last=True)
    except RuntimeError as error:
        if checkpoint is None:
            raise
        advice = f"To try again, delete the checkpoint {str(checkpoint)!r}, which holds them."
        raise RuntimeError(f"{error}. {advice}") from None
    return replace(result, message=f"{cause} {result.message}") if cause else result
