import csv
import pickle
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast import Choice, Integer, Real

from ..problems import (
    AS_IN_CSV,
    NAMES,
    QUICK,
    VARIABLES,
    assert_same_run,
    beam,
    hostile,
    named,
    small,
)

DESIGN = {"depth": 2.0, "rate": 1e-7, "ribs": 3, "metal": "titanium"}
Swapped = namedtuple("Swapped", "stiffness mass")


@pytest.mark.compiled
def test_a_run_finds_the_decade_and_reports_in_the_models_terms(variant):
    result = idea.minimize(named(), pop_size=40, n_gen=60, seed=1, variant=variant)
    assert np.median(np.log10(result.X[:, 1])) == pytest.approx(-7, abs=0.3)
    for design, f in zip(result.designs, result.F.tolist(), strict=True):
        assert list(map(type, design.values())) == [float, float, int, str]
        assert beam(design)[0] == dict(zip(NAMES["objectives"], f, strict=True))
    table = result.to_pandas()
    assert list(table) == [*VARIABLES, "mass", "stiffness", "stress"]
    assert table[list(VARIABLES)].to_dict("records") == result.designs
    assert table.stiffness.max() > 70


@pytest.mark.parametrize(
    "answer",
    [
        ([24, 12], [-4]),
        (np.array([24, 12]), -4),
        ({"stiffness": 12, "mass": 24, "note": "extra"}, [-4]),
        {"stress": -4, "stiffness": 12.0, "mass": np.float32(24)},
        pd.Series({"stress": -4, "stiffness": 12, "mass": 24}),
        (Swapped(12, 24), pd.Series([-4])),
    ],
)
def test_forms_of_an_answer(answer):
    f, g = named(lambda design: answer).evaluate(DESIGN)
    assert (f.tolist(), g.tolist()) == ([24, 12], [-4])


def test_options_reach_the_function_as_they_are():
    options, met = [None, 1, np.sin, (1, 2), [3], np.ones(2)], []
    problem = idea.Problem.from_variables(
        lambda d: met.append(d["o"]) or [0, 0], {"o": Choice(options)}, objectives=["a", "b"]
    )
    result = idea.minimize(problem, **QUICK, unique=True, x0={"o": np.ones(2)})
    assert sorted(map(id, met)) == sorted(map(id, options))
    assert met[0] is options[-1]
    assert "no new design is left" in result.message
    assert sorted(map(id, result.to_pandas().o)) == sorted(map(id, options))


def test_x0_is_evaluated_as_given():
    first = idea.minimize(named(), **QUICK)
    for x0 in first.designs, first.to_pandas().iloc[:, ::-1], first.X:
        again = idea.minimize(named(), pop_size=12, n_gen=1, x0=x0, archive="all")
        assert again.archive.designs[: len(x0)] == first.designs


def test_ask_and_tell_a_pickle_and_a_pool_give_the_run_of_minimize(variant):
    expected = idea.minimize(named(), **QUICK, variant=variant, x0=DESIGN)
    opt = idea.IDEA.from_variables(VARIABLES, **NAMES, **QUICK, variant=variant, x0=DESIGN)
    while not opt.done:
        answers = [beam(design) for design in opt.ask()]
        opt, (F, G) = pickle.loads(pickle.dumps(opt)), zip(*answers, strict=True)
        opt.tell(*[(answers,), (F, G), (pd.DataFrame(F).join(pd.DataFrame(G)),)][opt.n_gen % 3])
    assert_same_run(result := pickle.loads(pickle.dumps(opt.result())), expected)
    assert result.designs == expected.designs
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        options = {**QUICK, "variant": variant, "x0": DESIGN, "executor": pool}
        assert_same_run(idea.minimize(named(), **options), expected)


def test_a_bad_tell_changes_nothing():
    opt = idea.IDEA.from_variables(VARIABLES, **NAMES, **QUICK)
    answers = [beam(design) for design in opt.ask()]
    with pytest.raises(ValueError, match="11 answers, but 12"):
        opt.tell(answers[1:])
    with pytest.raises(ValueError, match="lacks 'stress'"):
        opt.tell([f for f, _ in answers])
    opt.tell(answers)
    assert opt.n_eval == 12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variables": {**VARIABLES, "rate": Real(1e-9, 1)}}, "'rate' was Real.*log=True"),
        (
            {"variables": {**VARIABLES, "metal": Choice(["wood", "titanium", "steel"])}},
            "'metal' was",
        ),
        ({"variables": {**VARIABLES, "hue": Real(0, 1)}}, "'hue' was not there"),
        ({"variables": dict(reversed(VARIABLES.items()))}, "in the order 'depth', 'rate'"),
        ({"objectives": ["mass", "stiffness"]}, "'stiffness' was maximised"),
        ({"constraints": ["strain"]}, "'stress' was a constraint, and is now gone"),
    ],
)
def test_a_checkpoint_refuses_another_model_by_name(change, message, tmp_path):
    options = {**QUICK, "checkpoint": tmp_path / "run.npz"}
    idea.minimize(named(), **options, callback=lambda opt: opt.n_gen == 3)
    with pytest.raises(ValueError, match=message):
        idea.minimize(named(**change), **options)
    assert_same_run(idea.minimize(named(), **options), idea.minimize(named(), **QUICK))


def test_a_checkpoint_knows_options_that_are_made_anew(tmp_path):
    def problem():
        options = Choice([lambda: 0, object(), frozenset("abc")])
        return named(variables={**VARIABLES, "other": options})

    first, second = problem(), problem()
    a, b = (idea.minimize(p, **QUICK, checkpoint=tmp_path / "run") for p in (first, second))
    assert a.elapsed == b.elapsed


def test_names_and_options_stay_text_in_a_csv_file(tmp_path):
    members = idea.minimize(hostile(), pop_size=40, n_gen=1, seed=1).population
    members.to_csv(tmp_path / "front.csv")
    with (tmp_path / "front.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == AS_IN_CSV
    assert [row[0] for row in rows] == [AS_IN_CSV[int(i)] for i in members.X[:, 0]]
    assert_array_equal(np.array(rows)[:, 1:].astype(float), np.hstack(astuple(members))[:, 1:])


def test_without_names_the_columns_are_numbered():
    result = idea.minimize(small(integrality=[1, 0, 0]), **QUICK)
    assert list(result.to_pandas()) == ["x1", "x2", "x3", "f1", "f2", "f3"]
    assert list(map(type, result.designs[0].values())) == [int, float, float]
    assert list(vars(result.population)) == ["X", "F", "G"]


def start(x0):
    return idea.minimize(named(pytest.fail), x0=x0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real(3, 0.5), "low=3.0, high=0.5.* is reversed"),
        (lambda: Real(0.1, 1e-6, log=True), "reversed"),
        (lambda: Real(0, 1, log=True), "log range must be positive, but low is 0"),
        (lambda: Real(0, np.nan), "high must be finite"),
        (lambda: Real("0", 1), "low must be a number"),
        (lambda: Integer(9, 1), "reversed"),
        (lambda: Integer(0.5, 3), "low must be a whole number"),
        (lambda: Choice([]), "empty"),
        (lambda: Choice(["a", "b", "a"]), "'a' twice"),
        (lambda: Choice([[1], [1]]), r"\[1\] twice"),
        (lambda: Choice("steel"), "a list of options"),
        (lambda: Choice({"a", "b"}), "a list of options"),
        (lambda: named(variables={}), "variables is empty"),
        (lambda: named(variables={"a": (0, 1)}), "variable 'a' must be a Real"),
        (lambda: named(variables={1: Real(0, 1)}), "must be a string, not 1"),
        (lambda: named(constraints=["mass"]), "'mass' is used twice"),
        (lambda: named(objectives=["ribs", "cost"]), "'ribs' is used twice"),
        (lambda: named(constraints="stress"), "constraints must list names"),
        (lambda: named(objectives={"a": "min"}), "at least 2"),
        (lambda: named(objectives={"a": "min", "b": "most"}), "sense of 'b'.*'most'"),
        (lambda: named(lambda d: ({"mass": 1}, [0])).evaluate(DESIGN), "lacks 'stiffness'"),
        (lambda: named(lambda d: 3.0).evaluate(DESIGN), "must be a pair"),
        (lambda: named(lambda d: ([1], [0])).evaluate(DESIGN), "mass, stiffness in fun's answer"),
        (lambda: named(lambda d: ([1, 2], {"stress": "low"})).evaluate(DESIGN), "'stress' in"),
        (lambda: named().evaluate([1, 1, 1, -1]), "is -1, which is outside Choice"),
        (lambda: start([DESIGN, {"depth": 1}]), r"x0\[1\] lacks 'rate'"),
        (lambda: start({**DESIGN, "metal": "tin"}), r"x0\['metal'\] is 'tin', which is no option"),
        (lambda: start({**DESIGN, "ribs": 10}), r"x0\['ribs'\] is 10, which is outside"),
        (lambda: start({**DESIGN, "rib": 1}), "'rib', which is no variable"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
