import pickle

import moocore
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_kernels import non_dominated

from ... import awkward
from ...conftest import ROOT
from ..problems import QUICK, named


@pytest.fixture(params=["hypervolume", "spread", "compromise"])
def by(request):
    return request.param


def test_all_rows_can_be_picked_and_the_front_comes_first(kind, by):
    for F in awkward.sets(kind, [(1, 3), (2, 2), (17, 3), (40, 5)]):
        order = idea.pick(F, len(F), by=by)
        assert sorted(order) == list(range(len(F)))
        assert non_dominated(F)[order[0]]
        if kind in (awkward.cloud, awkward.near_front):
            assert_array_equal(non_dominated(F)[order], np.arange(len(F)) < non_dominated(F).sum())


def test_units_and_senses_make_no_difference(by):
    F = idea.reference_points(3, 91) ** 0.5  # symmetrical, so full of ties
    other = F * [1e-200, -3.7, 1.7e308] + [0, 273.15, 0]
    assert_array_equal(idea.pick(other, 9, by=by, maximize=[0, 1, 0]), idea.pick(F, 9, by=by))


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("m", [2, 3, 5])
def test_one_design_is_balanced(m, power, by):
    F = np.vstack((idea.reference_points(m, 200), np.full(m, 1 / m))) ** power
    assert np.ptp(F[idea.pick(F, by=by)]) < 1e-12


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("m", "points"), [(5, awkward.sphere), (5, awkward.inverted), (8, awkward.sphere)]
)
def test_the_volume_is_that_of_a_plain_greedy_choice(m, points, rng):
    F = points(rng, 150, m)
    Z, chosen = (F - F.min(axis=0)) / np.ptp(F, axis=0), []

    def volume(rows):
        return moocore.hypervolume(Z[rows], ref=np.full(m, 1.1))

    for _ in range(15):
        chosen.append(np.argmax([volume([*chosen, row]) for row in range(len(Z))]))
    assert volume(idea.pick(F, 15)) == pytest.approx(volume(chosen), rel=1e-9 if m == 5 else 0.01)


@pytest.mark.compiled
def test_500_objectives(rng, by):
    assert len(set(idea.pick(awkward.inverted(rng, 50, 500), 10, by=by))) == 10


def test_a_spread_has_a_row_amid_each_patch_and_the_largest_first():
    x = np.concatenate([start + np.linspace(0, 1, n) for start, n in ((0, 5), (10, 21), (20, 11))])
    assert x[idea.pick(np.column_stack((x, -x)), 3, by="spread")].tolist() == [10.5, 20.5, 0.5]


def test_weights_move_the_compromise():
    x = np.linspace(0, 1, 101)
    F = np.column_stack((x, 1 - x))
    assert idea.pick(F, 3, by="compromise", weights=[3, 1]).tolist() == [25, 24, 23]
    assert idea.pick(F, weights=[0, 1]).tolist() == [100]


def test_a_result_knows_its_senses(by):
    result = idea.minimize(named(), **QUICK, archive="front")
    for rows in result, result.archive, pickle.loads(pickle.dumps(result.archive)):
        assert_array_equal(idea.pick(rows, 4, by=by), idea.pick(rows.F * [1, -1], 4, by=by))


def test_so_does_one_of_format_1():
    result = pickle.loads((ROOT / "tests/data/format-1-classes.pickle").read_bytes())["result"]
    maximize = result.history.best[-1] > result.history.worst[-1]
    assert_array_equal(idea.pick(result, 2), idea.pick(result.F, 2, maximize=maximize))
    assert (result.archive, list(result.designs[0])) == (None, ["x1", "x2", "x3"])


def test_the_infeasible_and_failures_come_last():
    F = np.array([[np.nan, 0], [0, 0], [0, 0], [5, 5], [4, 4]])
    members = idea.Population(F, F, np.array([[0.0], [2], [1], [0], [-1]]))
    assert idea.pick(members, 5).tolist() == [4, 3, 2, 1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 4}, "n is 4, but there are only 3 rows"),
        ({"n": 0}, "n must be at least 1"),
        ({"by": "volume"}, "the nearest are: hypervolume"),
        ({"n": 2, "weights": [1, 1, 1]}, 'weights are for by="compromise"'),
        ({"weights": [1, 1]}, r"weights must have shape \(3,\)"),
        ({"weights": [1, -1, 1]}, "non-negative"),
        ({"weights": [0, 0, 0]}, "all 0"),
        ({"maximize": [True]}, "one boolean for each objective"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        idea.pick(np.eye(3), **options)
