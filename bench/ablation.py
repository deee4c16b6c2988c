"""What each part of `plus` is worth: both benchmarks, in brief, with that part switched off.

    python -m bench.ablation [--runs 1] [PART ...]

It uses seeds from 101, as the tuning did.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from unittest import mock

import numpy as np

from idea_fast._core import selection
from idea_fast._core.lattice import lattice
from idea_fast._study import report
from idea_fast._study.report import cells_of, score
from idea_fast._study.runs import Job, perform
from idea_kernels._selection import _plus

from . import robustness, strangers, sweep
from .draws import Draw
from .quality import one_thread, volumes

PLUS = selection.VARIANTS["plus"]


def by_fitness(pool, n):
    front, _, fitness, _ = pool.ranking
    return _plus.mask_earliest(
        _plus.fill_up_keys(pool.logs, front, fitness), np.arange(len(front)), n
    )


# Names in the selection's module or the variants', or fields of the variant.
WITHOUT = {
    "nothing": {},
    "slow-scale": {"FASTEST_FALL": np.inf, "FASTEST_RISE": np.inf},
    "units": {"ordinary_units": lambda F, memory: (memory.scale, 1.0)},
    "blend": {"BLEND": 0.0, "EARLY_BLEND": 0.0},
    "exploration": {"EXPLORATION": 0.0, "LEAST_EXPLORATION": 0},
    "region": {"keep_fittest": lambda times, front, n: front},
    "growing-theta": {"THETA_GROWTH": 0.0},
    "release": {"COVERED": 0.0},
    "extremes": {"find_extremes": lambda P, *_: np.zeros(len(P), bool)},
    "angle": {"POLISH": np.inf},
    "polish": {"POLISH": 0.0},
    "depth": {"_select_on_thin_front": by_fitness},
    "enriched-lattice": {"reference_points": lattice},
    "gentle-sbx": {"crossover": PLUS.crossover._replace(gentle=0)},
    "exchange": {"crossover": PLUS.crossover._replace(exchange=0.0)},
    "jumps": {"crossover": PLUS.crossover._replace(jump=0.0)},
    "moves": {"_MOST_MOVED": 0.0},
    "drift": {"_MOST_DRIFTED": 0.0},
    "learned-mating": {"_LEAST_NEIGHBOURLY": 0.7, "_MOST_NEIGHBOURLY": 0.7},
    "scouts": {"has_scouts": False},
    "haste": {"hastens_to_feasibility": False},
}
HARD = [(name,) for name in ["mw1", "mw9", "mw11", "dascmop4", *strangers.BANDS]]
PLAIN = range(1001, 1061)  # draws of the sweep


def run_without(part, function, job):
    fields = {name: value for name, value in WITHOUT[part].items() if name in PLUS._fields}
    names = WITHOUT[part].keys() - fields.keys()
    modules = {name: _plus if hasattr(_plus, name) else selection for name in names}
    if _plus in modules.values():  # only when interpreted does it read its module's names afresh
        fields["select"] = _plus.select_plus.__wrapped__
    with ExitStack() as patches:
        patches.enter_context(mock.patch.dict(selection.VARIANTS, plus=PLUS._replace(**fields)))
        for name, module in modules.items():
            patches.enter_context(mock.patch.object(module, name, WITHOUT[part][name]))
        return function(job)


def on_the_study(pool, part, seeds):
    instances = [(p, m) for p in report.problems() for m in report.OBJECTIVE_COUNTS]
    jobs = [Job(*instance, "plus", seed) for instance in instances for seed in seeds]
    cells = cells_of(pool.map(functools.partial(run_without, part, perform), jobs))
    igd, hv = score(cells["plus", "igd"]), score(cells["plus", "hv"])
    worse = igd.n_cells - igd.not_worse + hv.n_cells - hv.not_worse
    return f"{igd.mean_rank:.2f} | {hv.mean_rank:.2f} | {worse}"


def on_strangers(pool, part, n_runs):
    run = functools.partial(pool.map, functools.partial(run_without, part, robustness.outcome))

    def results(group, keys, n_seeds):
        rows = robustness.measure(run, group, keys, ["plus"], range(101, 101 + n_seeds * n_runs))
        return {key: row["plus"] for key, row in rows.items()}

    igds = [
        np.exp(np.log(list(results(*arguments).values())).mean())
        for arguments in [
            ("linked", strangers.LINKED, 1),
            ("short", strangers.SHORT, 3),
        ]
    ]
    return " | ".join(f"{igd:.3f}" for igd in igds), results("constrained", HARD, 4)


def plain_front(job):
    number, seed = job
    return sweep.front_of(Draw(number), "plus", sweep.BUDGETS[0], seed)


def on_plain_draws(pool, part, seeds):
    run = functools.partial(run_without, part, plain_front)
    fronts = pool.map(run, [(number, seed) for number in PLAIN for seed in seeds], chunksize=10)
    return {number: [next(fronts) for _ in seeds] for number in PLAIN}


def mean_volumes(fronts, keys):
    """By part. Each problem is scaled by the fronts of all parts, and by their best volume."""
    scaled = [volumes({part: fronts[part][key] for part in fronts}) for key in keys]
    means = np.array([[own.mean() for own in scores.values()] for scores in scaled])
    return dict(zip(fronts, (means / means.max(axis=1)[:, None].clip(1e-9)).mean(0), strict=True))


def close_calls(pool):
    """The parts that the brief run cannot tell from noise, on the problems that they are for."""

    def results(part, group, keys, n_seeds):
        run = functools.partial(pool.map, functools.partial(run_without, part, robustness.outcome))
        rows = robustness.measure(run, group, keys, ["plus"], range(101, 101 + n_seeds))
        return {key: row["plus"] for key, row in rows.items()}

    names = ("exponential", "steep", "failure")
    tails = [("dtlz2", m, name, place) for m in (5, 8) for name in names for place in (0, 2)]
    for part in "nothing", "units":
        igds = results(part, "distorted", tails, 4)
        print(part, "worst IGD:", [max(max(igds[k]) for k in igds if k[1] == m) for m in (5, 8)])
    steep = [("idtlz2", 3, "steep", place) for place in range(3)]
    for part in "nothing", "region":
        print(part, "steep IGD:", np.mean(list(results(part, "distorted", steep, 7).values())))
    narrow = ("dascmop4",)
    fronts = {p: results(p, "constrained", [narrow], 30)[narrow] for p in ("nothing", "gentle-sbx")}
    print(narrow, "HV:", {part: np.mean(own) for part, own in volumes(fronts).items()})
    line = ("line", 3, 200)
    for part in "nothing", "learned-mating":
        print(part, line, "IGD:", np.mean(results(part, "linked", [line], 20)[line]))
    for own, instance in [
        ("slow-scale", ("maf6", 15)),
        ("exploration", ("maf6", 15)),
        ("release", ("idtlz2", 5)),
    ]:
        jobs = [Job(*instance, "plus", seed) for seed in range(101, 121)]
        for part in "nothing", own:
            runs = pool.map(functools.partial(run_without, part, perform), jobs)
            print(part, instance, "IGD, HV:", np.mean([(run.igd, run.hv) for run in runs], axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(WITHOUT))
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    lines, fronts, seeds = {}, {}, range(101, 101 + options.runs)
    with ProcessPoolExecutor(initializer=one_thread) as pool:
        for part in options.parts:
            igds, fronts[part] = on_strangers(pool, part, options.runs)
            fronts[part] |= on_plain_draws(pool, part, seeds)
            lines[part] = f"{on_the_study(pool, part, seeds)} | {igds}"
        if options.parts == list(WITHOUT):
            close_calls(pool)
    hard, plain = mean_volumes(fronts, HARD), mean_volumes(fronts, PLAIN)
    print("| without | IGD rank | HV rank | worse | linked | short | constrained | plain |")
    print("|---" * 8 + "|")
    for part, line in lines.items():
        print(f"| {part} | {line} | {hard[part]:.2f} | {plain[part]:.2f} |")


if __name__ == "__main__":
    main()
