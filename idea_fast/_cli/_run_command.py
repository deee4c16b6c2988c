"""`idea-fast run`. Everything that can be checked is checked before the run begins."""

import argparse
import importlib.util
import json
import sys
from collections import Counter
from functools import partial
from typing import Any
from zipfile import is_zipfile

import numba

from .._analysis import default_size, hypervolume, hypervolume_method, igd
from .._evolution import usual_size
from .._problems import CATALOGUE, Benchmark, Problem, as_problem, get_problem
from .._results import Population, Result, pick, read_as, read_designs
from .._run import minimize
from .._study import METRICS, tables
from .._support import as_path, check, has_a_terminal
from ._outputs import PICTURES, TABLES, aligned, draw, or_elsewhere, output_path, records, write
from ._streams import diverted

_MOST_REASONS = 5


def run(options: argparse.Namespace) -> Result:
    out, picture = (
        output_path("--out", options.out, TABLES),
        output_path("--plot", options.plot, PICTURES),
    )
    checkpoint = as_path("--checkpoint", options.checkpoint) if options.checkpoint else None
    x0 = None if options.x0 is None else as_path("--x0", options.x0)
    known = None if options.known is None else as_path("--known", options.known)
    for flag, path in ("--out", out), ("--plot", picture):
        for other, kept in ("--checkpoint", checkpoint), ("--known", known), ("--x0", x0):
            if path and kept and path.resolve() == kept.resolve():
                raise ValueError(f"{flag} and {other} are the same file, {str(path)!r}")
    if options.threads is not None:
        most = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        numba.set_num_threads(check.count("--threads", options.threads, most=most))

    with diverted():
        problem = _load(options.problem, options.n_obj)
        legend = problem._legend
        if options.pick is not None:
            _check_pick(options, problem)
        result = minimize(
            problem,
            pop_size=options.pop_size,
            n_gen=options.n_gen,
            max_evals=options.max_evals,
            max_time=options.max_time,
            tol=options.tol,
            screen=options.screen,
            x0=x0 if not x0 or is_zipfile(x0) else read_designs(x0, legend, options.encoding),
            known=known and read_as(known, legend, options.encoding),
            workers=options.workers,
            timeout=options.timeout,
            on_error=options.on_error,
            asynchronous=options.asynchronous,
            grow=options.grow,
            archive=options.archive,
            seed=options.seed,
            variant=options.variant,
            checkpoint=checkpoint,
            recheck=options.recheck,
            verbose=has_a_terminal(),
        )
    rows = _chosen(result, options.pick)
    faults = [out and or_elsewhere(partial(write, rows), out)]
    try:
        facts = _facts(options, problem, result)
        facts["picked"] = records(rows) if options.pick else None
        print(json.dumps(facts) if options.json else _described(facts))
    finally:  # even if nobody reads that
        faults.append(picture and or_elsewhere(partial(draw, rows, problem), picture))
    if any(faults):
        raise OSError("; ".join(map(str, filter(None, faults))))
    if len(rows.F) < (options.pick or 0) and not result.interrupted:
        raise ValueError(
            f"--pick is {options.pick}, but there are only {len(rows.F):,} designs; all are given"
        )
    return result


def _pop_size(options: argparse.Namespace, problem: Problem) -> int:
    return options.pop_size or usual_size(problem.n_obj, options.max_evals, screen=options.screen)


def _check_pick(options: argparse.Namespace, problem: Problem) -> None:
    pop_size = _pop_size(options, problem)
    if check.count("--pick", options.pick) > pop_size and not options.archive:
        raise ValueError(
            f"--pick is {options.pick}, but there are only {pop_size:,} members: add --archive"
        )


def _chosen(result: Result, n_picked: int | None) -> Population:
    """The archive, unless it is empty for want of a feasible design; or the best few."""
    source = result.archive if result.archive and len(result.archive.F) else result
    rows = pick(source, min(n_picked, len(source.F))) if n_picked else slice(None)
    return source._rows(rows)


def _load(spec: str, n_obj: int | None) -> Problem:
    file, _, name = spec.rpartition(":") if ".py:" in spec else (spec, "", "problem")
    if not file.endswith(".py"):
        name = check.choice("problem", spec, CATALOGUE)
        return get_problem(name) if n_obj is None else get_problem(name, n_obj=n_obj)

    import cloudpickle

    path = as_path("problem", file)
    found = importlib.util.spec_from_file_location("__model__", path)
    if not (path.is_file() and found and found.loader):
        raise FileNotFoundError(f"there is no file {file!r}")
    sys.path.insert(0, str(path.resolve().parent))  # as when it is run as a script
    module = sys.modules["__model__"] = importlib.util.module_from_spec(found)
    cloudpickle.register_pickle_by_value(module)  # so no worker runs the file again
    found.loader.exec_module(module)
    if not hasattr(module, name):
        names = ", ".join(key for key in vars(module) if not key.startswith("_"))
        raise ValueError(f"{file} has no {name!r}; it has: {names}")
    problem = as_problem(getattr(module, name))
    if n_obj not in (None, problem.n_obj):
        raise ValueError(f"--n-obj is {n_obj}, but {spec} has {problem.n_obj} objectives")
    return problem


def _facts(options: argparse.Namespace, problem: Problem, result: Result) -> dict[str, Any]:
    facts = {
        "problem": problem._name if isinstance(problem, Benchmark) else options.problem,
        "n_obj": problem.n_obj,
        "n_var": problem.n_var,
        "variant": result.variant,
        "pop_size": len(result.population.X) if options.screen else _pop_size(options, problem),
        "n_front": len(result.F),
        "n_archive": len(result.archive.F) if result.archive else None,
        **{
            name: getattr(result, name)
            for name in ("seed", "n_gen", "n_eval", "n_failed", "feasible", "message", "elapsed")
        },
        "errors": dict(Counter(error.reason for error in result.errors).most_common()),
        **dict.fromkeys(("igd", "hv", "hv_method", "published")),
    }
    if isinstance(problem, Benchmark):
        front = problem.pareto_front()
        facts["igd"], facts["hv"] = igd(result.F, front), hypervolume(result.F, front=front)
        facts["hv_method"] = hypervolume_method(*result.F.shape)
        cells = {metric: tables().get((problem._name, problem.n_obj, metric)) for metric in METRICS}
        published = {metric: cell["IDEA"]._asdict() for metric, cell in cells.items() if cell}
        if published:
            settings = {"pop_size": default_size(problem.n_obj), "n_gen": problem._usual_n_gen}
            facts["published"] = published | settings
    return facts


def _described(facts: dict[str, Any]) -> str:
    lines = [
        "{problem}, {n_obj} objectives, variant {variant}, seed {seed}: {message}".format(**facts),
        "{n_front:,} members on the front, from {n_eval:,} evaluations".format(**facts)
        + (f", of which {facts['n_failed']:,} failed" if facts["n_failed"] else ""),
    ]
    lines += (f"{n:8,}  {why}" for why, n in list(facts["errors"].items())[:_MOST_REASONS])
    if facts["n_archive"] is not None:
        lines.append(f"{facts['n_archive']:,} designs in the archive")
    published = facts["published"] or {}
    for metric in METRICS if facts["igd"] is not None else ():
        line = f"{metric.upper():5}{facts[metric]:#.5g}"
        if metric == "hv":
            line += f" ({facts['hv_method']})"
        if metric in published:
            line = f"{line:30}published {published[metric]['mean']:#.5g}"
            if any(published[name] != facts[name] for name in ("pop_size", "n_gen")):
                line += " with {pop_size} members and {n_gen} generations".format(**published)
        lines.append(line)
    lines.append(f"time {facts['elapsed']:.2f} s")
    if picked := facts["picked"]:
        lines += ["", aligned((name, [design[name] for design in picked]) for name in picked[0])]
    return "\n".join(lines)
