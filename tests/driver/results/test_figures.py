import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import idea_fast as idea
from idea_fast import plot

from ..problems import QUICK, named, plane, small

matplotlib.use("agg")
F = np.array([[0.0, 10, 5, 7], [2, 30, 5, 9]])


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def heights(ax):
    return [segment[:, 1] for segment in ax.collections[-1].get_segments()]


def test_parallel_coordinates_draw_each_member():
    assert_array_equal(heights(plot.parallel_coordinates(F)), F)
    ax = plot.parallel_coordinates(F, front=[[4, 10, 5, 7]], normalize=True)
    assert_array_equal(heights(ax), [[0, 0, 0, 0], [0.5, 1, 0, 1]])


def test_a_crowd_is_fainter_and_rasterised(rng):
    few, many = (plot.parallel_coordinates(rng.random((n, 3))).collections[0] for n in (50, 10_000))
    assert many.get_alpha() < few.get_alpha() / 10
    assert (few.get_rasterized(), many.get_rasterized()) == (False, True)


def test_scatter_puts_the_members_over_the_front():
    _, given = pyplot.subplots()
    ax = plot.scatter(F, front=F + 1, objectives=[3, 1], ax=given)
    assert ax is given
    assert_array_equal([line.get_xydata() for line in ax.lines], [F[:, [3, 1]] + 1, F[:, [3, 1]]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("f4", "f2")
    assert_array_equal(plot.scatter(F[:, :3]).lines[0].get_data_3d(), F.T[:3])


def test_convergence_ends_at_1_and_0_in_either_direction():
    result = idea.minimize(
        small(lambda x: np.multiply(plane(x), [1, -9, 1]), maximize=[0, 1, 0]), **QUICK
    )
    ax = plot.convergence(result)
    assert_allclose([line.get_ydata()[-1] for line in ax.lines], [1, 1, 1, 0, 0, 0])
    ax = plot.convergence([3, 2, 1], labels=["IGD"])
    assert (ax.get_ylabel(), ax.get_yscale(), list(ax.lines[0].get_xdata())) == (
        "IGD",
        "log",
        [1, 2, 3],
    )


@pytest.mark.parametrize("draw", [plot.parallel_coordinates, plot.scatter, plot.convergence])
def test_labels_stay_text(draw):
    labels = [r"cost in $, not $\nonsense", "_hidden", "c"]
    ax = draw(idea.minimize(small(), **QUICK), labels=labels)
    ax.figure.canvas.draw()
    assert set(labels) <= {text.get_text() for text in ax.figure.findobj(matplotlib.text.Text)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.scatter(F), "2 or 3 objectives, not 4"),
        (lambda: plot.scatter(F, objectives=[0, 4]), "objectives is 4; the limit is 3"),
        (lambda: plot.scatter(F[:, :3], ax=pyplot.gca()), "ax must be 3-D"),
        (lambda: plot.parallel_coordinates(F[:0]), "no rows"),
        (lambda: plot.parallel_coordinates(F, front=F.T), r"front must have shape \(n, 4\)"),
        (lambda: plot.parallel_coordinates(F, labels="abcd"), "labels must list 4 names"),
        (lambda: plot.convergence(F), r"shape \(n_gen,\)"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_result_whose_objectives_differ_in_size_gets_a_scale_for_each():
    members = idea.Population(F, F * [1, 1e4, 1, 1e-3], F[:, :0])
    ax = plot.parallel_coordinates(members)
    assert_array_equal(heights(ax), [[0, 0, 0, 0], [1, 1, 0, 1]])
    marks = {text.get_text(): text.xy for text in ax.texts}
    assert (marks["200,000"], marks["5"]) == ((2, 0.5), (3, 0))
    assert_array_equal(heights(plot.parallel_coordinates(members, normalize=False)), members.F)


@pytest.mark.parametrize("draw", [plot.parallel_coordinates, plot.scatter, plot.convergence])
def test_a_models_names_are_the_labels(draw):
    texts = draw(idea.minimize(named(), **QUICK)).figure.findobj(matplotlib.text.Text)
    assert {"mass", "stiffness"} <= {text.get_text() for text in texts}


@pytest.mark.parametrize(
    ("signs", "azimuth"),
    [((1, 1, 1), 45), ((-1, 1, 1), 135), ((1, -1, 1), -45), ((1, 1, -1), -135), ((-1, -1, -1), 45)],
)
def test_a_solid_plot_faces_the_front(signs, azimuth):
    front = idea.get_problem("dtlz2").pareto_front(n=100)
    assert plot.scatter(front * signs * [1, 1e3, 1e-3]).azim == azimuth
