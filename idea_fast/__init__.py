"""IDEA, the many-objective optimiser of Xia et al. (2023), on compiled parallel kernels."""

from ._analysis import hypervolume, igd, igd_plus, reference_points
from ._moved import answer_to_old_names as _answer_to_old_names
from ._problems import Problem, get_problem
from ._run import IDEA, History, Population, Result, minimize, select
from ._study import Score, Study, reproduce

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

_answer_to_old_names()
