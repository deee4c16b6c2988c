import pickle
from decimal import Decimal

import numpy as np
import pytest

import idea_fast as idea
from idea_fast import Integer, Real


def run(variables, **options):
    seen = []

    def model(design):
        seen.append(design)
        return np.array([1, -1]) * sum(design.values())

    problem = idea.Problem.from_variables(model, variables, objectives=["a", "b"])
    return idea.minimize(problem, pop_size=8, seed=1, **options), seen


@pytest.mark.parametrize(
    ("low", "high", "step"),
    [("0", "1", "0.1"), ("-0.35", "0.7", "0.07"), ("1e-31", "9e-31", "1e-31"), ("5", "5", "2")],
)
def test_every_step_is_reached_once_as_its_decimal(low, high, step, variant):
    low, high, step = map(Decimal, (low, high, step))
    variables = {
        "x": Real(float(low), float(high), step=float(step)),
        "n": Integer(-15, 15, step=15),
    }
    result, seen = run(variables, unique=True, variant=variant)
    values = [float(low + k * step) for k in range(int((high - low) / step) + 1)]
    assert sorted(tuple(d.values()) for d in seen) == [(x, n) for x in values for n in (-15, 0, 15)]
    assert {type(design["n"]) for design in seen} == {int}
    assert set(result.X[:, 0]) <= set(values)


@pytest.mark.parametrize(
    "variable", [Real(0, 1, step=1 / 3), Real(-np.pi, np.pi, step=np.pi / 1.5)]
)
def test_a_step_that_is_no_decimal_ends_on_the_bounds(variable):
    values = sorted(design["x"] for design in run({"x": variable}, unique=True)[1])
    assert (len(values), values[0], values[-1]) == (4, variable.low, variable.high)


def test_integers_on_a_log_scale_are_whole_and_spread_over_the_decades():
    opt = idea.IDEA.from_variables(
        {"n": Integer(1, 10**6, log=True), "x": Real(0, 1)}, objectives=["a", "b"], pop_size=600
    )
    values = [design["n"] for design in pickle.loads(pickle.dumps(opt)).ask()]
    assert {type(value) for value in values} == {int}
    assert np.histogram(np.log10(values), range(7))[0].min() > 50


def test_a_given_value_is_put_on_its_step_or_refused():
    variables = {"x": Real(0, 1, step=0.1), "n": Integer(0, 90, step=15)}
    assert run(variables, n_gen=1, x0={"x": 0.1 + 0.2, "n": 30})[1][0] == {"x": 0.3, "n": 30}
    for x0 in {"x": 0.33, "n": 30}, [0.3, 31]:
        with pytest.raises(ValueError, match="which is no step of"):
            run(variables, x0=x0)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Real(0, 1, step=0.3), "does not fit its range: high could be 0.9 or 1.2"),
        (lambda: Real(0, 1, step=5), "does not fit"),
        (lambda: Integer(0, 100, step=15), "high could be 90 or 105"),
        (lambda: Real(0, 1, step=0), "must be positive"),
        (lambda: Integer(0, 4, step=-2), "must be positive"),
        (lambda: Integer(0, 4, step=0.5), "step"),
        (lambda: Real(0, 1, step=1e-18), "finer than a float"),
        (lambda: Real(1, 2, step=0.5, log=True), "both a step and log"),
        (lambda: Integer(0, 8, log=True), "must be positive"),
    ],
)
def test_bad_variables(make, words):
    with pytest.raises((TypeError, ValueError), match=words):
        make()
