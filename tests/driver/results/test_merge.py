import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import idea_fast as idea

from ..problems import DTLZ2, QUICK, STRUT, VARIABLES, named, small, strut
from ..workers.test_executors import LOCAL

RUNS = [idea.minimize(named(), **QUICK | {"seed": seed}) for seed in range(3)]


def rows_of(F):
    return set(map(tuple, F.tolist()))


def table(F, G=None):
    F = np.array(F, float)
    return idea.Population(np.arange(len(F))[:, None] + 0.0, F, F[:, :0] if G is None else G)


def test_it_is_the_front_of_all_in_the_problems_senses():
    F = np.vstack([run.F for run in RUNS])
    signed = F * [1, -1]
    beaten = [((signed <= f).all(axis=1) & (signed < f).any(axis=1)).any() for f in signed]
    merged = idea.merge([*RUNS, RUNS[0], RUNS[1].population])
    assert sorted(map(tuple, merged.F.tolist())) == sorted(rows_of(F[~np.array(beaten)]))
    assert_array_equal(named().evaluate(merged.designs)[0], merged.F)


def test_files_are_read_as_the_results_are(tmp_path):
    RUNS[0].to_csv(path := tmp_path / "first.csv")
    assert rows_of(idea.merge([path, *RUNS[1:]]).F) == rows_of(idea.merge(RUNS).F)
    with pytest.raises(ValueError, match="f1"):
        idea.merge([path])
    idea.minimize(DTLZ2, **QUICK).to_csv(path)
    assert rows_of(idea.merge([path, str(path)]).F) == rows_of(idea.read_csv(path).F)


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
def test_archives_and_outputs_come_along():
    problem = idea.Problem.from_variables(strut, **STRUT)
    run = idea.minimize(problem, **QUICK, archive="front", on_error="skip")
    merged = idea.merge([run])
    assert rows_of(merged.F) == rows_of(run.archive.F)
    assert set(merged.to_pandas().job) == set(run.archive.to_pandas().job)


def test_the_feasible_come_first_or_else_the_least_violating():
    F, G = [[0, 0], [1, 2], [2, 1], [np.nan, 0]], np.array([[2.0], [1], [0], [0]])
    assert idea.merge([table(F, G)]).F.tolist() == [[2, 1]]
    assert idea.merge([table(F[:2], G[:2])]).F.tolist() == [[1, 2]]


def test_epsilons_leave_one_design_in_each_box_that_no_other_dominates():
    F = [[0.1, 2.9], [0.2, 2.1], [1.1, 2.05], [1.5, 1.5], [1.9, 1.1], [3, 0]]
    assert idea.merge([table(F)], [1, 1]).F.tolist() == [[0.2, 2.1], [1.5, 1.5], [3, 0]]
    by_name = idea.merge(RUNS, {"stiffness": 10, "mass": 5})
    assert_array_equal(by_name.F, idea.merge(RUNS, [5, 10]).F)
    assert len(rows_of(np.ceil(by_name.F / [-5, 10]))) == len(by_name.F) < len(idea.merge(RUNS).F)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (named(objectives=["mass", "stiffness"]), "'stiffness' is minimised, not maximised"),
        (named(constraints={"stress": "<= 1"}), "'stress' is a constraint <= 1"),
        (named(variables=VARIABLES | {"ribs": idea.Integer(1, 5)}), "'ribs' is Integer"),
        (named(variables=dict(reversed(VARIABLES.items()))), "in another order"),
        (small(), "'x1'"),
    ],
)
def test_results_of_another_problem_are_refused(other, message):
    with pytest.raises(ValueError, match=rf"results\[1\] is from another problem.*{message}"):
        idea.merge([RUNS[0], idea.minimize(other, **QUICK)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[]], "empty"),
        ([RUNS[0]], "must list"),
        ([[RUNS[0], np.ones((2, 2))]], r"results\[1\]"),
        ([RUNS, [1, 0]], "positive"),
        ([RUNS, [1]], "shape"),
        ([RUNS, {"mass": 1}], "lacks 'stiffness'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        idea.merge(*arguments)


@pytest.mark.compiled
def test_a_run_for_each_seed_on_a_cluster():
    from numba import njit

    @njit
    def lengths(d, distances):
        return distances[0, d.route[0], d.route[1]], distances[1, d.route[1], d.route[2]]

    data, route = (np.random.default_rng(0).random((2, 9, 9)),), {"route": idea.Permutation(9)}
    problem = idea.Problem.from_variables(lengths, route, objectives=["a", "b"], args=data)

    def run(seed):
        return idea.minimize(problem, pop_size=20, n_gen=5, seed=seed)

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        merged = idea.merge(client.gather(client.map(run, range(4))))
    assert_array_equal(merged.X, idea.merge(map(run, range(4))).X)
