"""`idea-fast run`. Everything that can be checked is checked before the run begins."""

import argparse
import importlib.util
import json
import sys
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any
from zipfile import is_zipfile

import numba

from .._analysis import hypervolume, hypervolume_method, igd, pick
from .._core.lattice import default_size
from .._core.result import Result
from .._core.settings import usual_size
from .._csv.read import read_as
from .._minimize import minimize
from .._problems.benchmarks import CATALOGUE, Benchmark, get_problem
from .._problems.from_pymoo import model_of
from .._study.report import METRICS, tables
from .._support import checks
from .._support.files import as_path
from .._support.messages import has_a_terminal
from .outputs import PICTURES, TABLES, aligned, draw, or_elsewhere, output_path, records, write
from .streams import diverted

_MOST_REASONS = 5
_OPTIONS = """pop_size n_gen max_evals max_time tol screen workers timeout on_error asynchronous
    grow archive seed variant"""  # the flags that `minimize` takes as they are


def solve(options: argparse.Namespace) -> Result:
    out = output_path("--out", options.out, TABLES)
    picture = output_path("--plot", options.plot, PICTURES)
    inputs = {
        k: as_path(k, own) for k in ("checkpoint", "known", "x0") if (own := vars(options)[k])
    }
    for flag, path in ("--out", out), ("--plot", picture):
        for name, kept in inputs.items():
            if path and path.resolve() == kept.resolve():
                raise ValueError(f"{flag} and --{name} are the same file, {str(path)!r}")
    if options.threads is not None:
        most = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        numba.set_num_threads(checks.count("--threads", options.threads, most=most))

    with diverted():
        problem = _load(options.problem, options.n_obj)
        schema, given = model_of(problem).schema, {k: vars(options)[k] for k in _OPTIONS.split()}
        n_obj = len(schema.objectives)
        size = options.pop_size or usual_size(n_obj, options.max_evals, screen=options.screen)
        if (
            options.pick is not None
            and checks.count("--pick", options.pick) > size
            and not options.archive
        ):
            raise ValueError(
                f"--pick is {options.pick}, but there are only {size:,} members: add --archive"
            )
        given |= inputs
        if "known" in inputs:
            given["known"] = read_as(inputs["known"], schema, options.encoding)
        if "x0" in inputs and not is_zipfile(inputs["x0"]):
            bare = replace(schema, objectives=(), constraints=(), limits={}, outputs=())
            given["x0"] = read_as(inputs["x0"], bare, options.encoding).X
        result = minimize(
            problem, **given, recheck=not options.no_recheck, verbose=has_a_terminal()
        )
    # An archive of the front is empty if nothing is feasible.
    source = result.archive if result.archive and len(result.archive.F) else result
    rows = source._take(
        pick(source, min(options.pick, len(source.F))) if options.pick else slice(None)
    )
    front = problem.pareto_front() if picture and isinstance(problem, Benchmark) else None
    faults = [out and or_elsewhere(partial(write, rows), out)]
    try:
        facts = _collect_facts(options, problem, result, size)
        facts["picked"] = records(rows) if options.pick else None
        print(json.dumps(facts) if options.json else _describe(facts))
    finally:  # The picture is drawn even if nobody reads that.
        faults.append(picture and or_elsewhere(partial(draw, rows, front), picture))
    if any(faults):
        raise OSError("; ".join(map(str, filter(None, faults))))
    if len(rows.F) < (options.pick or 0) and not result.interrupted:
        raise ValueError(
            f"--pick is {options.pick}, but there are only {len(rows.F):,} designs; all are given"
        )
    return result


def _load(spec: str, n_obj: int | None) -> Any:
    file, _, name = spec.rpartition(":") if ".py:" in spec else (spec, "", "problem")
    if not file.endswith(".py"):
        name = checks.choice("problem", spec, CATALOGUE)
        return get_problem(name) if n_obj is None else get_problem(name, n_obj=n_obj)

    import cloudpickle

    path = as_path("problem", file)
    found = importlib.util.spec_from_file_location("__model__", path)
    if not (path.is_file() and found and found.loader):
        raise FileNotFoundError(f"there is no file {file!r}")
    sys.path.insert(0, str(path.resolve().parent))  # A script has this too.
    module = sys.modules["__model__"] = importlib.util.module_from_spec(found)
    cloudpickle.register_pickle_by_value(module)  # No worker then runs the file again.
    found.loader.exec_module(module)
    if not hasattr(module, name):
        names = ", ".join(key for key in vars(module) if not key.startswith("_"))
        raise ValueError(f"{file} has no {name!r}; it has: {names}")
    model_of(problem := getattr(module, name))
    if n_obj not in (None, problem.n_obj):
        raise ValueError(f"--n-obj is {n_obj}, but {spec} has {problem.n_obj} objectives")
    return problem


def _collect_facts(
    options: argparse.Namespace, problem: Any, result: Result, size: int
) -> dict[str, Any]:
    facts = {
        "problem": problem._model.name if isinstance(problem, Benchmark) else options.problem,
        "n_obj": problem.n_obj,
        "n_var": problem.n_var,
        "variant": result.variant,
        "pop_size": len(result.population.X) if options.screen else size,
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
        cells = {
            metric: tables().get((facts["problem"], problem.n_obj, metric)) for metric in METRICS
        }
        published = {metric: cell["IDEA"]._asdict() for metric, cell in cells.items() if cell}
        if published:
            settings = {
                "pop_size": default_size(problem.n_obj),
                "n_gen": problem._model.usual["n_gen"],
            }
            facts["published"] = published | settings
    return facts


def _describe(facts: dict[str, Any]) -> str:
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
