"""`idea-fast compile` leaves nothing for a run to compile."""

import pytest

pytestmark = pytest.mark.compiled

# It counts what is loaded, not what is compiled, so a cache that other tests filled hides nothing.
AFTER_THE_REHEARSALS = """
import itertools, warnings, numpy as np, idea_fast as idea
from idea_fast._cli import compile as command
from idea_fast.pymoo import IDEA
from idea_kernels._runtime._linking import _CACHED
from pymoo.optimize import minimize
from pymoo.problems import get_problem

def loaded():
    return {(name, s) for name, whole in _CACHED.items() for s in whole.dispatcher.signatures}

for rehearse in command._REHEARSALS:
    command._perform(rehearse)
before = loaded()
assert before

def awkward(X):
    F = np.column_stack((X[:, 0], 3 - X[:, 0] + X[:, 1], np.ones(len(X))))
    return np.where(X[:, 2:] > 2.9, np.nan, F), X[:, 1:2] - 1

warnings.simplefilter("ignore")
(threads := command.all_threads()).__enter__()
for variant, n in itertools.product(["paper", "plus"], [12, 3000]):
    options = {"pop_size": n, "n_gen": 4, "variant": variant, "seed": 1}
    for name, m in ("idtlz2", 2), ("wfg1", 3), ("maf7", 15):
        problem = idea.get_problem(name, n_obj=m)
        result = idea.minimize(problem, **options, grow=m == 3)
        idea.igd_plus(result.F, problem.pareto_front(n=99))
        for way in "hypervolume", "spread", "compromise":
            idea.pick(result.population, n // 6, by=way)
        idea.select(result.population.F, 5, variant=variant)
    for whole in False, True:
        kind = {"n_obj": 3, "n_constr": 1, "vectorized": True, "integrality": whole}
        problem, directions = idea.Problem(awkward, 0, [3] * 3, **kind), np.eye(3).repeat(99, 0)
        idea.minimize(problem, **options, ref_dirs=directions, grow=True, x0=[1, 1, 1])
        idea.pick(idea.minimize(problem, **options, archive="front").archive)
        for stop in lambda opt: opt.n_gen == 2, None:
            idea.minimize(problem, **options, checkpoint=f"{variant}{n}{whole}", callback=stop)
    algorithm = IDEA(pop_size=n, variant=variant)
    minimize(get_problem("tnk"), algorithm, ("n_gen", 3), callback=lambda a: a.pop)
for n, m in itertools.product([1, 9, 2500], [1, 2, 3, 6, 20]):
    F = np.random.default_rng(0).random((n, m)).round(2) + 1
    command._use_public_kernels(F, np.arange(n))
    for metric in "minkowski", "euclidean":
        command.kernels.truncate(F, n // 2, metric=metric)
print("new:", *loaded() - before)
"""


def test_the_rehearsals_load_all_that_any_run_does(python):
    assert python("-c", AFTER_THE_REHEARSALS).strip() == "new:"


def test_the_command_says_where_the_cache_is(python):
    assert python("-m", "idea_fast", "compile").startswith("Every kernel is in the cache under ")
