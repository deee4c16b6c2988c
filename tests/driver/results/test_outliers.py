"""Outliers steer neither a pick nor a picture, and every metric knows the senses."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import idea_fast as idea
from idea_fast import plot
from idea_fast._core.shortlist import outliers
from idea_fast._problems.benchmarks import CATALOGUE

from ..problems import QUICK, named

FRONT = idea.get_problem("dtlz2").pareto_front(n=300) + 0.1


@pytest.mark.parametrize("by", ["hypervolume", "spread", "compromise"])
@pytest.mark.parametrize("penalty", [30, 1e6, 1e308])
def test_penalised_rows_are_picked_last_and_change_nothing(penalty, by):
    F = np.vstack((FRONT, [[0, 0, penalty], [penalty, penalty / 2, 0], [0.01, -0.01, penalty]]))
    assert_array_equal(idea.pick(F, 5, by=by), idea.pick(FRONT, 5, by=by))
    assert set(idea.pick(F, len(F), by=by)[-3:]) == {300, 301, 302}


@pytest.mark.parametrize("name", CATALOGUE)
@pytest.mark.parametrize("m", [2, 5, 15])
def test_a_true_front_has_none(name, m):
    assert not outliers(idea.get_problem(name, n_obj=m).pareto_front(n=200)).any()


def test_a_picture_keeps_its_scale_and_marks_the_outlier():
    F = np.vstack((FRONT, [0, 0, 1e9]))
    for draw, options in (plot.scatter, {"objectives": [0, 2]}), (plot.parallel_coordinates, {}):
        axes = draw(F, ax=Figure().add_subplot(), **options)
        assert axes.get_ylim()[1] < 1.3
        assert axes.get_legend().get_texts()[-1].get_text() == "far off the scale"


def test_a_result_brings_its_senses_names_and_constraints():
    members = idea.minimize(named(), **{**QUICK, "n_gen": 1, "pop_size": 60}).population
    F = members.F[members.G[:, 0] <= 0]
    volume = idea.hypervolume(F * [1, -1], ref_point=[300, -1])
    assert len(F) < 60
    assert idea.hypervolume(members, ref_point={"Stiffness": 1, "mass": 300}) == volume > 0
    assert idea.hypervolume(F, ref_point=[300, 1], maximize=[False, True]) == volume

    with pytest.raises(ValueError, match="would count as objectives"):
        idea.pick(members.to_pandas())

    front = pd.DataFrame({"stiffness": [90, 30], "mass": [50, 1]})
    gap = idea.igd_plus(F * [1, -1], [[50, -90], [1, -30]])
    assert idea.igd_plus(members, front) == gap > 0
    assert idea.igd_plus(F, [[50, 90], [1, 30]], maximize=[0, 1]) == gap
    assert idea.pick(members, weights={"stiffness": 9, "mass": 1}) == idea.pick(
        members, weights=[1, 9]
    )


@pytest.mark.parametrize("maximize", [False, True])
def test_a_normalised_volume_grows_with_the_rows_whatever_their_signs(maximize):
    front = (FRONT - [0.5, 7, 0]) * (-1 if maximize else 1)
    rows = front[np.argsort(-FRONT[:, 0])]
    volumes = [idea.hypervolume(rows[:n], front=front, maximize=maximize) for n in (30, 150, 300)]
    assert 0 < volumes[0] < volumes[1] < volumes[2] < 1
