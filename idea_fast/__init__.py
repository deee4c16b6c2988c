"""IDEA, the many-objective optimiser of Xia et al. (2023), on compiled parallel kernels."""

from ._benchmarks import get_problem
from ._history import History
from ._lattice import reference_points
from ._metrics import hypervolume, igd, igd_plus
from ._minimize import minimize
from ._optimiser import IDEA
from ._problem import Problem
from ._result import Population, Result
from ._scoring import Score
from ._study import Study, reproduce
from ._survival import select

__version__ = "0.1.0"

__all__ = [
    "IDEA",
    "History",
    "Population",
    "Problem",
    "Result",
    "Score",
    "Study",
    "__version__",
    "get_problem",
    "hypervolume",
    "igd",
    "igd_plus",
    "minimize",
    "reference_points",
    "reproduce",
    "select",
]
