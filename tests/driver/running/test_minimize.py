import itertools
import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea

from ... import twins
from ..problems import QUICK, assert_same_run, fenced_plane, plane, small


@pytest.mark.parametrize("pop_size", [2, 3, 11, 17])
def test_the_population_is_exactly_as_asked(pop_size, variant):
    result = idea.minimize(small(), pop_size=pop_size, n_gen=25, seed=1, variant=variant)
    assert result.population.X.shape == (pop_size, 3)
    assert (result.n_gen, result.n_eval, result.message) == (25, 25 * pop_size, "reached n_gen=25")
    assert_array_equal(result.F, small().evaluate(result.X))
    assert_array_equal(result.F, result.population.F[twins.non_dominated(result.population.F)])


@pytest.mark.parametrize(("n_obj", "size"), [(5, 126), (8, 156), (10, 110), (15, 135), (20, 160)])
def test_the_default_population(n_obj, size):
    assert len(idea.IDEA([0], [1], n_obj=n_obj).ask()) == size


def test_a_drawn_seed_repeats_the_run_and_another_does_not():
    first = idea.minimize(small(), pop_size=8, n_gen=3)
    assert_same_run(first, idea.minimize(small(), pop_size=8, n_gen=3, seed=first.seed))
    other = idea.minimize(small(), pop_size=8, n_gen=3, seed=first.seed + 1)
    assert not np.isin(other.population.X, first.population.X).all()


def test_without_refill_the_population_may_shrink_but_not_the_brood(variant):
    sizes = []
    result = idea.minimize(
        idea.get_problem("idtlz2", n_var=3),
        pop_size=21,
        n_gen=15,
        seed=1,
        variant=variant,
        refill=False,
        callback=lambda opt: sizes.append(len(opt.population.F)),
    )
    assert min(sizes) < 21
    assert result.n_eval == 21 * 15


def test_maximising_minus_f_is_exactly_minimising_f(variant):
    signs = np.array([-1, 1, -1])
    flipped = small(lambda x: signs * plane(x), maximize=[True, False, True])
    a, b = (idea.minimize(problem, **QUICK, variant=variant) for problem in (small(), flipped))
    assert_array_equal(a.X, b.X)
    assert_array_equal(a.F, signs * b.F)
    assert_array_equal(a.history.best, signs * b.history.best)


def test_fixed_and_integer_variables():
    problem = idea.Problem(plane, [0.25, -2.5, 0], [0.25, 3.5, 1], n_obj=3, integrality=[0, 1, 0])
    X = idea.minimize(problem, **QUICK).population.X
    assert (X[:, 0] == 0.25).all()
    assert set(X[:, 1]) <= set(range(-2, 4))
    assert len(set(X[:, 1])) > 2


@pytest.mark.parametrize(("n_rows", "n_first"), [(1, 12), (5, 12), (30, 30)])
def test_a_start_of_any_size(n_rows, n_first, variant, rng):
    x0, seen = rng.random((n_rows, 3)), []
    problem = small(lambda x: seen.append(x) or plane(x))
    result = idea.minimize(problem, pop_size=12, n_gen=1, x0=x0, variant=variant)
    assert_array_equal(seen[:n_rows], x0)
    assert (result.n_eval, len(result.population.X)) == (n_first, 12)


@pytest.mark.compiled
def test_members_settle_on_the_users_directions(variant):
    ref_dirs = np.array([[9, 0], [3, 1], [5, 5], [1, 2], [0, 1]])
    problem = idea.get_problem("dtlz2", n_obj=2, n_var=3)
    result = idea.minimize(problem, ref_dirs=ref_dirs, n_gen=1500, seed=1, variant=variant)
    assert_allclose(result.F[result.F[:, 1].argsort()], twins.unit(ref_dirs), atol=0.03)


def test_more_directions_than_members(variant):
    result = idea.minimize(small(), **QUICK, ref_dirs=idea.reference_points(3, 66), variant=variant)
    assert len(result.population.F) == 12


@pytest.mark.parametrize("max_evals", [12, 50, 60])
def test_a_budget_of_evaluations_is_met_exactly(max_evals):
    result = idea.minimize(small(), pop_size=12, max_evals=max_evals)
    assert (result.n_eval, result.message) == (max_evals, f"reached max_evals={max_evals}")


def test_progress_follows_the_budget_nearest_its_end(monkeypatch):
    shares = []
    monkeypatch.setattr("idea_fast._core.schedule.Clock.read", lambda _: (len(shares) + 1.0) ** 2)
    result = idea.minimize(
        small(), pop_size=5, n_gen=10, max_time=25, callback=lambda opt: shares.append(opt.progress)
    )
    assert shares == pytest.approx([0.1, 0.2, 9 / 25, 16 / 25, 1])
    assert result.message == "reached max_time=25.0"


def test_a_budget_of_seconds_alone():
    result = idea.minimize(small(lambda x: time.sleep(0.01) or plane(x)), pop_size=2, max_time=0.1)
    assert result.elapsed >= 0.1
    assert result.n_gen <= 5


def test_the_callback_sees_every_generation_and_can_stop_the_run():
    seen = []

    def watch(opt):
        seen.append(opt.population.F)
        return opt.n_gen == 4

    result = idea.minimize(small(), **QUICK, callback=watch)
    assert result.message.startswith("stopped by the callback at generation 4")
    assert result.history.n_eval.tolist() == [12, 24, 36, 48]
    assert_array_equal(result.history.best, np.min(seen, axis=1))
    assert_array_equal(result.history.worst, np.max(seen, axis=1))


def interrupting_at(call):
    calls = itertools.count()

    def fun(x):
        if next(calls) == call:
            raise KeyboardInterrupt
        return plane(x)

    return small(fun)


@pytest.mark.parametrize(("n_paid", "n_gen"), [(40, 3), (5, 0), (1, 0)])
def test_ctrl_c_returns_all_that_was_paid_for(n_paid, n_gen, variant):
    options = {**QUICK, "archive": "all", "variant": variant}
    with pytest.warns(RuntimeWarning, match=f"interrupted at generation {n_gen}"):
        result = idea.minimize(interrupting_at(n_paid), **options)
    assert (result.interrupted, result.n_eval) == (True, n_paid)
    assert_array_equal(result.archive.F, idea.minimize(small(), **options).archive.F[:n_paid])
    with pytest.raises(KeyboardInterrupt):
        idea.minimize(interrupting_at(0), **QUICK)


def test_constraints_hold_on_the_front(variant):
    result = idea.minimize(small(fenced_plane, n_constr=1), **QUICK, variant=variant)
    assert result.feasible
    assert (result.X[:, :2].sum(axis=1) >= 0.5).all()
    assert_allclose(result.G[:, 0], 0.5 - result.X[:, :2].sum(axis=1))


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_with_nothing_feasible_the_least_violating_come_back(variant):
    problem = small(lambda x: (plane(x), [1 + max(x[0] - 0.5, 0), -1]), n_constr=2)
    result = idea.minimize(problem, **QUICK, variant=variant)
    assert not result.feasible
    assert "no member is feasible, and the least total violation is 1" in result.message
    assert len(result.X) > 1
    assert (result.X[:, 0] <= 0.5).all()
    assert np.isnan(result.history.best).all()


@pytest.mark.compiled
@pytest.mark.parametrize("missing", [np.nan, np.inf])
@pytest.mark.filterwarnings("ignore:no feasible design")
def test_a_run_that_never_simulates_the_infeasible_finds_the_feasible(missing, variant):
    def fun(x):
        g = ((x[1:] - 0.3) ** 2).sum() - 0.02
        return [missing] * 2 if g > 0 else [x[0], 1 - x[0]], g

    problem = idea.Problem(fun, 0, np.ones(10), n_obj=2, n_constr=1)
    first = idea.minimize(problem, pop_size=50, n_gen=1, seed=1, variant=variant)
    assert (first.feasible, first.G.tolist()) == (False, [[first.population.G.min()]])
    last = idea.minimize(problem, pop_size=50, n_gen=100, seed=1, variant=variant)
    assert (last.feasible, last.n_failed, len(last.F)) == (True, 0, 50)
    assert np.ptp(last.F[:, 0]) > 0.5


def test_failures_are_counted_and_warned_of_once(variant):
    failures = []

    def fun(x):
        failures.append(x[0] > 0.3)
        return plane(x), [np.nan if failures[-1] else 0]

    with pytest.warns(RuntimeWarning, match="evaluations failed") as caught:
        result = idea.minimize(small(fun, n_constr=1), **QUICK, variant=variant)
    assert [w.filename for w in caught if "failed" in str(w.message)] == [__file__]
    assert result.n_failed == sum(failures)
    assert (result.X[:, 0] <= 0.3).all()


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_if_every_evaluation_fails_the_error_says_so():
    with pytest.raises(RuntimeError, match="all 96 evaluations failed"):
        idea.minimize(small(lambda x: [np.nan] * 3), **QUICK)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        lambda a: tuple(a.tolist()),
        lambda a: a.astype(np.int32),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        np.asfortranarray,
        read_only,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: pd.DataFrame(a) if a.ndim == 2 else pd.Series(a),
    ],
)
def test_any_form_of_array_gives_the_same_run_with_no_recompile(form):
    from numba.core import event

    def run(form):
        given = {"x0": np.array([[1.0, 2, 3], [4, 0, 1]]), "ref_dirs": np.eye(3) + 1}
        formed = {name: form(value.copy()) for name, value in given.items()}
        fun = lambda X: form(np.rint(10 * np.array(plane(X.T)).T))  # noqa: E731
        problem = idea.Problem(
            fun, form(np.zeros(3)), form(np.full(3, 4.0)), n_obj=3, vectorized=True
        )
        result = idea.minimize(problem, **QUICK, **formed)
        for name, value in given.items():
            assert_array_equal(formed[name], value)
        return result

    clean = run(np.array)
    with event.install_recorder("numba:compile") as compiled:
        assert_same_run(run(form), clean)
    assert not compiled.buffer


def test_verbose_writes_to_standard_error_alone(capsys):
    idea.minimize(small(), **QUICK, verbose=True)
    printed = capsys.readouterr()
    assert (printed.out, "100%" in printed.err, "generation 8" in printed.err) == ("", True, True)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pop_size": 1}, ValueError, "pop_size must be at least 2, not 1"),
        ({"pop_size": 10.5}, ValueError, "pop_size must be a whole number, not 10.5"),
        ({"pop_size": "10"}, TypeError, "pop_size must be a whole number, not '10'"),
        ({"pop_size": 10**9}, ValueError, "pop_size is 1000000000; the limit is 2,000,000"),
        ({"n_gen": 0}, ValueError, "n_gen must be at least 1, not 0"),
        ({"n_gen": True}, TypeError, "n_gen must be a whole number, not True"),
        ({"n_gen": np.inf}, ValueError, "n_gen must be a whole number, not inf"),
        ({"seed": -1}, ValueError, "seed must be at least 0, not -1"),
        ({"max_evals": 9, "pop_size": 10}, ValueError, "max_evals is 9.*takes 10"),
        ({"max_time": np.nan}, ValueError, "max_time must be positive and finite, not nan"),
        ({"max_time": "1:00"}, TypeError, "max_time must be a number of seconds, not '1:00'"),
        ({"variant": "pluss"}, ValueError, "unknown variant 'pluss'; the nearest are: plus"),
        ({"variant": 2}, TypeError, "variant must be a string, not 2"),
        ({"refill": "no"}, TypeError, "refill must be True or False, not 'no'"),
        ({"x0": [[0, 0, 0], [0, 2, 0]]}, ValueError, r"within the bounds, but x0\[1, 1\] is 2"),
        ({"x0": [[0, np.nan, 0]]}, ValueError, r"x0\[0, 1\] is nan"),
        ({"x0": [[0, 0]]}, ValueError, r"x0 must have shape \(n, 3\).*not \(1, 2\)"),
        ({"x0": [["0", "0", "0"]]}, TypeError, "x0 must be an array of real numbers"),
        ({"ref_dirs": np.eye(2)}, ValueError, r"ref_dirs must have shape \(n, 3\), not \(2, 2\)"),
        ({"ref_dirs": [[1, -1, 0]]}, ValueError, r"non-negative, but ref_dirs\[0, 1\] is -1"),
        ({"ref_dirs": [[1, 1, 1], [0, 0, 0]]}, ValueError, r"ref_dirs\[1\] is all zeros"),
        ({"callback": 3}, TypeError, "callback must be callable, not 3"),
        ({"executor": 4}, TypeError, "executor must be .* not 4"),
        ({"checkpoint": 4}, TypeError, "checkpoint must be a path, not 4"),
        (
            {"checkpoint": "no/such/folder.npz"},
            FileNotFoundError,
            "cannot write checkpoint 'no/",
        ),
    ],
)
def test_bad_options_are_named_before_any_work(options, error, message):
    with pytest.raises(error, match=message):
        idea.minimize(small(lambda x: pytest.fail("evaluated")), **options)


def test_what_is_no_problem():
    with pytest.raises(TypeError, match=r"problem must be a Problem.*'dtlz2'"):
        idea.minimize("dtlz2")
