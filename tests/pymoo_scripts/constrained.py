from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.hv import HV
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.util.ref_dirs import get_reference_directions

ref_dirs = get_reference_directions("das-dennis", 2, n_partitions=29)
algorithm = NSGA3(ref_dirs, crossover=SBX(eta=15, prob=0.9))
res = minimize(get_problem("tnk"), algorithm, get_termination("n_eval", 9000), seed=1, verbose=True)

assert (res.G <= 0).all()
assert HV(ref_point=[1.2, 1.2])(res.F) > 0.61
