"""pymoo's problems under `minimize`: those that repair designs, and those with a runner."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.core.problem import ElementwiseProblem
from pymoo.parallelization.starmap import StarmapParallelization

import idea_fast as idea

from ..problems import QUICK, assert_same_run


class Blend(ElementwiseProblem):
    """Its repaired shares may lie below its bounds."""

    def __init__(self, fatal=(), **options):
        super().__init__(n_var=4, n_obj=2, xl=0.3, xu=1, **options)
        self.fatal, self.n_calls = set(fatal), 0

    def _evaluate(self, x, out):
        self.n_calls += 1
        if self.n_calls in self.fatal:
            raise OSError
        out["X"] = shares = x / x.sum()
        out["F"] = shares[0], 1 - shares[0] + shares[1]


def test_the_repaired_design_is_the_one_kept(variant):
    options = {**QUICK, "variant": variant, "archive": "all"}
    result = idea.minimize(Blend(), **options)
    for rows in result, result.population, result.archive:
        assert_allclose(rows.X.sum(axis=1), 1)
        assert_array_equal(rows.F[:, 0], rows.X[:, 0])
    with ThreadPoolExecutor(2) as pool:
        assert_same_run(idea.minimize(Blend(), **options, executor=pool), result)


@pytest.mark.parametrize("is_killed", [False, True])
def test_repaired_designs_outlast_a_checkpoint_and_its_journal(is_killed, tmp_path, monkeypatch):
    monkeypatch.setattr("idea_fast._workers.evaluators.SLOW_ENOUGH_TO_KEEP", -1)
    monkeypatch.setattr("idea_fast._storage.checkpoint.SLOW_ENOUGH_TO_KEEP", -1)
    monkeypatch.setattr("idea_fast._problems.from_pymoo._BLOCK", 0)
    if is_killed:
        monkeypatch.setattr("idea_fast._storage.checkpoint.Checkpoint.close", lambda _: None)
    problem = Blend(fatal=[6, 31])
    for _ in range(3):
        with suppress(OSError):
            result = idea.minimize(problem, **QUICK, checkpoint=tmp_path / "run", recheck=False)
    assert problem.n_calls == 96 + 2
    assert_same_run(pickle.loads(pickle.dumps(result)), idea.minimize(Blend(), **QUICK))


def test_a_repair_of_another_shape_is_refused():
    class Short(Blend):
        def _evaluate(self, x, out):
            out["X"], out["F"] = x[1:], np.zeros(2)

    with pytest.raises(ValueError, match=r'out\["X"\] must have shape'):
        idea.minimize(Short(), **QUICK)


@pytest.mark.compiled
def test_our_workers_take_the_place_of_a_problems_own_runner():
    with ThreadPool(2) as pool:
        runner = StarmapParallelization(pool.starmap)
        result = idea.minimize(problem := Blend(elementwise_runner=runner), **QUICK, workers=1)
    assert problem.elementwise_runner is runner
    assert_same_run(result, idea.minimize(Blend(), **QUICK))
