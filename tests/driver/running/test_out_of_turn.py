"""`ask(n)`, `tell(..., designs=)`, and the asynchronous runs that stand on them."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast._core.breeding import _remoteness
from idea_kernels._selection import pool_of

from ...conftest import environment
from ..problems import DTLZ2, NAMES, VARIABLES, assert_same_run, beam, fenced_plane, plane, small
from ..storage.test_paid_for import n_lines


def optimiser(**options):
    return idea.IDEA.from_variables(VARIABLES, **NAMES, **{"pop_size": 12, "seed": 1, **options})


def tell(opt, designs):
    opt.tell(list(map(beam, designs)), designs=designs)


def out_of_turn(opt, rng, evaluate=tell, n_workers=7):
    running = []
    while not opt.done:
        running += list(opt.ask(n_workers - len(running)))
        ended = [running.pop(rng.integers(len(running))) for _ in range(min(len(running), 2))]
        evaluate(opt, ended)
    assert running == []
    return opt.result()


@pytest.mark.parametrize(
    ("options", "n_eval", "n_gen"),
    [
        ({"n_gen": 5}, 60, 5),
        ({"max_evals": 53}, 53, 5),
        ({"n_gen": 3, "x0": [[1, 1, ribs, 0] for ribs in range(1, 10)], "pop_size": 4}, 17, 3),
    ],
)
def test_a_budget_is_spent_exactly(options, n_eval, n_gen, variant, rng):
    result = out_of_turn(optimiser(**options, variant=variant, archive="all"), rng)
    assert (result.n_eval, result.n_gen, len(result.history.best)) == (n_eval, n_gen, n_gen)
    assert len(np.unique(result.archive.X, axis=0)) == n_eval
    assert set(map(tuple, options.get("x0", ()))) <= set(map(tuple, result.archive.X))


def test_a_small_space_is_gone_through_once(variant, rng):
    opt = idea.IDEA(0, [3, 3, 2], n_obj=3, integrality=True, unique=True, pop_size=5, archive="all")
    result = out_of_turn(opt, rng, lambda opt, X: opt.tell(list(map(plane, X)), designs=X))
    assert len(np.unique(result.archive.X, axis=0)) == result.n_eval == 48


@pytest.mark.compiled
@pytest.mark.parametrize("options", [{}, {"grow": True, "pop_size": 600}])
def test_the_front_is_as_good_as_by_generations(options, rng):
    options = {"max_evals": 6000, "variant": "plus", "seed": 1, **options}
    opt = idea.IDEA(DTLZ2.xl, DTLZ2.xu, n_obj=3, **options)
    result = out_of_turn(opt, rng, lambda opt, X: opt.tell(DTLZ2.evaluate(X), designs=X), 16)
    usual = idea.minimize(DTLZ2, **options)
    assert len(result.population.F) == len(usual.population.F)
    ours, theirs = (idea.hypervolume(r, front=DTLZ2.pareto_front()) for r in (result, usual))
    assert ours > 0.985 * theirs


@pytest.mark.parametrize(("variant", "share"), [("paper", 0.1), ("plus", 1 - 0.9**2)])
def test_a_small_piece_of_the_front_breeds_more_in_plus(variant, share, rng):
    X = rng.uniform(0, 0.1, (50, 40)) + 0.9 * (np.arange(50) < 5)[:, None]
    opt = idea.IDEA(0, np.ones(40), n_obj=2, pop_size=50, x0=X, variant=variant, seed=1)
    opt.tell(opt.ask()[:, :1] * [1, -1000])
    children = np.vstack([opt.ask(10) for _ in range(200)])
    assert np.mean(children.mean(axis=1) > 0.5) == pytest.approx(share, abs=0.025)


def test_only_feasible_members_are_remote():
    F = np.array([[0, 40, 0.1], [1, 0, 0.1], [2, 20, 0.1], [900, 900, 900], [np.nan, 0, 0]])
    G = np.array([[0.0], [-1], [0], [1], [0]])
    assert_array_equal(_remoteness(pool_of(F, G)), [0.5, 0.25, 0.25, np.nan, np.nan])
    assert np.isnan(_remoteness(pool_of(F, G + 2))).all()


def test_a_generation_told_in_parts_has_the_bits_of_one_told_whole(variant, rng):
    opt, whole = optimiser(variant=variant, n_gen=4), optimiser(variant=variant, n_gen=4)
    while not opt.done:
        first, *rest = rng.permutation(np.array(opt.ask())).tolist()
        opt.tell(beam(first), designs=first)
        assert opt.n_eval == opt.result().n_eval == whole.n_eval + 1
        opt = pickle.loads(pickle.dumps(opt))
        assert len(opt.ask()) == 11
        tell(opt, rest)
        whole.tell(list(map(beam, whole.ask())))
    assert_same_run(opt.result(), whole.result())


def test_a_pickle_keeps_the_designs_that_are_out(variant):
    opt = optimiser(variant=variant)
    designs = opt.ask(9) + opt.ask(8)
    tell(opt, designs[2:15])
    copy = pickle.loads(pickle.dumps(opt))
    assert copy.ask() == designs[:2] + designs[15:]
    for each in opt, copy:
        each.tell(list(map(beam, each.ask())))
    assert len(opt.ask()) == 7  # the rest of the generation
    assert opt.ask() == copy.ask()


def test_a_rounded_table_may_hold_any_of_the_designs():
    opt = idea.IDEA(0, [1, 1, 1], n_obj=3, pop_size=20, seed=1)
    X = opt.ask(20)[[7, 3, 11]]
    table = pd.DataFrame(
        np.c_[X, list(map(plane, X))], columns=["x1", "x2", "x3", "f1", "f2", "f3"]
    )
    opt.tell(table.round(4), designs=table.round(4))
    assert_array_equal(np.sort(opt.population.X, axis=0), np.sort(X, axis=0))


def test_exact_designs_are_never_ambiguous():
    x0 = [[0.5, 0.25], [0.5, 0.25], [0.5, 0.2501], [0.1, 0.7]]
    opt = idea.IDEA(0, [1, 1], n_obj=2, pop_size=4, x0=x0)
    X = opt.ask(4)
    opt.tell(X[0], designs=X[0])
    assert opt.ask().tolist() == x0[1:]


@pytest.mark.parametrize(
    "form", [pd.DataFrame, np.array, lambda t: t.to_dict("list"), pd.DataFrame.to_records]
)
def test_nothing_may_be_told(form):
    opt = optimiser()
    designs = opt.ask(3)
    table = pd.DataFrame(designs).assign(
        **dict.fromkeys([*NAMES["objectives"], *NAMES["constraints"]], 1)
    )
    opt.tell(form(table[:0]), designs=form(table[:0]))
    with pytest.raises(ValueError, match="has 1 answers, but 0"):
        opt.tell(table[:1], designs=form(table[:0]))
    with pytest.raises(ValueError, match="G has values"):
        opt.tell(form(table[:0]), [[1.0]], designs=form(table[:0]))
    assert (opt.n_eval, opt.ask()) == (0, designs)


def test_a_design_that_is_told_twice_does_not_pass_for_its_sibling():
    opt = idea.IDEA(0, [5], n_obj=2, pop_size=3, x0=[[2.123456789], [2.123459876], [4]])
    first, *rest = opt.ask(3).tolist()
    opt.tell([0, 1], designs=first)
    with pytest.raises(ValueError, match="told twice"):
        opt.tell([0, 1], designs=first)
    assert opt.ask().tolist() == rest


@pytest.mark.parametrize("digits", [6, 7, 8, 9, 10, 12, 17])
@pytest.mark.parametrize("precision", [np.float32, float])
def test_one_design_is_known_at_any_precision(precision, digits):
    opt = idea.IDEA(0, [5, 5e-4, 5e9], n_obj=2, pop_size=40, seed=1)
    for x in opt.ask(40):
        opt.tell(x[:2], designs=[float(f"{float(precision(v)):.{digits}g}") for v in x])
    assert_array_equal(opt.population.F, opt.population.X[:, :2])


def test_a_design_is_told_once_and_a_refusal_loses_nothing():
    opt = optimiser()
    a, b, c = opt.ask(3)
    tell(opt, [a])
    for designs, words in [
        ([b, a], "row 1 of designs .* told twice"),
        ([b, b], "row 1 of designs repeats"),
        ([{**b, "depth": 0.75}], "row 0 of designs belongs to no design"),
    ]:
        with pytest.raises(ValueError, match=words):
            tell(opt, designs)
    with pytest.raises(ValueError, match="has 1 answers, but 2"):
        opt.tell([beam(b)], designs=[b, c])
    assert (opt.n_eval, opt.ask()) == (1, [b, c])


def test_no_worker_waits_for_a_straggler(variant):
    calls, all_the_others = [], threading.Event()

    def model(x):
        calls.append(x)
        if len(calls) == 60:
            all_the_others.set()
        assert x[0] != 0.125 or x[1] != 0.25 or all_the_others.wait(60)
        time.sleep(0.006)
        return fenced_plane(x)

    generations = []
    with ThreadPoolExecutor(3) as pool:
        result = idea.minimize(
            small(model, n_constr=1),
            pop_size=10,
            n_gen=6,
            variant=variant,
            x0=[0.125, 0.25, 1],
            executor=pool,
            asynchronous=True,
            callback=lambda opt: generations.append(opt.n_eval // 10),
        )
    assert (result.n_eval, len(calls), generations) == (60, 60, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("end", [{"max_time": 0.3}, {"callback": lambda opt: opt.n_eval >= 20}])
def test_an_early_end_keeps_what_was_running(end):
    calls = []
    with ThreadPoolExecutor(4) as pool:
        problem = small(lambda x: calls.append(time.sleep(0.01)) or x)
        result = idea.minimize(problem, pop_size=10, **end, executor=pool, asynchronous=True)
    assert 0 < result.n_eval == len(calls) < 200


KILLED = """
import concurrent.futures, sys, time, idea_fast as idea

def model(design):
    with open("calls", "a") as file:
        file.write(f"{design}\\n")
    time.sleep(0.01 + 0.03 * design["b"])
    return {"f": design["a"], "g": 1 / (design["a"] > 0.1) - design["a"], "job": str(design)}

variables = {"a": idea.Real(0, 1), "b": idea.Real(0, 1)}
problem = idea.Problem.from_variables(model, variables, objectives=["f", "g"], outputs=["job"])
result = idea.minimize(
    problem, pop_size=30, n_gen=4, seed=1, unique=True, archive="all", checkpoint="run.npz",
    executor=concurrent.futures.ThreadPoolExecutor(3), on_error="skip",
    asynchronous=sys.argv[1] == "True", recheck=False,
)
assert len(result.errors) == result.n_failed and all("Zero" in e.reason for e in result.errors)
kept = result.archive.to_pandas()
assert kept.job.dropna().tolist() == [str(d) for d in result.archive.designs if d["a"] > 0.1]
print(*result.archive.designs, sep="\\n")
"""


@pytest.mark.compiled
def test_a_killed_run_takes_up_the_designs_that_were_out(tmp_path, python, rng):
    (tmp_path / "killed.py").write_text(KILLED)
    calls, modes = tmp_path / "calls", ["True", "True", "False", "True"]
    for mode in modes:
        enough = n_lines(calls) + rng.integers(8, 25)
        command = [sys.executable, "-Wignore", "killed.py", mode]
        with subprocess.Popen(command, cwd=tmp_path, env=environment()) as child:
            while n_lines(calls) < enough:
                assert child.poll() is None
                time.sleep(0.002)
            os.kill(child.pid, signal.SIGKILL)
    designs = python("killed.py", True).splitlines()
    assert len(designs) == len(set(designs)) == 120
    assert n_lines(calls) <= 120 + len(modes) * 4
    # Only what went out after the last record can have been begun in vain.
    assert len(set(calls.read_text().splitlines()) - set(designs)) <= len(modes) * 2


@pytest.mark.parametrize("n", [1, 7, 1000])
@pytest.mark.parametrize("options", [{"screen": True}, {"pop_size": 400, "grow": True}, {}])
def test_n_gen_holds_however_many_are_asked_for(options, n):
    def run(*how_many):
        opt = idea.IDEA(0, [1, 1, 1], n_obj=3, n_gen=3, seed=1, **options)
        while not opt.done:
            opt.tell(opt.ask(*how_many))
        return opt.n_gen, opt.n_eval

    assert run(n) == run()
