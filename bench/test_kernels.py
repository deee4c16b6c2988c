"""Each kernel beside its plain Numba and NumPy forms, on points near DTLZ2's front."""

from functools import cache, partial
from timeit import repeat

import numpy as np
import pytest
from numpy.testing import assert_allclose

import idea_fast as idea
from idea_kernels import ir_fitness
from idea_kernels._breeding._variation import Box, Crossover, vary
from idea_kernels._ranking._indicator import rank
from idea_kernels._search import (
    MINKOWSKI,
    all_candidates,
    build_tree,
    new_request,
    run_queries,
    with_slabs,
)
from idea_kernels._search._scan import with_columns
from idea_kernels._selection._association import (
    associate_by_cosine,
    associate_by_minkowski,
    rays_through,
)
from idea_kernels._selection._frame import Frame, Region, promising_region
from idea_kernels._selection._irregular import learn_points
from idea_kernels._selection._scalarising import extension_distance, pbi
from idea_kernels._selection._truncation import refill, truncate
from tests import awkward, twins

from . import plain

SIZE = 2000  # as large as the NumPy forms, with their whole matrices, can take at five objectives


@cache
def forms(m):
    """By kernel: ours, plain Numba and NumPy."""
    rng = np.random.default_rng(0)
    Z, R = awkward.sphere(rng, SIZE, m), awkward.sphere(rng, SIZE // 2, m)
    n, everyone, frame = SIZE // 2, np.arange(SIZE), Frame(np.zeros(m), np.zeros(m), np.ones(m))
    all_rows, no_rows = np.ones(SIZE, bool), np.zeros(SIZE, bool)
    rays, ranking = rays_through(idea.reference_points(m, n)), rank(Z, 3)
    candidates = Region(all_rows, frame, Z, ranking.neighbours.tree)
    owner, chosen = associate_by_cosine(Z, all_rows, everyone, rays), everyone[::3].copy()
    X, parents = rng.random((SIZE, 14)), rng.integers([SIZE, SIZE, 1], size=(SIZE, 3))
    box = Box.linear(np.zeros(14), np.ones(14), np.zeros(14, bool))
    centred = Z - Z.mean(axis=1, keepdims=True)
    return {
        "Ir fitness": (
            lambda: ir_fitness(Z),
            lambda: plain.ir_fitness(Z),
            lambda: twins.ir_matrix(Z).min(axis=1),
        ),
        "promising region": (
            lambda: promising_region(frame, rank(Z, 3), n).frame.unit,
            lambda: Z[plain.thin(plain.IR, Z, n)].max(axis=0),
            lambda: Z[twins.thin(twins.ir_matrix(Z), n)].max(axis=0),
        ),
        "cosine association": (
            lambda: associate_by_cosine(Z, all_rows, everyone, rays),
            lambda: plain.associate(plain.EUCLIDEAN, twins.unit(Z), rays.units),
            lambda: (Z @ rays.units.T).argmax(axis=1),
        ),
        "Minkowski association": (
            lambda: associate_by_minkowski(Z, candidates.tree.members, R),
            lambda: plain.associate(plain.MINKOWSKI, Z, R),
            lambda: twins.minkowski(Z, R).argmin(axis=1),
        ),
        "PBI": (
            lambda: pbi(Z, everyone, rays.units, owner, 5.0),
            lambda: plain.pbi(Z, rays.units, owner, 5.0),
            lambda: twins.pbi(Z, rays.units[owner], 5.0),
        ),
        "extension distance": (
            lambda: extension_distance(Z, everyone, rays.units, owner),
            lambda: plain.extension_distance(Z, rays.units, owner),
            lambda: twins.extension_distance(Z, rays.units[owner]),
        ),
        "truncation": (
            lambda: np.flatnonzero(truncate(Z, all_rows, no_rows, SIZE - 200)),
            lambda: plain.thin(plain.MINKOWSKI, Z, SIZE - 200),
            lambda: twins.truncate(Z, everyone, [], SIZE - 200),
        ),
        "refill": (
            lambda: np.flatnonzero(refill(candidates, everyone % 3 == 0, ranking.fitness, n)),
            lambda: plain.thin(plain.EUCLIDEAN, centred, n, chosen, ranking.fitness),
            lambda: twins.refill(Z, chosen, ranking.fitness, n),
        ),
        "learning population": (
            lambda: learn_points(R[:500], frame, SIZE, 1),
            None,
            lambda: twins.learn_points(R[:500], np.asarray, SIZE, 1),
        ),
        "SBX and mutation": (
            lambda: vary(X, parents, Crossover(), box, 1).std().round(1),
            lambda: plain.vary(X, parents).std().round(1),
            lambda: twins.vary(X, parents, *box, 1).std().round(1),
        ),
    }


FORMS = ("ours", "plain Numba", "NumPy")
CASES = [
    (name, m, form)
    for name, runs in forms(5).items()
    for m in ((5, 15, 50) if runs[1] else (5,))
    for form, run in zip(FORMS, runs, strict=True)
    if run and (m == 5 or form != "NumPy")
]


@pytest.mark.parametrize(("kernel", "m", "form"), CASES)
def test_kernel(kernel, m, form, timed):
    run = forms(m)[kernel][FORMS.index(form)]
    if form != "NumPy":
        run()
    rounds = {"ours": 30, "plain Numba": 2, "NumPy": 1}[form]
    answer = timed("kernels", lambda: run, rounds=rounds, kernel=kernel, n=SIZE, m=m, form=form)
    assert_allclose(answer, forms(m)[kernel][0](), rtol=0, atol=1e-10)


@pytest.mark.parametrize("n", [128, 512, 2048, 8192])
@pytest.mark.parametrize("m", [3, 5, 10, 15, 20])
def test_scan_or_tree(m, n, timed):
    """The rule of `is_worth_a_scan` comes from these."""
    rng = np.random.default_rng(0)
    Z, tree = awkward.near_front(rng, n, m), build_tree(awkward.near_front(rng, n, m), 0)
    queries, request = build_tree(Z, 0).members, new_request(MINKOWSKI, Z, n, 1)

    def seconds(tree):
        run = partial(run_queries, queries, tree, all_candidates(tree), request)
        return min(repeat(run, number=1, repeat=5))

    def ratio():
        return seconds(with_slabs(tree, MINKOWSKI, n)) / seconds(with_columns(tree))

    timed.note(ratio=timed("scans", lambda: ratio, rounds=1, n=n, m=m))


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("m", [5, 10])
def test_ir_fitness_at_scale(m, form, timed):
    S = awkward.sphere(np.random.default_rng(0), 20_000, m)
    function, rounds = (ir_fitness, 50) if form == "ours" else (plain.ir_fitness, 2)
    function(S[:SIZE])
    facts = {"kernel": "Ir fitness", "n": len(S), "m": m, "form": form}
    answer = timed("kernels", lambda: lambda: function(S), rounds=rounds, **facts)
    assert_allclose(answer, ir_fitness(S), rtol=0, atol=1e-10)
