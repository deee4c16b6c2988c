"""A run that does not have the machine to itself."""

import os
from contextlib import ExitStack

import pytest

from .runners import Runner, busy_processes

N_CORES, N_TURNS = len(os.sched_getaffinity(0)), 7
CASES = [(500, 5, 500), (2002, 10, 100), (10_626, 5, 50)]
ONE = {"NUMBA_NUM_THREADS": "1"}

# Busy processes, runs at once, and their settings.
SCENES = {
    "a busy process on every core": (N_CORES, 1, {}),
    "a run on every core": (0, N_CORES, {}),
    "32 threads": (0, 1, {"NUMBA_NUM_THREADS": "32"}),
    "idle": (0, 1, {}),
}


def slowest(runners, case):
    for runner in runners:
        runner.start(*case)
    return max([runner.answer() for runner in runners])


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize("scene", SCENES)
def test_sharing(scene, case, timed):
    n_busy, n_runs, settings = SCENES[scene]
    with ExitStack() as stack:
        sides = [
            [stack.enter_context(Runner(**own)) for _ in range(n_runs)] for own in (settings, ONE)
        ]
        for side in sides:
            slowest(side, case)
        stack.enter_context(busy_processes(n_busy))

        def turns():
            return [slowest(sides[0], case) / slowest(sides[1], case) for _ in range(N_TURNS)]

        timed.note(ratios=timed("sharing", lambda: turns, rounds=1, scene=scene, case=case))
