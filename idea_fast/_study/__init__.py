"""The paper's whole benchmark, run and set beside its tables."""

import itertools
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from .._core.selection import VARIANTS
from .._minimize import minimize
from .._problems.benchmarks import get_problem
from .._support import checks
from .._support.files import PathLike, as_path, check_writable, replacing
from .._support.messages import needing, progress_bar
from .._workers.backends import PoolBackend, backend_for
from .report import OBJECTIVE_COUNTS, Run, built_in_name, cells_of, report_of, score
from .report import Score as Score
from .report import problems as published_problems
from .runs import Job, RunFile, perform


@dataclass(frozen=True, kw_only=True)
class Study:
    """The outcome of `reproduce`: its runs, their scores against the paper, and the report."""

    runs: list[Run] = field(repr=False)
    """Named tuples, with the columns of runs.csv."""
    scores: dict[tuple[str, str], Score]
    """The scores by variant, and by "igd" or "hv"."""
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
    verbose = checks.flag("verbose", verbose)
    from loky import cpu_count  # It heeds a container's quota.

    backend = backend_for(executor) or PoolBackend(cpu_count(), NUMBA_NUM_THREADS="1")
    folder = as_path("out", out)
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("runs.csv", "report.md"):
        check_writable("out", folder / name)

    file = RunFile(folder / "runs.csv")
    if missing := [job for job in jobs if job not in file.runs]:
        n_done = len(jobs) - len(missing)
        with progress_bar(verbose, start=n_done / len(jobs)) as show:
            for problem, variant in {(job.problem, job.variant) for job in missing}:
                # This fills the cache here, rather than in every worker at once.
                minimize(get_problem(problem), n_gen=2, variant=variant)
            with closing(backend.map(perform, missing)) as results:
                for run in results:
                    file.add(run)
                    n_done += 1
                    if show:
                        show(n_done / len(jobs), f"{n_done:,} of {len(jobs):,} runs")
    done = [file.runs[job] for job in jobs]
    with replacing(folder / "report.md") as out_file:
        out_file.write((text := report_of(done)).encode())
    return Study(
        runs=done, scores={k: score(own) for k, own in cells_of(done).items()}, report=text
    )


def _jobs(problems: Any, n_obj: Any, variants: Any, runs: int) -> list[Job]:
    known = published_problems()
    names = [
        built_in_name(checks.choice("problem", name, [*known, "wfg1"]))
        for name in _listed("problems", problems, known)
    ]
    counts = [checks.count("n_obj", m) for m in _listed("n_obj", n_obj, OBJECTIVE_COUNTS)]
    if others := sorted(set(counts) - set(OBJECTIVE_COUNTS)):
        raise ValueError(f"n_obj is {others[0]}, but the paper has only {OBJECTIVE_COUNTS}")
    chosen = [
        checks.choice("variant", name, VARIANTS) for name in _listed("variants", variants, VARIANTS)
    ]
    seeds = range(1, checks.count("runs", runs, most=10_000) + 1)
    return sorted({Job(*job) for job in itertools.product(names, counts, chosen, seeds)})


def _listed(name: str, value: Any, everything: Iterable[Any]) -> list[Any]:
    if value is None:
        return list(everything)
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise ValueError(f"{name} is empty")
    return values
