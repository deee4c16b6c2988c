"""Each kernel beside its plain Numba and NumPy forms, on points near DTLZ2's front."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import idea_fast as idea
from idea_kernels import ir_fitness
from idea_kernels._breeding._variation import Box, Crossover, vary
from idea_kernels._ranking._indicator import rank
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

SIZE, M = 2000, 5  # as large as the NumPy forms, with their whole matrices, can comfortably take


def forms():
    """By kernel: ours, plain Numba and NumPy."""
    rng = np.random.default_rng(0)
    Z, R = awkward.sphere(rng, SIZE, M), awkward.sphere(rng, SIZE // 2, M)
    n, everyone, frame = SIZE // 2, np.arange(SIZE), Frame(np.zeros(M), np.zeros(M), np.ones(M))
    all_rows, no_rows = np.ones(SIZE, bool), np.zeros(SIZE, bool)
    rays, ranking = rays_through(idea.reference_points(M, n)), rank(Z, 3)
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
            lambda: associate_by_minkowski(Z, all_rows, candidates.tree, R),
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
KERNELS = forms()


@pytest.mark.parametrize(
    ("kernel", "form"),
    [
        (name, form)
        for name, runs in KERNELS.items()
        for form, run in zip(FORMS, runs, strict=True)
        if run
    ],
)
def test_kernel(kernel, form, timed):
    run = KERNELS[kernel][FORMS.index(form)]
    if form != "NumPy":
        run()
    rounds = {"ours": 30, "plain Numba": 3, "NumPy": 1}[form]
    answer = timed("kernels", lambda: run, rounds=rounds, kernel=kernel, n=SIZE, m=M, form=form)
    assert_allclose(answer, KERNELS[kernel][0](), rtol=0, atol=1e-10)


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("m", [5, 10])
def test_ir_fitness_at_scale(m, form, timed):
    S = awkward.sphere(np.random.default_rng(0), 20_000, m)
    function, rounds = (ir_fitness, 50) if form == "ours" else (plain.ir_fitness, 2)
    function(S[:SIZE])
    facts = {"kernel": "Ir fitness", "n": len(S), "m": m, "form": form}
    answer = timed("kernels", lambda: lambda: function(S), rounds=rounds, **facts)
    assert_allclose(answer, ir_fitness(S), rtol=0, atol=1e-10)
