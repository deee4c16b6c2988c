"""`idea-fast run`. Everything that can be checked is checked before the run begins."""

import argparse
import importlib.util
import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numba
import numpy as np

from .._analysis import default_size, hypervolume, hypervolume_method, igd
from .._problems import CATALOGUE, Benchmark, Problem, as_problem, get_problem
from .._run import Result, minimize
from .._study import METRICS, tables
from .._support import as_path, check, check_writable, replacing


def run(options: argparse.Namespace) -> Result:
    out = _output_path("--out", options.out, (".csv", ".npz"))
    picture = _output_path("--plot", options.plot, (".png", ".svg", ".pdf"))
    if out and options.checkpoint and out.resolve() == as_path("", options.checkpoint).resolve():
        raise ValueError(f"--out and --checkpoint are the same file, {str(out)!r}")
    if picture:
        importlib.import_module("idea_fast.plot")  # which names the extra, if that is missing
    if options.threads is not None:
        most = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        numba.set_num_threads(check.count("--threads", options.threads, most=most))

    with redirect_stdout(sys.stderr):  # what a model prints must not spoil the results
        problem = _load(options.problem, options.n_obj)
        result = minimize(
            problem,
            pop_size=options.pop_size,
            n_gen=options.n_gen,
            max_evals=options.max_evals,
            max_time=options.max_time,
            grow=options.grow,
            seed=options.seed,
            variant=options.variant,
            checkpoint=options.checkpoint,
            verbose=sys.stderr.isatty(),
        )
    if out:
        _write(result, out)
    facts = _facts(options, problem, result)
    print(json.dumps(facts) if options.json else _described(facts))
    if picture and not np.isfinite(result.F).all():
        raise ValueError("nothing to plot: no member is feasible, and none has objective values")
    if picture:
        _draw(result, problem, picture)
    return result


def _output_path(flag: str, value: str | None, suffixes: tuple[str, ...]) -> Path | None:
    if value is None:
        return None
    path = as_path(flag, value)
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} must end in {' or '.join(suffixes)}, not {value!r}")
    check_writable(flag, path)
    return path


def _load(spec: str, n_obj: int | None) -> Problem:
    file, _, name = spec.rpartition(":") if ".py:" in spec else (spec, "", "problem")
    if not file.endswith(".py"):
        name = check.choice("problem", spec, CATALOGUE)
        return get_problem(name) if n_obj is None else get_problem(name, n_obj=n_obj)

    path = as_path("problem", file)
    found = importlib.util.spec_from_file_location("__model__", path)
    if not (path.is_file() and found and found.loader):
        raise FileNotFoundError(f"there is no file {file!r}")
    sys.path.insert(0, str(path.resolve().parent))  # as when it is run as a script
    module = sys.modules["__model__"] = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    if not hasattr(module, name):
        names = ", ".join(key for key in vars(module) if not key.startswith("_"))
        raise ValueError(f"{file} has no {name!r}; it has: {names}")
    problem = as_problem(getattr(module, name))
    if n_obj not in (None, problem.n_obj):
        raise ValueError(f"--n-obj is {n_obj}, but {spec} has {problem.n_obj} objectives")
    return problem


def _write(result: Result, path: Path) -> None:
    arrays = {"X": result.X, "F": result.F, "G": result.G}
    with replacing(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, X=result.X, F=result.F, G=result.G)
        else:
            names = [
                f"{n.lower()}{k + 1}" for n, array in arrays.items() for k in range(array.shape[1])
            ]
            rows = np.hstack(list(arrays.values())).tolist()
            file.writelines(f"{','.join(map(str, row))}\n".encode() for row in [names, *rows])


def _draw(result: Result, problem: Problem, path: Path) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(layout="constrained")  # without pyplot, so no window system is needed
    axes = figure.add_subplot(projection="3d" if problem.n_obj == 3 else None)
    draw = plot.scatter if problem.n_obj <= 3 else plot.parallel_coordinates
    draw(result, front=problem.pareto_front(), ax=axes)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)


def _facts(options: argparse.Namespace, problem: Problem, result: Result) -> dict[str, Any]:
    pop_size = options.pop_size or default_size(problem.n_obj)
    facts = {
        "problem": problem._name if isinstance(problem, Benchmark) else options.problem,
        "n_obj": problem.n_obj,
        "n_var": problem.n_var,
        "variant": options.variant.strip().lower(),
        "pop_size": pop_size,
        "n_front": len(result.F),
        **{
            name: getattr(result, name)
            for name in ("seed", "n_gen", "n_eval", "n_failed", "feasible", "message", "elapsed")
        },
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
    return "\n".join([*lines, f"time {facts['elapsed']:.2f} s"])
