"""From a model to a decision: mixed variables, the archive, carrying on, and `pick`."""

from functools import partial

import moocore
import numpy as np
import pytest

import idea_fast as idea
from idea_kernels import non_dominated
from tests import awkward

from . import mixed, peers
from .test_waiting import clocked

SEEDS = range(1, 11)
VARIANTS = "paper", "plus"


def scaled_by(front, F):
    return (F - front.min(axis=0)) / np.ptp(front, axis=0)


def volume(Z):
    return idea.hypervolume(Z, ref_point=np.full(Z.shape[1], 1.1), method="exact")


@pytest.mark.parametrize("name", mixed.PROBLEMS)
def test_mixed_variables(name, timed):
    problem, n, n_gen = mixed.PROBLEMS[name], 120, 60

    def ours(seed, variant):
        result = idea.minimize(problem, pop_size=n, n_gen=n_gen, seed=seed, variant=variant)
        return np.where(problem.maximize, -result.F, result.F)

    solvers = {
        **{variant: partial(ours, variant=variant) for variant in reversed(VARIANTS)},
        "NSGA-III": partial(mixed.nsga3, problem, n, n_gen, by_exponent=False),
        "NSGA-III on exponents": partial(mixed.nsga3, problem, n, n_gen, by_exponent=True),
    }

    def volumes():
        fronts = {solver: list(map(run, SEEDS)) for solver, run in solvers.items()}
        pooled = np.vstack([F for own in fronts.values() for F in own])
        best = pooled[non_dominated(pooled)]
        return {solver: [volume(scaled_by(best, F)) for F in own] for solver, own in fronts.items()}

    timed.note(volumes=timed("mixed", lambda: volumes, rounds=1, problem=name))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("name", "n_gen"), [("dtlz2", 100), ("dtlz2", 500), ("dtlz2", 1000), ("wfg4", 100)]
)
def test_archive(name, n_gen, variant, timed):
    def turns():
        runs = [
            peers.ours(2002, 5, n_gen, problem=name, variant=variant, archive=archive)
            for archive in (None, "front", "all")
        ]
        times = np.array(
            [[clocked(run)[1] for run in runs] for _ in range(15 if n_gen < 500 else 9)]
        )
        return np.median(times[:, 1:] / times[:, :1], axis=0).tolist()

    facts = {"problem": name, "n_gen": n_gen, "variant": variant}
    timed.note(ratios=timed("archives", lambda: turns, rounds=1, **facts))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("m", [3, 5])
@pytest.mark.parametrize("name", ["dtlz2", "wfg4"])
def test_carrying_on(name, m, variant, timed, tmp_path):
    problem = idea.get_problem(name, n_obj=m)

    def ratio(seed):
        run = partial(idea.minimize, problem, variant=variant, seed=seed)
        run(n_gen=150, checkpoint=(path := tmp_path / str(seed)))
        carried, planned = run(n_gen=400, checkpoint=path), run(n_gen=400)
        return np.divide(
            *(idea.hypervolume(r.F, front=problem.pareto_front()) for r in (carried, planned))
        )

    facts = {"problem": name, "m": m, "variant": variant}
    timed.note(ratios=timed("carried", lambda: lambda: list(map(ratio, SEEDS)), rounds=1, **facts))


def exactly_greedy(Z, n):
    """Lazily: a gain can only fall, so most need not be found again."""
    reference, chosen, gains, so_far = np.full(Z.shape[1], 1.1), [], np.full(len(Z), np.inf), 0.0
    while len(chosen) < n:
        row = gains.argmax()
        gains[row] = moocore.hypervolume(Z[[*chosen, row]], ref=reference) - so_far
        if gains[row] >= gains.max():
            chosen.append(row)
            so_far, gains[row] = so_far + gains[row], -np.inf
    return chosen


@pytest.mark.parametrize(
    "points", [awkward.sphere, awkward.inverted, awkward.near_front, awkward.cloud]
)
@pytest.mark.parametrize("m", [3, 5, 10])
def test_pick(m, points, timed):
    F = points(np.random.default_rng(0), 100_000, m)
    few = F[:2000][non_dominated(F[:2000])]
    Z, shares = scaled_by(few, few), []
    for n in (n for n in ((2, 10, 50) if m < 10 else (2, 10, 20)) if n < len(Z)):
        shares.append(volume(Z[idea.pick(few, n)]) / volume(Z[exactly_greedy(Z, n)]))
    ways = "hypervolume", "spread", "compromise"
    runs = [partial(non_dominated, F), *(partial(idea.pick, F, 100, by=by) for by in ways)]

    def turns():
        return np.median([[clocked(run)[1] for run in runs] for _ in range(3)], axis=0).tolist()

    facts = {"m": m, "points": points.__name__.replace("_", " "), "share": min(shares)}
    timed.note(times=timed("picks", lambda: turns, rounds=1, **facts))
