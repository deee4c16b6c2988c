import pickle
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import idea_fast as idea
from idea_fast._cli import main
from idea_kernels._breeding import breed

pytestmark = [pytest.mark.compiled, pytest.mark.filterwarnings("ignore:.*evaluations failed")]

SCREEN = {"screen": True, "seed": 1}
DTLZ2 = idea.get_problem("dtlz2", n_obj=2, n_var=10)


def lack(result):
    return idea.igd_plus(result.F, DTLZ2.pareto_front())


def test_it_is_far_ahead_of_a_small_population():
    screened = idea.minimize(DTLZ2, **SCREEN, max_evals=200)
    plain = idea.minimize(DTLZ2, variant="plus", pop_size=20, max_evals=200, seed=1)
    assert (screened.n_eval, len(screened.population.X), screened.n_gen) == (200, 100, 17)
    assert lack(screened) < lack(plain) / 3


def test_the_bits_do_not_depend_on_the_threads_of_the_linear_algebra():
    fronts = []
    for n in (1, 2):
        with threadpool_limits(n, "blas"):
            fronts.append(idea.minimize(DTLZ2, **SCREEN, max_evals=200).X)
    assert_array_equal(*fronts)


def test_every_kind_of_variable_with_limits_maxima_and_failures():
    def fun(d):
        cost = np.log10(d["rate"] / 1e-3) ** 2 + (d["n"] - 7) ** 2 + "cab".index(d["kind"])
        return [np.nan if d["n"] > 15 else cost + d["t"], d["t"]], [10 * d["t"]]

    variables = {
        "rate": idea.Real(1e-8, 1, log=True),
        "n": idea.Integer(0, 20),
        "t": idea.Real(0, 1, step=0.05),
        "kind": idea.Choice(list("abc")),
        "fixed": idea.Real(2, 2),
    }
    goals = {"objectives": {"cost": "min", "gain": "max"}, "constraints": {"load": ">= 5"}}
    problem = idea.Problem.from_variables(fun, variables, **goals)
    result = idea.minimize(problem, **SCREEN, max_evals=200, archive="all")
    assert len(np.unique(result.archive.X, axis=0)) == 200
    assert {d["t"] for d in result.designs} <= {k / 20 for k in range(10, 21)}
    assert len(result.F) >= 9
    assert np.median(result.F[:, 0] - result.F[:, 1]) < 0.01


AWKWARD = {
    "constant": lambda X: np.ones((len(X), 2)),
    "one constant": lambda X: X[:, :2] * [1, 0],
    "in steps": lambda X: np.round(X[:, :2] * 2),
    "huge": lambda X: (X[:, :2] - 0.5) * 1.7e308,
    "tiny": lambda X: X[:, :2] * 1e-310,
    "a long tail": lambda X: np.exp(700 * X[:, :2]),
    "mostly failing": lambda X: np.where(X[:, 2:] < 0.1, X[:, :2], np.nan),
}


@pytest.mark.parametrize("fun", AWKWARD.values(), ids=AWKWARD)
def test_awkward_values(fun):
    problem = idea.Problem(fun, 0, np.ones(3), n_obj=2, vectorized=True)
    X = idea.minimize(problem, **SCREEN, max_evals=70, archive="all").archive.X
    assert len(np.unique(X, axis=0)) == 70
    assert ((X >= 0) & (X <= 1)).all()


def test_it_finds_a_small_feasible_region():
    def fun(X):
        return X[:, :2], ((X - 0.8) ** 2).sum(axis=1, keepdims=True) - 0.01

    problem = idea.Problem(fun, 0, np.ones(8), n_obj=2, n_constr=1, vectorized=True)
    assert idea.minimize(problem, **SCREEN, max_evals=100).feasible


def test_a_small_space_is_used_up():
    problem = idea.Problem(lambda x: x, 0, [6, 6], n_obj=2, integrality=True)
    assert idea.minimize(problem, **SCREEN, max_evals=99).n_eval == 49


def test_known_designs_are_learned_from_at_once():
    earlier = idea.minimize(DTLZ2, variant="plus", pop_size=100, n_gen=1, seed=1, archive="all")
    result = idea.minimize(DTLZ2, **SCREEN, max_evals=40, known=earlier)
    assert lack(result) < lack(earlier) / 3


def test_a_small_top_up_keeps_the_known_front():
    earlier = idea.minimize(DTLZ2, variant="plus", pop_size=150, n_gen=200, seed=1)
    assert len(idea.minimize(DTLZ2, **SCREEN, max_evals=10, known=earlier).F) >= 145


@pytest.mark.parametrize("options", [{}, {"pop_size": 500}, {"ref_dirs": np.eye(2).repeat(50, 0)}])
def test_most_of_even_a_tiny_budget_is_screened(options):
    assert idea.minimize(DTLZ2, **SCREEN, **options, max_evals=21).n_gen > 1


@pytest.mark.parametrize(("n_var", "grow"), [(101, False), (2, True)])
def test_it_is_not_advised_where_it_would_be_refused(n_var, grow):
    with pytest.raises(ValueError, match=r"lower pop_size$"):
        idea.IDEA(0, np.ones(n_var), n_obj=2, max_evals=50, grow=grow)


def test_the_command_line_takes_plus_for_it_and_advises_in_flags(capsys):
    assert main(["run", "dtlz2", "--screen", "--max-evals", "20"]) == 0
    assert "variant plus" in capsys.readouterr().out
    assert main(["run", "dtlz2", "--max-evals", "400"]) == 0
    advice = capsys.readouterr().err
    assert advice.startswith("idea-fast: warning: --max-evals 400 leaves")
    assert advice.endswith("--pop-size 20, or pass --screen.\n")


def test_designs_that_are_out_are_not_asked_again_and_a_copy_goes_on_alike():
    opt = idea.IDEA(DTLZ2.xl, DTLZ2.xu, n_obj=2, **SCREEN, max_evals=300)
    opt.tell(DTLZ2.evaluate(opt.ask()))
    out = np.vstack([opt.ask(1) for _ in range(8)])
    assert len(np.unique(out, axis=0)) == 8
    opt.tell(DTLZ2.evaluate(out[5:]), designs=out[5:])
    assert_array_equal(pickle.loads(pickle.dumps(opt)).ask(600), opt.ask(600))


def test_what_it_keeps_is_bounded():
    opt = idea.IDEA(0, [1, 1], n_obj=2, **SCREEN)
    opt.tell(opt.ask(400))
    assert len(opt._engine.state.recent.X) == 200


@pytest.mark.parametrize("asynchronous", [False, True])
def test_every_worker_gets_a_design(asynchronous):
    running, most = set(), [0]

    def fun(x):
        running.add(key := x.tobytes())
        time.sleep(0.3)
        if len(most) > 48:
            most[0] = max(most[0], len(running))
        most.append(running.remove(key))
        return x

    with ThreadPoolExecutor(12) as pool:
        options = {"executor": pool, "asynchronous": asynchronous, "max_evals": 90}
        result = idea.minimize(idea.Problem(fun, 0, [1, 1], n_obj=2), **SCREEN, **options)
    assert result.n_eval == 90
    assert asynchronous or most[0] > 10


@pytest.mark.parametrize("n_workers", [0, 3])
def test_a_checkpoint_goes_on_alike_and_under_a_larger_budget(n_workers, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        options = {**SCREEN, "executor": pool if n_workers else None}
        whole = idea.minimize(DTLZ2, **options, max_evals=90)
        options.update(checkpoint=tmp_path / "run.npz")
        idea.minimize(DTLZ2, **options, max_evals=90, callback=lambda opt: opt.n_gen > 4)
        assert_array_equal(idea.minimize(DTLZ2, **options, max_evals=90).X, whole.X)
        longer = idea.minimize(DTLZ2, **options, max_evals=330)
    assert (longer.n_eval, len(longer.population.X)) == (330, 100)


@pytest.mark.parametrize(
    ("n_var", "options", "words"),
    [
        (2, {"variant": "paper"}, 'cannot go with variant="paper"'),
        (101, {}, "up to 100 variables, not 101"),
        (2, {"grow": True}, "leave grow out"),
        (2, {"x0": np.zeros((9, 2)), "max_evals": 8}, "fewer rows as x0"),
    ],
)
def test_refusals(n_var, options, words):
    with pytest.raises(ValueError, match=words):
        idea.IDEA(0, np.ones(n_var), n_obj=2, **SCREEN | options)


@pytest.mark.parametrize(
    ("options", "n_warnings"),
    [
        ({"max_evals": 1259}, 1),
        ({"max_evals": 1260}, 0),
        ({"max_evals": 300, "pop_size": 126}, 0),
        ({"max_evals": 30, **SCREEN}, 0),
        ({"max_evals": 300, "ref_dirs": idea.reference_points(5, 70)}, 1),
        ({"n_gen": 3}, 0),
        ({"max_time": 1e-9}, 1),
    ],
)
def test_a_short_budget_gets_one_warning(options, n_warnings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        idea.minimize(idea.get_problem("dtlz2", n_obj=5), **options)
    assert ["screen=True" in str(w.message) for w in caught] == [True] * n_warnings


@pytest.mark.filterwarnings("ignore:no feasible design")
def test_few_feasible_designs_leave_only_real_parents_to_breed(monkeypatch):
    def checked(X, mates, *others):
        sizes.append(len(mates))
        assert len(mates) == len(X)
        assert ((mates >= -1) & (mates < len(X))).all()
        breed(X, mates, *others)

    sizes = []
    monkeypatch.setattr("idea_fast._core.screening.breed", checked)
    problem = idea.Problem(lambda x: (x[:2], x.sum() - 1.2), 0, np.ones(6), n_obj=2, n_constr=1)
    idea.minimize(problem, screen=True, n_gen=2, seed=1)
    assert min(sizes) < 10
