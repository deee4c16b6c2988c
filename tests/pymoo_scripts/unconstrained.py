from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

ref_dirs = get_reference_directions("das-dennis", 3, n_partitions=6)
problem = get_problem("dtlz2", n_var=6)
algorithm = NSGA3(pop_size=30, ref_dirs=ref_dirs)
res = minimize(problem, algorithm, ("n_gen", 80), seed=1, verbose=True, save_history=True)

assert IGD(get_problem("dtlz2").pareto_front(ref_dirs))(res.F) < 0.04
assert [entry.evaluator.n_eval for entry in res.history] == list(range(30, 2401, 30))
