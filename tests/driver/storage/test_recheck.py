"""A resumed run evaluates stored designs again, and refuses a model that has changed."""

import itertools
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pymoo.problems.many.dtlz import DTLZ4, ConvexProblem

import idea_fast as idea

from ..problems import QUICK, assert_same_run, like_dtlz2, named, plane, small


@pytest.fixture
def run(tmp_path):
    return partial(idea.minimize, **QUICK, checkpoint=tmp_path / "run.npz")


@pytest.fixture
def slow(monkeypatch):
    """Every model then counts as one whose single evaluation uses up the time."""
    monkeypatch.setattr("idea_fast._storage.recheck._SECONDS", -1.0)


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr("idea_fast._storage.recheck._SECONDS", 1e6)


def counted(calls, model=plane):
    return small(lambda x: calls.append(x) or model(x))


CHANGES = {
    "a factor": lambda k: small(lambda x: x * k),
    "a table": lambda k: small(lambda x: x * pd.Series([1, 1, k]).to_numpy()),
    "a small column beside a vast one": lambda k: small(lambda x: x * [1e12, 1e-12 * k, 1]),
    "a spread beside a vast offset": lambda k: small(lambda x: 1e7 + x * k),
    "a tenth of a percent": lambda k: small(lambda x: x * (1 + k / 1000)),
    "a constraint": lambda k: small(lambda x: (x, x[0] - 3 * k), n_constr=1),
    "a sign that is maximised": lambda k: small(lambda x: x * (3 - 2 * k), maximize=True),
    "a vectorised model": lambda k: like_dtlz2(idea.get_problem(f"dtlz{k + 1}").evaluate),
    "pymoo's": lambda k: ConvexProblem(DTLZ4(alpha=k)),
}


@pytest.mark.parametrize("problem", CHANGES.values(), ids=CHANGES)
def test_a_changed_model_is_refused_even_when_the_run_is_finished(problem, run, quick, tmp_path):
    first, before = run(problem(1)), (tmp_path / "run.npz").read_bytes()
    with pytest.raises(ValueError, match="the model has changed"):
        run(problem(2))
    assert (tmp_path / "run.npz").read_bytes() == before
    assert_same_run(run(problem(1)), first)
    assert_same_run(run(problem(2), recheck=False), first)


def test_the_refusal_has_the_design_both_values_and_a_way_on(run, slow, tmp_path):
    def problem(price):
        model = lambda d: ([d["depth"], price * d["ribs"]], [0])  # noqa: E731
        return named(model, objectives={"mass": "min", "gain": "max"})

    first = run(problem(2))
    with pytest.raises(ValueError, match="x0=") as refusal:
        run(problem(5))
    words = r"'ribs': (\d+).*gain was (\d+), and is now (\d+)\..*x0='(.*?)'"
    ribs, old, new, path = re.search(words, str(refusal.value)).groups()
    assert (int(old), int(new)) == (2 * int(ribs), 5 * int(ribs))
    anew = run(problem(5), x0=path, archive="all", checkpoint=tmp_path / "new.npz")
    assert_array_equal(anew.archive.X[:12], first.population.X)


def test_a_slow_model_costs_one_design_for_each_worker_and_no_budget(run, slow):
    first, calls = run(small()), []
    assert_same_run(run(counted(calls)), first)
    assert len(calls) == 1
    with ThreadPoolExecutor(3) as pool:
        run(counted(calls), executor=pool)
    assert len(np.unique(calls[1:], axis=0)) == len(calls[1:]) == 3
    run(counted(calls), recheck=False)
    assert len(calls) == 4


def test_a_quick_model_is_tried_on_every_member(run, quick):
    for x in run(small()).population.X:
        with pytest.raises(ValueError, match="has changed"):
            run(small(lambda own, x=x: np.add(plane(own), (own == x).all())))


@pytest.mark.parametrize(("n_gen", "n_tried"), [(20, 4), (9, 2), (2, 1)])
def test_every_option_is_tried_within_a_fiftieth_of_the_evaluations(n_gen, n_tried, run, slow):
    def model(design):
        tried.append(design["k"])
        return design["x"], -design["x"]

    variables = {"x": idea.Real(0, 1), "k": idea.Choice(["a", "b", "c", "d"])}
    problem, tried = named(model, variables, objectives=["f", "g"], constraints=[]), []
    run(problem, n_gen=n_gen, archive="all")
    tried.clear()
    run(problem, n_gen=n_gen, archive="all")
    assert len(set(tried)) == len(tried) == n_tried


NOISES = {
    "normal": lambda rng, x: x + 0.02 * rng.normal(size=3),
    "skewed": lambda rng, x: x - 0.02 * rng.exponential(size=3),
    "counted": lambda rng, x: x + 0.05 * rng.poisson(1, 3),
    "in the last bits": lambda rng, x: x * (1 + 1e-15 * rng.normal(size=3)),
    "in single precision": lambda rng, x: x.astype(np.float32) + np.float32(1e-7 * rng.random()),
}


@pytest.mark.parametrize("pace", ["quick", "slow"])
@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
def test_noise_is_told_from_change(noise, pace, run, rng, request):
    request.getfixturevalue(pace)
    first = run(small(partial(noise, rng)))
    assert_same_run(run(small(partial(noise, rng))), first)
    with pytest.raises(ValueError, match="has changed"):
        run(small(lambda x: noise(rng, x) + np.array([0, 9, 0])))


@pytest.mark.parametrize("outage", [lambda x: None, lambda x: {}["licence"]])
def test_a_model_that_now_fails_stops_before_anything_is_spent(outage, run, slow, tmp_path):
    run(small(), n_gen=3)
    before, calls = (tmp_path / "run.npz").read_bytes(), []
    with pytest.raises(RuntimeError, match=r"fails on a design that once worked.*(NaN|licence)"):
        run(counted(calls, outage), on_error="skip")
    assert (len(calls), (tmp_path / "run.npz").read_bytes()) == (3, before)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_a_model_that_fails_now_and_then_or_is_mended_goes_on(run, quick):
    count = itertools.count()
    run(small(lambda x: None if x[0] > 0.7 else plane(x)), n_gen=3)
    assert run(small(lambda x: None if next(count) % 5 == 0 else plane(x))).n_gen == 8


def test_known_designs_are_not_held_against_the_model(run, quick):
    measured = pd.DataFrame(
        [[0.5, 0.5, 0.5, -1, -1, -1]], columns=["x1", "x2", "x3", "f1", "f2", "f3"]
    )
    first = run(small(), known=measured)
    assert_same_run(run(small(), known=measured), first)


def test_the_journal_is_checked_though_no_generation_is_complete(run, monkeypatch):
    monkeypatch.setattr("idea_fast._storage.checkpoint.SLOW_ENOUGH_TO_KEEP", -1)
    count = itertools.count()
    with pytest.raises(ZeroDivisionError):
        run(small(lambda x: [1 / (next(count) - 5), x][1]))
    with pytest.raises(ValueError, match="has changed"):
        run(small(lambda x: 2 * x))


def test_an_option_that_the_model_changes_is_still_that_option(run):
    def model(design):
        design["solver"]["used"] = True
        return 1, 2

    options = [{"name": "direct"}, {"name": "iterative"}]
    for n_gen in 1, 2:
        problem = named(model, {"solver": idea.Choice(options)}, constraints=[])
        assert run(problem, n_gen=n_gen).n_gen == n_gen


@pytest.mark.parametrize("seed", range(5))
def test_a_shift_of_a_few_times_the_noise_is_found(seed, tmp_path, quick):
    rng, options = np.random.default_rng(seed), {"seed": seed, "checkpoint": tmp_path / "run.npz"}

    def costing(factor):
        def fun(X):
            noise = 1 + 0.02 * rng.standard_normal(len(X))
            return np.c_[factor * (1 + X[:, 0]) * noise, 1 - X[:, 0]]

        return idea.Problem(fun, [0], [1], n_obj=2, vectorized=True)

    idea.minimize(costing(1), n_gen=20, **options)
    assert idea.minimize(costing(1), n_gen=21, **options).n_gen == 21
    with pytest.raises(ValueError, match="has changed"):
        idea.minimize(costing(1.06), n_gen=40, **options)


def test_a_change_to_an_option_that_no_member_has_is_found(tmp_path, quick):
    def pricing(gold):
        prices = {"steel": 1, "gold": gold}
        return idea.Problem.from_variables(
            lambda d: [d["x"] + prices[d["metal"]], 1 - d["x"] + prices[d["metal"]]],
            {"x": idea.Real(0, 1), "metal": idea.Choice(list(prices))},
            objectives=["a", "b"],
        )

    options = {"pop_size": 20, "n_gen": 20, "seed": 1, "checkpoint": tmp_path / "run.npz"}
    members = idea.minimize(pricing(9), **options).population.designs
    assert {design["metal"] for design in members} == {"steel"}
    with pytest.raises(ValueError, match=r"has changed.*gold"):
        idea.minimize(pricing(0.5), **options)
