"""What users stored with a released version opens whole.

The files in tests/data/ are never made again. They come from several machines, whose last bits
differ: what is computed anew agrees with them to rounding only.
"""

import io
import pickle
import shutil
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import idea_fast as idea
import idea_kernels
from idea_fast._storage.format import read_file
from idea_fast._study.runs import RunFile

from ...conftest import ROOT
from ..problems import (
    ROUND,
    STRUT,
    assert_same_run,
    beam,
    delivery,
    fenced_plane,
    from_the_depot,
    named,
    plane,
    small,
    strut,
)

DATA = ROOT / "tests/data"


def unpickled(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


def test_a_checkpoint_goes_on(tmp_path, variant):
    stored = np.load(path := shutil.copy(DATA / f"format-1-{variant}.npz", tmp_path))
    first = []
    problem = small(fenced_plane, n_constr=1, maximize=[0, 0, 1])
    options = {"pop_size": 12, "n_gen": 20, "x0": [1, 1, 1], "variant": variant}
    result = idea.minimize(
        problem, **options, checkpoint=path, callback=lambda o: first.append(o.n_gen)
    )
    assert (first[0], result.n_eval, result.seed) == (11, 240, 7)
    assert_array_equal(result.history.n_feasible[:10], stored["history"][:, 2])
    assert_array_equal(result.history.best[9], stored["state.F"].min(axis=0) * [1, 1, -1])


@pytest.mark.parametrize("unique", [None, False])
def test_a_checkpoint_of_integers_goes_on(tmp_path, unique):
    members = np.load(path := shutil.copy(DATA / "format-1-integer.npz", tmp_path))["state.X"]
    log = []
    problem = idea.Problem(lambda x: log.append(x) or plane(x), 0, [3] * 3, n_obj=3, integrality=1)
    result = idea.minimize(
        problem, pop_size=12, n_gen=20, checkpoint=path, unique=unique, recheck=False
    )
    assert (len(log), result.n_eval) == (120, 240)
    repeats = set(map(tuple, log[:24])) & set(map(tuple, members))
    assert bool(repeats) == (unique is False)


def test_an_optimiser_and_its_result():
    opt, X, result = unpickled("format-1")
    assert (opt.n_gen, opt.seed, result.n_eval) == (3, 1, 36)
    assert_same_run(opt.result(), result)
    opt.tell(small().evaluate(X))
    assert_allclose(opt.population.F, small().evaluate(opt.population.X), atol=1e-12)


@pytest.mark.parametrize(
    "case", ["integer", "integer-plus", "integer-first", "constrained-plus", "all-failed"]
)
def test_an_optimiser_still_awaits_the_rows_that_it_asked_for(case):
    opt, X = unpickled("format-1-asked")[case]
    opt = pickle.loads(pickle.dumps(opt))
    assert_allclose(opt.ask(), X, rtol=0, atol=1e-12)
    while not opt.done:
        F, G = small(fenced_plane, n_constr=1).evaluate(opt.ask())
        opt.tell(F, G[:, : opt.population.G.shape[1]])
    assert opt.result().n_eval == 120


def test_a_new_pickle_holds_the_asked_rows_themselves(monkeypatch):
    opt = idea.IDEA(0, [1, 1], n_obj=2, pop_size=8)
    opt.tell(opt.ask())
    X, stored = opt.ask(), pickle.dumps(opt)
    monkeypatch.setattr("idea_fast._core.breeding.breed_and_drift", pytest.fail)
    assert_array_equal(pickle.loads(stored).ask(), X)


def test_problems_results_and_functions():
    stored = unpickled("format-1-classes")
    f, g = stored["problem"].evaluate([1, 0, 0.5])
    assert (f.tolist(), g.tolist()) == ([1, 0, 1], [-0.5])
    assert stored["problem"].maximize.tolist() == [False, False, True]
    for problem in stored["problem"], stored["benchmark"]:
        assert idea.minimize(problem, pop_size=6, n_gen=2).n_eval == 12
    assert_array_equal(stored["benchmark"].pareto_front(), idea.get_problem("wfg4").pareto_front())
    assert (stored["result"].n_eval, stored["history"].n_eval[-1]) == (96, 96)
    assert "n_gen=8" in repr(stored["result"])
    assert isinstance(stored["population"], idea.Population)
    assert stored["study"].scores["plus", "hv"] == stored["score"]
    for function in stored["functions"]:
        assert function in (*vars(idea).values(), *vars(idea_kernels).values())


def test_format_2_with_names_and_an_archive(tmp_path):
    stored, path = unpickled("format-2"), shutil.copy(DATA / "format-2.npz", tmp_path)
    options = {"pop_size": 12, "variant": "plus", "archive": "front", "checkpoint": path}
    result = idea.minimize(stored["problem"], n_gen=6, **options)
    assert_same_run(result, stored["result"])
    assert result.archive.designs == stored["result"].archive.designs == stored["designs"]
    assert idea.minimize(named(), n_gen=9, **options).n_eval == 108

    opt = stored["optimiser"]
    assert opt.ask() == stored["asked"]
    opt.tell([beam(design) for design in stored["asked"]])
    assert (opt.n_eval, opt.archive.to_pandas().columns[-1]) == (48, "stress")


def test_format_2_keeps_what_its_breeding_had_learned():
    engine = unpickled("format-2")["optimiser"]._engine
    state, out = engine.state, engine.pending
    assert_allclose(state.population.tally, [[11.8, 5.9], [1.9, 0], *[[0, 0]] * 4])
    assert_allclose(state.scouts.tally, [[3.7, 2.8], [5.4, 2.7], *[[0, 0]] * 4])
    assert out.kinds.tolist() == [0, 0, 0, 4, 4, 4, 4, 5, 4, 5, 4, 5]


def test_every_class_of_format_2(tmp_path):
    stored, path = unpickled("format-2-classes"), shutil.copy(DATA / "format-2-paper.npz", tmp_path)
    result = idea.minimize(stored["problem"], pop_size=12, n_gen=20, archive="all", checkpoint=path)
    assert_array_equal(result.archive.F[:120], stored["result"].archive.F)
    assert_array_equal(result.history.best[:10], stored["history"].best)
    assert list(stored["population"].to_pandas()) == ["x1", "x2", "x3", "f1", "f2", "f3", "g1"]
    assert stored["study"].scores["paper", "hv"] == stored["score"]
    for problem in stored["benchmark"], stored["named"], named(variables=stored["variables"]):
        assert idea.minimize(problem, pop_size=6, n_gen=2).n_eval == 12
    for function in stored["functions"]:
        assert function in (*vars(idea).values(), *vars(idea_kernels).values())


def test_the_fronts_of_both_formats():
    stored, first = unpickled("format-2-classes"), idea.read_csv(DATA / "format-1-front.csv")
    members = idea.read_csv(DATA / "format-2-front.csv", problem=stored["named"])
    assert members.to_pandas().equals(stored["named_result"].population.to_pandas())
    assert_allclose(
        np.hstack(small(fenced_plane, n_constr=1).evaluate(first.X)), np.c_[first.F, first.G]
    )


AS_IN_FORMAT_3 = {"on_error": "skip", "archive": "all"}


def cells(rows):
    table = rows.to_pandas()
    return table.astype(object).where(table.notna(), None).to_dict("list")


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize(
    ("name", "options", "budget"),
    [
        ("paper", {"variant": "paper", "pop_size": 12}, {"n_gen": 6}),
        ("plus", {"variant": "plus", "pop_size": 12, "tol": 1e-3}, {"n_gen": 6}),
        ("screen", {"variant": "plus", "screen": True}, {"max_evals": 40}),
    ],
)
def test_a_checkpoint_of_format_3_is_whole_and_goes_on(tmp_path, name, options, budget):
    stored, path = (
        unpickled("format-3-classes"),
        shutil.copy(DATA / f"format-3-{name}.npz", tmp_path),
    )
    old, options = stored["results"][name], {**options, **AS_IN_FORMAT_3, "checkpoint": path}
    result = idea.minimize(stored["named"], **options, **budget)
    assert_same_run(result, old)
    assert cells(result.archive) == cells(old.archive) == stored["tables"][name]
    assert result.errors == old.errors != []
    longer = idea.minimize(stored["named"], **options, **{k: 2 * n for k, n in budget.items()})
    assert longer.n_eval == len(longer.archive.X) == 2 * old.n_eval
    assert_array_equal(longer.archive.F[: old.n_eval], old.archive.F)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("name", ["paper", "plus", "asynchronous"])
def test_a_killed_run_of_format_3_pays_for_nothing_twice(tmp_path, name):
    for suffix in ".journal", "":
        path = shutil.copy(DATA / f"format-3-killed-{name}.npz{suffix}", tmp_path)
    calls, n_paid = [], 55
    problem = idea.Problem.from_variables(lambda d: calls.append(d) or strut(d), **STRUT)
    options = {"variant": "paper" if name == "paper" else "plus", "pop_size": 12, "n_gen": 8}
    result = idea.minimize(problem, **options, **AS_IN_FORMAT_3, checkpoint=path, recheck=False)
    assert (result.n_eval, len(result.archive.X), len(calls)) == (96, 96, 96 - n_paid)
    for row in result.archive.to_pandas().dropna().to_dict("records"):
        assert {name: row[name] for name in strut(row)} == pytest.approx(strut(row))


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@pytest.mark.parametrize("name", ["paper", "plus", "screen", "known"])
def test_an_optimiser_of_format_3_awaits_the_rest_of_its_designs(name):
    opt, out, n_eval = unpickled("format-3-classes")["optimisers"][name]
    assert (opt.ask(), opt.n_eval) == (out, n_eval)
    while not opt.done:
        opt.tell([None if design["ribs"] == 7 else strut(design) for design in opt.ask()])
    assert opt.result().n_gen == 8
    assert all(design in opt.archive.designs for design in out)


def test_every_class_of_format_3():
    stored = unpickled("format-3-classes")
    result = stored["results"]["plus"]
    assert stored["variables"] == STRUT["variables"]
    assert stored["errors"] == result.errors
    assert_array_equal(stored["history"].best, stored["result"].history.best)
    assert cells(stored["population"]) == cells(stored["result"].population)
    members = idea.read_csv(DATA / "format-3-front.csv", problem=stored["named"])
    assert cells(members) == cells(stored["read"]) == cells(result.population)
    assert stored["study"].scores["plus", "hv"] == stored["score"]
    for problem in stored["problem"], stored["benchmark"]:
        assert idea.minimize(problem, pop_size=6, n_gen=2).n_eval == 12
    for function in stored["functions"]:
        assert function in (*vars(idea).values(), *vars(idea_kernels).values())


@pytest.mark.parametrize("name", ["paper", "plus"])
def test_a_checkpoint_of_format_4_is_whole_and_goes_on(tmp_path, name):
    stored, path = (
        unpickled("format-4-classes"),
        shutil.copy(DATA / f"format-4-{name}.npz", tmp_path),
    )
    old = stored["results"][name]
    options = {"variant": name, "pop_size": 12, "archive": "all", "checkpoint": path}
    result = idea.minimize(stored["named"], **options, n_gen=6)
    assert_same_run(result, old)
    assert cells(result.archive) == cells(old.archive) == stored["tables"][name]
    assert idea.minimize(stored["named"], **options, n_gen=9).n_eval == 108


def test_a_killed_run_of_format_4_pays_for_nothing_twice(tmp_path):
    for suffix in ".journal", "":
        path = shutil.copy(DATA / f"format-4-killed.npz{suffix}", tmp_path)
    calls, n_paid = [], 55
    problem = idea.Problem.from_variables(
        lambda *given: calls.append(1) or delivery(*given), **ROUND, repair=from_the_depot
    )
    options = {"pop_size": 12, "n_gen": 8, "archive": "all", "recheck": False}
    result = idea.minimize(problem, **options, checkpoint=path)
    assert (result.n_eval, len(result.archive.X), len(calls)) == (96, 96, 96 - n_paid)
    assert_allclose(problem.evaluate(result.archive.designs)[0], result.archive.F)


def test_every_class_of_format_4():
    stored = unpickled("format-4-classes")
    assert stored["variables"] == ROUND["variables"]
    members = idea.read_csv(DATA / "format-4-front.csv", problem=stored["named"])
    assert cells(members) == cells(stored["results"]["plus"].population)
    assert stored["study"].scores["plus", "hv"] == stored["score"]
    opt, routes = stored["optimiser"]
    assert [design["route"].tolist() for design in opt.ask()] == routes
    while not opt.done:
        opt.tell([delivery(design, 0.5) for design in opt.ask()])
    assert {design["route"][0] for design in opt.result().designs} == {0}


def carried_on(algorithm, case, problem):
    """A stored algorithm or survival, to generation 10."""
    if case == "asked":
        algorithm, children = algorithm
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, children))
    elif case == "survival":
        algorithm = NSGA2(pop_size=8, survival=algorithm)
    return minimize(get_problem(problem), algorithm, ("n_gen", 10), seed=1)


@pytest.mark.parametrize(
    ("number", "case"),
    [*product((2, 3, 4), ["fresh", "paper", "plus", "asked", "host", "survival"]), (3, "mutation")],
)
def test_pymoo_objects_with_constraints_go_on(number, case):
    res = carried_on(unpickled(f"format-{number}-pymoo")[case], case, "tnk")
    assert (res.algorithm.evaluator.n_eval, len(res.pop)) == (80, 8)


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_studys_runs(number, tmp_path):
    runs = RunFile(tmp_path / shutil.copy(DATA / f"format-{number}-runs.csv", tmp_path)).runs
    assert sorted(runs.values()) == unpickled(f"format-{number}-classes")["study"].runs


def test_a_pymoo_algorithm_goes_on():
    algorithm = unpickled("pymoo-algorithm")
    assert (algorithm.evaluator.n_eval, len(algorithm.pop)) == (24, 8)
    assert algorithm.run().pop.get("n_gen").max() > 3
    assert algorithm.evaluator.n_eval == 80


@pytest.mark.parametrize(
    "case", ["fresh", "fresh_mutation", "asked", "mutation", "host", "survival"]
)
def test_pymoo_objects_in_every_state_go_on(case):
    res = carried_on(unpickled("format-1-pymoo")[case], case, "zdt1")
    assert (res.algorithm.evaluator.n_eval, len(res.pop)) == (80, 8)
    assert res.algorithm.mating.mutation.eta.value == (5 if "mutation" in case else 20)


def test_a_new_pickle_names_no_private_module():
    stored, found = unpickled("format-3-classes"), set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(module)
            return super().find_class(module, name)

    again = Listing(io.BytesIO(pickle.dumps(stored))).load()
    assert {name for name in found if name.startswith("idea_fast")} == {
        "idea_fast",
        "idea_fast._pickled",
    }
    assert cells(again["results"]["plus"].archive) == stored["tables"]["plus"]
    assert again["errors"] == again["results"]["plus"].errors != []


@pytest.mark.parametrize("name", ["paper", "plus"])
def test_designs_that_format_3_had_dropped_keep_their_outputs(name):
    """They may be recalled into the population."""
    state = read_file(DATA / f"format-3-{name}.npz").engine.state
    assert state.seen.rows.notes.tolist() == state.archive.rows.notes.tolist()
    assert sum(note is not None for note in state.seen.rows.notes) > 50
