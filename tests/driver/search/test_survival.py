import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_kernels._selection._generation import next_population, pool

from ... import awkward, twins


def test_select_is_the_last_generations_selection(rng):
    F, W = awkward.near_front(rng, 100, 4) - 3, idea.reference_points(4, 20)
    expected = twins.select_paper(F, 20, F.min(axis=0), W, [], 1.0, True, 0)[0]
    assert_array_equal(idea.select(F, 20), expected)
    assert_array_equal(idea.select(F * [1, -1, 1, 1], 20, maximize=[0, 1, 0, 0]), expected)


@pytest.mark.parametrize(
    ("n", "expected"),
    [(1, [3]), (2, [3, 5]), (3, [3, 4, 5]), (4, [2, 3, 4, 5]), (9, range(6))],
)
def test_feasible_then_least_violating_then_failed(n, expected, variant):
    F = [[np.nan, 0], [0, 0], [0, 0], [5, 5], [1, 1], [6, 6]]
    G = [[0, 0], [0, np.inf], [2, 2], [0, -1], [3, -9], [-1, -1]]
    assert idea.select(F, n, G=G, variant=variant).tolist() == list(expected)


@pytest.mark.parametrize("missing", [np.nan, np.inf, -np.inf])
def test_a_violation_counts_without_objectives(missing, variant):
    F, G = [[missing, 0], [0, 0], [missing] * 2, [1, 1], [missing, 0]], [0, 3, 2, 1, np.nan]
    assert idea.select(F, 2, G=G, variant=variant).tolist() == [2, 3]
    assert idea.select(F, 3, G=G, variant=variant).tolist() == [1, 2, 3]


def test_the_ideal_point_comes_from_feasible_members_alone():
    opt = idea.IDEA([0], [1], n_obj=2, n_constr=1, pop_size=3)
    opt.ask()
    with pytest.warns(RuntimeWarning):
        opt.tell([[-9, -9], [1, 2], [-np.inf, 0]], [1, 0, 0])
    assert opt._engine.state.population.memory.ideal.tolist() == [1, 2]


@pytest.mark.parametrize("ref_dirs", [None, np.eye(4)])
def test_a_constant_objective_changes_nothing(ref_dirs, variant, rng):
    F = awkward.near_front(rng, 60, 3)
    fewer = None if ref_dirs is None else np.insert(np.eye(3), 1, 1, axis=0)
    chosen = idea.select(np.insert(F, 1, 7, axis=1), 15, variant=variant, ref_dirs=ref_dirs)
    assert_array_equal(chosen, idea.select(F, 15, variant=variant, ref_dirs=fewer))


def test_rows_that_are_all_alike(variant):
    assert len(idea.select(np.ones((30, 3)), 7, variant=variant)) == 7


def test_learned_points_from_a_vastly_larger_scale(rng):
    opt = idea.IDEA([0], [1], n_obj=3, pop_size=20, seed=1)
    for scale in (1e299, 1e299, 1e-290, 1e-290, 1e-290):
        opt.tell(scale * awkward.inverted(rng, len(opt.ask()), 3))
    assert opt.result().F.max() < 1e-289


def test_an_objective_may_begin_to_vary(variant, rng):
    opt = idea.IDEA([0], [1], n_obj=4, pop_size=20, seed=1, variant=variant)
    for spread in (0, 0, 0, 1, 1):
        opt.tell(awkward.inverted(rng, len(opt.ask()), 4) * [1, 1, 1, spread])
        assert np.isnan(opt._engine.state.population.memory[1][..., 3]).all() or spread
    assert np.isfinite(opt._engine.state.population.memory[1]).all()


SPECIAL = [np.nan, np.inf, -np.inf, 0.0, -0.0, 5e-324, 1.7e308, -1.7e308]


@st.composite
def spoiled(draw, most_rows=300 if awkward.COMPILED else 40):
    """A generator, and a function that makes awkward objective values of one fixed shape."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, m = draw(st.integers(2, most_rows)), draw(st.integers(2, 12))
    kind, share = draw(st.sampled_from(awkward.KINDS)), draw(st.sampled_from([0, 0, 0.01, 0.3]))
    exponents = draw(st.sampled_from([0, 12, 280]))

    def values():
        F = (kind(rng, n, m) - rng.integers(2)) * 10.0 ** rng.uniform(-exponents, exponents, m)
        return np.where(rng.random((n, m)) < share, rng.choice(SPECIAL, (n, m)), F)

    return rng, values


@given(spoiled(), st.integers(1, 150), st.sampled_from(["paper", "plus"]))
def test_select_always_gives_n_distinct_rows_with_failures_last(case, n, variant):
    F = case[1]()
    chosen = idea.select(F, n, variant=variant)
    finite = np.isfinite(F).all(axis=1)
    assert len(chosen) == min(n, len(F))
    assert (np.diff(chosen) > 0).all()
    assert finite[chosen].sum() == min(n, finite.sum())


@pytest.mark.filterwarnings("ignore:.*evaluations failed")
@given(spoiled(), st.sampled_from(["paper", "plus"]), st.booleans(), st.integers(0, 1))
def test_a_run_on_anything_keeps_its_invariants(case, variant, refill, n_constr):
    rng, values = case
    n, m = values().shape
    opt = idea.IDEA(
        0,
        [1, 1],
        n_obj=m,
        n_constr=n_constr,
        pop_size=n,
        n_gen=6,
        seed=1,
        variant=variant,
        refill=refill,
    )
    while not opt.done:
        X = opt.ask()
        assert X.shape == (n, 2)
        assert ((X >= 0) & (X <= 1)).all()
        opt.tell(values(), rng.normal(size=(n, n_constr)))
        assert len(opt.population.F) == n or not refill
    if opt.n_failed < opt.n_eval:
        result = opt.result()
        if result.feasible or np.isfinite(result.F).all(axis=1).any():
            assert np.isfinite(result.F).all()
            assert twins.non_dominated(result.F).all()


@given(spoiled())
def test_the_bookkeeping_kernels_equal_numpy(case):
    rng, values = case
    parents, children = ((values(), values(), values()[:, :2].copy()) for _ in range(2))
    X, F, G = map(np.vstack, zip(parents, children, strict=True))
    whole = np.isfinite(F).all(axis=1)
    failed = ~np.isfinite(G).all(axis=1) | ~(whole | (G > 0).any(axis=1))
    expected = np.where(failed, np.inf, G.clip(0, 1e300).sum(axis=1))
    safe, violation, n_feasible, n_failed, has_constant, _ = pool(*parents[1:], *children[1:])
    assert_array_equal(safe, np.where(whole[:, None], F.clip(-1e300, 1e300), np.nan))
    assert_array_equal(violation, expected)
    assert (n_feasible, n_failed) == (sum(expected == 0), sum(failed[len(F) // 2 :]))
    assert has_constant == any(len(set(column)) == 1 for column in safe[expected == 0].T)

    kept = np.sort(rng.permutation(len(F))[::2])
    *rows, (record,) = next_population(violation, *parents, *children, kept, 7, 0.5)
    assert_array_equal(np.hstack(rows), np.hstack([X, F, G])[kept])
    feasible = F[kept][violation[kept] == 0]
    box = [feasible.min(axis=0), feasible.max(axis=0)] if len(feasible) else F[:2] * np.nan
    assert_array_equal(record, [7, 0.5, len(feasible), violation[kept].min(), *np.ravel(box)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"F": [1, 2, 3], "n": 1}, r"F must have shape \(n_points, n_obj\), not \(3,\)"),
        ({"F": np.ones((3, 1)), "n": 1}, "n_obj must be at least 2"),
        ({"F": np.ones((3, 2)), "n": 0}, "n must be at least 1, not 0"),
        ({"F": np.ones((3, 2)), "n": 1, "G": [0, 0]}, r"G must have shape \(3, 1\), not \(2,\)"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        idea.select(**arguments)
