"""Compiled and vectorised models with names, their `args`, their random numbers, and `repair`."""

import pickle
import random

import numba
import numpy as np
import pytest
from numba import njit
from numba.core import event
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast._core.reader import Reader
from idea_kernels._runtime import all_threads

from ..problems import assert_same_run

pytestmark = pytest.mark.compiled

VARIABLES = {
    "route": idea.Permutation(5),
    "speed": idea.Real(1, 2),
    "vans": idea.Integer(2, 8, step=2),
    "fuel": idea.Choice(["gas", "diesel"]),
    "load": idea.Choice([0.5, 4.0]),
    "stops": idea.Subset(5),
    "blend": idea.Weights(3),
}
GOALS = {"objectives": {"time": "min", "served": "max"}, "constraints": {"cost": "<= 9"}}
OPTIONS = {"pop_size": 20, "n_gen": 8, "seed": 1}
DATA = np.arange(5.0), 3, "gas"


@njit
def compiled(d, distances, toll, cheap):
    time = distances[d.route[0]] / d.speed + d.blend[0] * d.load
    d.route[0] = -1  # The model may write to what it gets.
    return (time, d.stops.sum() * d.vans), d.vans + (0 if d.fuel == cheap else toll)


def interpreted(d, distances, toll, cheap):
    time = distances[d["route"][0]] / d["speed"] + d["blend"][0] * d["load"]
    return (time, d["stops"].sum() * d["vans"]), d["vans"] + (d["fuel"] != cheap) * toll


def in_columns(d, distances, toll, cheap):
    time = distances[d["route"][:, 0]] / d["speed"] + d["blend"][:, 0] * d["load"]
    return (time, d["stops"].sum(axis=1) * d["vans"]), [d["vans"] + (d["fuel"] != cheap) * toll]


def in_a_table(d, *data):
    (time, served), (cost,) = in_columns(d, *data)
    return {"cost": cost, "served": served, "time": time, "note": d["fuel"]}


def delivery(fun, args=DATA, **options):
    return idea.Problem.from_variables(fun, VARIABLES, **GOALS, args=args, **options)


@pytest.fixture
def only_compiled(monkeypatch):
    monkeypatch.setattr(Reader, "answer", lambda *_: pytest.fail("Python has called the model"))


def test_all_forms_of_a_model_give_the_same_run(request):
    expected = idea.minimize(delivery(interpreted), **OPTIONS)
    for fun in in_columns, in_a_table:
        assert_same_run(idea.minimize(delivery(fun, vectorized=True), **OPTIONS), expected)
    request.getfixturevalue("only_compiled")
    assert_same_run(idea.minimize(delivery(compiled), **OPTIONS), expected)


def test_a_vectorised_model_has_outputs():
    result = idea.minimize(delivery(in_a_table, vectorized=True, outputs=["note"]), **OPTIONS)
    assert result.to_pandas().note.tolist() == [design["fuel"] for design in result.designs]


def test_two_designs_in_two_columns_are_not_transposed():
    problem = idea.Problem.from_variables(
        njit(lambda d: (d.x, 10 * d.x)),
        {"x": idea.Real(0, 9)},
        objectives=["a", "b"],
        vectorized=True,
    )
    assert problem.evaluate([{"x": 1}, {"x": 2}]).tolist() == [[1, 10], [2, 20]]


def test_new_data_compiles_nothing(only_compiled):
    idea.minimize(delivery(compiled), **OPTIONS)
    other = np.arange(50.0)[::-1].copy(), 1, "diesel"
    with event.install_recorder("numba:compile") as recorder:
        result = idea.minimize(delivery(compiled, other), **OPTIONS)
    assert not recorder.buffer
    assert result.F[:, 0].min() > 20


def test_a_problem_in_arrays_takes_args(only_compiled):
    shifted = njit(lambda x, shift, pair: x + shift * pair[1][0])
    problem = idea.Problem(shifted, 0, [1, 1], n_obj=2, args=(2, (0.5, np.full(1, 3.0))))
    assert problem.evaluate([0.5, 1]).tolist() == [6.5, 7]
    assert pickle.loads(pickle.dumps(problem)).evaluate([0, 0]).tolist() == [6, 6]


def test_an_exception_names_the_design():
    @njit
    def picky(d):
        if d.x[0] == 2:
            raise ValueError("not there")
        return d.x[0], d.x[1]

    problem = idea.Problem.from_variables(picky, {"x": idea.Permutation(3)}, objectives=["a", "b"])
    with pytest.raises(ValueError, match="not there") as caught:
        problem.evaluate({"x": [2, 1, 0]})
    assert caught.value.__notes__ == ["while evaluating {'x': '2 1 0'}"]


@pytest.mark.parametrize(
    ("variables", "args", "message"),
    [
        ({"wall size": idea.Real(0, 1)}, (), "'wall size' cannot be one"),
        ({"x": idea.Choice([1, "a"])}, (), "cannot take 'x'"),
        ({"x": idea.Real(0, 1)}, np.ones(3), "args must be a tuple"),
        ({"x": idea.Real(0, 1)}, ({"a": 1},), r"cannot take these args \(dict\)"),
    ],
)
def test_what_compiled_code_cannot_take_is_refused(variables, args, message):
    with pytest.raises((TypeError, ValueError), match=message):
        idea.minimize(idea.Problem.from_variables(compiled, variables, **GOALS, args=args))


@njit
def noisy(x):
    return x[0] + np.random.normal(), 1 - x[0] + random.random()  # noqa: NPY002


def test_random_numbers_follow_the_seed_on_any_threads_and_workers():
    problem = idea.Problem(noisy, 0, [0], n_obj=2)
    options = {"pop_size": 3000, "n_gen": 3, "archive": "all", "unique": False}
    with all_threads():
        first = idea.minimize(problem, **options, seed=1).archive.F
    usual = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert_array_equal(idea.minimize(problem, **options, seed=1).archive.F, first)
    finally:
        numba.set_num_threads(usual)
    assert_array_equal(idea.minimize(problem, **options, seed=1, workers=2).archive.F, first)
    other = idea.minimize(problem, **options, seed=2).archive.F
    assert len(np.unique([first[:, 0], other[:, 0]])) == 18_000
    assert first[:, 0].std() == pytest.approx(1, abs=0.03)
    assert abs(np.corrcoef(first[1:, 0], first[:-1, 0])[0, 1]) < 0.04
    assert problem.evaluate([0])[0] != problem.evaluate([0])[0]


def test_a_noisy_compiled_model_resumes_exactly(tmp_path):
    problem, path = idea.Problem(noisy, 0, [1], n_obj=2), tmp_path / "run.npz"
    idea.minimize(problem, **OPTIONS, checkpoint=path, callback=lambda opt: opt.n_gen == 4)
    resumed = idea.minimize(problem, **OPTIONS, checkpoint=path)
    assert_same_run(resumed, idea.minimize(problem, **OPTIONS))


def test_a_model_that_draws_nothing_is_never_seeded():
    seed, draw = njit(lambda: random.seed(7)), njit(lambda: random.random())
    expected = seed() or draw()
    seed()
    idea.minimize(idea.Problem(njit(lambda x: x), 0, [1, 1], n_obj=2), **OPTIONS)
    assert draw() == expected


@njit
def compiled_repair(d, distances, toll, cheap):
    d.route[d.route.argmin()], d.route[0] = d.route[0], 0
    return d.route, min(d.speed, 1.5), d.vans, cheap, d.load, d.stops, d.blend


def interpreted_repair(d, distances, toll, cheap):
    d["route"][d["route"].argmin()], d["route"][0] = d["route"][0], 0
    return d | {"speed": min(d["speed"], 1.5), "fuel": cheap}


def test_the_repaired_design_is_the_one_evaluated_and_kept(variant, monkeypatch):
    options = OPTIONS | {"archive": "all", "variant": variant}
    result = idea.minimize(delivery(interpreted, repair=interpreted_repair), **options)
    designs = result.archive.designs
    assert {(d["route"][0], d["fuel"], d["speed"] <= 1.5) for d in designs} == {(0, "gas", True)}
    assert_array_equal(delivery(interpreted).evaluate(designs)[0], result.archive.F)
    monkeypatch.setattr("idea_fast._core.problem.Repairer._repair", None)
    assert_same_run(idea.minimize(delivery(compiled, repair=compiled_repair), **options), result)


@pytest.mark.parametrize("compile_it", [njit, lambda fun: fun])
def test_repair_comes_before_the_check_for_repeats(compile_it):
    ascending = compile_it(lambda x: np.sort(x))
    problem = idea.Problem(lambda x: x[:2], 0, [5] * 3, n_obj=2, integrality=True, repair=ascending)
    result = idea.minimize(problem, pop_size=8, unique=True, archive="all", seed=1, x0=[5, 0, 3])
    assert result.archive.X[0].tolist() == [0, 3, 5]
    assert len(np.unique(np.sort(result.archive.X), axis=0)) == result.n_eval == 56
    assert result.message.startswith("no new design was found")


def to_the_depot(d):
    return d | {"route": np.roll(d["route"], -d["route"].argmin())}


def test_ask_and_tell_keeps_its_repair_in_a_pickle():
    opt = idea.IDEA.from_variables(VARIABLES, **GOALS, **OPTIONS, repair=to_the_depot)
    for _ in range(3):
        designs = (opt := pickle.loads(pickle.dumps(opt))).ask()
        assert {design["route"][0] for design in designs} == {0}
        opt.tell([interpreted(design, *DATA) for design in designs])


@pytest.mark.parametrize(
    ("repair", "message"),
    [
        (lambda d, *_: d | {"route": np.zeros(5)}, r"repair's answer.*'route'.*each of 0 to 4"),
        (lambda d, *_: d | {"speed": 3}, r"repair's answer.*'speed'.*outside"),
        (lambda d, *_: d | {"vans": 3}, r"repair's answer.*'vans'.*no step"),
        (lambda d, *_: None, "must return the design"),
        (lambda d, *_: d["wheels"], "while repairing"),
        (njit(lambda d, *_: (d.route * 0, *d[1:])), r"repair's answer.*'route'.*each of 0 to 4"),
        (njit(lambda d, *_: (d.route[1:], *d[1:])), r"repair's answer.*'route'.*shape"),
        (njit(lambda d, *_: (*d[:3], "coal", *d[4:])), r"repair's answer.*'fuel'"),
    ],
)
def test_a_bad_repair_is_named_before_anything_is_evaluated(repair, message):
    with pytest.raises((KeyError, TypeError, ValueError), match=message):
        idea.minimize(delivery(pytest.fail, repair=repair), **OPTIONS)


def test_a_repair_that_raises_later_loses_no_work(tmp_path):
    calls, options = [], OPTIONS | {"checkpoint": tmp_path / "run.npz", "recheck": False}

    def counted(design, *data):
        return calls.append(design) or interpreted(design, *data)

    with pytest.raises(ZeroDivisionError):
        idea.minimize(
            delivery(counted, repair=lambda d, *_: 1 / (len(calls) < 60) and d), **options
        )
    assert idea.minimize(delivery(counted, repair=lambda d, *_: d), **options).n_eval == len(calls)
