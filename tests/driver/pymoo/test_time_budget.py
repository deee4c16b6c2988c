"""Compiling counts against no budget of pymoo's, and everything else does."""

import time

import pytest
from numba.core import event
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems.multi import ZDT1

from idea_fast.pymoo import IDEA, IDEASurvival


class Slow(ZDT1):
    """On a clock of its own, a generation takes a second, and some compile for 100."""

    now, n_calls = 0.0, 0

    def _evaluate(self, *arguments, **options):
        Slow.now, self.n_calls = Slow.now + 1, self.n_calls + 1
        if self.n_calls in self.compiling:
            with event.trigger_event("numba:compiler_lock"):
                Slow.now += 100
        super()._evaluate(*arguments, **options)


@pytest.mark.parametrize(
    ("algorithm", "compiling"),
    [(IDEA(pop_size=10), (1, 2)), (NSGA2(pop_size=10, survival=IDEASurvival()), (2, 3))],
    ids=["IDEA", "IDEASurvival"],
)
def test_ten_seconds_are_ten_generations(algorithm, compiling, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: Slow.now)
    monkeypatch.setattr("idea_kernels._runtime._waiting.perf_counter", lambda: Slow.now)
    problem = Slow(n_var=4)
    problem.compiling = compiling
    minimize(problem, algorithm, ("time", 10), seed=1)
    assert problem.n_calls == 10
