"""How our own time and memory grow, and where the time goes."""

import subprocess
import sys
import time
from collections import Counter
from functools import partial

import numba
import numpy as np
import pytest

import idea_fast as idea
from idea_fast._core.selection import VARIANTS
from idea_kernels._selection import _paper, _plus

from . import peers

N, M, N_GEN = 10_626, 5, 100

CHILD = """
import resource, sys, idea_fast as idea
(n, m, n_gen), variant = map(int, sys.argv[1:4]), sys.argv[4]
problem = idea.get_problem("dtlz2", n_obj=m)
idea.minimize(problem, pop_size=min(n, 5000), n_gen=2, variant=variant)
print(idea.minimize(problem, pop_size=n, n_gen=n_gen, seed=1, variant=variant).elapsed)
try:  # on Linux, getrusage would count the parent's memory too
    print(next(l for l in open("/proc/self/status") if "VmHWM" in l).split()[1])
except OSError:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def child(*arguments):
    return partial(subprocess.check_output, [sys.executable, "-c", CHILD, *map(str, arguments)])


@pytest.mark.parametrize(
    ("n", "m"),
    [
        (126, 5),
        (1001, 5),
        (N, 5),
        (101_270, 5),
        *((2002, m) for m in (2, 3, 5, 10, 15)),
    ],
)
@pytest.mark.parametrize("turn", range(3))
def test_growth(turn, n, m, timed):
    """In a process of its own, for the sake of its peak memory."""
    if turn and n > N:
        pytest.skip("a long run evens out the drift by itself")
    seconds, kilobytes = timed(
        "growth", lambda: child(n, m, N_GEN, "paper"), rounds=1, n=n, m=m
    ).split()
    timed.note(generation=float(seconds) / N_GEN, megabytes=float(kilobytes) / 1024)


def all_equal(values):
    def fun(X):
        return np.repeat(values(X)[:, None], M, axis=1)

    return idea.Problem(fun, 0, np.ones(14), n_obj=M, vectorized=True)


CASES = {
    "DTLZ2": {},
    "DTLZ2, one thread": {},
    "DTLZ2, with a checkpoint": {},
    "IDTLZ2": {"problem": "idtlz2"},
    "IDTLZ2, plus": {"problem": "idtlz2", "variant": "plus"},
    "all objectives one constant": {"problem": all_equal(lambda X: np.ones(len(X)))},
    "all objectives one function": {"problem": all_equal(lambda X: ((X - 0.5) ** 2).sum(axis=1))},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("turn", range(7))
def test_case(turn, case, timed, tmp_path):
    """The cases take turns, since they differ by less than the machine drifts in a minute."""

    def with_checkpoint():
        (path := tmp_path / "run.npz").unlink(missing_ok=True)
        problem = idea.get_problem("dtlz2", n_obj=M)
        return partial(idea.minimize, problem, pop_size=N, n_gen=N_GEN, seed=1, checkpoint=path)

    prepare = (
        with_checkpoint if "checkpoint" in case else partial(peers.ours, N, M, N_GEN, **CASES[case])
    )
    peers.ours(N, M, 20)()  # so that no case finds the cores as the one before left them
    n_threads = numba.get_num_threads()
    numba.set_num_threads(1 if "one thread" in case else n_threads)
    try:
        timed("cases", prepare, rounds=1, case=case, n_gen=N_GEN)
    finally:
        numba.set_num_threads(n_threads)


STAGES = {
    "sectors": ["split", "blend_objectives"],
    "Ir fitness": ["rank", "rank_dominated", "rank_locally"],
    "promising region": ["promising_region", "box_around"],
    "cosine association and PBI": ["associate_by_cosine", "pbi", "least_per_owner"],
    "irregular front": ["extend", "truncate", "learn_points"],
    "refill": ["refill", "thin_locally"],
    "mating": ["mates", "local_mates"],
}


@pytest.mark.parametrize(
    ("problem", "n", "m"), [("dtlz2", N, M), ("idtlz2", N, M), ("dtlz2", 2002, 10)]
)
@pytest.mark.parametrize("variant", VARIANTS)
def test_stages(variant, problem, n, m, timed, monkeypatch):
    seconds, module = Counter(), {"paper": _paper, "plus": _plus}[variant]
    ours = partial(peers.ours, n, m, N_GEN, problem=problem, variant=variant)

    usual = VARIANTS[variant]  # from Python, where its steps can be clocked
    monkeypatch.setitem(VARIANTS, variant, usual._replace(select=usual.select.__wrapped__))
    ours()()

    def clock(owner, name, stage):
        function = getattr(owner, name)

        def clocked(*arguments):
            start = time.perf_counter()
            answer = function(*arguments)
            seconds[stage] += time.perf_counter() - start
            return answer

        monkeypatch.setattr(owner, name, clocked)

    for stage, names in STAGES.items():
        for name in vars(module).keys() & names:
            clock(module, name, stage)
    clock(sys.modules["idea_fast._core.breeding"].Breeder, "breed", "variation")
    clock(type(idea.get_problem(problem)._model), "evaluate", "evaluation")

    timed("stages", ours, rounds=1, case=f"`{variant}`, {problem.upper()}, {n:,}, {m}")
    timed.note(stages=dict(seconds))
