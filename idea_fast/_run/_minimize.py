"""A whole run in one call."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from idea_kernels._runtime import clean_interrupts

from .._evaluation import Batch, Finished, Workers, evaluating
from .._problems import Design, as_problem
from .._results import Result
from .._support import PathLike, as_path, check, holding_warnings, progress_bar, warn
from ._checkpoint import Checkpoint
from ._optimiser import IDEA
from ._settings import NAMES


def minimize(
    problem: Any,
    *,
    pop_size: int | None = None,
    n_gen: int | None = None,
    seed: int | None = None,
    variant: str = "paper",
    refill: bool = True,
    ref_dirs: ArrayLike | None = None,
    x0: ArrayLike | Design | Sequence[Design] | None = None,
    unique: bool | None = None,
    grow: bool = False,
    archive: str | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    callback: Callable[[IDEA], object] | None = None,
    verbose: bool = False,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Result:
    """Optimise a `Problem`, or one of pymoo's, until the first budget is spent.

    Ctrl-C ends the run with a warning, and returns the best of all that has been evaluated.

    Args:
        problem: What to optimise.
        pop_size: The number of members. By default that of `ref_dirs`, or a lattice of up to 160.
        n_gen: A budget of generations, the first population included. With no budget at all it is
            the paper's for a built-in problem, and otherwise 500.
        seed: The same seed gives the same bits on one machine, with any number of threads.
        variant: "paper" for IDEA as published, or "plus" for our stronger one.
        refill: Whether to fill the population up when the reference points select too few.
        ref_dirs: Reference directions, a row each, to use instead of the lattice.
        x0: Rows to start from, or designs if the variables have names. Random ones make up a
            shortfall; a surplus is evaluated, then cut.
        unique: True evaluates no design twice, and ends the run when none is left. False allows
            repeats. By default they are avoided, while new designs last, if any variable is whole.
        grow: Whether to start small, and end with `pop_size` members. A large population then needs
            about a quarter of the evaluations.
        archive: "front" keeps every non-dominated feasible design evaluated, and "all" every
            evaluation, as `result.archive`.
        max_evals: A budget of evaluations, which is never exceeded.
        max_time: A budget of seconds, compilation aside. No evaluation starts after it.
        callback: Called with the optimiser after each generation. A true answer stops the run.
        verbose: Whether to show a progress bar on standard error.
        executor: A `concurrent.futures.Executor` or a Dask `Client` on which to evaluate.
        checkpoint: A file that is written as the run goes, and resumed from if it is there.
            A slow evaluation is safe once it ends. With a larger budget, a finished run goes on.

    >>> from idea_fast import get_problem
    >>> minimize(get_problem("dtlz2", n_obj=5), n_gen=100, seed=1).F.shape
    (126, 5)
    """
    arguments = locals().copy()
    problem = as_problem(problem)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")
    verbose = check.flag("verbose", verbose)
    workers = None if executor is None else Workers(executor)
    if n_gen is None and max_evals is None and max_time is None:
        arguments.update(n_gen=problem._usual_n_gen)
    # Each setting is an argument, or else the problem's.
    given = {
        name: arguments[name] if name in arguments else getattr(problem, name) for name in NAMES
    }
    optimiser = IDEA._named(problem._naming, given)
    path = None if checkpoint is None else as_path("checkpoint", checkpoint)
    file = Checkpoint(path, optimiser, problem) if path else None

    def listener(batch: Batch, finished: Finished, seconds: float) -> bool:
        if file:
            file.record(batch, finished, seconds)
        settings, n_gen, elapsed = optimiser._settings, optimiser.n_gen, optimiser._clock.read()
        if verbose:
            n, size = batch.n_finished, len(batch.X)
            share = max(settings.shares_used(n_gen + n / size, optimiser.n_eval + n, elapsed))
            show(min(share, 1.0), f"generation {n_gen + 1}, {n:,} of {size:,} evaluated")
        return not settings.max_time or elapsed < settings.max_time

    try:
        with ExitStack() as stack:
            stack.enter_context(clean_interrupts())
            options = {"may_change": callback is not None, "is_recorded": file is not None}
            evaluate = stack.enter_context(evaluating(problem, workers, **options))
            if file:
                file.resume(evaluate, any_seed=seed is None)
                stack.callback(file.close)
            show = stack.enter_context(progress_bar(verbose, start=optimiser.progress))
            while not optimiser.done:
                batch = optimiser._ask()
                if file:
                    file.recall(batch)
                evaluate(batch, listener)
                optimiser._tell_the_finished()
                if verbose:
                    show(optimiser.progress, f"generation {optimiser.n_gen}")
                if file:
                    file.save_if_due()
                if callback and callback(optimiser) and not optimiser.done:
                    result = optimiser.result()
                    return replace(result, message=f"stopped by the callback {result.message}")
    except KeyboardInterrupt:
        message = f"interrupted {optimiser._status()}"
        with holding_warnings():
            optimiser._tell_the_finished()  # only now, so that the checkpoint awaits the rest
        if optimiser.n_eval == optimiser.n_failed:
            raise
        warn(message)
        return replace(optimiser.result(), message=message, interrupted=True)
    if path and optimiser.n_eval == optimiser.n_failed:
        raise RuntimeError(
            f"all {optimiser.n_eval} evaluations failed, with NaN or an infinity. "
            f"To try again, delete the checkpoint {str(path)!r}, which holds them."
        )
    return optimiser.result()
