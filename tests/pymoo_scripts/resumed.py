import pickle

import cloudpickle  # as NSGA-III holds a closure
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

problem = get_problem("dtlz7", n_obj=3)
ref_dirs = get_reference_directions("das-dennis", 3, n_partitions=5)

algorithm = NSGA3(ref_dirs).setup(problem, termination=("n_gen", 30), seed=1)
for _ in range(15):
    algorithm.next()
resumed = minimize(problem, pickle.loads(cloudpickle.dumps(algorithm)), copy_algorithm=False)

unbroken = minimize(problem, NSGA3(ref_dirs), ("n_gen", 30), seed=1)
assert (resumed.pop.get("X") == unbroken.pop.get("X")).all()
