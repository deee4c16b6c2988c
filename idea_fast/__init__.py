"""IDEA, the many-objective optimiser of Xia et al. (2023), on compiled parallel kernels."""

from ._analysis import hypervolume, igd, igd_plus, pick
from ._core.groups import Permutation, Subset, Weights
from ._core.lattice import reference_points
from ._core.problem import Problem
from ._core.result import History, Population, Result
from ._core.selection import select
from ._core.variables import Choice, Integer, Real
from ._csv.read import read_csv
from ._merge import merge
from ._minimize import minimize
from ._optimiser import IDEA
from ._problems.benchmarks import get_problem
from ._storage.legacy import name_for_pickles as _name_for_pickles
from ._study import Score, Study, reproduce
from ._study.report import Run as _Run

__version__ = "0.4.0"

__all__ = [
    "IDEA",
    "Choice",
    "History",
    "Integer",
    "Permutation",
    "Population",
    "Problem",
    "Real",
    "Result",
    "Score",
    "Study",
    "Subset",
    "Weights",
    "__version__",
    "get_problem",
    "hypervolume",
    "igd",
    "igd_plus",
    "merge",
    "minimize",
    "pick",
    "read_csv",
    "reference_points",
    "reproduce",
    "select",
]

_name_for_pickles({name: globals()[name] for name in __all__ if name != "__version__"}, _Run)
