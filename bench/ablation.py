"""What each part of `plus` is worth: the benchmark's scores with that part switched off.

    python -m bench.ablation [--runs 1] [--hard] [PART ...]

It uses seeds from 101, as the tuning did; `idea-fast reproduce` uses those from 1.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from unittest import mock

import numpy as np

from idea_fast import _published, _survival
from idea_fast._lattice import enriched_lattice, lattice
from idea_fast._runs import Job, perform
from idea_fast._scoring import cells_of, score
from idea_kernels import _plus


def all_of_the_front(P, best, front):
    return P[front].max(axis=0), front


HARD = [("dtlz3", 10), ("dtlz3", 15), ("maf6", 15), ("idtlz2", 5), ("idtlz2", 8), ("idtlz2", 10)]

WITHOUT = {
    "nothing": {},
    "slow-scale": {"FASTEST_FALL": 0.0, "FASTEST_RISE": np.inf},
    "blend": {"BLEND": 0.0, "EARLY_BLEND": 0.0},
    "lift": {"LIFT": 0.0, "EARLY_LIFT": 0.0},
    "exploration": {"EXPLORATION": 0.0, "LEAST_EXPLORATION": 0},
    "region": {"box_around": all_of_the_front},
    "growing-theta": {"THETA_GROWTH": 0.0},
    "release": {"COVERED": 0.0},
    "thinning-by-ir": {"BY_INDICATOR": 0.0},
    "enriched-lattice": {},
}


def run_without(part, job):
    # Interpreted, the selection reads its module's names afresh; compiled, it would not.
    points = lattice if part == "enriched-lattice" else enriched_lattice
    variant = _survival.Variant(_plus.select_plus.__wrapped__, points)
    with ExitStack() as patches:
        patches.enter_context(mock.patch.dict(_survival.VARIANTS, plus=variant))
        patches.enter_context(mock.patch("idea_kernels._threads._WORTH_A_LAUNCH", np.inf))
        for name, value in WITHOUT[part].items():
            patches.enter_context(mock.patch.object(_plus, name, value))
        return perform(job)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(WITHOUT))
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--hard", action="store_true", help="only the hardest instances")
    options = parser.parse_args()
    jobs = [
        Job(problem, n_obj, "plus", seed)
        for problem in _published.problems()
        for n_obj in _published.OBJECTIVE_COUNTS
        if not options.hard or (problem, n_obj) in HARD
        for seed in range(101, 101 + options.runs)
    ]
    print("| without | IGD rank | HV rank | HV near the best | worse than the published IDEA |")
    print("|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for part in options.parts:
            cells = cells_of(pool.map(run_without, [part] * len(jobs), jobs))
            igd, hv = score(cells["plus", "igd"]), score(cells["plus", "hv"])
            worse = igd.n_cells - igd.not_worse + hv.n_cells - hv.not_worse
            figures = f"{igd.mean_rank:.2f} | {hv.mean_rank:.2f} | {hv.near_best} | {worse}"
            print(f"| {part} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
