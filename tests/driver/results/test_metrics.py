import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.util.ref_dirs import get_reference_directions

import idea_fast as idea
from idea_fast._core.lattice import enriched_lattice
from idea_kernels._metrics._volume import hit_rate, log_exact_volume

from ... import awkward, twins


@pytest.mark.parametrize(
    ("m", "n", "size"),
    [
        (2, 2, 2),
        (3, 5, 3),
        (3, 100, 91),
        (5, 126, 126),
        (5, 125, 105),
        (10, 110, 110),
        (15, 135, 135),
    ],
)
def test_the_lattice_is_the_largest_that_fits(m, n, size):
    points = idea.reference_points(m, n)
    assert points.shape == (size, m)
    assert points.min() == 1e-6
    assert_allclose(points.sum(axis=1), 1, atol=1e-4)


def test_the_lattices_layers_equal_pymoos():
    outer = get_reference_directions("das-dennis", 8, n_partitions=3)
    inner = get_reference_directions("das-dennis", 8, n_partitions=2, scaling=0.5)
    assert_allclose(idea.reference_points(8, 156), np.vstack([outer, inner]), atol=1.1e-6)


def test_too_few_points_for_a_lattice():
    with pytest.raises(ValueError, match="n must be at least 5, not 4"):
        idea.reference_points(5, 4)


@pytest.mark.parametrize(("m", "n"), [(3, 8), (10, 110), (30, 45)])
def test_the_enriched_lattice_fills_n_with_distinct_points_after_the_outer_layer(m, n, monkeypatch):
    if not awkward.COMPILED:
        monkeypatch.setattr("idea_fast._core.lattice._CHOICES", 2100)
    points = enriched_lattice(m, n)
    assert len(np.unique(points, axis=0)) == n
    assert_allclose(points.sum(axis=1), 1, atol=1e-4)
    assert_allclose(points[:m], idea.reference_points(m, n)[:m])


def test_igd_equals_pymoos(rng):
    F, front = awkward.near_front(rng, 30, 4), awkward.sphere(rng, 200, 4)
    assert idea.igd(F, front) == pytest.approx(IGD(front).do(F))
    assert idea.igd_plus(F, front) == pytest.approx(IGDPlus(front).do(F))


def test_the_papers_conventions():
    F, front = (
        twins.unit(idea.reference_points(5, 126)),
        idea.get_problem("dtlz2", n_obj=5).pareto_front(),
    )
    assert idea.igd(F, front) == pytest.approx(0.194899, abs=1e-6)
    assert idea.hypervolume(F, front=front) == pytest.approx(0.794849, abs=1e-6)
    assert idea.hypervolume([[-1, 0]], front=[[1, 1]]) == 1
    assert idea.hypervolume([[2, 0]], front=[[1, 1]]) == 0


def test_the_volumes_equal_their_twins(kind):
    for points in awkward.sets(kind, [(1, 3), (9, 3), (10, 9), (17, 3), (40, 6)]):
        for corners in (points / points.max(axis=0), points / points.max(axis=0) / 3):
            assert hit_rate(corners, 300) == pytest.approx(twins.hit_rate(corners, 300))
            exact = np.exp(log_exact_volume(np.log(corners[:10])))
            assert exact == pytest.approx(twins.exact_volume(corners[:10]), rel=1e-11, abs=0)


@pytest.mark.compiled
@pytest.mark.parametrize("m", [9, 30, 32, 500])
@pytest.mark.parametrize("n", [3, 16, 50])
def test_hypervolume_at_many_objectives(n, m, rng):
    """Each row is a staircase in two objectives, and all share the others."""
    F, widths = np.zeros((n, m)), 2.0 ** rng.permutation(np.resize([-9, 9, 0], m))
    F[:, [3, m - 1]] = awkward.sphere(rng, n, 2)
    expected = moocore.hypervolume(F[:, [3, m - 1]], ref=[1, 1]) * 2 ** np.log2(widths).sum()
    volume = idea.hypervolume(F * widths, ref_point=widths)
    assert volume == pytest.approx(expected, rel=1e-10 if n <= 16 else 0.015, abs=0)


@pytest.mark.compiled
@pytest.mark.parametrize("m", [15, 25, 31, 100])
@pytest.mark.parametrize("power", [0.1, 1])
def test_small_volumes_are_estimated_closely_too(m, power, rng):
    F = 1 - rng.random((16, m)) ** power
    exact, estimate = (
        idea.hypervolume(F, ref_point=np.ones(m), method=method)
        for method in ("exact", "approximate")
    )
    assert estimate == pytest.approx(exact, rel=0.01, abs=0)


def test_an_exact_volume_out_of_reach_is_refused_but_dominated_rows_do_not_count(rng):
    F = rng.random((40, 32))
    with pytest.raises(ValueError, match="limited to 26 non-dominated rows, and F has 40"):
        idea.hypervolume(F, ref_point=np.ones(32), method="exact")
    F[0] = 0
    assert idea.hypervolume(F, ref_point=np.ones(32), method="exact") == 1


@pytest.mark.parametrize("m", [1, 3, 31, 32, 256, 500])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_igd_at_any_width_and_scale(m, scale, rng):
    F, front = 1e6 + rng.random((7, m)), 1e6 + rng.random((9, m))
    gaps = F - front[:, None]
    for metric, counted in (idea.igd, gaps), (idea.igd_plus, gaps.clip(0)):
        expected = scale * np.linalg.norm(counted, axis=2).min(axis=1).mean()
        assert metric(scale * F, scale * front) == pytest.approx(expected, rel=1e-7, abs=0)
        assert metric(scale * front, scale * front) == 0


@pytest.mark.parametrize(
    "points", [pytest.param(awkward.sphere, marks=pytest.mark.compiled), awkward.inverted]
)
def test_the_approximation_is_close(points, rng):
    scale = np.logspace(-3, 3, 7)
    F = points(rng, 25, 7) * scale
    exact = idea.hypervolume(F, ref_point=1.01 * scale, method="exact")
    approximate = idea.hypervolume(F, ref_point=1.01 * scale, method="approximate")
    assert approximate == pytest.approx(exact, rel=0.005)
    assert approximate != exact


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: idea.igd([[1, 2]], [[1, 2, 3]]), ValueError, r"\(1, 2\) and \(1, 3\)"),
        (lambda: idea.igd_plus(np.ones((0, 2)), [[1, 2]]), ValueError, "must each have rows"),
        (lambda: idea.igd([[1, np.nan]], [[1, 2]]), ValueError, r"F\[0, 1\] is nan"),
        (lambda: idea.hypervolume([[1, 2]]), TypeError, "either ref_point or front"),
        (
            lambda: idea.hypervolume([[1, 2]], ref_point=[3]),
            ValueError,
            r"shape \(2,\), not \(1,\)",
        ),
        (lambda: idea.hypervolume([[1, 2]], ref_point=[3, np.inf]), ValueError, r"ref_point\[1\]"),
        (lambda: idea.hypervolume([[1, 2]], front=[[0, 1]]), ValueError, "to normalise by"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_igd_and_igd_plus_equal_moocores(kind, rng):
    for F in awkward.sets(kind, [(n, m) for n, m in awkward.SHAPES if m <= 31]):
        for front in (kind(rng, *F.shape), F[::2] - 1e-10, 2 * F + 1, -F):
            assert idea.igd(F, front) == pytest.approx(moocore.igd(F, front), rel=1e-12, abs=0)
            assert idea.igd_plus(F, front) == pytest.approx(
                moocore.igd_plus(F, front), rel=1e-12, abs=0
            )


def test_the_default_volume_is_exact_where_that_is_quicker(rng):
    front = np.abs(rng.normal(size=(4000, 5)))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    mostly_dominated = 1 + rng.random((1000, 1)) + np.zeros(7)
    for F in front, mostly_dominated:
        corner = np.full(F.shape[1], 2.1)
        assert idea.hypervolume(F, ref_point=corner) == pytest.approx(
            moocore.hypervolume(F, ref=corner), rel=1e-12
        )
