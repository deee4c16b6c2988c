import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem
from pymoo.util.ref_dirs import get_reference_directions

problem = Problem(n_var=3, n_obj=2, xl=np.zeros(3), xu=np.ones(3))
algorithm = NSGA3(get_reference_directions("das-dennis", 2, n_partitions=19))
algorithm.setup(problem, termination=NoTermination(), seed=1)

for _ in range(50):
    pop = algorithm.ask()
    X = pop.get("X")
    F = np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1:].sum(axis=1)])
    Evaluator().eval(StaticProblem(problem, F=F), pop)
    algorithm.tell(infills=pop)

F = algorithm.result().F
assert np.median(F.sum(axis=1)) < 1.02
assert np.ptp(F[:, 0]) > 0.9
