import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

cities = np.random.default_rng(0).random((3, 15, 2))


class Tours(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=15, n_obj=3, xl=0, xu=14, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.linalg.norm(cities[:, x] - cities[:, np.roll(x, 1)], axis=2).sum(axis=1)


class StartAtZero(Repair):
    def _do(self, problem, X, **kwargs):
        return np.array([np.roll(x, -x.argmin()) for x in X])


algorithm = NSGA3(
    get_reference_directions("das-dennis", 3, n_partitions=6),
    sampling=PermutationRandomSampling(),
    crossover=OrderCrossover(),
    mutation=InversionMutation(),
    repair=StartAtZero(),
    eliminate_duplicates=True,
)
first, res = (minimize(Tours(), algorithm, ("n_gen", n), seed=1) for n in (1, 60))

X = res.pop.get("X")
assert (np.sort(X) == np.arange(15)).all()
assert (X[:, 0] == 0).all()
assert len(np.unique(X, axis=0)) == 28
assert res.F.mean() < 0.88 * first.F.mean()
