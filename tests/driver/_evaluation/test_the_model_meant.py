"""The model that runs, and the one whose checkpoint is resumed, is the one that the user means."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.problems.many.dtlz import DTLZ2, DTLZ4, ConvexProblem

import idea_fast as idea

from ..problems import QUICK, assert_same_run, like_dtlz2, plane, small

PRICE = 1.0


def priced(x, price=None):
    return x * (price or PRICE)


def made(price):
    return lambda x: x * price


class Priced:
    def __init__(self, price):
        self.settings, self.n_calls = {"price": np.array([price])}, 0

    def __call__(self, x):
        self.n_calls += 1
        return x * self.settings["price"]


@pytest.mark.parametrize(
    "problem",
    [
        lambda k: small(partial(priced, price=k)),
        lambda k: small(made(k)),
        lambda k: small(made(pd.Series([k] * 3))),
        lambda k: small([lambda x: priced(x, 3), lambda x: priced(x, 4)][k - 1]),
        lambda k: small(Priced(k).__call__),
        lambda k: small([plane, priced][k - 1]),
        lambda k: like_dtlz2(idea.get_problem(f"dtlz{k + 1}").evaluate),
        lambda k: ConvexProblem(DTLZ4(alpha=k)),
        lambda k: ConvexProblem(ConvexProblem([DTLZ2, DTLZ4][k - 1](10, 3))),
    ],
)
def test_a_checkpoint_is_refused_if_it_is_another_problems(problem, tmp_path):
    options = {**QUICK, "variant": "paper", "checkpoint": tmp_path / "run.npz"}
    first = idea.minimize(problem(1), **options)
    with pytest.raises(ValueError, match="it is from another problem"):
        idea.minimize(problem(2), **options)
    assert_same_run(idea.minimize(problem(1), **options), first)


@pytest.mark.parametrize("use", ["import sim\ndef model(x):", "def model(x):\n import sim"])
def test_an_edit_to_a_module_of_the_users_is_seen(use, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def run(price):
        (tmp_path / "sim.py").write_text(f"def cost(x): return {price} * x")
        monkeypatch.setitem(sys.modules, "sim", None)
        del sys.modules["sim"]
        exec(f"{use}\n return sim.cost(x)", script := {"__name__": "__main__"})
        options = {"variant": "paper", "checkpoint": tmp_path / "run.npz"}
        idea.minimize(small(script["model"]), **QUICK, **options)

    run(1)
    with pytest.raises(ValueError, match="another problem"):
        run(20)


def test_a_models_state_does_not_make_it_another(tmp_path):
    model = Priced(2)
    for n_gen in 2, 3:
        idea.minimize(small(model), pop_size=12, n_gen=n_gen, checkpoint=tmp_path / "run.npz")
    assert model.n_calls == 36


def test_what_cannot_be_told_apart_is_resumed_with_a_warning(tmp_path, monkeypatch):
    def noisy(size):
        return small(lambda x: x + size * np.random.default_rng().random(3))

    idea.minimize(noisy(1), **QUICK, checkpoint=tmp_path / "noisy")
    idea.minimize(small(priced), **QUICK, checkpoint=tmp_path / "priced")
    monkeypatch.setitem(globals(), "PRICE", 2.0)
    with pytest.warns(UserWarning, match="size is 2 now, against 1 then"):
        idea.minimize(noisy(2), **QUICK, checkpoint=tmp_path / "noisy")
    with pytest.warns(UserWarning, match="PRICE is 2.0 now"):
        idea.minimize(small(priced), **QUICK, checkpoint=tmp_path / "priced")


def test_an_option_that_the_model_changes_is_still_that_option(tmp_path):
    def model(design):
        design["solver"]["used"] = True
        return 1, 2

    options = [{"name": "direct"}, {"name": "iterative"}]
    for n_gen in 1, 2:
        problem = idea.Problem.from_variables(
            model, {"solver": idea.Choice(options)}, objectives=[*"ab"]
        )
        assert (
            idea.minimize(problem, pop_size=4, n_gen=n_gen, checkpoint=tmp_path / "r").n_gen
            == n_gen
        )


@pytest.mark.compiled
def test_a_recompiled_model_is_the_one_evaluated(monkeypatch):
    model = numba.njit(lambda x: (x * PRICE, x[0]))
    assert small(model, n_constr=1).evaluate([1, 1, 1])[0][0] == 1
    monkeypatch.setitem(globals(), "PRICE", 5.0)
    model.recompile()
    assert small(model, n_constr=1).evaluate([1, 1, 1])[0][0] == 5


CELLS = """
import multiprocessing, warnings, concurrent.futures, idea_fast as idea
warnings.simplefilter("error", RuntimeWarning)
pool = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
def run():
    try:
        idea.minimize(idea.Problem(model, 0, [1], n_obj=2), n_gen=1, pop_size=4, executor=pool)
        print("ran")
    except (RuntimeError, RuntimeWarning) as error:
        print(error)
LOAD = 1
def sag(x): return LOAD - x[0]
def model(x): return x[0], sag(x)
run()
LOAD = 2
run()
LOAD = 1
def sag(x): return LOAD + x[0]
run()
"""


def test_a_live_pool_says_that_its_model_is_an_old_one(python):
    first, second, third = python("-c", CELLS).splitlines()
    assert first == "ran"
    assert "LOAD is 1 there, against 2 here" in second
    assert "another version of the model's sag" in third


class Noisy:
    def __init__(self):
        self.noise = np.random.default_rng(7)

    def __call__(self, x):
        return self.noise.random(3)


def test_a_models_generator_goes_on_in_a_worker_and_copies_of_it_are_warned_of():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        spread = idea.minimize(small(Noisy()), **QUICK, archive="all", executor=pool)
        assert len(np.unique(spread.archive.F)) == spread.archive.F.size
        pool._max_workers = 2
        with pytest.warns(RuntimeWarning, match="copy of the model's random generator, noise"):
            idea.minimize(small(Noisy()), **QUICK, executor=pool)
