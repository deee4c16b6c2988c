"""The paper's whole benchmark, run and set beside its tables."""

import itertools
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._evaluation import PoolBackend, backend_for
from .._evolution import VARIANTS
from .._problems import get_problem
from .._run import minimize
from .._support import PathLike, as_path, check, check_writable, needing, progress_bar, replacing
from . import _published as published
from ._report import report
from ._run_file import RunFile
from ._runs import Job, Run, perform
from ._scoring import Score, cells_of, score


@dataclass(frozen=True, kw_only=True)
class Study:
    """What `reproduce` returns."""

    runs: list[Run] = field(repr=False)
    """Named tuples, with the columns of runs.csv."""
    scores: dict[tuple[str, str], Score]
    """By variant, and "igd" or "hv"."""
    report: str = field(repr=False)
    """The text of report.md."""


def reproduce(
    out: PathLike = "reproduction",
    *,
    problems: Iterable[str] | str | None = None,
    n_obj: Iterable[int] | int | None = None,
    variants: Iterable[str] | str = "paper",
    runs: int = 20,
    executor: Any = None,
    verbose: bool = False,
) -> Study:
    """Run the paper's benchmark, and write runs.csv and report.md in the folder `out`.

    Each run is saved as it ends, and those already in runs.csv are not run again.

    Args:
        out: The study's folder, which is made if need be.
        problems: Which of the 17, by default all. "wfg1" means the paper's, "wfg1-rounded".
        n_obj: Which of 5, 8, 10 and 15, by default all.
        variants: "paper", "plus" or both.
        runs: For each instance, with the seeds 1 to `runs`.
        executor: As for `minimize`. By default a process on each core.
        verbose: Whether to show a progress bar on standard error.
    """
    with needing("scipy", extra="reproduce"):
        import scipy  # noqa: F401  (the report needs it, and should not find that out last)
    jobs = _jobs(problems, n_obj, variants, runs)
    verbose = check.flag("verbose", verbose)
    backend = _a_process_on_each_core() if executor is None else backend_for(executor)
    assert backend is not None
    folder = as_path("out", out)
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("runs.csv", "report.md"):
        check_writable("out", folder / name)

    file = RunFile(folder / "runs.csv")
    if missing := [job for job in jobs if job not in file.runs]:
        n_done = len(jobs) - len(missing)
        with progress_bar(verbose, start=n_done / len(jobs)) as show:
            _compile_for(missing)
            with closing(backend.map(perform, missing)) as results:
                for run in results:
                    file.add(run)
                    n_done += 1
                    show(n_done / len(jobs), f"{n_done:,} of {len(jobs):,} runs")
    return _conclude([file.runs[job] for job in jobs], folder)


def _jobs(problems: Any, n_obj: Any, variants: Any, runs: int) -> list[Job]:
    known = published.problems()
    names = [
        published.built_in_name(check.choice("problem", name, [*known, "wfg1"]))
        for name in _listed("problems", problems, known)
    ]
    counts = [check.count("n_obj", m) for m in _listed("n_obj", n_obj, published.OBJECTIVE_COUNTS)]
    for m in set(counts) - set(published.OBJECTIVE_COUNTS):
        raise ValueError(f"n_obj is {m}, but the paper has only {published.OBJECTIVE_COUNTS}")
    chosen = [
        check.choice("variant", name, VARIANTS) for name in _listed("variants", variants, VARIANTS)
    ]
    seeds = range(1, check.count("runs", runs, most=10_000) + 1)
    return sorted({Job(*job) for job in itertools.product(names, counts, chosen, seeds)})


def _listed(name: str, value: Any, everything: Iterable[Any]) -> list[Any]:
    if value is None:
        return list(everything)
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is empty")
    return values


def _compile_for(jobs: list[Job]) -> None:
    """Fill the cache here, rather than in every worker at once."""
    for problem, variant in {(job.problem, job.variant) for job in jobs}:
        minimize(get_problem(problem), n_gen=2, variant=variant)


def _a_process_on_each_core() -> PoolBackend:
    from loky import cpu_count  # which heeds a container's quota

    return PoolBackend(cpu_count(), NUMBA_NUM_THREADS="1")


def _conclude(runs: list[Run], folder: Path) -> Study:
    text = report(runs)
    with replacing(folder / "report.md") as file:
        file.write(text.encode())
    scores = {key: score(cells) for key, cells in cells_of(runs).items()}
    return Study(runs=runs, scores=scores, report=text)
